"""The published search: one population for each task, sharing their best children."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from acquisition.space.protocol import Space
from acquisition.space.variation import by_difference, by_sbx
from mo_core.arrays import Floats, Indices

Utility = Callable[[Floats], Floats]
"""Scores points, shape (n, d), on every task, shape (n, Q); lower is better."""

GENERATIONS = 30


@dataclass(frozen=True)
class _Scored:
    points: Floats
    scores: Floats

    def __getitem__(self, rows: Indices) -> "_Scored":
        return _Scored(self.points[rows], self.scores[rows])

    def best(self, task: int, count: int) -> "_Scored":
        return self[np.argsort(self.scores[:, task], kind="stable")[:count]]


def cooperative_search(
    space: Space,
    utility: Utility,
    population: Floats,
    members: Sequence[Indices],
    elite: Floats,
    rng: Generator,
) -> Floats:
    """Each task's best candidate, shape (Q, d): algorithm 4 of Cai et al. (2021).

    Args:
        space: Every point that is scored lies in it.
        utility: What is minimized.
        population: The current point of each of the N subproblems.
        members: The subproblems of each of the Q tasks.
        elite: The first parents of every task: the population's non-dominated points.
        rng: The source of all variation.
    """
    tasks = range(len(members))
    size, share = (math.ceil(len(population) / len(members) ** power) for power in (1, 2))
    parents = [_score(utility, space.snap(elite))] * len(members)
    children = [_score(utility, _first(space, population, own, size, rng)) for own in members]
    leaders = [children[task].best(task, 1) for task in tasks]
    for _ in range(GENERATIONS):
        for task in tasks:
            pool = _join(*(children[donor].best(donor, share) for donor in tasks))
            leaders[task] = _join(pool, leaders[task]).best(task, 1)
            parents[task] = _join(pool, parents[task]).best(task, size)
            children[task] = _score(utility, _next(space, parents[task].points, size, rng))
    return _join(*leaders).points


def single_population_search(
    space: Space,
    utility: Utility,
    population: Floats,
    members: Sequence[Indices],
    elite: Floats,
    rng: Generator,
) -> Floats:
    """The paper's ablation: one population of N serves all tasks, and survives by mean rank."""
    size, tasks = len(population), range(len(members))
    parents = _score(utility, space.snap(elite))
    leaders = children = _score(utility, _first(space, population, np.hstack(members), size, rng))
    for _ in range(GENERATIONS):
        leaders = _join(*(_join(children, leaders).best(task, 1) for task in tasks))
        pool = _join(children, parents)
        ranks = pool.scores.argsort(axis=0).argsort(axis=0).mean(axis=1)
        parents = pool[np.argsort(ranks, kind="stable")[:size]]
        children = _score(utility, _next(space, parents.points, size, rng))
    return leaders.points


def _first(space: Space, population: Floats, own: Indices, size: int, rng: Generator) -> Floats:
    mates, others = rng.choice(population, (2, size))
    return by_difference(space, population[rng.choice(own, size)], mates, others, rng)


def _next(space: Space, parents: Floats, size: int, rng: Generator) -> Floats:
    first, second = rng.choice(parents, (2, size))
    return by_sbx(space, first, second, rng)


def _score(utility: Utility, points: Floats) -> _Scored:
    return _Scored(points, utility(points))


def _join(*groups: _Scored) -> _Scored:
    return _Scored(np.vstack([g.points for g in groups]), np.vstack([g.scores for g in groups]))
