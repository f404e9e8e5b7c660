"""A slope for an outcome that is at its worst value, such as no yield at all, in most of the space.

That value says only that a design is outside the region that responds. A GP takes it for a level
floor, and so expects any response to end right beside its result. With a slope, the results on the
plateau show where the region lies, and the GP follows it.
"""

from dataclasses import replace

import numpy as np

from acquisition.data.data import Data
from acquisition.data.decades import early_part
from acquisition.space.protocol import Space, clearance
from mo_core.arrays import Mask

# A stand-in is a guess, so its standard error is this share of its distance from the plateau.
_UNSURE = 0.5


def with_slopes(data: Data, columns: Mask, space: Space) -> Data | None:
    """The data with stand-ins on the plateaus of these columns, or None if they have none.

    A stand-in grows worse with its distance from the nearest result that responds. On average, they
    lie as far beyond the plateau as the best result lies before it.
    """
    oriented, rises = data.oriented, np.zeros(data.Y.shape)
    for scale in data.comparable():
        for j in np.flatnonzero(columns):
            rows = np.flatnonzero(scale & ~np.isnan(oriented[:, j]))
            flat = oriented[rows, j] == oriented[rows, j].max(initial=-np.inf)
            # The search leaves the plateau, so the early results show best how wide it is.
            if flat.all() or max(flat.mean(), early_part(flat).mean()) <= 0.5:
                continue
            gaps = clearance(data.X[rows[flat]], data.X[rows[~flat]], space.categories)
            if (gaps := gaps - gaps.min()).any():
                rises[rows[flat], j] = np.ptp(oriented[rows, j]) * gaps / gaps.mean()
    if not rises.any():
        return None
    limits, signs = data.columns.limits.copy(), data.columns.signs
    limits[1, rises.any(axis=0) & (signs > 0)] = np.inf
    limits[0, rises.any(axis=0) & (signs < 0)] = -np.inf
    return replace(
        data,
        Y=data.Y + rises * signs,
        sem=np.hypot(data.sem, _UNSURE * rises),
        columns=data.columns._replace(limits=limits),
    )
