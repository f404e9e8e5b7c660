"""The scale on which objectives are compared."""

from dataclasses import dataclass

import numpy as np

from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.scalarizing import tchebycheff

# Subproblems aim from a little beyond the best values seen, so that those can improve.
IDEAL = -0.1
# A small weight on what would otherwise not count: it parts points that are merely not worse.
TIE_BREAK = 0.01
# Thresholds that nothing meets move this share of the front's extent past its nearest point.
_GIVE = 0.2
# The centre of a front reaches at least this share of its extent past its nearest point.
_LEAST_CENTRE = 0.1


@dataclass(frozen=True)
class Normalizer:
    """A scale for objectives on which the front runs from 0 to 1.

    `limits` are the worst values of interest, on that scale.
    """

    low: Floats
    span: Floats
    limits: Floats | float = np.inf

    def __call__(self, F: Floats) -> Floats:
        """Objectives (..., m) on this scale."""
        return (F - self.low) / self.span

    def scalarize(self, F: Floats, weights: Floats) -> Floats:
        """The augmented Tchebycheff values of F (..., n, m) under weights (N, m): (..., n, N)."""
        gaps = self(F) - IDEAL
        return tchebycheff(gaps, weights, np.zeros(len(self.low))) + TIE_BREAK * gaps @ weights.T


def normalizer_of(F: Floats, typical: Floats, thresholds: Floats) -> Normalizer:
    """The scale of the non-dominated rows of F, whose columns span about 1.

    A front that is one point, or flat in an objective, has no extent to go by. So the span is at
    least a tenth of the way to the `typical` result, which under constraints or thresholds may be
    the better one.

    Only the part within the `thresholds` counts. They are a preference and may be out of reach, so
    they are relaxed until they include the nearest part of the front.
    """

    def span(low: Floats, high: Floats) -> Floats:
        return np.maximum(high - low, np.maximum(0.1 * np.abs(typical - low), 1e-12))

    front = F[nondominated(F)]
    worst = front.max(axis=0)
    unit = span(front.min(axis=0), worst)
    shortfalls = ((front - thresholds) / unit).max(axis=1)
    given = shortfalls.min() + _GIVE if shortfalls.min() >= 0 else 0.0
    inside, limits = front[shortfalls <= given], thresholds + given * unit
    low, high = inside.min(axis=0), np.where(limits < worst, limits, inside.max(axis=0))
    extent = np.maximum(span(low, high), np.where(limits < worst, 0, 0.1 * unit))
    return Normalizer(low, extent, (limits - low) / extent)


def centre_of(front: Floats, typical: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The corner and the extent of the part of a scaled front that beats a typical design.

    The corner moves out until the part holds a point, but never past `most`.
    """
    corner = np.minimum(typical, most)
    shortfall = (front - corner).max(axis=1).min()
    corner = np.minimum(corner + max(shortfall + _LEAST_CENTRE, 0), most)
    inside = front[(front < corner).all(axis=1)]
    return corner, np.maximum(corner - (inside.min(axis=0) if len(inside) else 0), _LEAST_CENTRE)
