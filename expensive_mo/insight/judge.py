"""Objectives and feasibility of designs, as the model judges them."""

from itertools import compress

import numpy as np
from numpy.random import Generator

from acquisition.goals.designs import PROBE, DesignForecast, errors_of_builds
from acquisition.model.outcomes import Model
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats, Mask
from surrogates.threads import one_thread

# Draws are made for so many runs at a time, to bound the memory.
_MOST_RUNS = 2048
# A search finds the effect of tolerances roughly, so it allows only this share of the failures.
_LEEWAY = 0.8
# The log of the chance to give a result, as a share of a usual design's, below which runs fail.
_FAILING = np.log(0.5)


class Judge:
    """The study's goals under a model. A constraint with too few results counts as met.

    Attributes:
        graded: Marks the constraints of `Snapshot.searched` that the forecast has.
    """

    def __init__(self, now: Snapshot, model: Model) -> None:
        self._now, self._model, seen = now, model, now.searched
        self.conditions, self._m = seen.goals.conditions, len(seen.goals.objectives)
        known = [model.known[list(each.needs)].all() for each in seen.goals.constraints]
        self.graded = ~seen.verdicts & np.array(known, dtype=bool)
        constraints = list(compress(seen.goals.constraints, self.graded))
        self.forecast = DesignForecast(model, seen.goals, constraints)
        sizes = np.fmax.reduce(np.abs(seen.G[:, self.graded]), initial=0)
        self._sizes = np.where(sizes > 0, sizes, 1.0)

    def expected(self, designs: Floats) -> tuple[Floats, Floats]:
        """The objectives (k, m), and how far each design is from holding (k,), or 0.

        Objectives follow from the outcomes' means, which are what a table of predictions shows.
        """
        at_once = max(_MOST_RUNS // self.conditions.size, 1)
        parts = map(self._expected, np.split(designs, range(at_once, len(designs), at_once)))
        F, excess = map(np.concatenate, zip(*parts, strict=True))
        runs, passes = self.log_chances(designs)
        needed = np.log(self.conditions.reliability)
        return F, excess + (_FAILING - runs).clip(0) + (needed - passes).clip(0)

    def built(self, designs: Floats, measured: Floats | None = None) -> tuple[Floats, Floats]:
        """The objectives that the share `reliability` of builds reaches, and the pass rates.

        `measured` values (k, S, q) of the forecast's goals stand in for its draws, where given.
        """
        values, m = self.forecast.builds(designs), self._m
        if measured is not None:
            values = np.where(np.isnan(measured), values, measured)
        overall = self.conditions.overall(values, m)
        passed = (overall[..., m:] <= 0).all(axis=2) & ~np.isnan(overall).any(axis=2)
        worst_last = np.sort(overall[..., :m], axis=0)  # an undefined value sorts last
        assured = worst_last[int(self.conditions.reliability * (len(values) - 1) + 0.5)]
        return assured, passed.mean(axis=0)

    def log_chances(self, designs: Floats) -> Floats:
        """The classifiers' chances, (2, k), to run and to pass all checks, in the worst case.

        The cases are the scenarios, with each toleranced variable nominal and to either side.
        """
        t = self.conditions.tolerances
        errors = PROBE * np.vstack([np.zeros(t), np.eye(t), -np.eye(t)])
        return np.asarray(self._log_chances(designs, errors).min(axis=(1, 3)))

    def unfailing(self, designs: Floats, passed: Mask | None = None) -> Floats:
        """The share of builds that run, and pass all checks. `passed` (k, S) marks known runs.

        Runs also fail at random. So a place counts as failing only if its chance is low.
        """
        t = self.conditions.tolerances
        runs, checks = self._log_chances(designs, errors_of_builds(t) if t else np.empty((1, 0)))
        chances = np.exp(checks) * (runs >= _FAILING)
        if passed is not None:
            chances[:, passed] = 1
        return np.asarray(chances.min(axis=2).mean(axis=0))

    def _log_chances(self, designs: Floats, errors: Floats) -> Floats:
        """Both chances for each of e rows of errors, (2, e, k, S)."""
        conditions, verdicts = self.conditions, self._now.verdicts
        runs = conditions.runs(designs)
        found = np.zeros((2, len(errors), len(runs)))
        with one_thread():
            for i, own in enumerate(errors if verdicts.learned and len(runs) else ()):
                found[:, i] = verdicts.log_chances(
                    conditions.built(runs, np.tile(own, (len(runs), 1)))
                )
        return found.reshape(2, len(errors), len(designs), conditions.size)

    def sample(self, points: Floats, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Joint samples of the objectives (count, k, m), and of how far each is from feasible."""
        values = self.forecast.sample(points, count, rng)
        excess = np.nansum(values[..., self._m :].clip(0), axis=-1) + np.isnan(values).any(axis=-1)
        return values[..., : self._m], excess

    def _expected(self, designs: Floats) -> tuple[Floats, Floats]:
        forecast, conditions, m = self.forecast, self.conditions, self._m
        runs, share = conditions.runs(designs), conditions.reliability
        signed = forecast.of_runs.values(runs, self._model.intervals(runs)[0])
        signed = signed.reshape(len(designs), conditions.size, len(forecast.goals))
        values, changes = conditions.overall(forecast.losses(signed), m), 0 * signed[None, :, 0]
        if conditions.tolerances:
            changes = forecast.changes(designs, signed)
            values[:, :m] += np.quantile(changes[..., :m], share, axis=0)
            share = 1 - _LEEWAY * (1 - share)
        excess = np.isnan(values).any(axis=1).astype(float)
        if self.graded.any():
            margins = (forecast.doubts(designs).max(axis=2) + changes)[..., m:] / self._sizes
            largest = np.nan_to_num(margins, nan=1.0).max(axis=2)
            excess += np.quantile(largest, share, axis=0, method="higher").clip(0)
            excess += np.nansum((values[:, m:] / self._sizes).clip(0), axis=1)  # as it is shown
        return values[:, :m], excess
