"""The part of the front that a batch aims at: all, or what thresholds or a table single out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from acquisition.focus.normalizer import Normalizer, centre_of, normalizer_of
from acquisition.focus.weights import adapted_weights, wide_weights
from acquisition.space.protocol import Space
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated


class Frame(NamedTuple):
    """The hypervolume's reference point, and the unit of each objective.

    Both have the shape (m,), or (samples, 1, m) if each sample has its own.
    """

    reference: Floats
    unit: Floats


@dataclass(frozen=True, kw_only=True)
class FocusSettings:
    """docs/method.md gives the reasons, and docs/benchmarks.md measures what each part is worth."""

    weights: Callable[..., Floats] = adapted_weights
    subproblems: int = 64
    wide_subproblems: int = 8  # these are scaled by the range of all results, not by the front's
    samples: int = 64
    wide_samples: int = 16  # these have their reference point beyond the worst result
    central_samples: int = 32  # in a table, these have it at the median row
    table_rows: int = 256  # from which that median is predicted
    margin: float = 0.5  # of the reference point beyond the front, in extents of the front
    margin_past_worst: float = 0.05  # and at most so far beyond the worst result


@dataclass(frozen=True)
class Focus:
    """The part of the front within the thresholds, which may be infinite.

    Attributes:
        thresholds: The worst value of interest of each objective, whose results span about 1.
        typical: The median result.
    """

    thresholds: Floats
    typical: Floats
    settings: FocusSettings

    def normalizer(self, F: Floats) -> Normalizer:
        """The scale on which that part of the front of F runs from 0 to 1."""
        return normalizer_of(F, self.typical, self.thresholds)

    def weights(self, F: Floats, rng: Generator) -> Floats:
        """Subproblems, on the scale of `normalizer`, that aim at that part."""
        settings, scale, m = self.settings, self.normalizer(F), F.shape[1]
        front = scale(F[nondominated(F)])
        front = front[(front <= scale.limits).all(axis=1)]
        weights = settings.weights(front, max(settings.subproblems, 4 * m), rng)
        if np.isinf(self.thresholds).all():
            wide = settings.wide_subproblems
            weights[-m - wide : -m] = wide_weights(scale, wide, rng)
        return weights

    def near_frame(self, F: Floats) -> Frame:
        """The one frame near the front of F, for gains that are to be compared."""
        scale, near, _ = self._corners(F)
        return Frame(scale.low + near * scale.span, scale.span)

    def frames(self, F: Floats, predict: Callable[[Floats], Floats], rng: Generator) -> Frame:
        """A frame for each sample. `predict` gives the objectives that points are likely to have.

        Most lie near the front of F. A few lie past the worst results, or a front that has shrunk
        to a part of the true one would never grow again.
        """
        scale, near, far = self._corners(F)
        references = np.tile(far, (self.settings.samples, 1, 1))
        references[self._near_samples] = near
        return Frame(scale.low + references * scale.span, scale.span * references / near)

    @property
    def _near_samples(self) -> Indices:
        count, wide = self.settings.samples, self.settings.wide_samples
        return np.flatnonzero(np.arange(count) * wide % count >= wide)

    def _corners(self, F: Floats) -> tuple[Normalizer, Floats, Floats]:
        settings, scale = self.settings, self.normalizer(F)
        past_worst = np.maximum(scale(np.ones_like(scale.low)), 1) + settings.margin_past_worst
        far = np.minimum(past_worst, scale.limits)
        return scale, np.minimum(1 + settings.margin, far), far


@dataclass(frozen=True)
class TableMedian(Focus):
    """The whole front, but above all the part that beats the median row of a table.

    Listed rows are plausible designs, so their median is a baseline to beat. The median of a box
    is not, because it depends on how wide the bounds are.
    """

    table: Space

    def frames(self, F: Floats, predict: Callable[[Floats], Floats], rng: Generator) -> Frame:
        """As for any focus, with some of the near frames moved to the median."""
        frames, (scale, near, _) = super().frames(F, predict, rng), self._corners(F)
        median = np.median(predict(self.table.sample(self.settings.table_rows, rng)), axis=0)
        corner, extent = centre_of(scale(F[nondominated(F)]), scale(median), near)
        evenly = np.linspace(0, len(self._near_samples) - 1, self.settings.central_samples)
        central = self._near_samples[evenly.round().astype(int)]
        frames.reference[central] = scale.low + corner * scale.span
        frames.unit[central] = scale.span * extent / near
        return frames


def focus_of(F: Floats, thresholds: Floats, space: Space, settings: FocusSettings) -> Focus:
    """The focus for these results. A threshold says what is wanted, so it replaces the median."""
    if space.is_table and np.isinf(thresholds).all():
        return TableMedian(thresholds, np.median(F, axis=0), settings, space)
    return Focus(thresholds, np.median(F, axis=0), settings)
