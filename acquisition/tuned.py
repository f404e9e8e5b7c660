"""The parts of the default AMMCS. docs/method.md gives the reason for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition import volume
from acquisition.alternatives import other_designs
from acquisition.breeding import by_mutation, nearby
from acquisition.decomposed_search import decomposed_search
from acquisition.directions import adapted_weights, frame_of, wide_weights
from acquisition.evidence import Evidence
from acquisition.fitting import fit
from acquisition.forecast import Forecast, Outlook
from acquisition.fss import avoiding, filter_similar
from acquisition.goals import Goals
from acquisition.safety import Safety
from acquisition.search import Utility
from acquisition.tasks import Tasks, correlated_tasks
from acquisition.utilities import hybrid
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated
from surrogates.training_set import TRAINING_SIZE, best_and_random

_SUBPROBLEMS, _TASKS = 64, 5
# A fit also starts afresh whenever the data have grown by this factor since it last did.
_RESTART_GROWTH = 1.25
# The bound is cautious, as published: exploring is left to EI, and to the choice of the batch.
_ALPHA = 0.5
# A point must be this likely to be feasible before it counts as an improvement.
_CONFIDENCE = 0.85
_RANDOM_STARTS = 256
# The reference point lies this far beyond the front, but at most so far beyond the worst result.
_MARGIN, _MARGIN_PAST_WORST = 0.5, 0.05
_DRAWS, _BASELINE_SIZE = 64, 400
# Some draws and some subproblems look at the range of all results, and not only at the front's.
_WIDE_EVERY, _WIDE_WEIGHTS = 4, 8
_PICKS_PER_SEARCH = 16
_REFINEMENTS, _CHILDREN = 2, 96
_RADIUS = 1e-3


class TunedSteps:
    """One batch of the default method. Its memory is the model's warm start."""

    def __init__(
        self, evidence: Evidence, memory: Mapping[str, Any], rng: Generator, device: str = "cpu"
    ) -> None:
        self._evidence, self._space, self._taken = evidence, evidence.space, evidence.taken
        self._rng, self._device, self.memory = rng, device, dict(memory)
        self._goals = goals = Goals(evidence)
        self._typical = np.median(goals.F, axis=0)
        self._frame = frame_of(goals.F[goals.contending], self._typical, goals.thresholds)
        self._safety = Safety(evidence, rng, device)
        self._forecast: Forecast | None = None
        self._trained: Indices = np.arange(len(evidence.X))

    def tasks(self) -> Tasks:
        """Step 1: aim subproblems at the front so far, and group them by Pearson correlation."""
        F = self._goals.F[self._goals.contending]
        front = self._frame(F[nondominated(F)])
        front = front[(front <= self._frame.limits).all(axis=1)]
        weights = adapted_weights(front, max(_SUBPROBLEMS, 4 * front.shape[1]), self._rng)
        if np.isinf(self._goals.thresholds).all():
            m = front.shape[1]
            weights[-m - _WIDE_WEIGHTS : -m] = wide_weights(self._frame, _WIDE_WEIGHTS, self._rng)
        values = self._frame.scalarize(self._goals.F, weights)
        return correlated_tasks(values, weights, _TASKS, self._rng)

    def model(self, tasks: Tasks) -> Forecast:
        """Step 2: fit the objectives and constraints, which serve every round of this batch."""
        if self._forecast is None:
            goals, space, X = self._goals, self._space, self._evidence.X
            values = self._frame.scalarize(goals.F, tasks.weights)
            values[~goals.contending] += np.ptp(values)
            rows = best_and_random(values, ~np.isnan(goals.Y), TRAINING_SIZE, self._rng)
            restart = len(X) >= _RESTART_GROWTH * self.memory.get("restarted_at", 0)
            data = X[rows], goals.Y[rows], goals.sem[rows], goals.related
            model, warm = fit(
                *data,
                space.categories,
                space.descriptors,
                self.memory,
                restart=restart,
                device=self._device,
            )
            self._forecast, self._trained = Forecast(model, goals, space), rows
            self.memory |= warm
            if restart:
                self.memory["restarted_at"] = len(X)
        return self._forecast

    def utility(self, model: Forecast, tasks: Tasks, batch: Floats) -> Utility:
        """Step 3: the UCB/EI hybrid of each subproblem, against the best that is known or due."""
        known = model(self._known(batch)).likely()
        best = self._frame.scalarize(known.median, tasks.weights).min(axis=0)

        def score(points: Floats) -> Floats:
            seen = model(points)
            mean, hoped = self._frame.scalarize(np.stack([seen.median, seen.better]), tasks.weights)
            log_chance = (seen.log_chance + self._safety(points))[:, None]
            return hybrid(mean, mean - hoped, best, _ALPHA, log_chance, _CONFIDENCE)

        return avoiding(score, np.vstack([self._taken, batch]), self._space.categories, _RADIUS)

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Step 4: search from mutations of the results so far, and from random points."""
        fresh = self._space.sample_new(_RANDOM_STARTS, self._taken, self._rng)
        near = by_mutation(self._space, self._evidence.X[self._trained], self._rng)
        starts = np.vstack([near, fresh])
        return decomposed_search(self._space, utility, starts, tasks.members, self._rng)

    def select(
        self, candidates: Floats, model: Forecast, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Step 5: drop near-duplicates, then take those that together add most hypervolume.

        A subproblem's optimum lies near, but not at, the point that adds most. So the picks breed
        with the candidates, and compete with their children.
        """
        taken, categories = np.vstack([self._taken, batch]), self._space.categories
        baseline = self._contenders(model(self._known(batch)))
        corners, units = self._references(model(np.vstack([candidates, baseline])))
        m = corners.shape[-1]
        rays = model.tensor(volume.rays(_DRAWS, m, self._rng))

        def pick(points: Floats) -> Floats:
            pool = points[filter_similar(points, taken, categories, _RADIUS)]
            draws = model.draws(np.vstack([pool, baseline]), self._safety(pool), _DRAWS, self._rng)
            lengths = volume.reach(model.tensor((corners - draws) / units), rays)
            held, size = lengths[len(pool) :].amax(0), min(count, _PICKS_PER_SEARCH)
            return pool[volume.greedy_batch(lengths[: len(pool)], held, m, size)]

        picks = pick(candidates)
        for _ in range(_REFINEMENTS if len(picks) else 0):
            parents, mates = (self._rng.choice(each, _CHILDREN) for each in (picks, candidates))
            picks = pick(np.vstack([picks, nearby(self._space, parents, mates, self._rng)]))
        return picks

    def alternatives(self, batch: Floats, count: int) -> Floats:
        """Up to `count` points besides the batch, that may match the front with other designs."""
        model, evidence = self.model(self.tasks()), self._evidence
        F = self._frame(model(self._known(batch[:0])).likely().median)
        front = F[nondominated(F)]
        wanted = (front <= self._frame.limits).all(axis=1)
        waiting = np.vstack([evidence.pending, evidence.failed, batch])
        context = front[wanted | ~wanted.any()], evidence.X[self._trained], waiting
        return other_designs(model, self._frame, self._safety, *context, count, self._rng)

    def _known(self, batch: Floats) -> Floats:
        """The points whose results the model has, or is to count on."""
        rows, admitted = self._trained, self._goals.admitted[self._trained]
        rows = rows[admitted] if admitted.any() else rows
        return np.vstack([self._evidence.X[rows], self._evidence.pending, batch])

    def _references(self, outlook: Outlook) -> tuple[Floats, Floats]:
        """The hypervolume's reference point and units for each draw, shape (draws, 1, m) twice.

        Most lie near the predicted front. A few lie past the worst results, or a front that has
        shrunk to a part of the true one would never grow again.
        """
        frame = frame_of(outlook.likely().median, self._typical, self._goals.thresholds)
        past_worst = np.maximum(frame(np.ones_like(frame.low)), 1) + _MARGIN_PAST_WORST
        near, far = (
            np.minimum(each, frame.limits)
            for each in (np.minimum(1 + _MARGIN, past_worst), past_worst)
        )
        corners = np.where((np.arange(_DRAWS) % _WIDE_EVERY == 0)[:, None, None], far, near)
        return frame.low + corners * frame.span, frame.span * corners / near

    def _contenders(self, known: Outlook) -> Floats:
        """The points that may be on the front: those that no feasible one clearly dominates."""
        likely = known.likely()
        front = likely[nondominated(likely.median)]
        beaten = np.zeros(len(known.points), dtype=bool)
        for rival in front.worse[:_BASELINE_SIZE]:
            beaten |= (rival < known.better).all(axis=1)
        on_front = np.isin(known.median[:, 0], front.median[:, 0])
        order = np.lexsort((self._rng.random(len(beaten)), ~on_front))
        return known.points[order[~beaten[order]][:_BASELINE_SIZE]]
