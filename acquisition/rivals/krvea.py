"""K-RVEA (Chugh, Jin, Miettinen, Hakanen and Sindhya, 2018): reference vectors on kriging means."""

import numpy as np

from acquisition.ammcs.tasks import split
from acquisition.rivals.rival import BATCH, POPULATION, Rival
from acquisition.space.variation import by_sbx
from mo_core.arrays import Floats, Indices
from mo_core.weights import weight_vectors

_GENERATIONS, _MORE_EMPTY = 20, 0.05


def penalized_distances(F: Floats, vectors: Floats, progress: float) -> tuple[Indices, Floats]:
    """Each row's nearest vector, and its distance from the ideal, penalized by the angle to it."""
    gaps, units = F - F.min(axis=0), vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    lengths = np.linalg.norm(gaps, axis=1)
    angles = np.arccos((gaps @ units.T / np.maximum(lengths, 1e-300)[:, None]).clip(-1, 1))
    spacing = np.arccos((units @ units.T - 2 * np.eye(len(units))).max(axis=1).clip(-1, 1))
    nearest = angles.argmin(axis=1)
    share = angles.min(axis=1) / np.maximum(spacing[nearest], 1e-6)
    return nearest, (1 + F.shape[1] * progress**2 * share) * lengths


class KRVEA(Rival):
    """Its models take all results, and not an archive of 11 d - 1."""

    def step(self, wanted: int) -> Floats:
        """One point from each of up to five groups of vectors."""
        space, rng, m = self.space, self.rng, self.F.shape[1]
        model, known = self.model(self.X, self.F)
        vectors = plain = weight_vectors(POPULATION, m)
        points, F = space.snap(self.X), self.F
        for generation in range(1, _GENERATIONS + 1):
            parents, mates = rng.choice(points, POPULATION), rng.choice(points, POPULATION)
            children = by_sbx(space, parents, mates, rng)
            points, F = np.vstack([points, children]), np.vstack([F, model(children)[0]])
            nearest, distances = penalized_distances(F, vectors, generation / _GENERATIONS)
            order = np.lexsort((distances, nearest))
            kept = order[np.unique(nearest[order], return_index=True)[1]]
            last, points, F = points, points[kept], F[kept]
            if generation % 2 == 0:
                vectors = plain * np.maximum(np.ptp(F, axis=0), 1e-6)
        emptied = self._occupied(known, plain) - self._occupied(F, plain)
        points = points[new] if (new := self.is_new(points)).any() else last[self.is_new(last)]
        if len(points) == 0:
            return self.X[:0]
        mean, std = model(points)
        nearest, distances = penalized_distances(mean, vectors, 1)
        losses = -np.square(std).mean(axis=1) if emptied > _MORE_EMPTY * POPULATION else distances
        groups = split(plain[nearest], min(wanted, BATCH, len(points)), rng)
        return np.array([points[group[losses[group].argmin()]] for group in groups])

    @staticmethod
    def _occupied(F: Floats, vectors: Floats) -> int:
        return len(np.unique(penalized_distances(F, vectors, 0)[0]))
