"""Subproblems that follow the front found so far."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.scalarizing import tchebycheff

# In a frame, subproblems aim from a little beyond the best values seen, so that those can improve.
_IDEAL = -0.1
# A small weight on what would otherwise not count: it parts points that are merely not worse.
_TIE_BREAK = 0.01
# Thresholds that nothing meets move this share of the front's extent past its nearest point.
_GIVE = 0.2


@dataclass(frozen=True)
class Frame:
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
        gaps = self(F) - _IDEAL
        return tchebycheff(gaps, weights, np.zeros(len(self.low))) + _TIE_BREAK * gaps @ weights.T


def frame_of(F: Floats, typical: Floats, thresholds: Floats) -> Frame:
    """The frame of the non-dominated rows of F, whose columns span about 1.

    A front that is one point, or flat in an objective, has no extent to go by. So the span is at
    least a tenth of the way to the `typical` result, which under constraints or thresholds may be
    the better one.

    Only the part within the `thresholds` is framed. Since they are a preference, and may be out of
    reach, they give way until they take in the nearest part of the front.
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
    return Frame(low, extent, (limits - low) / extent)


def adapted_weights(front: Floats, count: int, rng: Generator) -> Floats:
    """Tchebycheff weights, shape (count, m), for a front that is given in its frame.

    One subproblem goes for each objective's best. Half aim between neighbours on the front, more
    often where the gap is wide, which puts them on the front whatever its shape. The others aim
    anywhere, to find parts not yet seen.
    """
    m = front.shape[1]
    aims = rng.dirichlet(np.ones(m), count)
    if len(front) > m:
        aims[: count // 2] = _between_neighbours(front, count // 2, rng) - _IDEAL
    weights = 1 / np.maximum(aims, 1e-3)
    weights[-m:] = np.eye(m) + _TIE_BREAK
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def wide_weights(frame: Frame, count: int, rng: Generator) -> Floats:
    """Weights that each all but ignore some objectives, on the scale of all results.

    A front may be far narrower than the results in some objective. In its own frame no subproblem
    would then give that objective up for another.
    """
    m = len(frame.span)
    cared = rng.permuted(np.arange(m) <= rng.integers(max(m - 1, 1), size=(count, 1)), axis=1)
    weights = np.where(cared, 1, _TIE_BREAK) * frame.span
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _between_neighbours(front: Floats, count: int, rng: Generator) -> Floats:
    starts = rng.choice(front, 8 * count)
    ranks = rng.integers(1, min(2 * front.shape[1], len(front)), size=len(starts))
    ends = front[np.argsort(cdist(starts, front), axis=1)[np.arange(len(starts)), ranks]]
    widths = np.linalg.norm(ends - starts, axis=1) + 1e-12
    pairs = rng.choice(len(starts), count, p=widths / widths.sum())
    return np.asarray(starts[pairs] + rng.random((count, 1)) * (ends - starts)[pairs])
