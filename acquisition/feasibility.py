"""Keeping away from where runs fail, or where a check that only passes or fails is failed."""

import numpy as np
import torch
from numpy.random import Generator

from acquisition.observations import Observations
from acquisition.space import Space, described
from mo_core.arrays import Floats, Mask
from surrogates.classifier import Classifier
from surrogates.training_set import TRAINING_SIZE

# A point's promise is weighted by this power of its chance. The objectives' models know nothing of
# the far side of a border and promise much there, so the plain chance would probe it for ever.
_CAUTION = 6


def verdicts(G: Floats) -> Mask:
    """Mark the constraints whose values tell whether a point passes, but not by how much."""
    two_valued = [len(np.unique(column[~np.isnan(column)])) == 2 for column in G.T]
    no_margin = np.array(two_valued, dtype=bool) | ~(G < 0).any(axis=0)
    return np.asarray((G <= 0).any(axis=0) & no_margin)


class FeasibilityModel:
    """A classifier for the failed runs, if there are any, and one for each verdict."""

    def __init__(self, seen: Observations, space: Space, rng: Generator, device: str) -> None:
        self._space, self._device = space, device
        failed = seen.failed[seen.telling]
        ran = np.vstack([seen.X, failed])
        sets = [(ran, np.arange(len(ran)) < len(seen.X))]
        for column in seen.G.T[verdicts(seen.G)]:
            sets.append((seen.X[~np.isnan(column)], column[~np.isnan(column)] <= 0))
        self._models = [self._fitted(X, passed, rng) for X, passed in sets if not passed.all()]

    def __call__(self, points: Floats) -> Floats:
        """The log of the weight that each point's promise gets."""
        inputs, total = self._inputs(points), np.zeros(len(points))
        for model, usual in self._models:
            total += _CAUTION * np.minimum(model.log_chance(inputs).cpu().numpy() - usual, 0)
        return total

    def _fitted(self, X: Floats, passed: Mask, rng: Generator) -> tuple[Classifier, float]:
        """A classifier, and a safe point's log chance: random failures say nothing of a place."""
        rarity = np.where(passed, 1 / passed.sum(), 1 / (~passed).sum())
        rows = np.argsort(rng.exponential(size=len(X)) / rarity)[:TRAINING_SIZE]
        inputs, labels = self._inputs(X[rows]), torch.as_tensor(passed[rows], device=self._device)
        extra = (0,) * (inputs.shape[1] - self._space.dim)
        model = Classifier(inputs, labels, self._space.categories + extra)
        return model, model.log_chance(inputs[labels]).median().item()

    def _inputs(self, points: Floats) -> torch.Tensor:
        return torch.as_tensor(described(points, self._space.descriptors), device=self._device)
