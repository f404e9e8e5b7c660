"""Which variables matter, and how, according to a model."""

import numpy as np
from scipy.stats import qmc

from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats, Mask

_SAMPLES, _BACKGROUND, _STOPS, _MOST_OPTIONS = 256, 48, 17, 24
# The cost grows with the square of the variables. So a few samples choose those that get all.
_MOST_IN_FULL, _SCREENING_SAMPLES = 15, 16


def importance(now: Snapshot) -> Floats:
    """The share of each outcome's variance in which each variable has a part: shape (d, outcomes).

    It is Sobol's total index by Jansen's estimator, E[(f(x) - f(x with j redrawn))²] / 2 Var f.
    """
    model, domain = now.outcomes, now.domain
    A, B = map(domain.spread, np.hsplit(qmc.Sobol(2 * domain.dim, rng=0).random(_SAMPLES), 2))
    plain, own = model.medians(A), np.eye(domain.dim, dtype=bool)
    both = np.vstack([plain, model.medians(B)])
    variance = np.maximum(2 * _mean(np.square(both - _mean(both, 0)), 0), 1e-300)

    def shares(variables: Mask, count: int) -> Floats:
        redrawn = np.array([model.medians(np.where(j, B, A)[:count]) for j in variables])
        return np.asarray(np.minimum(_mean(np.square(redrawn - plain[:count]), 1) / variance, 1))

    if domain.dim <= _MOST_IN_FULL:
        return shares(own, _SAMPLES)
    found = shares(own, _SCREENING_SAMPLES)
    leading = np.argsort(-np.nan_to_num(found).max(axis=1), kind="stable")[:_MOST_IN_FULL]
    found[leading] = shares(own[leading], _SAMPLES)
    return found


def effect(now: Snapshot, variable: int) -> tuple[list[object], Floats]:
    """A variable's values, and the outcomes' means over the others where it is active."""
    axis = list(now.schema.axes.values())[variable]
    few = axis.categories or axis.size <= _MOST_OPTIONS
    stops = np.asarray(axis.grid() if few else np.unique(axis.snap(np.linspace(0, 1, _STOPS))))
    others = now.domain.sample(_BACKGROUND, np.random.default_rng(0))
    if (active := ~now.schema.inactive(others)[:, variable]).any():
        others = others[active]
    points = np.tile(others, (len(stops), 1))
    points[:, variable] = stops.repeat(len(others))
    means = _mean(now.outcomes.medians(points).reshape(len(stops), len(others), -1), 1)
    return list(axis.decode(stops)), means


def _mean(values: Floats, axis: int) -> Floats:
    """The mean over the points at which a formula is defined, or NaN if there are none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis) / (~np.isnan(values)).sum(axis))
