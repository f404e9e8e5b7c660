"""The objectives that are searched: the goals, each scaled to about [0, 1]."""

from itertools import compress
from typing import Self

import numpy as np
from numpy.random import Generator

from acquisition.data.decades import Decades, decades_of
from acquisition.goals.campaign import Campaign
from acquisition.goals.feasibility import log_chance_within
from acquisition.goals.forecast import Forecast, Prediction
from acquisition.goals.goals import values_of
from acquisition.model.outcomes import Model
from mo_core.arrays import Floats, Mask

# Worse than any objective's value, which lies near [0, 1].
INFEASIBLE = 1e30


class Scale:
    """The objectives and the graded constraints of a campaign, on the scale of its results.

    While no result is feasible, the only objective is the largest violation.

    Args:
        seen: The campaign.
        values: The objectives and graded margins to go by, for each result.
        verdicts: Marks the constraints that a classifier judges.

    Attributes:
        F: The objectives of each result; an unmeasured value counts as the median one.
        admitted: Marks the results that can be run now, and that have failed no verdict.
        contending: Marks the results that may be on the front.
        thresholds: The worst value of interest of each objective.
    """

    def __init__(self, seen: Campaign, values: Floats, verdicts: Mask) -> None:
        data, self._goals, self._m = seen.data, seen.goals, len(seen.goals.objectives)
        self.verdicts, self.constraints = (
            verdicts,
            tuple(compress(seen.goals.constraints, ~verdicts)),
        )
        self._targets, m = seen.goals.targets, self._m
        # A violation that is doubted does not show a feasible design.
        margins = np.where(np.isnan(values[:, m:]), seen.G[:, ~verdicts], values[:, m:])
        self.seeking = bool((margins > 0).any(axis=1).all())
        self._origin = np.nanmin(values, axis=0)
        span = np.nanmax(values, axis=0) - self._origin
        span = self._range = np.where(span > 0, span, 1.0)  # a formula may vary only by a doubt
        Y, self._aims = self._unit(values), self._unit(np.zeros(len(span)))[:m]
        feasible = ~(values[:, m:] > 0).any(axis=1) & (not self.seeking)
        self.admitted = data.allowed & data.runnable & ~(seen.G[:, verdicts] > 0).any(axis=1)
        side, knee = decades_of(Y[:, :m])
        # Objectives that span decades are compared by their logarithms. But in a trade-off, that
        # must not shrink the differences among the best values.
        logarithmic = ~self._targets & ((side > 0) | (m == 1))
        self._decades = Decades(side * logarithmic, knee)

        self._low, self._span = np.zeros(1), np.ones(1)
        F = self._objectives(np.where(np.isnan(Y), np.nanmedian(Y, axis=0), Y))
        if self.seeking:
            self._low, self._span = F.min(axis=0), np.maximum(np.ptp(F, axis=0), 1e-9)
            self.thresholds = np.full(1, np.inf)
        else:
            self._span = np.where(self._targets, F.max(axis=0), 1.0)
            shifted = seen.thresholds / span[:m] + np.where(self._targets, 0, self._aims)
            self.thresholds = self._decades.log(shifted) / self._span
        self.F = (F - self._low) / self._span

        self.contending = np.ones(len(F), dtype=bool)
        for wanted in (feasible, self.admitted, seen.complete & ~np.isnan(Y).any(axis=1)):
            if (self.contending & wanted).any():
                self.contending &= wanted

    @classmethod
    def of(cls, seen: Campaign, believed: Floats, verdicts: Mask) -> Self:
        """The scale of these outcomes (n, p): NaN where doubted, and a model's at a lower level."""
        goals = *seen.goals.objectives, *compress(seen.goals.constraints, ~verdicts)
        return cls(seen, values_of(goals, seen.data.settings, believed), verdicts)

    def forecast(self, model: Model) -> Forecast:
        """What the model says of these goals, for the methods below."""
        return Forecast(model, self._goals.objectives + self.constraints, self._goals.settings_of)

    def objectives(self, values: Floats) -> Floats:
        """The objectives, shape (..., m), for a forecast's values."""
        return self._objectives(self._unit(values))

    def predict(self, forecast: Forecast, points: Floats) -> tuple[Prediction, Floats]:
        """The objectives at each point, and the log of the chance that it meets the constraints.

        A formula that is undefined counts as a broken constraint, and as the worst value so far.
        """
        m, (found, log_chance) = self._m, forecast.predict(points)
        Y = self._unit(np.stack(found))
        Y[np.isnan(Y)] = 1.0
        F = self._objectives(Y)
        if self.seeking:
            return Prediction(*F), log_chance
        if self._targets.any():  # the distance has a kink at its optimum, and the outcome has none
            spread = (Y[2] - Y[1])[:, :m] / (2 * self._span)
            F = np.where(self._targets, np.stack([F[0], F[0] - spread, F[0] + spread]), F)
        if self.constraints:
            log_chance += log_chance_within(Prediction(*self._margins(Y)))
        return Prediction(*F), log_chance

    def sample(self, forecast: Forecast, points: Floats, count: int, rng: Generator) -> Floats:
        """Joint samples of the objectives, (count, k, m). An infeasible one adds to no front."""
        values = forecast.sample(points, count, rng, paired=True)
        F = self.objectives(values)
        F[np.isnan(F).any(axis=-1)] = INFEASIBLE
        if not self.seeking:
            F[~(values[..., self._m :] <= 0).all(axis=-1)] = INFEASIBLE
        return F

    def _unit(self, values: Floats) -> Floats:
        return np.asarray((values - self._origin) / self._range)

    def _margins(self, Y: Floats) -> Floats:
        return np.asarray((Y + self._origin / self._range)[..., self._m :])

    def _objectives(self, Y: Floats) -> Floats:
        if self.seeking:
            F = self._margins(Y).max(axis=-1, keepdims=True)
        else:
            own = Y[..., : self._m]
            F = np.where(self._targets, np.abs(own - self._aims), self._decades.log(own))
        return np.asarray((F - self._low) / self._span)
