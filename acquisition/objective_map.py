"""How the quantities that are modelled give the objectives that are searched."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from acquisition.feasibility import verdicts
from acquisition.observations import Observations
from acquisition.outcome_model import Dataset, OutcomeModel, Prediction
from mo_core.arrays import Floats

# Worse than any objective's value, which lies near [0, 1].
INFEASIBLE = 1e30


class ObjectiveMap:
    """The objectives and constraints of some observations, each scaled to about [0, 1].

    The distance from a target has a kink at its optimum, so its signed value is modelled. While no
    result is feasible, the only objective is the largest violation.

    Attributes:
        data: What is modelled. The columns of Y are the signed objectives, then the constraints.
        F: The objectives at each point; an unmeasured value counts as the median one.
        admitted: Marks the points that break no constraint which Y leaves out.
        contending: Marks the points that may be on the front.
        thresholds: The worst value of interest of each objective.
        borders: The value of each constraint's column of Y up to which it is satisfied.
    """

    def __init__(self, seen: Observations) -> None:
        judged = verdicts(seen.G)  # these are left to a classifier
        G, G_sem = seen.G[:, ~judged], seen.G_sem[:, ~judged]
        raw, self._m = np.hstack([seen.signed, G]), seen.F.shape[1]
        low = np.nanmin(raw, axis=0)
        span = np.nanmax(raw, axis=0) - low
        Y, sem = (raw - low) / span, np.hstack([seen.F_sem, G_sem]) / span
        related = [(each.X, np.hstack([each.signed, each.G[:, ~judged]])) for each in seen.related]
        self.data = Dataset(seen.X, Y, sem, related)
        zeros = -low / span
        self._targets, self._aims = seen.targets, zeros[: self._m]
        self.borders = zeros[self._m :]
        feasible = ~(G > 0).any(axis=1)
        self.admitted = seen.allowed & ~(seen.G[:, judged] > 0).any(axis=1)
        self.seeking = not feasible.any()

        self._low, self._span = np.zeros(1), np.ones(1)
        F = self.objectives(np.where(np.isnan(Y), np.nanmedian(Y, axis=0), Y))
        if self.seeking:
            self._low, self._span = F.min(axis=0), np.maximum(np.ptp(F, axis=0), 1e-9)
        else:
            self._span = np.where(self._targets, F.max(axis=0), 1.0)
        self.F = (F - self._low) / self._span
        shifted = seen.thresholds / span[: self._m] + np.where(self._targets, 0, self._aims)
        self.thresholds = np.full(1, np.inf) if self.seeking else shifted / self._span

        self.contending = np.ones(len(F), dtype=bool)
        for wanted in (feasible, self.admitted, seen._whole):
            if (self.contending & wanted).any():
                self.contending &= wanted

    def objectives(self, Y: Floats) -> Floats:
        """The objectives, shape (..., m), for values of what is modelled, shape (..., m + c)."""
        if self.seeking:
            F = (Y[..., self._m :] - self.borders).max(axis=-1, keepdims=True)
        else:
            own = Y[..., : self._m]
            F = np.where(self._targets, np.abs(own - self._aims), own)
        return np.asarray((F - self._low) / self._span)

    def predict(self, model: OutcomeModel, points: Floats) -> tuple[Prediction, Floats]:
        """The objectives at each point, and the log of the chance that it meets the constraints."""
        Y, m, log_chance = model.predict(points), self._m, np.zeros(len(points))
        F = self.objectives(np.stack(Y))
        if self._targets.any() and not self.seeking:
            spread = (Y.high - Y.low)[:, :m] / (2 * self._span)
            F = np.where(self._targets, np.stack([F[0], F[0] - spread, F[0] + spread]), F)
        if len(self.borders) and not self.seeking:
            room = self.borders - Y.median[:, m:]
            deviation = np.where(room > 0, (Y.high - Y.median)[:, m:], (Y.median - Y.low)[:, m:])
            log_chance = log_ndtr(room / np.maximum(deviation, 1e-12)).sum(axis=1)
        return Prediction(*F), log_chance

    def sample(self, model: OutcomeModel, points: Floats, count: int, rng: Generator) -> Floats:
        """Joint samples of the objectives, (count, k, m). An infeasible one adds to no front."""
        Y = model.sample(points, count, rng, paired=True)
        F = self.objectives(Y)
        if not self.seeking:
            F[(Y[..., self._m :] > self.borders).any(axis=-1)] = INFEASIBLE
        return F
