"""MO-MFEA's mating across tasks."""

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import compiled
from evolutionary.kernels.rows import copy_row, pick
from evolutionary.kernels.variation import cross, mutate, tournament
from mo_core.arrays import Floats, Indices


@compiled
def breed_across(
    members: Floats, d: int, rates: tuple[float, float, float], rng: Generator
) -> tuple[Floats, Indices]:
    """Children of sorted populations (tasks, n, row), and the task of each.

    `rates` are the chance that parents of two tasks cross, and the indices of SBX and mutation.
    """
    tasks, size, width = members.shape
    transfer, crossing, mutating = rates
    count = tasks * size // 2 * 2
    children, owners = np.empty((count, width)), np.empty(count, np.intp)
    for i in range(0, count, 2):
        first, second = pick(tasks, rng), pick(tasks, rng)
        a, b = members[first, tournament(size, rng)], members[second, tournament(size, rng)]
        if first == second or rng.random() < transfer:
            cross(a, b, children[i], children[i + 1], d, crossing, rng)
            owners[i] = first if rng.random() < 0.5 else second
            owners[i + 1] = first if rng.random() < 0.5 else second
        else:
            copy_row(a, children[i])
            copy_row(b, children[i + 1])
            owners[i], owners[i + 1] = first, second
        mutate(children[i], d, mutating, rng)
        mutate(children[i + 1], d, mutating, rng)
    return children, owners
