"""The default's search: a population for each task, with one member for each of its subproblems."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from acquisition.search.cooperative import Utility
from acquisition.space.protocol import Space
from acquisition.space.variation import by_difference, by_redrawing, by_sbx
from mo_core.arrays import Floats, Indices

GENERATIONS = 20
_MATING_AT_HOME = 0.9


def decomposed_search(
    space: Space,
    utility: Utility,
    starts: Floats,
    members: Sequence[Indices],
    rng: Generator,
    redraw: Callable[..., Floats] = by_redrawing,
) -> Floats:
    """The best point found for each of N subproblems, shape (N, d).

    Members mate mostly within their own task, whose subproblems correlate. The populations
    cooperate in that every child is offered to every subproblem.

    Args:
        space: Every point that is scored lies in it.
        utility: Scores points on all N subproblems.
        starts: Points from which each subproblem takes its first member.
        members: The subproblems of each task.
        rng: The source of all variation.
        redraw: Makes a third of the children.
    """
    scores = utility(starts)
    points: Floats = starts[scores.argmin(axis=0)]
    best = scores.min(axis=0)
    for _ in range(GENERATIONS):
        mates, others = points[_mates(members, rng)]
        sbx, de, redrawn = np.array_split(rng.permutation(len(points)), 3)
        crossed = by_sbx(space, points[sbx], mates[sbx], rng)
        stepped = by_difference(space, points[de], mates[de], others[de], rng)
        children = np.vstack([crossed, stepped, redraw(space, points[redrawn], rng)])
        scores = utility(children)
        offered = scores.min(axis=0)
        points = np.where((offered < best)[:, None], children[scores.argmin(axis=0)], points)
        best = np.minimum(best, offered)
    return points


def _mates(members: Sequence[Indices], rng: Generator) -> Indices:
    """Two mates for each subproblem, shape (2, N)."""
    count = sum(map(len, members))
    home = np.empty((2, count), dtype=np.intp)
    for task in members:
        home[:, task] = task[rng.integers(len(task), size=(2, len(task)))]
    abroad = rng.integers(count, size=home.shape)
    return np.where(rng.random(home.shape) < _MATING_AT_HOME, home, abroad)
