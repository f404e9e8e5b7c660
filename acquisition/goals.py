"""How the quantities that are modelled give the objectives that are searched."""

import numpy as np

from acquisition.evidence import Evidence
from acquisition.safety import verdicts
from mo_core.arrays import Floats


class Goals:
    """The objectives and constraints of some evidence, each scaled to about [0, 1].

    The distance from a target has a kink at its optimum, so its signed value is modelled. While no
    result is feasible, the only objective is the largest violation.

    Attributes:
        Y: What is modelled at each point: the signed objectives, then the constraints.
        sem: The standard errors of Y.
        related: For each related study, its points and the same columns, on a scale of its own.
        F: The objectives at each point; an unmeasured value counts as the median one.
        admitted: Marks the points that break no constraint which Y leaves out.
        contending: Marks the points that may be on the front.
        thresholds: The worst value of interest of each objective.
        borders: The value of each constraint's column of Y up to which it is satisfied.
    """

    def __init__(self, evidence: Evidence) -> None:
        judged = verdicts(evidence.G)  # these are left to a classifier
        G, G_sem = evidence.G[:, ~judged], evidence.G_sem[:, ~judged]
        raw, self._m = np.hstack([evidence.signed, G]), evidence.F.shape[1]
        low = np.nanmin(raw, axis=0)
        span = np.nanmax(raw, axis=0) - low
        self.Y, self.sem = (raw - low) / span, np.hstack([evidence.F_sem, G_sem]) / span
        self.related = [
            (each.X, np.hstack([each.signed, each.G[:, ~judged]])) for each in evidence.related
        ]
        zeros = -low / span
        self._targets, self._aims = evidence.targets, zeros[: self._m]
        self.borders = zeros[self._m :]
        feasible = ~(G > 0).any(axis=1)
        self.admitted = evidence.allowed & ~(evidence.G[:, judged] > 0).any(axis=1)
        self.seeking = not feasible.any()

        self._low, self._span = np.zeros(1), np.ones(1)
        F = self.objectives(np.where(np.isnan(self.Y), np.nanmedian(self.Y, axis=0), self.Y))
        if self.seeking:
            self._low, self._span = F.min(axis=0), np.maximum(np.ptp(F, axis=0), 1e-9)
        else:
            self._span = np.where(self._targets, F.max(axis=0), 1.0)
        self.F = (F - self._low) / self._span
        shifted = evidence.thresholds / span[: self._m] + np.where(self._targets, 0, self._aims)
        self.thresholds = np.full(1, np.inf) if self.seeking else shifted / self._span

        self.contending = np.ones(len(F), dtype=bool)
        for wanted in (feasible, self.admitted, evidence.whole):
            if (self.contending & wanted).any():
                self.contending &= wanted

    def objectives(self, Y: Floats) -> Floats:
        """The objectives, shape (..., m), for values of what is modelled, shape (..., m + c)."""
        if self.seeking:
            F = (self.constraints(Y) - self.borders).max(axis=-1, keepdims=True)
        else:
            own = Y[..., : self._m]
            F = np.where(self._targets, np.abs(own - self._aims), own)
        return np.asarray((F - self._low) / self._span)

    def objective_bands(self, bands: Floats) -> Floats:
        """The same for a stack of the median, a low and a high quantile, keeping that order."""
        F = self.objectives(bands)
        if self._targets.any() and not self.seeking:
            spread = (bands[2] - bands[1])[..., : self._m] / (2 * self._span)
            F = np.where(self._targets, np.stack([F[0], F[0] - spread, F[0] + spread]), F)
        return F

    def constraints(self, Y: Floats) -> Floats:
        """The constraints' columns of what is modelled."""
        return Y[..., self._m :]
