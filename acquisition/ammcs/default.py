"""The parts of the default AMMCS. docs/method.md gives the reason for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.ammcs.settings import Settings
from acquisition.ammcs.tasks import Tasks
from acquisition.data.outliers import obvious
from acquisition.focus.focus import Focus, focus_of
from acquisition.goals.campaign import Campaign
from acquisition.goals.feasibility import CAUTION, Verdicts
from acquisition.goals.forecast import Forecast, Prediction
from acquisition.goals.scale import Scale
from acquisition.model.doubts import retests
from acquisition.model.fit import fit_model, on_slopes, with_own
from acquisition.model.outcomes import Fitting, training_rows
from acquisition.round import gain
from acquisition.round.designs import of_designs
from acquisition.round.round import Round
from acquisition.search.alternatives import other_designs
from acquisition.search.cooperative import Utility
from acquisition.search.decomposed import decomposed_search
from acquisition.space.fss import avoiding, filter_similar
from acquisition.space.protocol import Space
from acquisition.space.variation import by_mutation, nearby
from mo_core.arrays import Floats
from mo_core.dominance import nondominated


def default_steps(
    seen: Campaign, space: Space, memory: Mapping[str, Any], rng: Generator, settings: Settings
) -> "DefaultSteps":
    """Fit the model of a study without levels. The first tasks choose the results that train it."""
    data, verdicts = seen.data.without(~(seen.graded | seen.helping)), seen.verdicts
    plausible = data.without(far_off := obvious(data, space))
    scale, checks = (
        Scale.of(seen, plausible.Y, verdicts),
        Verdicts(seen, space, rng, settings.device),
    )
    focus = focus_of(scale.F, scale.thresholds, space, settings.focus)
    tasks, values = _tasks(scale, focus, scale.F[scale.contending], settings, rng)
    values[~scale.contending] += np.ptp(values)
    how = Fitting(settings.fit, settings.device, training_rows(plausible.Y, values, rng))
    model = fit_model(data, space, memory, how)
    if not np.array_equal(model.doubted, far_off):
        scale = Scale.of(seen, model.data.Y, verdicts)
        focus = focus_of(scale.F, scale.thresholds, space, settings.focus)
    model = on_slopes(model, seen.monotone, space, memory, how)
    model = with_own(model, space, settings.own_fit, settings.device)
    now = Round(
        seen=seen,
        space=space,
        scale=scale,
        forecast=scale.forecast(model),
        focus=focus,
        reachable=scale.F[scale.contending],
        rows=model.rows,
        parents=seen.X[model.rows],
        taken=seen.taken,
        doubted=model.doubted,
        caution=lambda points: CAUTION * checks.log_chance(points),
        rng=rng,
        device=settings.device,
    )
    drawn = None if seen.goals.conditions.vary else tasks  # those aim at single runs
    return DefaultSteps(of_designs(now), settings, drawn).past_displaced()


class DefaultSteps:
    """The steps of one batch. `tasks` are the first round's, if they have been drawn already."""

    def __init__(self, now: Round, settings: Settings, tasks: Tasks | None = None) -> None:
        self.now, self.settings, self._drawn = now, settings, tasks
        self.memory = now.forecast.model.memory

    def past_displaced(self) -> "DefaultSteps":
        """The steps for the front that can be had, if the measured one cannot be run now."""
        if not self.now.displaced:
            return self
        self.tasks()  # these aim at the measured front
        return DefaultSteps(self.now.past_displaced(), self.settings)

    def tasks(self) -> Tasks:
        """Step 1: aim subproblems at the front so far, and group them by Pearson correlation."""
        now, tasks, self._drawn = self.now, self._drawn, None
        return tasks or _tasks(now.scale, now.focus, now.reachable, self.settings, now.rng)[0]

    def model(self, tasks: Tasks) -> Forecast:
        """Step 2: the model of the outcomes, which serves every task and round of this batch."""
        return self.now.forecast

    def utility(self, model: Forecast, tasks: Tasks, batch: Floats) -> Utility:
        """Step 3: the UCB/EI hybrid of each subproblem, against the best that is known or due."""
        now, settings, scalarize = self.now, self.settings, self.now.normalizer.scalarize
        best = scalarize(now.likely(now.known(batch)), tasks.weights).min(axis=0)

        def score(points: Floats) -> Floats:
            F, log_chance = now.promise(points)
            mean, hoped = scalarize(np.stack([F.median, F.low]), tasks.weights)
            return settings.criterion(
                mean, mean - hoped, best, settings.alpha, log_chance[:, None], settings.confidence
            )

        return avoiding(score, np.vstack([now.taken, batch]), now.space.categories, settings.radius)

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Step 4: search from mutations of the results so far, and from random points."""
        now, space, rng = self.now, self.now.space, self.now.rng
        fresh = space.sample_new(self.settings.random_starts, now.taken, rng)
        starts = np.vstack([by_mutation(space, now.parents, rng), fresh])
        return decomposed_search(space, utility, starts, tasks.members, rng, self.settings.redraw)

    def select(
        self, candidates: Floats, model: Forecast, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Step 5: drop near-duplicates, then take those that together add most hypervolume.

        A subproblem's optimum lies near, but not at, the point that adds most. So we perturb the
        selected points towards other candidates, and select again.
        """
        now, settings, rng = self.now, self.settings, self.now.rng
        taken, size = np.vstack([now.taken, batch]), min(count, settings.picks_per_search)
        if len(tests := self._retests(taken)):
            return tests[:count]
        baseline = now.baseline(now.known(batch))
        frames = now.frames(np.vstack([candidates, baseline]))
        rays = gain.rays(settings.focus.samples, now.scale.F.shape[1], rng)

        def pick(points: Floats) -> Floats:
            pool = points[filter_similar(points, taken, now.space.categories, settings.radius)]
            return pool[settings.choose(now.gain(pool, baseline, frames, rays), size)]

        picks = pick(np.vstack([now.again, candidates]))
        for _ in range(settings.refinements if len(picks) else 0):
            parents, mates = (rng.choice(each, settings.children) for each in (picks, candidates))
            picks = pick(np.vstack([picks, nearby(now.space, parents, mates, rng)]))
        return picks

    def alternatives(self, batch: Floats, count: int) -> Floats:
        """Up to `count` points besides the batch, that may match the front with other designs."""
        now, normalizer = self.now, self.now.normalizer
        self.tasks()  # a batch draws them whether or not it has points for the front

        def predict(points: Floats) -> tuple[Prediction, Floats]:
            F, log_chance = now.promise(points)
            return Prediction(*map(normalizer, F)), log_chance

        F = normalizer(now.likely(now.known(batch[:0])))
        front = F[nondominated(F)]
        wanted = (front <= normalizer.limits).all(axis=1)
        waiting = np.vstack([now.seen.pending, now.seen.failed, batch])
        context = front[wanted | ~wanted.any()], now.seen.X[now.rows], waiting
        return other_designs(now.space, predict, *context, count, now.rng)

    def _retests(self, taken: Floats) -> Floats:
        """A point beside each result that is doubted for being too good, unless it has one."""
        now = self.now
        rows = np.flatnonzero(now.doubted.any(axis=1) & now.scale.admitted)
        if len(rows) == 0:
            return taken[:0]
        X = now.seen.X[rows]
        expected = now.forecast.model.medians(X)
        told = np.where(now.doubted[rows], now.seen.data.Y[rows], expected)
        if_right, if_wrong = now.scale.objectives(
            now.forecast.values(X, np.stack([told, expected]))
        )
        return retests(now.space, X[(if_right < if_wrong).any(axis=1)], taken, now.rng)


def _tasks(
    scale: Scale, focus: Focus, reachable: Floats, settings: Settings, rng: Generator
) -> tuple[Tasks, Floats]:
    """The tasks, and each result's value on each of their subproblems."""
    weights = focus.weights(reachable, rng)
    values = focus.normalizer(reachable).scalarize(scale.F, weights)
    return settings.cluster(values, weights, settings.tasks, rng), values
