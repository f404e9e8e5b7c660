"""Weight vectors: non-negative rows that sum to one."""

import itertools
import math

import numpy as np

from mo_core.arrays import Floats, Indices


def simplex_lattice(n_obj: int, divisions: int) -> Floats:
    """Every weight vector whose entries are multiples of 1 / divisions (Das and Dennis, 1998)."""
    slots = divisions + n_obj - 1
    bars = np.array(list(itertools.combinations(range(slots), n_obj - 1)))
    return np.asarray((np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions)


def weight_vectors(count: int, n_obj: int) -> Floats:
    """Exactly `count` evenly spread weight vectors, shape (count, n_obj).

    They are thinned from the smallest lattice that has enough. A lattice with fewer divisions
    than objectives lies wholly on the simplex's border, so then about half of the vectors come from
    a half-size copy inside it.
    """
    if n_obj == 1:
        return np.ones((count, 1))
    divisions = next(h for h in itertools.count(1) if math.comb(h + n_obj - 1, h) >= count)
    lattice = simplex_lattice(n_obj, divisions)
    corners = np.flatnonzero(lattice.max(axis=1) == 1)
    order = spread_subset(lattice, count, corners)
    inner = max(count - n_obj, 0) // 2 if divisions < n_obj else 0
    outer = lattice[np.sort(order[: count - inner])]
    return np.vstack([outer, (lattice[order[:inner]] + 1 / n_obj) / 2])


def spread_subset(points: Floats, count: int, first: Indices) -> Indices:
    """Indices of `count` rows: `first`, then each time the row farthest from those taken."""
    gaps = np.full(len(points), np.inf)
    taken: list[int] = []
    for slot in range(count):
        taken.append(int(first[slot] if slot < len(first) else gaps.argmax()))
        gaps = np.minimum(gaps, ((points - points[taken[-1]]) ** 2).sum(axis=1))
        gaps[taken[-1]] = -1
    return np.array(taken, dtype=np.intp)


def nearest_weights(weights: Floats, index: int, count: int) -> Indices:
    """The `count` weight vectors nearest to weights[index], itself included."""
    return np.argsort(((weights - weights[index]) ** 2).sum(axis=1), kind="stable")[:count]
