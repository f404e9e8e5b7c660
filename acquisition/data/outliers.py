"""Values that lie far from all others: wrong entries, and penalties that stand for a failure.

This needs no model, so it serves `tell` and `status` too. `model.doubts` finds the less obvious
cases. A result is compared only with those on its own scale (`Data.comparable`).
"""

from collections.abc import Callable, Sequence

import numpy as np

from acquisition.data.data import Data
from acquisition.data.stretches import CERTAIN, FAR, stretches
from acquisition.data.trends import trend_at
from acquisition.space.protocol import Space, distances
from mo_core.arrays import Floats, Mask

# A stretch that a change of regime seldom causes. From here on, a value that repeats is a penalty
# even if the other outcomes are ordinary, and a value that a program recorded is doubted too.
_EXTREME = 20.0
# Another result confirms a value if it goes at least this share of the way from the expected one.
_CONFIRMING = 1 / 3
# Distances this close differ only by rounding.
_SAME = 1e-9


def obvious(data: Data, space: Space, least: float = FAR) -> Mask:
    """Mark the far-off values, (n, p), that nothing bears out and nobody has vouched for."""
    return _by_scale(data, lambda own: _obvious(own, space, least))


def failures(data: Data, space: Space) -> Mask:
    """Mark the far-off values that stand for a failure, since they occur at several points.

    A value that also occurs in a result that the user has vouched for is real.
    """
    return _by_scale(data, lambda own: _failures(own, space))


def unconfirmed(data: Data, expected: Floats, space: Space) -> Mask:
    """Of the values that have an `expected` one, mark those that no other result bears out.

    The nearest result can do so, or all other results with one option of a variable, or the trend
    of all others.
    """
    X, Y, marked = data.X, data.Y, np.zeros(data.Y.shape, dtype=bool)
    for i, j in np.argwhere(~np.isnan(expected)):
        y, others = Y[:, j], np.where(np.isnan(expected[:, j]), Y[:, j], np.nan)
        with np.errstate(all="ignore"):
            agree = (y - expected[i, j]) / (y[i] - expected[i, j]) >= _CONFIRMING
        gaps = np.where(np.isnan(y), np.inf, distances(X[[i]], X, space.categories)[0])
        gaps[i] = np.inf
        nearest = gaps <= gaps.min() + _SAME
        marked[i, j] = not (
            agree[nearest].mean() >= 0.5
            or _one_option(X, y, agree, space.sizes, i)
            or trend_at(X, others, X[i], space.categories).ends_at(y[i])
        )
    return marked


def _by_scale(data: Data, check: Callable[[Data], Mask]) -> Mask:
    marked = np.zeros(data.Y.shape, dtype=bool)
    for rows in data.comparable():
        marked[rows] = check(data.take(rows))
    return marked


def _obvious(data: Data, space: Space, least: float) -> Mask:
    Y, columns = data.oriented, data.columns
    far = stretches(Y, least)
    exempt = data.vouched[:, None] | (~data.typed[:, None] & (far.factor <= _EXTREME))
    edges = np.where(exempt, np.nan, far.edge) * columns.signs + columns.origins
    marked = unconfirmed(data, edges, space)
    worse, better = far.edge < Y, far.edge > Y
    # Much better in one outcome and much worse in another is how a real change of regime looks.
    regime = np.asarray(worse.any(axis=1) & better.any(axis=1))
    marked &= ~regime[:, None] | (far.factor > _EXTREME)
    for side in (worse, better):  # a real value this far off makes others plausible
        real = (far.factor * (side & ~marked)).max(axis=0, initial=0)
        marked &= ~side | (far.factor > least * real)
    return marked


def _failures(data: Data, space: Space) -> Mask:
    X, Y = data.X, data.oriented
    far, marked = stretches(Y), np.zeros(Y.shape, dtype=bool)
    bad = far.edge < Y
    ruined = (bad | np.isnan(Y)).all(axis=1)  # nothing of these results is ordinary
    for j, y in enumerate(Y.T):
        certain = far.factor[:, j] > CERTAIN
        likely = certain | (bad[:, j] & (far.factor[:, j] > _EXTREME))
        values, counts = np.unique(y[far.factor[:, j] > 0], return_counts=True)
        groups = [y == value for value in values[counts > 1]]
        huge = certain & bad[:, j] & (np.abs(y) >= CERTAIN)  # a penalty that was added to a value
        for rows in groups if _traded(Y, j, huge) else [*groups, huge]:
            if rows.any() and len(np.unique(X[rows], axis=0)) > 1 and not data.vouched[rows].any():
                price = _one_option(X, y, rows, space.sizes)
                marked[:, j] |= rows & (ruined if price else ruined | likely)
    return marked | (marked.any(axis=1, keepdims=True) & (far.factor > 0))


def _traded(Y: Floats, j: int, rows: Mask) -> bool:
    """Whether these far-off values of column j are the real price of another outcome's best value.

    A stress does grow without limit as a part gets thinner. Such values differ by more than the
    ordinary ones do, unlike those to which a constant penalty was added.
    """
    own, rest = Y[rows, j], Y[~rows & ~np.isnan(Y[:, j]), j]
    if len(own) == 0 or np.ptp(own) <= FAR * np.ptp(rest):
        return False
    return bool((np.fmin.reduce(Y[rows]) < np.fmin.reduce(Y[~rows])).any())


def _one_option(X: Floats, y: Floats, rows: Mask, sizes: Sequence[float], at: int = -1) -> bool:
    """Whether these rows include all, and several, that have one value of a discrete variable."""
    first, discrete = rows.argmax() if at < 0 else at, np.isfinite(sizes)
    sharing = (X[first] == X)[:, discrete] & ~np.isnan(y)[:, None]
    return bool(((sharing.sum(axis=0) > 1) & ~(sharing & ~rows[:, None]).any(axis=0)).any())
