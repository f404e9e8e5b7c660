"""The parts of AMMCS as its paper gives them. docs/method.md says how its gaps are read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.random import Generator

from acquisition.ammcs.tasks import Tasks, fixed_tasks, related_tasks
from acquisition.goals.campaign import Campaign
from acquisition.search import criteria
from acquisition.search.cooperative import Utility, cooperative_search, single_population_search
from acquisition.space.fss import avoiding, filter_similar
from acquisition.space.protocol import Space, distances
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated
from mo_core.scalarizing import tchebycheff
from mo_core.weights import nearest_weights, weight_vectors
from surrogates.spike_and_slab.model import SpikeAndSlabGP, fit_spike_and_slab
from surrogates.training_set import best_ranked

# The paper's settings.
_ALPHA = 5.0
_TRAINING_SIZE = 100
_NEIGHBOURS = 20
_RADIUS = 0.01


class PaperSteps:
    """One batch of the published method.

    Its memory lists each point that it proposed with the subproblem that it was proposed for.
    """

    def __init__(
        self,
        seen: Campaign,
        space: Space,
        memory: Mapping[str, Any],
        rng: Generator,
        tasks: int | None = None,
        hybrid: bool = False,
        adaptive_tasks: bool = True,
        single_population: bool = False,
    ) -> None:
        self._space, self._taken, self._rng = space, seen.taken, rng
        self._hybrid, self._adaptive_tasks = hybrid, adaptive_tasks
        self._search = single_population_search if single_population else cooperative_search
        self._X, self._F = seen.X[seen.complete], seen.F[seen.complete]
        n_obj = self._F.shape[1]
        self._count = tasks or published_task_count(n_obj)
        self._weights = weight_vectors(150 if n_obj <= 2 else 230, n_obj)
        self._values = tchebycheff(self._F, self._weights, self._F.min(axis=0))
        self.memory = {key: list(memory.get(key, [])) for key in ("points", "subproblems")}
        self._population = self._current_points()

    def tasks(self) -> Tasks:
        """Step 1."""
        if self._adaptive_tasks:
            return related_tasks(self._values, self._weights, self._count, self._rng)
        return fixed_tasks(self._weights, self._count, self._rng)

    def model(self, tasks: Tasks) -> SpikeAndSlabGP:
        """Step 2."""
        values = self._values[:, tasks.representatives]
        rows = best_ranked(values, _TRAINING_SIZE)
        X, Y = (torch.as_tensor(part[rows]) for part in (self._X, values))
        return fit_spike_and_slab(X, Y, self._space.categories)

    def utility(self, model: SpikeAndSlabGP, tasks: Tasks, batch: Floats) -> Utility:
        """Step 3."""
        best = self._values[:, tasks.representatives].min(axis=0)
        sigma = model.noise.sqrt().numpy()  # the paper's σ is each task's noise level

        def score(points: Floats) -> Floats:
            X = torch.as_tensor(points)
            if self._hybrid:
                mean, variance = model.marginals(X)
                # With a constant σ, EI would order points just as the bound does.
                std = (variance + model.noise).sqrt().numpy()
                return criteria.hybrid(mean.numpy(), std, best, _ALPHA * sigma / std)
            return criteria.confidence_bound(model.means(X).numpy(), sigma, _ALPHA)

        return avoiding(score, np.vstack([self._taken, batch]), self._space.categories, _RADIUS)

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Step 4."""
        distinct = np.unique(self._population)
        elite = self._X[distinct[nondominated(self._F[distinct])]]
        population = self._X[self._population]
        return self._search(self._space, utility, population, tasks.members, elite, self._rng)

    def select(
        self, candidates: Floats, model: SpikeAndSlabGP, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Step 5."""
        taken = np.vstack([self._taken, batch])
        kept = filter_similar(candidates, taken, self._space.categories, _RADIUS)[:count]
        self.memory["points"] += candidates[kept].tolist()
        self.memory["subproblems"] += tasks.representatives[kept].tolist()
        return candidates[kept]

    def _current_points(self) -> Indices:
        """The paper's P: each subproblem's best point among those that were offered to it.

        A proposed point is offered to the neighbours of its subproblem, any other to all.
        """
        values = self._values.copy()
        proposed = np.reshape(self.memory["points"], (-1, self._space.dim))
        matches = distances(proposed, self._X, self._space.categories) < _RADIUS / 100
        for proposal, row in np.argwhere(matches):
            near = nearest_weights(self._weights, self.memory["subproblems"][proposal], _NEIGHBOURS)
            values[row] = np.inf
            values[row, near] = self._values[row, near]
        return np.asarray(values.argmin(axis=0))


def published_task_count(n_obj: int) -> int:
    """The paper's Q: 3 for two objectives and 5 for three."""
    return 3 if n_obj <= 2 else 5
