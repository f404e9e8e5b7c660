"""Constraints that are relaxed early in a run (Zhang, Bi and Wang, 2018)."""

_START, _END = 0.4, 0.4


def tolerated_violation(typical: float, progress: float) -> float:
    """The ε up to which a violation counts as none: 0.4 (1 - t)² of the initial mean violation,
    until the share t of the budget passes 0.4, and 0 from then on.
    """
    return _START * typical * (1 - progress) ** 2 if progress <= _END else 0.0
