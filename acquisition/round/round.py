"""All that is fixed while one batch is chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from acquisition.focus.focus import Focus, Frame
from acquisition.focus.normalizer import Normalizer
from acquisition.goals.campaign import Campaign
from acquisition.goals.forecast import Forecast, Prediction
from acquisition.goals.scale import INFEASIBLE, Scale
from acquisition.round.gain import Gain, rays
from acquisition.space.protocol import Space
from mo_core.arrays import Floats, Indices, Mask
from mo_core.dominance import nondominated

# The most known points that are sampled with the candidates. The cost grows as their cube.
_BASELINE_SIZE = 400


@dataclass(frozen=True, kw_only=True, eq=False)
class Round:
    """What a new point is judged by, and what it must add to.

    Attributes:
        seen: The results that set the scale, and the trials under way that count.
        reachable: The objectives whose front the batch aims at.
        rows: The results that a new point must add to.
        parents: The points from which a search starts.
        taken: The points that must not be proposed.
        doubted: Marks the doubted values, (n, p), that a new point could test.
        caution: Gives the log of the weight, for failures and verdicts, of each point's promise.
    """

    seen: Campaign
    space: Space
    scale: Scale
    forecast: Forecast
    focus: Focus
    reachable: Floats
    rows: Indices
    parents: Floats
    taken: Floats
    doubted: Mask
    caution: Callable[[Floats], Floats]
    rng: Generator
    device: str

    @cached_property
    def normalizer(self) -> Normalizer:
        """The scale of the front that the batch aims at."""
        return self.focus.normalizer(self.reachable)

    @cached_property
    def again(self) -> Floats:
        """The points that have been run, and yet compete with the new ones."""
        return self.taken[:0]

    @property
    def displaced(self) -> bool:
        """Whether a result on the measured front cannot be run now."""
        return bool(self._displaced[nondominated(self.scale.F)].any())

    def past_displaced(self) -> Self:
        """The same, aimed at the front that can be had.

        Few results may be left that can be run. The others, moved to where they can, then show
        best where the front lies.
        """
        moved = self.space.snap(self.seen.X[self._displaced][-_BASELINE_SIZE:])
        kept = self.scale.F[self.scale.contending & ~self._displaced]
        return replace(self, reachable=np.vstack([kept, self.likely(moved)]))

    def predict(self, points: Floats) -> tuple[Prediction, Floats]:
        """The objectives, and the log of the chance of meeting the graded constraints."""
        return self.scale.predict(self.forecast, points)

    def promise(self, points: Floats) -> tuple[Prediction, Floats]:
        """The same, with the `caution` too."""
        F, log_chance = self.predict(points)
        return F, log_chance + self.caution(points)

    def likely(self, points: Floats) -> Floats:
        """The median objectives of those points that are likely to be feasible."""
        F, log_chance = self.predict(points)
        return F.median[_likely_rows(log_chance)]

    def known(self, batch: Floats) -> Floats:
        """The points whose results the model has, or is to count on."""
        # A trial with only a helping outcome has put nothing on the front.
        admitted = (self.scale.admitted & ~np.isnan(self.seen.F).all(axis=1))[self.rows]
        results = self.seen.X[self.rows[admitted]]
        if not admitted.any():  # any point that can be run is a gain, so a poor one stands in
            results = self.space.snap(self.seen.X[[self.scale.F.sum(axis=1).argmax()]])
        return np.vstack([results, self.seen.pending, batch])

    def baseline(self, known: Floats) -> Floats:
        """The points that may be on the front: those that no feasible one clearly dominates."""
        F, log_chance = self.predict(known)
        rows = _likely_rows(log_chance)
        front, beaten = rows[nondominated(F.median[rows])], np.zeros(len(known), dtype=bool)
        for rival in F.high[front[:_BASELINE_SIZE]]:
            beaten |= (rival < F.low).all(axis=1)
        on_front = np.isin(F.median[:, 0], F.median[front, 0])
        order = np.lexsort((self.rng.random(len(beaten)), ~on_front))
        return known[order[~beaten[order]][:_BASELINE_SIZE]]

    def frames(self, points: Floats) -> Frame:
        """The focus's frames for the front that these points are likely to have."""
        return self.focus.frames(self.likely(points), lambda X: self.predict(X)[0].median, self.rng)

    def gain(self, points: Floats, baseline: Floats, frame: Frame, directions: Floats) -> Gain:
        """What the points add to the baseline, in one joint sample for each set of rays."""
        F = self.sample(points, baseline, len(directions))
        return Gain((frame.reference - F) / frame.unit, len(points), directions, self.device)

    def sample(self, points: Floats, baseline: Floats, count: int) -> Floats:
        """Samples of both. A new point that may fail counts in only that share of them."""
        F = self.scale.sample(self.forecast, np.vstack([points, baseline]), count, self.rng)
        quantiles = np.log((np.arange(count) + 0.5) / count)[:, None]
        F[:, : len(points)][quantiles > self.caution(points)] = INFEASIBLE
        return F

    def shares_added(self, batch: Floats) -> Floats:
        """The share of the known hypervolume that each point of a batch is expected to add."""
        baseline = self.baseline(self.known(batch[:0]))
        frame = self.focus.near_frame(self.likely(baseline))
        directions = rays(self.focus.settings.samples, len(frame.unit), self.rng)
        found = self.gain(batch, baseline, frame, directions)
        return np.asarray(found.added(np.arange(len(batch))).mean(axis=1) / max(found.held, 1e-30))

    @property
    def _displaced(self) -> Mask:
        return ~(self.seen.data.allowed & self.seen.data.runnable)


def _likely_rows(log_chance: Floats) -> Indices:
    """The points that are feasible more likely than not, or else those nearest to that."""
    return np.flatnonzero(log_chance >= min(np.log(0.5), log_chance.max()))
