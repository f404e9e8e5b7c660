"""ParEGO (Knowles, 2006): expected improvement on one random scalarization for each point."""

import numpy as np

from acquisition.rivals.rival import POPULATION, Rival
from acquisition.search.criteria import log_expected_improvement
from mo_core.arrays import Floats
from mo_core.weights import weight_vectors

_AUGMENTATION = 0.05


class ParEGO(Rival):
    """It models the 11 d + 24 results that are best under the weights drawn."""

    def step(self, wanted: int) -> Floats:
        """One point."""
        weighted = self.F * self.rng.choice(weight_vectors(POPULATION, self.F.shape[1]))
        values = weighted.max(axis=1) + _AUGMENTATION * weighted.sum(axis=1)
        rows = np.argsort(values, kind="stable")[: 11 * self.space.dim + 24]
        model, known = self.model(self.X[rows], values[rows, None], warm=False)
        best = known.min(axis=0)
        return self.best_by(lambda points: -log_expected_improvement(*model(points), best)[:, 0])
