"""Values that a wide gap separates from the rest of their column, whatever their designs are.

Columns are in order of time, their low end is the good one, and NaN is unmeasured.
"""

from typing import NamedTuple

import numpy as np

from acquisition.data.decades import early_part
from mo_core.arrays import Floats

# A value is far off if it stretches the range of the others by more than this factor.
FAR = 4.0
# From this stretch on, no smooth outcome is a likely cause.
CERTAIN = 1e3
# With k other values, k - 1 gaps are all small by chance with the odds of 1 to stretch^(k - 1).
_ODDS = 1e4
# More far-off values than this are seldom slips, so their odds must be those of two together.
_FEW = 2
# Two values have one gap, which says nothing of how wide a gap may be.
_FEWEST_ORDINARY = 3
# The lowest values may be far off themselves. So the ordinary range leaves one aside once there
# are so many values, and one more for each so many.
_ONE_ASIDE_FROM = 6
_ONE_ASIDE_IN = 20
# Far-off values that differ by less than this share of their gap are one code, as 1e6 + y is.
_ALIKE = 0.01
# A skewed sample's tail may grow as its skew does, at this size. A smaller sample says less of its
# tail, so the power is this size over its own, within these limits.
_TYPICAL_SAMPLE = 20
_POWERS = 0.5, 1.5
# Keeps powers and ratios finite.
_HUGE = 1e100


class Stretch(NamedTuple):
    """By what factor each far-off value stretches its column's range, and 0 for the others.

    `edge` is the nearest ordinary value. Both have the shape of the values.
    """

    factor: Floats
    edge: Floats


def stretches(Y: Floats, least: float = FAR) -> Stretch:
    """Find the values that stretch the range of their column by at least this factor."""
    factor, edge = np.zeros(Y.shape), np.full(Y.shape, np.nan)
    for j, y in enumerate(Y.T):
        for turn, side in enumerate((1, -1, 1)):
            if turn == 2 and not factor[:, j].any():  # else those may have hidden further ones
                break
            left = np.where(factor[:, j] > 0, np.nan, side * y)
            if (found := _gap(left[~np.isnan(left)], least, side > 0)) is not None:
                base, top = found
                factor[left > top, j] = (left[left > top] - base) / (top - base)
                edge[left > top, j] = side * top
    return Stretch(factor, edge)


def _gap(y: Floats, least: float, may_be_most: bool) -> tuple[float, float] | None:
    """Where the ordinary values start and end, if others lie far above."""
    values = np.unique(y)
    counts = np.arange(_FEWEST_ORDINARY, len(values))
    bases = values[(counts >= _ONE_ASIDE_FROM) + counts // _ONE_ASIDE_IN]
    tops = values[counts - 1]
    wide = values[counts] - bases > least * (tops - bases)
    for count, base, top in zip(counts[wide], bases[wide], tops[wide], strict=True):
        odds = _ODDS if len(values) - count <= _FEW else _ODDS**2
        needed = max(odds ** (1 / (count - 1)), least * _natural_gap(values[:count]))
        # A search that reaches a floor leaves a crowd of values there, and the others are real.
        early = np.unique(early_part(y))
        if 2 * count <= len(values) or 2 * (early <= top).sum() <= len(early):
            alike = np.ptp(values[count:]) < _ALIKE * (values[count] - top)
            needed = max(needed, CERTAIN if may_be_most and alike else np.inf)
        if (values[count] - base) / needed > top - base:
            return base, top
    return None


def _natural_gap(values: Floats) -> float:
    """How much wider than in an even sample a gap above these sorted values may be by chance."""
    skew = (values[-1] - values[0]) / (np.median(values) - values[0]) / 2  # 1 in an even sample
    power = np.clip(_TYPICAL_SAMPLE / len(values), *_POWERS)
    # If the middle half already spans decades, the tail may span twice as many.
    low, high = np.quantile(np.abs(values[values != 0]), [0.25, 0.75]).clip(1 / _HUGE)
    decades = min(high / low, _HUGE) ** 2 if high > CERTAIN * low else 0.0
    return float(max(min(skew, _HUGE) ** power, decades))
