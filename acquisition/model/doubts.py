"""Results that the other results cannot explain.

As in relevance pursuit (Ament et al., NeurIPS 2024), leave-one-out errors name the candidates, and
each gets its own extra noise. Here that noise is infinite: at these errors little else would remain
of the value. A model of the other results then decides, since a wrong value spoils the fit that it
is part of. A value that other results bear out is never doubted, and neither is one
that a program recorded.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.data.data import Data
from acquisition.data.decades import decades_of
from acquisition.data.outliers import obvious, unconfirmed
from acquisition.model.outcomes import Fitting, OutcomeModel, left_out
from acquisition.space.protocol import Space, distances
from mo_core.arrays import Floats, Mask

# A candidate lies outside the first of these leave-one-out intervals, or stretches the range so.
_CANDIDATE_LEVEL = 0.97
_CANDIDATE_STRETCH = 2.0
_MOST_CANDIDATES = 3  # by the first rule, in each outcome
# A doubted value lies outside this interval of the model that has not seen it.
_DOUBT_LEVEL = 0.998
# A smaller error, as a share of the range, misleads too little to be worth a doubt.
_MATERIAL = 0.3
# An outcome with fewer different values may be a count or a verdict, in which jumps are normal.
_FEWEST_VALUES = 8
# A point this near, in the unit cube, is a repeat for any outcome that a model can follow.
_NEAR = 0.003


def examined(data: Data, space: Space, memory: Mapping[str, Any], how: Fitting) -> OutcomeModel:
    """The model of one level's results, without the values that it finds wrong."""
    Y, fitted, used = data.Y, dict(memory.get("fitted", {})), dict[str, Any]()
    vouched = (Y[:, None] == Y[data.vouched]).any(axis=1)  # wherever that value occurs

    def fit(held: Mask) -> OutcomeModel:
        """Outcomes that an earlier call has fitted to the same values are not fitted again."""
        model = OutcomeModel(data, space, {**memory, "fitted": fitted | used}, how, held)
        used.update(model.memory.get("fitted", {}))
        model.memory["fitted"] = used
        return model

    def alone(marked: Mask, mean: Floats) -> Mask:
        marked = marked & ~vouched & data.typed[:, None] & ~_across_a_cliff(Y, marked, mean)
        return unconfirmed(data, np.where(marked, mean, np.nan), space)

    certain = obvious(data, space)
    # Results from before and after a change of the simulator cannot explain each other.
    if not data.typed.any() or len(data.comparable()) > 1:
        return fit(certain)
    held = certain | obvious(data, space, _CANDIDATE_STRETCH)
    if (model := fit(held)).surrogate is None:
        return model
    mean, _, low, high = left_out(model, model.intervals(None, _CANDIDATE_LEVEL))
    errors = _errors(data, mean, held) * ((low > Y) | (high < Y)) * ~held
    largest = np.sort(errors, axis=0)[-min(_MOST_CANDIDATES, len(Y))]
    if (more := alone(errors >= np.maximum(largest, _MATERIAL), mean)).any():
        held = held | more
        model = fit(held)
    if (held == certain).all():
        return model
    rows = held.any(axis=1)
    mean[rows], _, low[rows], high[rows] = model.intervals(data.X[rows], _DOUBT_LEVEL)
    wrong = held & ((low > Y) | (high < Y)) & (_errors(data, mean, held) >= _MATERIAL)
    doubted = certain | alone(wrong, mean)
    return model if (doubted == held).all() else fit(doubted)


def retests(space: Space, doubted: Floats, taken: Floats, rng: Generator) -> Floats:
    """A new point beside each doubted one, unless one has been run there or is pending."""
    points = doubted[:0]
    for x in doubted:
        steps = rng.normal(size=(64, space.dim)) * np.geomspace(_NEAR / 2, 0.5, 64)[:, None]
        moved = np.where(np.equal(space.categories, 0), x + steps, x)
        redrawn = np.where(np.eye(space.dim)[np.arange(64) % space.dim], space.sample(64, rng), x)
        pool = space.snap(np.vstack([moved, redrawn]))
        gaps = distances(x[None], pool, space.categories)[0]
        gaps[gaps < _NEAR / 2] = np.inf
        others = np.sort(distances(x[None], np.vstack([taken, points]), space.categories)[0])[1:]
        if others.min(initial=np.inf) > max(gaps.min() + 1e-9, 5 * _NEAR):
            points = np.vstack([points, pool[gaps.argmin()]])
    return points


def _across_a_cliff(Y: Floats, marked: Mask, mean: Floats) -> Mask:
    """Of the marked values, those with many others like them and few halfway to the expected one.

    Such an outcome has two regimes. The model errs near their border, and the value is right.
    """
    across = np.zeros(Y.shape, dtype=bool)
    for i, j in np.argwhere(marked):
        with np.errstate(all="ignore"):
            way = (Y[~marked[:, j], j] - mean[i, j]) / (Y[i, j] - mean[i, j])
        between, alike = np.sum((way > 1 / 3) & (way <= 2 / 3)), np.sum(way > 2 / 3)
        across[i, j] = min(alike, np.sum(way <= 1 / 3)) >= 3 * (between + 1)
    return across


def _errors(data: Data, mean: Floats, held: Mask) -> Floats:
    """How far each value is from its prediction, as a share of the range of those not held out."""
    Y, mean, errors = data.oriented, data.columns.oriented(mean), np.zeros(data.Y.shape)
    for j, (y, rest) in enumerate(zip(Y.T, np.where(held, np.nan, Y).T, strict=True)):
        if len(np.unique(rest[~np.isnan(rest)])) >= _FEWEST_VALUES:
            low, span = np.nanmin(rest), np.nanmax(rest) - np.nanmin(rest)
            scale = decades_of(rest[:, None])
            both = scale.log((np.column_stack([y, mean[:, j]]) - low) / span)
            errors[:, j] = np.nan_to_num(np.abs(both[:, 0] - both[:, 1]))
    return errors
