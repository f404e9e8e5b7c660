"""Making children. The laws of SBX and of mutation are those of `mo_core.variation`."""

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import compiled
from evolutionary.kernels.rows import copy_row, pick
from mo_core import variation
from mo_core.arrays import Floats

_spread, _step = compiled(variation.sbx_spread), compiled(variation.mutation_step)
_ORDER_CROSSOVER_RATE, _INVERSION_RATE = 0.8, 0.01


@compiled
def mutate(child: Floats, d: int, index: float, rng: Generator) -> None:
    """Polynomial mutation of each variable with probability 1 / d, then clipping to the bounds."""
    for j in range(d):
        if rng.random() * d < 1:
            child[j] += _step(2 * rng.random() - 1, index)
        child[j] = min(max(child[j], 0.0), 1.0)


@compiled
def cross(
    a: Floats, b: Floats, first: Floats, second: Floats, d: int, index: float, rng: Generator
) -> None:
    """Two children by SBX on half of the variables. With one child, pass it twice."""
    for j in range(d):
        middle, half, u = (a[j] + b[j]) / 2, (a[j] - b[j]) / 2, rng.random()
        if u < 0.5:
            half *= _spread(rng.random(), index) * (1 if u < 0.25 else -1)
        second[j] = middle - half
        first[j] = middle + half


@compiled
def differ(
    base: Floats,
    a: Floats,
    b: Floats,
    child: Floats,
    d: int,
    scale: float,
    rate: float,
    rng: Generator,
) -> None:
    """base + scale (a - b) in each variable with probability `rate`, and surely in one."""
    sure = pick(d, rng)
    for j in range(d):
        moved = rate >= 1 or j == sure or rng.random() < rate
        child[j] = base[j] + (scale * (a[j] - b[j]) if moved else 0.0)


@compiled
def reorder(a: Floats, b: Floats, child: Floats, d: int, rng: Generator) -> None:
    """A stretch of a, then the rest in b's order (OX). Each place may start an inversion."""
    copy_row(a, child)
    if rng.random() < _ORDER_CROSSOVER_RATE:
        start, length = pick(d, rng), 1 + pick(d - 1, rng)
        used = np.zeros(d, dtype=np.bool_)
        for k in range(length):
            used[int(a[(start + k) % d])] = True
        place = start + length
        for k in range(d):
            item = b[(start + length + k) % d]
            if not used[int(item)]:
                child[place % d] = item
                place += 1
    for j in range(d):
        if rng.random() < _INVERSION_RATE:
            other = pick(d, rng)
            low, high = min(j, other), max(j, other)
            for k in range((high - low + 1) // 2):
                child[low + k], child[high - k] = child[high - k], child[low + k]


@compiled
def tournament(count: int, rng: Generator) -> int:
    """The better of two random members of a population that is sorted best first."""
    return min(pick(count, rng), pick(count, rng))


@compiled
def breed(
    parents: Floats,
    children: Floats,
    d: int,
    permutation: bool,
    crossing: float,
    mutating: float,
    rng: Generator,
) -> None:
    """Fill `children` from a sorted population, with the given indices of SBX and mutation."""
    for i in range(0, len(children), 2):
        a, b = parents[tournament(len(parents), rng)], parents[tournament(len(parents), rng)]
        end = min(i + 2, len(children))
        if not permutation:
            cross(a, b, children[i], children[end - 1], d, crossing, rng)
        for k in range(i, end):
            if permutation:
                reorder(a if k == i else b, b if k == i else a, children[k], d, rng)
            else:
                mutate(children[k], d, mutating, rng)
