"""Choosing which results a model is trained on."""

import numpy as np
from numpy.typing import NDArray

# The cost of a fit grows with the cube of this.
TRAINING_SIZE = 400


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


def best_and_random(
    values: NDArray[np.float64], measured: NDArray[np.bool_], size: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Every point if there are at most `size`; else half best ranked, and half drawn at random.

    The random half keeps the model from forgetting where results are bad. Points with a rarely
    measured output are drawn first, so that every output keeps some data.

    Args:
        values: As for `best_ranked`.
        measured: Shape (n, m): which outputs each point has.
        size: How many to keep, at most.
        rng: Draws the random half.
    """
    if len(values) <= size:
        return np.arange(len(values))
    rarity = (measured / measured.sum(axis=0)).max(axis=1)
    order = rng.exponential(size=len(values)) / rarity
    order[best_ranked(values, size // 2)] = -1
    order[measured.argmax(axis=0)] = -1
    return np.sort(np.argsort(order)[:size])
