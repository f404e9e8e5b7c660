"""SMS-EGO (Ponweiser et al., 2008): the hypervolume that an optimistic prediction adds."""

import numpy as np
from scipy.special import ndtri

from acquisition.rivals.rival import Rival
from acquisition.round import gain
from mo_core.arrays import Floats
from mo_core.dominance import nondominated

_RAYS = 512


class SMSEGO(Rival):
    """The more evaluations are left, the narrower is the margin between points."""

    def step(self, wanted: int) -> Floats:
        """One point."""
        model, known = self.model(self.X, self.F)
        front, m = known[nondominated(known)], known.shape[1]
        # With this optimism, all m objectives lie within their bands with a chance of one half.
        optimism = ndtri(0.5 + 0.5 * 0.5 ** (1 / m))
        margin = np.ptp(front, axis=0) / (len(front) + (1 - 2.0**-m) * self.left)
        reference_point = front.max(axis=0) + np.maximum(0.1 * np.ptp(front, axis=0), 0.1)
        rays = gain.rays(_RAYS // 64, m, self.rng).reshape(-1, m)

        def volumes(F: Floats) -> Floats:
            lengths = (reference_point[0] - F[:, :1]) / rays[:, 0]
            for j in range(1, m):
                np.minimum(lengths, (reference_point[j] - F[:, j, None]) / rays[:, j], out=lengths)
            return np.asarray(lengths.clip(0) ** m)

        held = volumes(front).max(axis=0)

        def loss(points: Floats) -> Floats:
            mean, std = model(points)
            hoped = mean - optimism * std
            beaten, sizes = np.ones((len(points), len(front)), dtype=bool), np.ones((1, 1))
            for j in range(m):
                lags = hoped[:, j, None] - front[:, j]
                beaten &= lags >= -margin[j]
                sizes = sizes * (1 + lags.clip(0))
            losses, free = (beaten * (sizes - 1)).sum(axis=1), ~beaten.any(axis=1)
            losses[free] = -(volumes(hoped[free]) - held).clip(0).mean(axis=1)
            return np.asarray(losses)

        return self.best_by(loss)
