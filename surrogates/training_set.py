"""Choosing which results a model is trained on."""

import numpy as np
from numpy.typing import NDArray


def best_ranked(values: NDArray[np.float64], size: int) -> NDArray[np.intp]:
    """The `size` points that rank best on some task (algorithm 3 of Cai et al., 2021).

    Each point's ranks on the tasks are sorted, best first, and points are ordered by those lists
    as words are in a dictionary. So every task's best point comes before any task's second.

    Args:
        values: Shape (n, q), for n points and q tasks; lower is better.
        size: How many to keep, at most.
    """
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.asarray(np.lexsort(np.sort(ranks, axis=1).T[::-1])[:size])
