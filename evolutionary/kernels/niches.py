"""Several members for each weight, kept apart in their variables.

`niches` has the shape (weights, places, row), and `sizes` says how many places are filled. Archives
have the same form.
"""

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import compiled
from evolutionary.kernels.rows import copy_row, covers, distance, dominates, pick, tchebycheff
from evolutionary.kernels.variation import cross, mutate
from mo_core.arrays import Floats, Indices

_INDEX = 20.0


@compiled
def breed(
    niches: Floats, sizes: Indices, neighbours: Indices, children: Floats, d: int, rng: Generator
) -> None:
    """For each weight, cross one of its members with one of a neighbour's."""
    for k in range(len(children)):
        other = neighbours[k, pick(neighbours.shape[1], rng)]
        a, b = niches[k, pick(sizes[k], rng)], niches[other, pick(sizes[other], rng)]
        cross(a, b, children[k], children[k], d, _INDEX, rng)
        mutate(children[k], d, _INDEX, rng)


@compiled
def survey(niches: Floats, sizes: Indices, weights: Floats, ideal: Floats, d: int) -> Floats:
    """For each niche, the mean distance between its members, and their mean value: shape (2, n)."""
    means = np.zeros((2, len(niches)))
    for k in range(len(niches)):
        for a in range(sizes[k]):
            means[1, k] += tchebycheff(niches[k, a], d, weights[k], ideal) / sizes[k]
            for b in range(a):
                means[0, k] += (
                    2 * distance(niches[k, a], niches[k, b], d) / (sizes[k] * (sizes[k] - 1))
                )
    return means


@compiled
def settle(
    niches: Floats,
    sizes: Indices,
    archives: Floats,
    stored: Indices,
    wanted: Indices,
    weights: Floats,
    ideal: Floats,
    d: int,
    radius: float,
) -> None:
    """Shrink each niche into its archive, or grow it from there, towards its `wanted` size."""
    for k in range(len(niches)):
        niche, archive = niches[k], archives[k]
        while sizes[k] > wanted[k]:
            leaver = _leaver(niche[: sizes[k]], weights[k], ideal, d, radius)
            if len(archive) and np.isfinite(niche[leaver, -1]):
                stored[k] = _store(archive, stored[k], niche[leaver], weights[k], ideal, d)
            sizes[k] -= 1
            copy_row(niche[sizes[k]], niche[leaver])
        while sizes[k] < wanted[k] and stored[k] > 0:
            joiner = _joiner(niche[: sizes[k]], archive[: stored[k]], weights[k], ideal, d, radius)
            copy_row(archive[joiner], niche[sizes[k]])
            sizes[k], stored[k] = sizes[k] + 1, stored[k] - 1
            copy_row(archive[stored[k]], archive[joiner])


@compiled
def _leaver(niche: Floats, weights: Floats, ideal: Floats, d: int, radius: float) -> int:
    """Clearing: the worse of the closest pair if that is within the radius, or else the worst."""
    worst, highest, nearest, crowded = 0, -1.0, radius, -1
    for a in range(len(niche)):
        if np.isinf(niche[a, -1]):
            return a
        value = tchebycheff(niche[a], d, weights, ideal)
        if value > highest:
            worst, highest = a, value
        for b in range(a):
            gap = distance(niche[a], niche[b], d)
            if gap < nearest:
                nearest, crowded = (
                    gap,
                    a if value >= tchebycheff(niche[b], d, weights, ideal) else b,
                )
    return crowded if crowded >= 0 else worst


@compiled
def _joiner(
    niche: Floats, archive: Floats, weights: Floats, ideal: Floats, d: int, radius: float
) -> int:
    """The best entry that is at least the radius from every member, or else the farthest."""
    best, lowest, farthest, widest = -1, np.inf, 0, -1.0
    for i in range(len(archive)):
        gap = np.inf
        for a in range(len(niche)):
            gap = min(gap, distance(archive[i], niche[a], d))
        if gap > widest:
            farthest, widest = i, gap
        value = tchebycheff(archive[i], d, weights, ideal)
        if gap >= radius and value < lowest:
            best, lowest = i, value
    return best if best >= 0 else farthest


@compiled
def _store(archive: Floats, size: int, row: Floats, weights: Floats, ideal: Floats, d: int) -> int:
    """Add a row to an archive of non-dominated ones, and return its size.

    In a full archive the row competes with the entry nearest to it, so no region is crowded out.
    """
    end = d + len(ideal)
    for i in range(size - 1, -1, -1):
        if covers(archive[i], row, d, end):
            if dominates(archive[i], row, d, end) or distance(archive[i], row, d) == 0:
                return size
        elif covers(row, archive[i], d, end):
            size -= 1
            copy_row(archive[size], archive[i])
    if size < len(archive):
        copy_row(row, archive[size])
        return size + 1
    rival, nearest = 0, np.inf
    for i in range(size):
        gap = distance(archive[i], row, d)
        if gap < nearest:
            rival, nearest = i, gap
    if tchebycheff(row, d, weights, ideal) < tchebycheff(archive[rival], d, weights, ideal):
        copy_row(row, archive[rival])
    return size
