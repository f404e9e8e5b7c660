"""The chance that a design meets its constraints, passes its checks, and does not fail."""

import numpy as np
import torch
from numpy.random import Generator
from scipy.special import log_ndtr

from acquisition.goals.campaign import Campaign
from acquisition.goals.forecast import Prediction
from acquisition.space.protocol import Space, described
from mo_core.arrays import Floats, Mask
from surrogates.classifier import Classifier
from surrogates.training_set import TRAINING_SIZE

# A point's promise is weighted by this power of its chance. The objectives' models know nothing of
# the far side of a border and promise much there, so the plain chance would probe it for ever.
CAUTION = 6
# Of an outcome that is known exactly, as a share of its range.
_LEAST_DEVIATION = 1e-12


def log_chance_within(margins: Prediction) -> Floats:
    """The log of the chance that some margins (k, c) are all at most 0, taken as independent.

    For the two ends of a band that is too high where the model is unsure, which keeps the search
    trying such places. The joint samples that choose the batch have the exact chance.
    """
    room = -margins.median
    deviation = np.where(room > 0, margins.high + room, -room - margins.low)
    return np.asarray(log_ndtr(room / np.maximum(deviation, _LEAST_DEVIATION)).sum(axis=1))


class Verdicts:
    """A classifier for the failed runs, and one for each check, if any has failed."""

    def __init__(self, seen: Campaign, space: Space, rng: Generator, device: str = "cpu") -> None:
        self._space, self._device = space, device
        ran = np.vstack([seen.X, seen.failed[seen.telling]])
        sets = [(ran, np.arange(len(ran)) < len(seen.X))]
        for column in seen.G.T[seen.verdicts]:
            sets.append((seen.X[~np.isnan(column)], column[~np.isnan(column)] <= 0))
        self._models = [
            (self._fitted(X, passed, rng), place > 0)
            for place, (X, passed) in enumerate(sets)
            if passed.any() and not passed.all()
        ]

    @property
    def learned(self) -> bool:
        """Whether there is any classifier. If not, every chance is 1."""
        return bool(self._models)

    def log_chance(self, points: Floats) -> Floats:
        """The log of each point's chance to pass, as a share of that of a usual point that did."""
        return np.asarray(self.log_chances(points).sum(axis=0))

    def log_chances(self, points: Floats) -> Floats:
        """The same in two parts, (2, k): to give a result at all, and to pass every check."""
        parts = np.zeros((2, len(points)))
        for (model, usual), is_check in self._models:
            found = model.log_chance(self._inputs(points)).cpu().numpy()
            parts[int(is_check)] += np.minimum(found - usual, 0)
        return parts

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
