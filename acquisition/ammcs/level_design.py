"""The initial design over levels: many cheap runs, then a few of their best at each level above."""

import math

import numpy as np
from numpy.random import Generator

from acquisition.goals.campaign import Campaign
from acquisition.space.design import farthest, initial_design
from acquisition.space.levels import AtLevel, Levels
from acquisition.space.protocol import Space
from mo_core.arrays import Floats

# At a level with one below it. A line through fewer results could hardly be wrong.
_PROMOTED = 4
# As shares of what the design without levels costs: the first level, and all but the last.
# This much is lost if they prove useless.
_FIRST, _LOWER = 1 / 3, 2 / 3


def design_sizes(levels: Levels, plain: int, dim: int, total: int | None) -> list[int]:
    """The number of points at each level.

    Args:
        levels: The levels.
        plain: The size of the design if there were no levels.
        dim: The number of variables, without the level.
        total: The size of the whole design, if the user gave one.
    """
    few, costs = min(_PROMOTED, plain), levels.costs
    first = max(min(4 * dim + 4, math.floor(_FIRST * plain / costs[0] + 1e-9)), few + 2)
    sizes = [first, *[0] * (levels.last - 1), few]
    for level in range(1, levels.last):
        if np.dot(sizes[:-1], costs[:-1]) + few * costs[level] <= _LOWER * plain:
            sizes[level] = few
    if total is not None:
        sizes[0] = max(total - sum(sizes[1:]), 0)
    return sizes


def placed_at(seen: Campaign, levels: Levels, level: int) -> Floats:
    """The points of one level that count towards its design."""
    return seen.placed.compress(levels.of(seen.placed) == level, axis=0)


def level_design(
    space: Space, seen: Campaign, level: int, count: int, size: int, rng: Generator
) -> Floats:
    """The next `count` points of a level's design of `size` points.

    They repeat designs of the levels below, the front first: the same design at two levels shows
    best how the levels differ. The related studies' fronts give half of the first level's points.
    """
    levels = seen.levels
    assert levels is not None
    own, placed = AtLevel(space, levels, level), placed_at(seen, levels, level)
    taken, tried = seen.taken[levels.of(seen.taken) == level], np.vstack([seen.X, seen.pending])
    below = [seen.take(levels.of(seen.X) == each) for each in reversed(range(level))]
    pools = [(each.leaders, count) for each in below]
    pools.append((tried[levels.of(tried) < level], count))
    half = (len(placed) + count + 1) // 2 - (len(placed) + 1) // 2
    pools.append((np.vstack([seen.X[:0], *(each.leaders for each in seen.related)]), half))
    design = placed[:0]
    for pool, most in pools:
        more = farthest(own, pool, most - len(design), np.vstack([taken, design]), rng)
        design = np.vstack([design, more])
    rest = initial_design(own, count - len(design), size, np.vstack([placed, design]), rng)
    return np.vstack([design, rest])
