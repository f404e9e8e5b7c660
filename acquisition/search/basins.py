"""Finding optimal regions that no result has reached yet.

A small region can lie between the results, where a model sees nothing. So some points fill the
largest gaps. A result that is better than all around it then marks a basin (nearest-better
clustering; Preuss, 2010), and further points follow the model down into it.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from acquisition.space.protocol import Space, clearance, distances
from mo_core.arrays import Floats

_BASINS = 8  # the widest ones, in each batch
_WIDEST = 0.25  # a basin's radius, as a share of the cube's diagonal
_SAMPLES = 48  # for each basin and step
_STEPS = (0.5, 0.2, 0.08)  # the samples' distance from the best point so far, in radii
# The best point lies beyond this share of the radius only if the slope leads to another basin.
_RIM = 0.8
# A basin is finished when a step promises less than this share of its way to the front.
_LEAST_GAIN = 0.1


def descents(
    space: Space,
    hope: Callable[[Floats], Floats],
    known: Floats,
    behind: Floats,
    waiting: Floats,
    rng: Generator,
) -> Floats:
    """The next point in each basin that may still reach the front, the most promising first.

    Args:
        space: Where to look.
        hope: Gives an optimistic estimate of how far points are behind the front.
        known: The points that have results, shape (n, d).
        behind: How far each is behind the front; 0 if it matches, infinite if it is infeasible.
        waiting: Points without a result. A basin that holds one is left alone.
        rng: The source of all variation.
    """
    apart = distances(known, known, space.categories)
    to_better = np.where(behind < behind[:, None], apart, np.inf).min(axis=1)
    radii = np.minimum(to_better / 2, _WIDEST * np.sqrt(space.dim))
    is_open = (behind > 0) & np.isfinite(behind)
    is_open &= clearance(known, waiting, space.categories) > radii
    rows = np.argsort(-radii * is_open, kind="stable")[: min(_BASINS, is_open.sum())]
    centres, radii, count = known[rows], radii[rows], len(rows)
    if count == 0:
        return centres
    best, hoped, away = centres.copy(), behind[rows], np.zeros(count)
    ordered = np.equal(space.categories, 0)
    for step in _STEPS:
        moves = rng.normal(size=(_SAMPLES, count, space.dim)) * ordered / np.sqrt(space.dim)
        moved = best + step * radii[:, None] * moves
        points = space.snap(np.where(ordered, moved.clip(0, 1), moved).reshape(-1, space.dim))
        values = hope(points)
        values[clearance(points, known, space.categories) < 1e-3] = np.inf
        for k in range(count):
            own = points[k::count]
            gaps = distances(own, centres[[k]], space.categories)[:, 0]
            inside = np.where(gaps <= radii[k], values[k::count], np.inf)
            if inside[i := inside.argmin()] < hoped[k]:
                best[k], hoped[k], away[k] = own[i], inside[i], gaps[i]
    gains = np.minimum(1 - hoped / behind[rows], 1)
    order = np.argsort(-gains * radii, kind="stable")
    best = best[order[((gains > _LEAST_GAIN) & (away < _RIM * radii))[order]]]
    # On a grid, two basins can lead to the same point.
    return np.take(best, np.sort(np.unique(best, axis=0, return_index=True)[1]), axis=0)


def empty_radii(space: Space, points: Floats, taken: Floats) -> Floats:
    """The distance from each point to the nearest one taken, or to its mirror image in a bound.

    Without the mirror images, the emptiest places would all be corners.
    """
    inner = points[:, np.equal(space.categories, 0)]
    # A point on a bound may be the only kind there is, as with a variable that has two levels.
    spacing = np.array([np.diff(np.unique(np.r_[column, 0, 1])).min() for column in inner.T])
    margins = (2 * np.minimum(inner, 1 - inner) + spacing).min(axis=1, initial=np.inf)
    gaps = clearance(points, taken, space.categories)
    return np.asarray(np.minimum(gaps, np.sqrt(space.dim) * margins))
