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
