"""Filtering similar solutions (FSS), so that no evaluation is spent on a near-duplicate."""

from collections.abc import Callable, Sequence

import numpy as np

from acquisition.space.protocol import clearance, distances
from mo_core.arrays import Floats, Indices, Mask

# Coordinates this close differ only by rounding: they are the same point.
_SAME = 1e-10


def filter_similar(
    candidates: Floats, taken: Floats, categories: Sequence[int], radius: float
) -> Indices:
    """Go through the candidates, dropping any within `radius` of a taken or already kept point."""
    kept = clearance(candidates, taken, categories) > radius
    apart = distances(candidates, candidates, categories) > radius
    for i in range(len(candidates)):
        if kept[i]:
            kept[i + 1 :] &= apart[i, i + 1 :]
    return np.flatnonzero(kept)


def avoiding(
    utility: Callable[[Floats], Floats], taken: Floats, categories: Sequence[int], radius: float
) -> Callable[[Floats], Floats]:
    """The utility, made infinite wherever FSS would drop a point: a search should not end there."""

    def score(points: Floats) -> Floats:
        near = clearance(points, taken, categories) <= radius
        return np.where(near[:, None], np.inf, utility(points))

    return score


def distinct(candidates: Floats, taken: Floats) -> Mask:
    """Mark the candidates that repeat neither a taken point nor an earlier candidate."""
    from scipy.spatial import KDTree

    new = np.zeros(len(candidates), dtype=bool)
    new[np.unique(candidates, axis=0, return_index=True)[1]] = True
    gaps = KDTree(taken).query(candidates, p=np.inf, distance_upper_bound=_SAME)[0]
    return np.asarray(new & np.isinf(gaps))
