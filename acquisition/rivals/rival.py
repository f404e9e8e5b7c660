"""What the rivals share: their data, repeating a step to fill a batch, and a genetic search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.goals.campaign import Campaign
from acquisition.space.fss import filter_similar
from acquisition.space.protocol import Space, clearance
from acquisition.space.variation import by_mutation, by_sbx
from mo_core.arrays import Floats
from surrogates.kriging import Kriging
from surrogates.scaling import unit_scaled
from surrogates.training_set import TRAINING_SIZE, best_and_random

POPULATION, SAME = 100, 1e-5
BATCH = 5  # of those that propose several points
_PATIENCE, _GENERATIONS = 3, 30


class Rival(ABC):
    """One batch of a rival, on the complete results with each objective scaled to [0, 1]."""

    def __init__(
        self,
        seen: Campaign,
        space: Space,
        memory: Mapping[str, Any],
        rng: Generator,
        budget: int | None,
    ) -> None:
        self.space, self.rng, self.memory = space, rng, dict(memory)
        F = unit_scaled(seen.F[seen.complete])
        rows = best_and_random(F, np.ones(F.shape, dtype=bool), TRAINING_SIZE, rng)
        self.X, self.F = seen.X[seen.complete][rows], F[rows]
        self.pending, self.taken = seen.pending, seen.taken
        self.left = max((budget or 0) - len(self.taken), 0)  # the evaluations to come

    def propose(self, count: int) -> Floats:
        """Repeat the method's step, with the earlier picks pending, until the batch is full."""
        batch, idle = self.X[:0], 0
        while len(batch) < count and idle < _PATIENCE:
            found = self.step(count - len(batch))
            new = filter_similar(found, self.taken, self.space.categories, SAME)
            found = found[new[: count - len(batch)]]
            batch, self.pending, self.taken = (
                np.vstack([old, found]) for old in (batch, self.pending, self.taken)
            )
            idle = 0 if len(found) else idle + 1
        return batch

    @abstractmethod
    def step(self, wanted: int) -> Floats:
        """One round of the method. It may give any number of points."""

    def model(self, X: Floats, Y: Floats, *, warm: bool = True) -> tuple[Kriging, Floats]:
        """A model that counts the pending points, and Y with their expected values after it."""
        model = Kriging(X, Y, self.space.categories, self.memory.get("theta", ()) if warm else ())
        self.memory["theta"] = model.theta.tolist()
        return model, np.vstack([Y, model.believe(self.pending)])

    def is_new(self, points: Floats) -> Any:
        """Mark the points that may be proposed."""
        return clearance(points, self.taken, self.space.categories) > SAME

    def starts(self) -> Floats:
        """Where a search begins: mutations of the results, and random points."""
        near = by_mutation(self.space, self.X, self.rng)
        return np.vstack([near, self.space.sample_new(POPULATION, self.taken, self.rng)])

    def best_by(self, loss: Callable[[Floats], Floats]) -> Floats:
        """The new point of least loss, as one row, by an elitist GA that starts from the data."""

        def judged(points: Floats) -> Floats:
            return np.where(self.is_new(points), loss(points), np.inf)

        space, rng = self.space, self.rng
        points = self.starts()
        losses = judged(points)
        for _ in range(_GENERATIONS):
            kept = np.argsort(losses, kind="stable")[: POPULATION // 2]
            first, second, lone = points[
                kept[rng.integers(len(kept), size=(3, POPULATION // 2, 2)).min(axis=-1)]
            ]
            children = np.vstack([by_sbx(space, first, second, rng), by_mutation(space, lone, rng)])
            points = np.vstack([points[kept], children])
            losses = np.hstack([losses[kept], judged(children)])
        return points[[losses.argmin()]]
