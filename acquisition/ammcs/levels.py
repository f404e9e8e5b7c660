"""The default's five steps in a study with levels of fidelity.

Designs are always judged by the model of the last level, in one of two stages. To *scout* is to
run a design at a lower level, and it must add to all designs that any level has tried. To
*confirm* is to run it at the last level, and it must add to the results there.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.ammcs.default import DefaultSteps
from acquisition.ammcs.settings import Settings
from acquisition.ammcs.tasks import Tasks
from acquisition.focus.focus import Frame, focus_of
from acquisition.goals.campaign import Campaign
from acquisition.goals.feasibility import CAUTION, Verdicts
from acquisition.goals.forecast import Forecast
from acquisition.goals.scale import Scale
from acquisition.model.fit import fit_model, on_slopes, with_own
from acquisition.model.levels import agreement, resolved
from acquisition.model.outcomes import Fitting, Model
from acquisition.round import gain
from acquisition.round.designs import of_designs
from acquisition.round.round import Round
from acquisition.round.spending import Spending, trust_in
from acquisition.search.cooperative import Utility
from acquisition.space.fss import distinct
from acquisition.space.levels import USEFUL, AtLevel, offered_levels
from acquisition.space.protocol import Space
from mo_core.arrays import Floats, Mask

# The price of the budget is found from a plan of at most so many confirmations.
_LONGEST_PLAN = 24
# Gains are compared from sample to sample, so all samples share so many sets of rays.
_RAY_SETS = 8


class LevelSteps:
    """One batch: scouts for as long as they gain more for their cost, and then confirmations."""

    def __init__(
        self,
        seen: Campaign,
        space: Space,
        memory: Mapping[str, Any],
        rng: Generator,
        settings: Settings,
    ) -> None:
        assert seen.levels is not None
        levels = self._levels = seen.levels
        self.settings, self._seen, self._taken = settings, seen, seen.taken
        self._offered, self._graded = offered_levels(space, levels), seen.graded
        self._held = self._offered[0] if len(self._offered) == 1 else None
        data = seen.data.without(~(self._graded | seen.helping))
        how = Fitting(settings.fit, settings.device)
        self._model = fit_model(data, space, memory, how)
        self._agreement = np.where(self._graded, agreement(self._model, levels), np.nan)
        useful = (np.abs(self._agreement) >= USEFUL).any(axis=1)
        self._useful = useful & np.isin(np.arange(levels.last), self._offered)
        self._worth_scouting = bool(self._useful.any())
        results = (~np.isnan(data.Y[data.at_last_level])).sum(axis=0)
        self._trust = trust_in(self._agreement[self._useful], results)
        model = on_slopes(self._model, seen.monotone, space, memory, how)
        model = with_own(model, space, settings.own_fit, settings.device)
        self.memory = model.memory
        self._checks = Verdicts(seen, space, rng, settings.device)
        # A level that the user insists on counts, or its designs would be proposed again.
        counted = np.append(useful, True)[levels.of(seen.X)] | (levels.of(seen.X) == self._held)
        self._trained = np.isin(np.flatnonzero(counted), model.rows)
        self._result_levels = levels.of(seen.X[counted])
        runs = self._runs = self._first_round(
            model, counted, AtLevel(space, levels, levels.last), rng
        )
        self._stage = self._confirming = DefaultSteps(of_designs(runs), settings).past_displaced()
        self._level = levels.last
        now = self.now = self._confirming.now
        lower = runs.seen.X[(self._result_levels < levels.last) & runs.scale.admitted]
        lower = seen.goals.conditions.designs(lower)
        self._promising = now.space.snap(now.baseline(lower)) if len(lower) else lower

    def tasks(self) -> Tasks:
        """Step 1: aim subproblems at the front that the tried designs have at the last level."""
        return self._confirming.tasks()

    def model(self, tasks: Tasks) -> Forecast:
        """Step 2: the model of all levels."""
        return self._confirming.model(tasks)

    def utility(self, model: Forecast, tasks: Tasks, batch: Floats) -> Utility:
        """Step 3: the hybrid, against the best of the stage that this round is in."""
        level, self._stage = self._forced(batch), self._confirming
        if level is None:
            affordable = np.flatnonzero(self._affordable(batch))
            level = int(affordable[-1]) if len(affordable) else self._levels.last
        if level < self._levels.last:
            now = of_designs(self._round_at(level, self._runs))
            self._stage = DefaultSteps(replace(now, reachable=self.now.reachable), self.settings)
        self._level = level
        return self._stage.utility(model, tasks, self._counted(batch, level))

    def search(self, utility: Utility, tasks: Tasks) -> Floats:
        """Step 4: search the designs, from those of all levels."""
        return self._stage.search(utility, tasks)

    def select(
        self, candidates: Floats, model: Forecast, tasks: Tasks, batch: Floats, count: int
    ) -> Floats:
        """Step 5: choose designs by the hypervolume that they add, and a level for each."""
        if self._stage is self._confirming:
            return self._confirmations(candidates, tasks, batch, count)
        due = self._counted(batch, self._level)
        designs = self._stage.select(candidates, model, tasks, due, count)
        if self._forced(batch) is not None:
            return self._levels.moved(designs, self._level)
        scouts = self._scouts(designs, candidates, batch) if len(designs) else designs
        if 0 < len(scouts) == len(designs):
            return scouts
        self._worth_scouting, batch = False, np.vstack([batch, scouts])
        return np.vstack(
            [scouts, self._confirmations(candidates, tasks, batch, count - len(scouts))]
        )

    def with_alternatives(self, batch: Floats) -> Floats:
        """The batch, with other designs for the front in their share of its confirmations."""
        levels, share = self._levels, self.settings.alternatives_share
        rows = np.flatnonzero(levels.of(batch) == levels.last)
        done = len(self._counted(self._taken, levels.last))
        if count := int(share * (done + len(rows))) - int(share * done):
            others = self._confirming.alternatives(batch[rows[:-count]], count)
            batch = batch.copy()
            batch[rows[len(rows) - len(others) :]] = others
        return batch

    def _first_round(self, model: Model, counted: Mask, space: Space, rng: Generator) -> Round:
        """The round for confirmations, with every design at the last level.

        The scale comes from the results there, and from what the model expects there of the
        `counted` results of other levels.
        """
        data, goals = self._seen.data.take(counted), self._seen.goals
        designs, lower = self._levels.moved(data.X, self._levels.last), ~data.at_last_level
        believed, settings = self._model.data.Y[counted], data.settings.copy()
        believed[lower] = model.medians(designs[lower])
        settings[lower] = goals.settings_of(designs[lower])
        seen = replace(self._seen, data=replace(data, X=designs, settings=settings))
        scale = Scale.of(seen, believed, self._seen.verdicts)
        now = Round(
            seen=seen,
            space=space,
            scale=scale,
            forecast=scale.forecast(model),
            focus=focus_of(scale.F, scale.thresholds, space, self.settings.focus),
            reachable=scale.F[scale.contending],
            rows=np.flatnonzero(self._trained),
            parents=designs[self._trained],
            taken=self._taken,
            doubted=model.doubted[counted] & ~lower[:, None],
            caution=self._checks.log_chance,
            rng=rng,
            device=self.settings.device,
        )
        return self._round_at(self._levels.last, now)

    def _round_at(self, level: int, now: Round) -> Round:
        """The round with only what counts for a run at this level."""
        levels, scouting = self._levels, level < self._levels.last
        pending, failed = (self._counted(X, level) for X in (self._seen.pending, self._seen.failed))
        counted = scouting | (levels.of(self._seen.failed) == level)
        return replace(
            now,
            seen=replace(
                now.seen, pending=pending, failed=failed, telling=self._seen.telling[counted]
            ),
            rows=np.flatnonzero(self._trained & (scouting | (self._result_levels == level))),
            taken=levels.moved(self._taken[levels.of(self._taken) >= level], levels.last),
            doubted=now.doubted & (not scouting),  # only a confirmation can test a doubt
            caution=lambda points: CAUTION * self._checks.log_chance(levels.moved(points, level)),
        )

    def _counted(self, points: Floats, level: int) -> Floats:
        """The designs of those points that a run at this level must add to."""
        levels = self._levels
        kept = (levels.of(points) == levels.last) | (level < levels.last)
        return levels.moved(points[kept], levels.last)

    def _spending(self, batch: Floats) -> Spending:
        return Spending(self._levels, self._taken, batch)

    def _forced(self, batch: Floats) -> int | None:
        """The level that the user holds, or the cheapest once the budget buys nothing more."""
        if self._held is None and self._spending(batch).confirmations == 0:
            return self._offered[0]
        return self._held

    def _affordable(self, batch: Floats) -> Mask:
        """Mark the lower levels at which one more design may be scouted."""
        if not self._worth_scouting:
            return np.zeros_like(self._useful)
        allowance = self._spending(batch).allowance(self._trust)
        return self._useful & (np.array(self._levels.costs[:-1]) <= allowance)

    def _confirmations(self, candidates: Floats, tasks: Tasks, batch: Floats, count: int) -> Floats:
        stage, due = self._confirming, self._counted(batch, self._levels.last)
        if self._held is None and (spending := self._spending(batch)).left < np.inf:
            count = min(count, spending.confirmations)
        pool = np.vstack([candidates, self._promising])
        return stage.select(pool, stage.model(tasks), tasks, due, count)

    def _scouts(self, designs: Floats, candidates: Floats, batch: Floats) -> Floats:
        """The designs that gain more for their cost than a confirmation, each at its best level.

        A scout adds nothing to the front. Its gain lies in telling whether a design is worth
        confirming: the deviation of what the design would add, times the share that it resolves.
        Its cost comes out of the last confirmation that the budget has room for.
        """
        levels, scouts, now = self._levels, designs[:0], self._confirming.now
        pool = np.vstack([candidates, self._promising])
        frame = now.focus.near_frame(now.likely(np.vstack([pool, now.known(pool[:0])])))
        worth = self._deviations(designs, batch, frame)
        price = self._last_gain(np.unique(pool, axis=0), batch, frame)
        costs = np.array(levels.costs[:-1])
        shares = resolved(self._model, levels, self._agreement, designs, self._graded)
        rates = worth * shares / costs[:, None]
        for design, rate in zip(designs, rates.T, strict=True):
            so_far = np.vstack([batch, scouts])
            options = levels.moved(np.tile(design, (len(costs), 1)), np.arange(len(costs)))
            wanted = (rate > price) | (costs <= self._spending(so_far).spare)
            wanted &= self._affordable(so_far) & distinct(options, np.vstack([self._taken, so_far]))
            if wanted.any():
                scouts = np.vstack([scouts, options[np.where(wanted, rate, -1).argmax()]])
        return scouts

    def _deviations(self, designs: Floats, batch: Floats, frame: Frame) -> Floats:
        """The deviation of the volume that each design adds to the known ones and those before."""
        now, m = self._stage.now, len(frame.unit)
        rays = gain.rays(_RAY_SETS, m, now.rng).reshape(1, -1, m)
        baseline = now.baseline(now.known(self._counted(batch, self._level)))
        found = now.gain(designs, baseline, frame, rays.repeat(self.settings.focus.samples, axis=0))
        return np.asarray(found.added(np.arange(len(designs))).std(axis=1, ddof=1))

    def _last_gain(self, pool: Floats, batch: Floats, frame: Frame) -> float:
        """The volume that the last confirmation that the budget has room for should add."""
        now, plan = self._confirming.now, min(self._spending(batch).confirmations, _LONGEST_PLAN)
        rays = gain.rays(self.settings.focus.samples, len(frame.unit), now.rng)
        baseline = now.baseline(now.known(self._counted(batch, self._levels.last)))
        found = now.gain(pool, baseline, frame, rays)
        return float(found.added(found.best(plan))[-1].mean())
