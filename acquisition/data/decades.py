"""Outcomes whose values spread over several powers of ten."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mo_core.arrays import Floats

# The values span decades if their median lies within this share of their range from one end.
# So that one value cannot decide, it must lie within the second share without the farthest value.
_CROWDED, _CROWDED_WITHOUT = 0.04, 0.2
_FEWEST = 6
# An initial design has about so many points, and they are spread evenly.
_EARLY = 12


class Decades(NamedTuple):
    """For each column, the end at which its values crowd, and the scale on which they differ there.

    Attributes:
        side: 1 for the low end, -1 for the high end, and 0 for a column that spans no decades.
        knee: As a share of the range.
    """

    side: Floats
    knee: Floats

    def log(self, unit: Floats) -> Floats:
        """Values (..., m) on a scale of 0 to 1, on a logarithmic one of 0 to 1 where it applies."""
        if not self.side.any():
            return unit
        with np.errstate(invalid="ignore"):
            steps = np.where(self.side < 0, 1 - unit, unit) / self.knee
            logs = np.where(steps > 0, np.log1p(np.abs(steps)), steps) / np.log1p(1 / self.knee)
        return np.where(self.side == 0, unit, np.where(self.side < 0, 1 - logs, logs))


def early_part(y: NDArray[Any]) -> NDArray[Any]:
    """The earlier half of some results, or at least those of an initial design."""
    return y[: max(len(y) // 2, _EARLY)]


def decades_of(Y: Floats) -> Decades:
    """Judge each column, in which NaN is unmeasured, by its earlier half.

    Later results crowd at the best value of any outcome, since the search goes there.
    """
    side, knee = np.zeros(Y.shape[1]), np.ones(Y.shape[1])
    for j, column in enumerate(Y.T):
        y = column[~np.isnan(column)]
        for sign in (1, -1):
            early, values = np.unique(sign * early_part(y)), np.unique(sign * y)
            if (
                len(early) >= _FEWEST
                and _crowded(early, _CROWDED)
                and _crowded(early[:-1], _CROWDED_WITHOUT)
            ):
                side[j] = sign
                knee[j] = (values[len(values) // 4] - values[0]) / np.ptp(values)
    return Decades(side, np.maximum(knee, 1e-14))


def _crowded(values: Floats, share: float) -> bool:
    return bool(np.median(values) - values[0] < share * np.ptp(values))
