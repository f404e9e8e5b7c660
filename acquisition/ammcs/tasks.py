"""Grouping subproblems into tasks."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from mo_core.arrays import Floats, Indices
from mo_core.weights import nearest_weights, weight_vectors

STRONG_CORRELATION = 0.8
_FIXED_TASK_SIZE = 10


@dataclass(frozen=True)
class Tasks:
    """Groups of subproblems. `members` and `representatives` index the rows of `weights`."""

    weights: Floats
    members: list[Indices]
    representatives: Indices


def profiles(values: Floats) -> Floats:
    """A row for each column of `values`, such that the product of two is their Pearson correlation.

    A constant column gives zeros: it has no correlation.
    """
    span = np.ptp(values, axis=0)
    centred = (values - values.mean(axis=0)) / np.where(span > 0, span, np.inf)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)).T


def related_tasks(values: Floats, weights: Floats, count: int, rng: Generator) -> Tasks:
    """Split the subproblems that correlate strongly with a random pivot into `count` tasks.

    This is algorithm 2 of Cai et al. (2021). If too few correlate strongly, the `count` that
    correlate most are taken.

    Args:
        values: Shape (n, N): the value of each evaluated point on each subproblem.
        weights: Shape (N, m): the subproblems' weight vectors, which k-means clusters.
        count: The number of tasks, at most N.
        rng: Draws the pivot, the first centres and the representatives.
    """
    rows, pivot = profiles(values), rng.integers(len(weights))
    strength = np.abs(rows @ rows[pivot])
    strength[pivot] = 2.0
    related = np.argsort(-strength)[: max(count, int((strength >= STRONG_CORRELATION).sum()))]
    members = [related[part] for part in split(weights[related], count, rng)]
    return _represented(weights, members, rng)


def correlated_tasks(values: Floats, weights: Floats, count: int, rng: Generator) -> Tasks:
    """Split all subproblems into `count` tasks, each of subproblems that correlate.

    The squared distance between two profiles is 2 (1 - ρ), so k-means on them clusters by
    Pearson's ρ. The arguments are those of `related_tasks`.
    """
    return _represented(weights, split(profiles(values), count, rng), rng)


def fixed_tasks(weights: Floats, count: int, rng: Generator) -> Tasks:
    """The paper's ablation: `count` neighbours among tasks fixed by weight distance alone."""
    centres = weight_vectors(max(count, len(weights) // _FIXED_TASK_SIZE), weights.shape[1])
    labels = _assign(weights, centres)
    chosen = nearest_weights(centres, labels[rng.integers(len(weights))], count)
    return _represented(weights, [np.flatnonzero(labels == label) for label in chosen], rng)


def split(points: Floats, count: int, rng: Generator) -> list[Indices]:
    """Cluster at least `count` rows by k-means.

    Unlike SciPy's, this never leaves a cluster empty, even if all rows are equal.
    """
    centres = points[rng.choice(len(points), count, replace=False)]
    for _ in range(10):
        labels = _assign(points, centres)
        clusters = [np.flatnonzero(labels == label) for label in range(count)]
        centres = np.array([points[cluster].mean(axis=0) for cluster in clusters])
    return clusters


def _assign(points: Floats, centres: Floats) -> Indices:
    """Each point's nearest centre, except that a centre with none takes one that can be spared."""
    gaps = cdist(points, centres)
    labels = np.asarray(gaps.argmin(axis=1))
    for empty in np.setdiff1d(np.arange(len(centres)), labels):
        spare = np.bincount(labels)[labels] > 1
        labels[np.where(spare, gaps[:, empty], np.inf).argmin()] = empty
    return labels


def _represented(weights: Floats, members: list[Indices], rng: Generator) -> Tasks:
    return Tasks(weights, members, np.array([rng.choice(task) for task in members]))
