"""The measured quantities that a study optimizes."""

import math
from dataclasses import KW_ONLY, dataclass, field

from expensive_mo.definition.keys import Part, key
from expensive_mo.definition.values import column_name, listed, number
from mo_core.errors import InputError


@dataclass(frozen=True)
class _Goal(Part):
    name: str
    _: KW_ONLY
    threshold: float | None = field(default=None, metadata=key("Threshold", "number", hint="none"))
    within: tuple[float | None, float | None] | None = field(
        default=None, metadata=key("Physical limits", "limits", hint="none")
    )
    formula: str | None = field(
        default=None, metadata=key("Formula", "expression", hint="measured")
    )

    def __post_init__(self) -> None:
        column_name(self.name)
        if self.threshold is not None:
            self._check("threshold")
        if self.within is not None:
            self._check_within()

    @property
    def _limits(self) -> tuple[float, float]:
        low, high = self.within or (None, None)
        return -math.inf if low is None else low, math.inf if high is None else high

    def _check_within(self) -> None:
        what = f"Objective {self.name!r}: within"
        if len(ends := listed(self.within, what)) != 2:
            raise InputError(
                f"{what} is {self.within!r}. Give the lowest and highest, as (0, 100)."
            )
        pairs = zip(ends, (-math.inf, math.inf), strict=True)  # TOML has inf, but no None
        checked = tuple(None if end in (None, free) else number(end, what) for end, free in pairs)
        object.__setattr__(self, "within", None if checked == (None, None) else checked)
        if self._limits[0] >= self._limits[1]:
            raise InputError(
                f"{what} is {self.within}, which leaves no room. Put the lowest first."
            )
        (low, high), bar = self._limits, None if isinstance(self, Target) else self.threshold
        if bar is not None and not low <= bar <= high:
            raise InputError(
                f"{what} is {self.within}, and leaves out the threshold {bar}. Correct one."
            )

    def _check(self, name: str) -> None:
        checked = number(getattr(self, name), f"Objective {self.name!r}: {name}")
        object.__setattr__(self, name, checked)


class Minimize(_Goal):
    """An outcome for which lower is better. The search focuses on values below `threshold`.

    `within` gives the lowest and the highest value that it can physically have; either may be None.
    With `formula`, it is computed from settings and outcomes, and never told.
    """

    _label, _marker = "Minimize", ("goal", "minimize")


class Maximize(_Goal):
    """An outcome for which higher is better. The search focuses on values above `threshold`.

    `within` and `formula` are as for `Minimize`.
    """

    _label, _marker = "Maximize", ("goal", "maximize")


@dataclass(frozen=True)
class Target(_Goal):
    """An outcome that should be near `value`. The search focuses on distances below `threshold`.

    `within` and `formula` are as for `Minimize`.
    """

    _label, _marker = "Hit a target", ("target", None)

    value: float = field(metadata=key("Target", "number", name="target"))

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("value")
        if not self._limits[0] <= self.value <= self._limits[1]:
            raise InputError(
                f"Objective {self.name!r} has the target {self.value}, outside its limits "
                f"{self.within}. Correct one of them."
            )
        if self.threshold is not None and self.threshold <= 0:
            raise InputError(
                f"Objective {self.name!r} has threshold={self.threshold}. For a target it is the "
                "largest distance of interest, so make it positive."
            )


Objective = Maximize | Minimize | Target
