"""The five steps of AMMCS (Cai et al., 2021), whichever parts carry them out."""

from typing import Any, Protocol, TypeVar

import numpy as np

from acquisition.ammcs.tasks import Tasks
from mo_core.arrays import Floats

Model = TypeVar("Model")
Utility = TypeVar("Utility")

# Rounds in a row that may add nothing before the rest of the batch is left to the caller.
_PATIENCE = 3


class Steps(Protocol[Model, Utility]):
    """The parts for one batch: see `default` and `paper`."""

    def tasks(self) -> Tasks:
        """Group subproblems whose values correlate."""

    def model(self, tasks: Tasks) -> Model:
        """Fit a multi-task GP."""

    def utility(self, model: Model, tasks: Tasks, batch: Floats) -> Utility:
        """Say how promising a point is, given the batch so far."""

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Find candidates, with a population for each task."""

    def select(
        self, candidates: Floats, model: Model, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Choose up to `count` candidates, none of them near a taken point or another."""


def propose(steps: Steps[Any, Any], count: int, dim: int) -> Floats:
    """Repeat the steps until the batch has `count` points, or they stop finding new ones."""
    batch, idle = np.empty((0, dim)), 0
    while len(batch) < count and idle < _PATIENCE:
        tasks = steps.tasks()
        model = steps.model(tasks)
        utility = steps.utility(model, tasks, batch)
        candidates = steps.search(utility, tasks)
        chosen = steps.select(candidates, model, tasks, batch, count - len(batch))
        batch, idle = np.vstack([batch, chosen]), 0 if len(chosen) else idle + 1
    return batch
