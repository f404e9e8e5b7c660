"""Pareto dominance, with every objective minimized."""

import moocore
import numpy as np

from mo_core.arrays import Floats, Mask


def nondominated(F: Floats) -> Mask:
    """Mark the rows of F, shape (n, m), that no other row dominates. Ties are all kept."""
    if len(F) == 0:
        return np.zeros(0, dtype=bool)
    if F.shape[1] == 1:
        return np.asarray(F[:, 0] == F.min())
    return np.asarray(moocore.is_nondominated(F, keep_weakly=True))


def shortfall(F: Floats, front: Floats) -> Floats:
    """How far each row of F is from being as good as some row of the front in every objective."""
    least = np.full(len(F), np.inf)
    for start in range(0, len(front), 64):  # in slices, to bound the memory
        least = np.minimum(least, (F[:, None] - front[start : start + 64]).max(axis=2).min(axis=1))
    return least
