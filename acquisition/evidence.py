"""What is known when a batch is chosen, as arrays."""

from dataclasses import dataclass

import numpy as np

from acquisition.space import Space
from mo_core.arrays import Floats


@dataclass(frozen=True)
class Evidence:
    """Completed points X with minimized objectives F (NaN if unmeasured), and the other trials."""

    space: Space
    X: Floats
    F: Floats
    pending: Floats
    failed: Floats

    @property
    def taken(self) -> Floats:
        """Every point that must not be proposed again."""
        return np.vstack([self.X, self.pending, self.failed])

    def complete(self) -> tuple[Floats, Floats]:
        """The points that have every objective, and those objectives."""
        whole = ~np.isnan(self.F).any(axis=1)
        return self.X[whole], self.F[whole]
