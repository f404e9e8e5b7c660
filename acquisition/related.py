"""What related studies give an initial design."""

import numpy as np
from numpy.random import Generator

from acquisition.evidence import Observations
from acquisition.space import Space, clearance
from mo_core.arrays import Floats
from mo_core.dominance import nondominated


def borrowed_design(space: Space, seen: Observations, count: int, rng: Generator) -> Floats:
    """Up to `count` new points from the related studies' fronts, each far from those before it."""
    fronts = [seen.X[:0]]
    for each in seen.related:
        F = each.F[:, ~np.isnan(each.F).all(axis=0)]
        rows = np.flatnonzero(~np.isnan(F).any(axis=1) & ~(each.G > 0).any(axis=1))
        fronts.append(each.X[rows[nondominated(F[rows])]] if F.size else each.X[:0])
    pool, picks = rng.permutation(np.vstack(fronts))[:256], seen.X[:0]
    pool = space.snap(pool) if count and len(pool) else picks
    for _ in range(min(count, len(pool))):
        gaps = clearance(pool, np.vstack([seen.taken, picks]), space.categories)
        if gaps.max() > 0:
            picks = np.vstack([picks, pool[gaps.argmax()]])
    return picks
