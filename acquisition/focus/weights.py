"""Subproblems that follow the front found so far."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from acquisition.focus.normalizer import IDEAL, TIE_BREAK, Normalizer
from mo_core.arrays import Floats


def adapted_weights(front: Floats, count: int, rng: Generator) -> Floats:
    """Tchebycheff weights, shape (count, m), for a normalized front.

    One subproblem goes for each objective's best. Half aim between neighbours on the front, more
    often where the gap is wide, which puts them on the front whatever its shape. The others aim
    anywhere, to find parts not yet seen.
    """
    m = front.shape[1]
    aims = rng.dirichlet(np.ones(m), count)
    if len(front) > m:
        aims[: count // 2] = _between_neighbours(front, count // 2, rng) - IDEAL
    weights = 1 / np.maximum(aims, 1e-3)
    weights[-m:] = np.eye(m) + TIE_BREAK
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def wide_weights(normalizer: Normalizer, count: int, rng: Generator) -> Floats:
    """Weights that each all but ignore some objectives, on the scale of all results.

    A front may be far narrower than the results in some objective. On its own scale no subproblem
    would then give that objective up for another.
    """
    m = len(normalizer.span)
    cared = rng.permuted(np.arange(m) <= rng.integers(max(m - 1, 1), size=(count, 1)), axis=1)
    weights = np.where(cared, 1, TIE_BREAK) * normalizer.span
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _between_neighbours(front: Floats, count: int, rng: Generator) -> Floats:
    starts = rng.choice(front, 8 * count)
    ranks = rng.integers(1, min(2 * front.shape[1], len(front)), size=len(starts))
    ends = front[np.argsort(cdist(starts, front), axis=1)[np.arange(len(starts)), ranks]]
    widths = np.linalg.norm(ends - starts, axis=1) + 1e-12
    pairs = rng.choice(len(starts), count, p=widths / widths.sum())
    return np.asarray(starts[pairs] + rng.random((count, 1)) * (ends - starts)[pairs])
