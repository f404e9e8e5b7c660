"""Learned monotone maps of inputs and outputs, which let a stationary GP fit uneven functions."""

import torch
from torch import Tensor

# Keeps the logarithms finite at the bounds.
_EDGE = 1e-7
# Values this near the best, as a share of their range, tie with it.
_TIE = 1e-6
_LEAST_KNEE, _KNEE_PER_GAP, _ORDINARY_GAP = 0.03, 4.0, 0.1


def warp_inputs(x: Tensor, a: Tensor, b: Tensor, on: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Kumaraswamy's 1 - (1 - x^a)^b, and its derivatives in log a and log b.

    It is the identity at a = b = 1, and goes on with slope 1 outside [0, 1]. Features for which
    `on` is 0 are left as they are.
    """
    inside = x.clamp(0, 1)
    log_power = a * (_EDGE + (1 - 2 * _EDGE) * inside).log()
    gap = -log_power.expm1()
    log_rest = b * gap.log()
    rest = log_rest.clamp_min(-100).exp()
    by_a, by_b = on * b * rest * (1 / gap - 1) * log_power, -on * rest * log_rest
    return x + on * (1 - rest - inside), by_a, by_b


def squash(y: Tensor, knee: Tensor) -> Tensor:
    """log(1 + y / knee) for y ≥ 0: values far above the best, which is 0, are drawn together."""
    return (y / knee).log1p()


def unsquash(t: Tensor, knee: Tensor) -> Tensor:
    """The inverse of `squash`, continued as a straight line so that any improvement is possible."""
    return knee * torch.where(t > 0, t.clamp_max(50).expm1(), t)


def least_knees(Y: Tensor, seen: Tensor) -> Tensor:
    """How sharp a warp each of the unit outputs (m, n) may have.

    Results that heap up at the best value reward an ever sharper warp, which then predicts nearly
    that value everywhere near them. That misleads most where a cliff parts the heap from the other
    results. So the limit grows with the widest gap that has a fifth of the results on either side,
    less the width of the heap below it.
    """
    gaps = []
    for values in (y[measured > 0].sort().values for y, measured in zip(Y, seen, strict=True)):
        middle = values[len(values) // 5 : len(values) - len(values) // 5]
        below = torch.cat([middle[:1], middle[:-1]])
        gaps.append((middle - 2 * below).max())
    return (_KNEE_PER_GAP * (torch.stack(gaps) - _ORDINARY_GAP)).clamp_min(_LEAST_KNEE)


def floor_give(X: Tensor, Y: Tensor, seen: Tensor) -> Tensor:
    """The factor on any improvement past the best of each of the unit outputs (m, n).

    A best value that several different points share is most likely a floor, as no impurity or a
    full yield are. A smooth model would promise a little more there for ever, and since a new best
    in one objective is on the front whatever the others are, that would take up the budget.
    """
    ties = [len(torch.unique(X[best], dim=0)) for best in (Y < _TIE) & (seen > 0)]
    return Y.new_tensor(ties) ** -2


def unit_outputs(Y: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Scale outputs (n, m), NaN where unmeasured, to [0, 1].

    Returns:
        The scaled outputs as (m, n), 0 where unmeasured; 1 where measured and 0 elsewhere, in the
        same shape; and each output's lowest value and range.
    """
    low = Y.nan_to_num(torch.inf).amin(0)
    span = Y.nan_to_num(-torch.inf).amax(0) - low
    span = torch.where(span > 0, span, 1.0)
    return ((Y - low) / span).T.nan_to_num(0), (~Y.isnan()).T.to(Y), low, span


def unit_errors(sem: Tensor | None, span: Tensor, seen: Tensor) -> Tensor:
    """Standard errors (n, m) on the scale and in the shape of `unit_outputs`; 0 where unknown."""
    return 0 * seen if sem is None else (sem / span).T.nan_to_num(0).clamp_max(1e3) * seen


def error_variances(errors: Tensor, Y: Tensor, knee: Tensor, std: Tensor) -> Tensor:
    """The variance that unit errors give a GP's targets, by the warp's slope at each value."""
    return (errors / ((Y + knee) * std)).square()


def standardized(Y: Tensor, seen: Tensor, knee: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """A GP's targets for unit outputs (b, n), with the mean and the deviation taken from them."""
    t, count = squash(Y, knee), seen.sum(-1, keepdim=True)
    mean = t.sum(-1, keepdim=True) / count
    centred = (t - mean) * seen
    std = (centred.square().sum(-1, keepdim=True) / count).sqrt().clamp_min(1e-100)
    return centred / std, mean, std
