"""A round in which points are designs: each stands for its builds, and its run in each scenario."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import stdtr

from acquisition.focus.focus import Frame, focus_of
from acquisition.goals.conditions import Conditions
from acquisition.goals.designs import DEGREES, DesignForecast
from acquisition.goals.scale import Scale
from acquisition.round.gain import Gain
from acquisition.round.round import Round
from acquisition.space.levels import AtLevel, Levels
from mo_core.arrays import Floats, Mask
from mo_core.dominance import nondominated

# Of the designs that have been run, so many of the most promising compete with the new ones.
_MOST_AGAIN = 32


def of_designs(now: Round) -> Round:
    """The round of single runs, restated for designs. Without tolerances and scenarios it stays."""
    conditions = now.seen.goals.conditions
    if not conditions.vary:
        return now
    forecast = DesignForecast(now.forecast.model, now.seen.goals, now.scale.constraints)
    own = np.isin(np.arange(len(now.seen.X)), now.rows) | _among(now.seen.X, now.parents)
    runs, space = now.seen.take(own), now.space
    seen = replace(
        runs,
        data=replace(runs.data, X=conditions.designs(runs.X)),
        goals=replace(runs.goals, targets=np.zeros_like(runs.goals.targets)),
        pending=np.unique(conditions.designs(runs.pending), axis=0),
        failed=conditions.designs(runs.failed),
    )
    if scenarios := conditions.scenarios:
        space = AtLevel(space, Levels(scenarios.column, (1.0,) * scenarios.size), 0)
    scale = Scale(seen, forecast.medians(seen.X), now.scale.verdicts)
    restated = replace(
        now,
        seen=seen,
        space=space,
        scale=scale,
        forecast=forecast,
        focus=focus_of(scale.F, scale.thresholds, space, now.focus.settings),
        reachable=scale.F[scale.contending],
        rows=np.searchsorted(np.flatnonzero(own), now.rows),
        parents=np.unique(conditions.designs(now.parents), axis=0),
        doubted=now.doubted[own],
    )
    return ScenarioRound.of(restated, now) if scenarios else restated


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioRound(Round):
    """A design may be new, or have been run in some scenarios.

    It is *settled* once it has broken no constraint, and meets them in the other scenarios with the
    chance `reliability`. Only settled designs count as known, and at their medians. So a further
    run of a design gains for as long as the design is in doubt, and a failed design gets none.

    Attributes:
        of_runs: The round of single runs.
    """

    of_runs: Round

    @classmethod
    def of(cls, designs: Round, runs: Round) -> "ScenarioRound":
        """The round for these designs, and the runs that they have had."""
        conditions = runs.seen.goals.conditions
        now = cls(
            **{each.name: getattr(designs, each.name) for each in fields(Round)}, of_runs=runs
        )
        tried, counts = np.unique(
            conditions.designs(np.unique(runs.taken, axis=0)), axis=0, return_counts=True
        )
        taken = np.vstack([tried[counts >= conditions.size], now.dropped, now.seen.pending])
        X = now.seen.X[now.rows]
        settled = np.log1p(-now.risks(X)).sum(axis=1) >= np.log(conditions.reliability)
        first = np.isin(np.arange(len(X)), np.unique(X, axis=0, return_index=True)[1])

        def caution(points: Floats) -> Floats:
            found = runs.caution(conditions.runs(points)).reshape(len(points), conditions.size)
            return np.asarray(found.min(axis=1))

        rows = now.rows[settled & first & ~_among(X, now.dropped)]
        # A suspect could be tested only in its own scenario.
        return replace(now, rows=rows, taken=taken, caution=caution, doubted=now.doubted & False)

    @cached_property
    def dropped(self) -> Floats:
        """The designs that have failed, or have broken a constraint."""
        seen, rows = self.of_runs.seen, self.of_runs.rows
        sure = np.asarray((seen.G > 0).any(axis=1) & ~self.of_runs.doubted.any(axis=1))
        broken = seen.X[rows][sure[rows]]
        failed = seen.failed[seen.telling]
        return self._conditions.designs(np.vstack([broken, failed]))

    @cached_property
    def again(self) -> Floats:
        """The designs that have been run and may be run again, from the most promising on."""
        designs = self._tried(but=self.taken)
        if len(designs) > _MOST_AGAIN:
            F, log_chance = self.predict(designs)
            front = self.normalizer(self.likely(self.known(designs[:0])))
            behind = (self.normalizer(F.low)[:, None] - front).min(axis=2).max(axis=1)
            designs = designs[np.argsort(behind + (log_chance < np.log(0.1)))[:_MOST_AGAIN]]
        return designs

    def gain(self, points: Floats, baseline: Floats, frame: Frame, directions: Floats) -> Gain:
        F = self.sample(points, points[:0], len(directions))
        held = np.tile(self.likely(baseline), (len(directions), 1, 1))
        gaps = (frame.reference - np.hstack([F, held])) / frame.unit
        return Gain(gaps, len(points), directions, self.device)

    def risks(self, designs: Floats) -> Floats:
        """The chance, (k, S), that a design breaks a constraint in a scenario not yet run."""
        (median, low, high), shifts, _ = self._forecast.by_scenario(designs)
        m, runs = len(self.seen.goals.objectives), self._conditions.runs(designs)
        margins = (median + shifts[:, None])[..., m:]
        deviations = np.where(margins < 0, (high - median)[..., m:], (median - low)[..., m:])
        passing = stdtr(DEGREES, -margins / np.maximum(deviations, 1e-300)).prod(axis=2)
        passing[_among(runs, self.of_runs.seen.X[self.of_runs.rows]).reshape(passing.shape)] = 1
        return np.asarray(1 - np.nan_to_num(passing).clip(1e-12))

    def decisiveness(self, designs: Floats) -> Floats:
        """How much a run in each scenario would decide about each design, shape (k, S).

        While the design is not settled, that is the chance that it fails there. Then it is the
        deviation of its objectives that the run explains, as a share of the front's extent.
        """
        m, risks = len(self.seen.goals.objectives), self.risks(designs)
        samples = self._forecast.sample_runs(designs, self.focus.settings.samples, self.rng)
        own, whole = samples[..., :m], self._conditions.overall(samples, m)[:, :, None, :m]
        own, whole = (np.nan_to_num(each - each.mean(axis=0)) for each in (own, whole))
        explained = np.abs((own * whole).mean(axis=0)) / (own.std(axis=0) + 1e-300)
        results = self._forecast.medians(self.seen.X[self.scale.contending])[:, :m]
        extent = np.ptp(results, axis=0) + np.abs(whole).max(axis=(0, 1, 2)) + 1e-300
        unsettled = np.log1p(-risks).sum(axis=1) < np.log(self._conditions.reliability)
        shares = (explained / extent).max(axis=2)
        return np.where(unsettled[:, None], 1 + risks, np.maximum(shares, risks))

    @property
    def front(self) -> Floats:
        """The designs that have been run, are likely to hold, and that no such design dominates."""
        designs = self._tried(but=self.dropped)
        F, log_chance = self.predict(designs)
        likely = np.flatnonzero((log_chance >= np.log(0.5)) & (not self.scale.seeking))
        return np.asarray(designs[likely[nondominated(F.median[likely])]])

    def _tried(self, *, but: Floats) -> Floats:
        """The designs that have been run, and that can still be."""
        moved = np.abs(self.space.snap(self.parents) - self.parents).max(axis=1, initial=0)
        return np.asarray(self.parents[(moved < 1e-9) & ~_among(self.parents, but)])

    @property
    def _conditions(self) -> Conditions:
        return self.seen.goals.conditions

    @property
    def _forecast(self) -> DesignForecast:
        return cast(DesignForecast, self.forecast)


def _among(points: Floats, others: Floats) -> Mask:
    """Mark the points that are one of the others, but for rounding."""
    known = {row.tobytes() for row in others.round(9) + 0.0}
    return np.array([row.tobytes() in known for row in points.round(9) + 0.0], dtype=bool)
