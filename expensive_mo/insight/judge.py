"""Objectives and feasibility of designs that have not been run, as the search judges them."""

from itertools import compress

import numpy as np
from numpy.random import Generator

from acquisition.model.outcomes import Model
from expensive_mo.insight.snapshot import Snapshot
from mo_core.arrays import Floats


class Judge:
    """The study's goals under a model. A constraint with too few results counts as met.

    Each method gives the objectives (..., k, m), and how far each design is from meeting the graded
    constraints (..., k), or 0. A formula that is undefined counts as a broken constraint.
    """

    def __init__(self, now: Snapshot, model: Model) -> None:
        seen = now.searched
        self._goals, self._m = seen.goals, len(seen.goals.objectives)
        graded = compress(seen.goals.constraints, ~seen.verdicts)
        known = [each for each in graded if model.known[list(each.needs)].all()]
        self._model, self._forecast = model, now.forecast(model, [*seen.goals.objectives, *known])

    def expected(self, points: Floats) -> tuple[Floats, Floats]:
        """For the outcomes' means, which are what a table of predictions shows."""
        return self._judged(self._forecast.values(points, self._model.intervals(points)[0]))

    def sample(self, points: Floats, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """For joint samples."""
        return self._judged(self._forecast.sample(points, count, rng))

    def _judged(self, values: Floats) -> tuple[Floats, Floats]:
        F, G = self._goals.losses(values[..., : self._m]), values[..., self._m :]
        return F, np.nansum(G.clip(0), axis=-1) + np.isnan(values).any(axis=-1)
