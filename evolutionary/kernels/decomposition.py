"""MOEA/D with differential evolution, for one task or several.

With K tasks of n weights each, task k has the members k n to (k + 1) n - 1.
"""

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import compiled
from evolutionary.kernels.rows import copy_row, lower_ideal, pick, tchebycheff
from evolutionary.kernels.variation import differ, mutate
from mo_core.arrays import Floats, Indices

# The penalty of Jan and Zhang (2010): its threshold within the pool's violations, and its slopes.
_THRESHOLD, _GENTLE, _STEEP = 0.3, 0.01, 20.0


@compiled
def breed(
    members: Floats,
    neighbours: Indices,
    parents: Indices,
    left: Indices,
    children: Floats,
    plans: Indices,
    d: int,
    rates: tuple[float, float, float, float, float],
    rng: Generator,
) -> int:
    """Make a child of each of the `parents`, as far as the budgets go. Returns how many.

    Args:
        left: The evaluations that each task has left, which it counts down.
        plans: Receives for each child its task, and the member in whose neighbourhood it competes,
            or -1 for the whole task.
        rates: The chances of mating nearby and of transfer, DE's F and CR, and mutation's index.
    """
    nearby, transfer, scale, crossover, index = rates
    size, made = len(members) // len(left), 0
    for i in parents:
        task, local = i // size, rng.random() < nearby
        count = neighbours.shape[1] if local else size
        a = pick(count, rng)
        b = (a + 1 + pick(count - 1, rng)) % count
        a, b = (neighbours[i, a], neighbours[i, b]) if local else (task * size + a, task * size + b)
        if len(left) > 1 and rng.random() < transfer:
            task, local = (task + 1 + pick(len(left) - 1, rng)) % len(left), False
        if left[task] > 0:
            differ(members[i], members[a], members[b], children[made], d, scale, crossover, rng)
            mutate(children[made], d, index, rng)
            plans[made, 0], plans[made, 1] = task, i if local else -1
            left[task] -= 1
            made += 1
    return made


@compiled
def replace(
    members: Floats,
    weights: Floats,
    neighbours: Indices,
    ideals: Floats,
    children: Floats,
    plans: Indices,
    d: int,
    most: int,
    rule: tuple[float, float, bool],
    rng: Generator,
) -> None:
    """Let each child replace up to `most` members of its pool, in random order; with 0, only its
    own parent.

    Args:
        rule: The violation that counts as none, the chance that violations are ignored, and
            whether they are a penalty instead.
    """
    tolerance, ignoring, penalized = rule
    size = len(members) // len(ideals)
    pool = np.empty(size, np.intp)
    for c in range(len(children)):
        child, (task, parent) = children[c], (plans[c, 0], plans[c, 1])
        ideal, count = ideals[task], size if parent < 0 else neighbours.shape[1] if most else 1
        lower_ideal(child, d, ideal)
        if np.isinf(child[-1]):
            continue
        for k in range(count):
            pool[k] = task * size + k if parent < 0 else neighbours[parent, k]
        threshold = _threshold(members, pool[:count]) if penalized else 0.0
        replaced = 0
        for k in range(count):
            drawn = k + pick(count - k, rng)
            i, pool[drawn] = pool[drawn], pool[k]
            new, old = (
                tchebycheff(child, d, weights[i], ideal),
                tchebycheff(members[i], d, weights[i], ideal),
            )
            if penalized:
                wins = new + _penalty(child[-1], threshold) <= old + _penalty(
                    members[i, -1], threshold
                )
            elif max(child[-1], members[i, -1]) <= tolerance or (
                ignoring > 0 and rng.random() < ignoring
            ):
                wins = new <= old
            else:
                wins = child[-1] < members[i, -1]
            if wins:
                copy_row(child, members[i])
                replaced += 1
                if replaced >= most:
                    break


@compiled
def _threshold(members: Floats, pool: Indices) -> float:
    low, high = np.inf, 0.0
    for i in pool:
        if np.isfinite(members[i, -1]):
            low, high = min(low, members[i, -1]), max(high, members[i, -1])
    return low + _THRESHOLD * (high - low) if low <= high else 0.0


@compiled
def _penalty(violation: float, threshold: float) -> float:
    return _GENTLE * min(violation, threshold) ** 2 + _STEEP * max(violation - threshold, 0.0)
