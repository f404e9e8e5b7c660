"""How much of the budget the cheaper levels may take. Costs are in runs at the last level."""

import math

import numpy as np

from acquisition.space.levels import Levels
from mo_core.arrays import Floats, Indices

# For each unit that the lower levels have taken, so many are kept for runs at the last level.
_KEPT = 1.5
# Levels that agree perfectly may take this multiple of what the last has taken. A study without
# a budget may end at any time, so its front must keep up.
_PACE, _PACE_WITHOUT_BUDGET = 2.0, 1.0
_ROUNDING = 1e-9


def trust_in(agreement: Floats, results: Indices) -> float:
    """The share of the variance that the best of some levels is sure to explain, from 0 to 1.

    A few results often agree by chance. So each correlation is lowered by one standard error of
    Fisher's z, before the squares are averaged over the outcomes.

    Args:
        agreement: Correlations, shape (levels, m). Each level has one that is not NaN.
        results: For each outcome, the number of results at the last level.
    """
    z = np.arctanh(np.minimum(np.abs(agreement), 0.999)) - np.maximum(results - 3, 0.5) ** -0.5
    return float(np.nanmean(np.tanh(np.maximum(z, 0)) ** 2, axis=1).max(initial=0))


class Spending:
    """What the `taken` points have cost, and what is left after the `batch` too.

    Attributes:
        left: Infinite without a budget, or if it was spent before this batch.
    """

    def __init__(self, levels: Levels, taken: Floats, batch: Floats) -> None:
        points = np.vstack([taken, batch])
        last = levels.of(points) == levels.last
        self._dear, self._cheap = int(last.sum()), float(levels.cost(points[~last]).sum())
        self.left = math.inf
        if levels.left is not None and levels.left > _ROUNDING:
            self.left = levels.left - float(levels.cost(batch).sum()) + _ROUNDING

    @property
    def confirmations(self) -> int:
        """The runs at the last level that are still to come. With no budget, as many again."""
        return max(math.floor(self.left), 0) if self.left < math.inf else max(self._dear, 8)

    @property
    def spare(self) -> float:
        """The part of the budget that is too small for a run at the last level."""
        return self.left % 1 if 0 < self.left < math.inf else 0.0

    @property
    def unreserved(self) -> float:
        """What the lower levels may still take, if their best designs are to be confirmed."""
        return max(min((self.left - _KEPT * self._cheap) / (1 + _KEPT), self.left - 1), 0.0)

    def allowance(self, trust: float) -> float:
        """The same, but in step with the last level, whose runs show how far to `trust` them."""
        pace = _PACE if self.left < math.inf else _PACE_WITHOUT_BUDGET
        paced = pace * trust * self._dear - self._cheap + _ROUNDING
        return max(min(paced, self.unreserved), self.spare)
