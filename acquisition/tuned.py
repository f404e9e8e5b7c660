"""The parts of the default AMMCS. docs/method.md gives the reason for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from acquisition import volume
from acquisition.breeding import by_sbx, nearby
from acquisition.decomposed_search import decomposed_search
from acquisition.directions import Frame, adapted_weights, frame_of
from acquisition.evidence import Evidence
from acquisition.fss import avoiding, filter_similar
from acquisition.search import Utility
from acquisition.tasks import Tasks, correlated_tasks
from acquisition.utilities import hybrid
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from surrogates.objective_fit import fit_objectives
from surrogates.objective_gp import ObjectiveGP
from surrogates.scaling import unit_scaled
from surrogates.training_set import best_and_random

_SUBPROBLEMS, _TASKS = 64, 5
_TRAINING_SIZE = 400
# A fit also starts afresh whenever the data have grown by this factor since it last did.
_RESTART_GROWTH = 1.25
# Each subproblem draws the α of its bound, and the share by which it must beat its best value.
_ALPHAS, _AMBITIONS = (1.0, 0.0, -1.0), (0.0, 0.0, 0.0, 0.2)
_RANDOM_STARTS = 256
# The reference point lies this far beyond the front, but at most so far beyond the worst result.
_MARGIN, _MARGIN_PAST_WORST = 0.5, 0.05
_DRAWS, _BASELINE_SIZE = 64, 400
_PICKS_PER_SEARCH = 16
_REFINEMENTS, _CHILDREN = 2, 96
_RADIUS = 1e-3


class TunedSteps:
    """One batch of the default method. Its memory is the model's warm start."""

    def __init__(
        self, evidence: Evidence, memory: Mapping[str, Any], rng: Generator, device: str = "cpu"
    ) -> None:
        self._space, self._taken, self._rng = evidence.space, evidence.taken, rng
        self._device, self.memory = device, dict(memory)
        self._X, self._F = evidence.X, unit_scaled(evidence.F)
        # A failed point counts as a pending one does: there is nothing more to gain beside it.
        self._waiting = np.vstack([evidence.pending, evidence.failed])
        self._whole = self._F[~np.isnan(self._F).any(axis=1)]
        self._typical = np.median(self._whole, axis=0)
        self._frame = frame_of(self._whole, self._typical)
        self._model: ObjectiveGP | None = None
        self._trained = self._X

    def tasks(self) -> Tasks:
        """Step 1: aim subproblems at the front so far, and group them by Pearson correlation."""
        front = self._frame(self._whole[nondominated(self._whole)])
        weights = adapted_weights(front, max(_SUBPROBLEMS, 4 * front.shape[1]), self._rng)
        values = self._frame.scalarize(self._whole, weights)
        return correlated_tasks(values, weights, _TASKS, self._rng)

    def model(self, tasks: Tasks) -> ObjectiveGP:
        """Step 2: fit the objectives, which serve the tasks of every round of this batch."""
        if self._model is None:
            values = self._frame.scalarize(np.nan_to_num(self._F, nan=1.0), tasks.weights)
            rows = best_and_random(values, ~np.isnan(self._F), _TRAINING_SIZE, self._rng)
            restart = len(self._X) >= _RESTART_GROWTH * self.memory.get("restarted_at", 0)
            self._model = fit_objectives(
                self._tensor(self._X[rows]),
                self._tensor(self._F[rows]),
                self._space.categories,
                warm=np.array(self.memory.get("theta", [])),
                restart=restart,
            )
            self._trained = self._X[rows]
            self.memory["theta"] = self._model.theta.tolist()
            if restart:
                self.memory["restarted_at"] = len(self._X)
        return self._model

    def utility(self, model: ObjectiveGP, tasks: Tasks, batch: Floats) -> Utility:
        """Step 3: the UCB/EI hybrid of each subproblem, against the best that is known or due."""
        known = self._predict(model, self._known(batch), 0)
        best = self._frame.scalarize(known[0], tasks.weights).min(axis=0)
        best -= self._rng.choice(_AMBITIONS, len(best)) * np.abs(best)
        alpha = self._rng.choice(_ALPHAS, len(best))

        def score(points: Floats) -> Floats:
            mean, hoped = self._frame.scalarize(self._predict(model, points, 0, -1), tasks.weights)
            return hybrid(mean, mean - hoped, best, alpha)

        return avoiding(score, np.vstack([self._taken, batch]), self._space.categories, _RADIUS)

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Step 4: search from mutations of the results so far, and from random points."""
        fresh = self._space.sample_new(_RANDOM_STARTS, self._taken, self._rng)
        near = by_sbx(self._space, self._trained, self._trained, self._rng)
        starts = np.vstack([near, fresh])
        return decomposed_search(self._space, utility, starts, tasks.members, self._rng)

    def select(
        self, candidates: Floats, model: ObjectiveGP, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Step 5: drop near-duplicates, then take those that together add most hypervolume.

        A subproblem's optimum lies near, but not at, the point that adds most. So the picks breed
        with the candidates, and compete with their children.
        """
        taken, categories = np.vstack([self._taken, batch]), self._space.categories
        baseline = self._contenders(model, self._known(batch))
        reference, frame = self._reference(model, np.vstack([candidates, baseline]))
        rays = self._tensor(volume.rays(_DRAWS, len(reference), self._rng))

        def pick(points: Floats) -> Floats:
            pool = points[filter_similar(points, taken, categories, _RADIUS)]
            draws = self._draws(model, np.vstack([pool, baseline]))
            lengths = volume.reach(self._tensor(reference - frame(draws)), rays)
            held, size = lengths[len(pool) :].amax(0), min(count, _PICKS_PER_SEARCH)
            return pool[volume.greedy_batch(lengths[: len(pool)], held, len(reference), size)]

        picks = pick(candidates)
        for _ in range(_REFINEMENTS if len(picks) else 0):
            parents, mates = (self._rng.choice(each, _CHILDREN) for each in (picks, candidates))
            picks = pick(np.vstack([picks, nearby(self._space, parents, mates, self._rng)]))
        return picks

    def _known(self, batch: Floats) -> Floats:
        """The points whose results the model has, or is to count on."""
        return np.vstack([self._trained, self._waiting, batch])

    def _reference(self, model: ObjectiveGP, points: Floats) -> tuple[Floats, Frame]:
        """The hypervolume's reference point, in the frame of the front predicted at the points."""
        frame = frame_of(self._predict(model, points, 0)[0], self._typical)
        past_worst = np.maximum(frame(np.ones_like(frame.low)), 1) + _MARGIN_PAST_WORST
        return np.minimum(1 + _MARGIN, past_worst), frame

    def _contenders(self, model: ObjectiveGP, points: Floats) -> Floats:
        """The points that may be on the front: those that no other clearly dominates."""
        mean, low, high = self._predict(model, points, 0, -1, 1)
        on_front = nondominated(mean)
        beaten = np.zeros(len(points), dtype=bool)
        for rival in high[on_front][:_BASELINE_SIZE]:
            beaten |= (rival < low).all(axis=1)
        order = np.lexsort((self._rng.random(len(points)), ~on_front))
        return points[order[~beaten[order]][:_BASELINE_SIZE]]

    def _draws(self, model: ObjectiveGP, points: Floats) -> Floats:
        """Joint draws of the objectives, in antithetic pairs: shape (draws, points, m)."""
        normal = self._rng.normal(size=(_DRAWS // 2, len(points), model.num_outputs))
        draws = model.draws(self._tensor(points), self._tensor(np.vstack([normal, -normal])))
        return draws.cpu().numpy()

    def _predict(self, model: ObjectiveGP, points: Floats, *deviations: float) -> Floats:
        """The objectives at so many deviations from their median: (deviations, points, m)."""
        with torch.inference_mode():
            # In slices, to bound the memory.
            parts = [model.marginals(part) for part in torch.split(self._tensor(points), 256)]
            mean, variance = (torch.cat(moment) for moment in zip(*parts, strict=True))
            latent = mean + mean.new_tensor(deviations)[:, None, None] * variance.sqrt()
            return model.outputs(latent).cpu().numpy()

    def _tensor(self, values: Floats) -> Tensor:
        return torch.as_tensor(values, device=self._device)
