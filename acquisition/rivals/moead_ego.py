"""MOEA/D-EGO (Zhang, Liu, Tsang and Virginas, 2010): expected improvement on all subproblems."""

import numpy as np
from scipy.special import ndtr

from acquisition.ammcs.tasks import split
from acquisition.rivals.rival import BATCH, SAME, Rival
from acquisition.search.criteria import log_expected_improvement
from acquisition.search.decomposed import decomposed_search
from acquisition.space.fss import avoiding, filter_similar
from mo_core.arrays import Floats
from mo_core.scalarizing import tchebycheff
from mo_core.weights import weight_vectors

_NEIGHBOURHOODS = 10


def largest_of(means: Floats, stds: Floats) -> tuple[Floats, Floats]:
    """Mean and deviation of the largest of independent normal terms, which lie along axis 0.

    Each is folded into the largest so far, which is then taken for normal again (Clark, 1961).
    """
    mean, variance = means[0], stds[0] ** 2
    for other, std in zip(means[1:], stds[1:], strict=True):
        spread, gap = np.sqrt(variance + std**2 + 1e-300), mean - other
        share = ndtr(gap / spread)
        edge = spread * np.exp(-((gap / spread).clip(-30, 30) ** 2) / 2) / np.sqrt(2 * np.pi)
        first = gap * share + edge  # the moments of the excess over `other`
        second = (gap**2 + variance) * share + std**2 * (1 - share) + gap * edge
        mean, variance = other + first, np.maximum(second - first**2, 0)
    return mean, np.sqrt(variance)


class MOEADEGO(Rival):
    """One model of each objective on all results, without the paper's fuzzy clusters."""

    def step(self, wanted: int) -> Floats:
        """The best candidate of each of up to five clusters."""
        space, rng, m = self.space, self.rng, self.F.shape[1]
        model, known = self.model(self.X, self.F)
        weights = np.maximum(weight_vectors(200 if m <= 2 else 210, m), 1e-6)
        groups = split(weights, _NEIGHBOURHOODS, rng)
        starts = self.starts()
        ends = np.arange(10 * m) % m
        lowest = decomposed_search(
            space, lambda X: model(X)[0][:, ends], starts, [np.arange(10 * m)], rng
        )
        ideal = np.minimum(known.min(axis=0), model(lowest)[0].min(axis=0))
        best = tchebycheff(known, weights, ideal).min(axis=0)

        def loss(points: Floats) -> Floats:
            mean, std = model(points)
            terms = (part.T[:, :, None] * weights.T[:, None] for part in (mean - ideal, std))
            return -log_expected_improvement(*largest_of(*terms), best)

        found = decomposed_search(
            space, avoiding(loss, self.taken, space.categories, SAME), starts, groups, rng
        )
        losses = loss(found).diagonal()
        order = np.argsort(losses, kind="stable")
        order = order[filter_similar(found[order], self.taken, space.categories, SAME)]
        if len(order) <= min(wanted, BATCH):
            return found[order]
        clusters = split(found[order], min(wanted, BATCH), rng)
        return found[order[sorted(cluster[0] for cluster in clusters)]]
