"""Grouping objectives that agree (Gong, Liu, Sun and Han, 2015)."""

import itertools
import math

import numpy as np
from numpy.random import Generator

from mo_core.arrays import Floats

_MOST_TRIES = 20_000


def spearman(F: Floats) -> Floats:
    """The rank correlations (m, m) between the columns of F. A constant one has none."""
    ranks = np.empty(F.shape)
    for j, column in enumerate(F.T):
        _, place, ties = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, j] = (ties.cumsum() - (ties - 1) / 2)[place] - (len(F) + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-300)
    return ranks.T @ ranks


def random_groups(n_obj: int, count: int, rng: Generator) -> list[list[int]]:
    """The objectives in `count` groups of nearly equal size."""
    return [part.tolist() for part in np.array_split(rng.permutation(n_obj), count)]


def agreeing_groups(correlations: Floats, count: int, rng: Generator) -> list[list[int]]:
    """Groups of at most ⌈m / count⌉ objectives, with a high mean correlation within each.

    From a random split, it tries m³ swaps or moves between two groups, and keeps those that raise
    the sum of the groups' means. A group of one counts as 1.
    """
    m, table = len(correlations), correlations.tolist()
    groups, full = random_groups(m, count, rng), math.ceil(m / count)

    def score(group: list[int]) -> float:
        pairs = [table[i][j] for i, j in itertools.combinations(group, 2)]
        return sum(pairs) / len(pairs) if pairs else 1.0

    scores = [score(group) for group in groups]
    for u, v, x, y in rng.random((min(m**3, _MOST_TRIES) * (count > 1), 4)).tolist():
        a = int(u * count)
        b = (a + 1 + int(v * (count - 1))) % count
        a, b = (b, a) if len(groups[b]) == full else (a, b)
        giver, taker = list(groups[a]), list(groups[b])
        i, j = int(x * len(giver)), int(y * len(taker))
        if len(taker) == full or len(giver) == 1:
            giver[i], taker[j] = taker[j], giver[i]
        else:
            taker.append(giver.pop(i))
        if sum(new := (score(giver), score(taker))) > scores[a] + scores[b]:
            (groups[a], groups[b]), (scores[a], scores[b]) = (giver, taker), new
    return sorted(sorted(group) for group in groups)
