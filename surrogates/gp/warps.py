"""Learned monotone maps of inputs and outputs, which let a stationary GP fit uneven functions."""

from typing import NamedTuple

import torch
from torch import Tensor

from surrogates.gp.hyperparameters import Hyperparameters, Prior
from surrogates.gp.settings import GPSettings
from surrogates.protocol import TrainingSet

# Keeps the logarithms finite at the bounds.
_EDGE = 1e-7
# Values this near the best, as a share of their range, tie with it.
_TIE = 1e-6
# A gap between results that is wider than the first raises the knee, by the second times as much.
_ORDINARY_GAP, _KNEE_PER_GAP = 0.1, 4.0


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


def least_knees(Y: Tensor, seen: Tensor, least: float) -> Tensor:
    """How sharp a warp each of the unit outputs (m, n) may have.

    Many results near the best value reward an ever sharper warp, which then predicts nearly that
    value everywhere near them. That misleads most when a large gap separates them from the other
    results. So the limit grows with the widest gap that has a fifth of the results on either side,
    less the width of the group below it.
    """
    gaps = []
    for values in (y[measured > 0].sort().values for y, measured in zip(Y, seen, strict=True)):
        middle = values[len(values) // 5 : len(values) - len(values) // 5]
        below = torch.cat([middle[:1], middle[:-1]])
        gaps.append((middle - 2 * below).max())
    return (_KNEE_PER_GAP * (torch.stack(gaps) - _ORDINARY_GAP)).clamp_min(least)


def floor_factors(X: Tensor, Y: Tensor, seen: Tensor, power: int) -> Tensor:
    """The factor on any improvement past the best of each of the unit outputs (m, n).

    A best value that several different points share is most likely a floor, as no impurity or a
    full yield are. A smooth model would promise a little more there for ever, and since a new best
    in one objective is on the front whatever the others are, that would take up the budget.
    """
    ties = [len(torch.unique(X[best], dim=0)) for best in (Y < _TIE) & (seen > 0)]
    return Y.new_tensor(ties) ** -power


class Targets(NamedTuple):
    """What a GP is fitted to, for b rows of hyperparameters.

    Attributes:
        values: Shape (b, n), of mean 0 and variance 1, and 0 where unmeasured.
        errors: The variances that the user's standard errors give them, by the warp's slope.
        seen: 1 where measured, and 0 elsewhere.
        unit: The outputs before the warp, scaled to [0, 1].
        knee: Of the warp, shape (b, 1) like the `centre` and `std` of what it gives.
    """

    values: Tensor
    errors: Tensor
    seen: Tensor
    unit: Tensor
    knee: Tensor
    centre: Tensor
    std: Tensor


class OutputWarp:
    """From outputs Y (n, m), NaN where unmeasured, to targets: scale, `squash`, standardize."""

    def __init__(self, data: TrainingSet, settings: GPSettings) -> None:
        X, Y, sem = data.X, data.Y, data.sem
        self.priors = {"knee": Prior([1.0], 2.0)}
        self._low = Y.nan_to_num(torch.inf).amin(0)
        span = Y.nan_to_num(-torch.inf).amax(0) - self._low
        self._span = torch.where(span > 0, span, 1.0)
        self._unit = ((Y - self._low) / self._span).T.nan_to_num(0)
        self._seen = (~Y.isnan()).T.to(Y)
        errors = 0 * Y if sem is None else sem / self._span
        self._errors = errors.T.nan_to_num(0).clamp_max(1e3) * self._seen
        # Where the values span decades, the knee and ties are on the scale of the low ones.
        unit = self._knee_unit = (torch.ones_like(span) if data.knees is None else data.knees)[
            :, None
        ]
        self._least = least_knees(self._unit, self._seen, settings.least_knee)[:, None]
        self._least = torch.where(unit < 1, unit, self._least)
        self._floors = floor_factors(X, self._unit / unit, self._seen, settings.floor_power)

    def targets(self, h: Hyperparameters) -> Targets:
        """The targets under these hyperparameters."""
        unit, seen = self._unit[h.outputs], self._seen[h.outputs]
        knee, count = self._free_knee(h) + self._least[h.outputs], seen.sum(-1, keepdim=True)
        squashed = squash(unit, knee)
        centre = squashed.sum(-1, keepdim=True) / count
        centred = (squashed - centre) * seen
        std = (centred.square().sum(-1, keepdim=True) / count).sqrt().clamp_min(1e-100)
        errors = (self._errors[h.outputs] / ((unit + knee) * std)).square()
        return Targets(centred / std, errors, seen, unit, knee, centre, std)

    def outputs(self, t: Targets, latent: Tensor) -> Tensor:
        """The inverse, for values (..., m) on the scale of the targets of all m outputs."""
        unit = unsquash(torch.addcmul(t.centre[:, 0], t.std[:, 0], latent), t.knee[:, 0])
        unit = torch.where(unit < 0, unit * self._floors, unit)
        return torch.addcmul(self._low, self._span, unit)

    def loss(
        self, W: Tensor, alpha: Tensor, h: Hyperparameters, t: Targets
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """Minus the log Jacobian, Σ log((y + knee) std), and the whole loss's gradient in the knee.

        The knee moves each squashed value by std × `moved`, and log std by `stretch`. The loss
        follows the targets with the slope α. Each log((y + knee) std) changes the Jacobian by 1,
        and the loss by -W_ii times that value's error, which goes with its power -2.
        """
        count, shifted = t.seen.sum(-1, keepdim=True), t.unit + t.knee
        moved = -t.unit / (shifted * t.knee * t.std)
        stretch = (t.values * moved).sum(-1, keepdim=True) / count
        by_target = moved - moved.sum(-1, keepdim=True) / count - t.values * stretch
        steepness = (stretch + 1 / shifted) * (1 - W.diagonal(dim1=-2, dim2=-1) * t.errors)
        by_knee = ((alpha * by_target + steepness) * t.seen).sum(-1, keepdim=True)
        return ((shifted * t.std).log() * t.seen).sum(-1), {"knee": by_knee * self._free_knee(h)}

    def _free_knee(self, h: Hyperparameters) -> Tensor:
        return h["knee"][:, 0] * self._knee_unit[h.outputs]
