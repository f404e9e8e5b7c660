"""Levels of fidelity: one column of the points says at which level a design is run."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.random import Generator

from acquisition.space.protocol import Mixtures, Space
from mo_core.arrays import Floats, Indices

# A level says little about an outcome if its rank correlation with the last is smaller in size.
USEFUL = 0.5


@dataclass(frozen=True)
class Levels:
    """The levels of a study. The last one is the truth, and the others are cheaper.

    Attributes:
        column: The coordinate of the points that holds the level's index.
        costs: What a run costs at each level. The last is 1.
        left: The budget after the completed, failed and pending trials, or None without one.
    """

    column: int
    costs: tuple[float, ...]
    left: float | None = None

    @property
    def last(self) -> int:
        """The index of the last level."""
        return len(self.costs) - 1

    def of(self, points: Floats) -> Indices:
        """The level of each point."""
        return points[:, self.column].round().astype(np.intp)

    def cost(self, points: Floats) -> Floats:
        """The cost of each point."""
        return np.array(self.costs)[self.of(points)]

    def moved(self, points: Floats, level: int | Indices) -> Floats:
        """The same designs at this level, or each at its own."""
        points = points.copy()
        points[:, self.column] = level
        return points


class AtLevel:
    """A `Space` with all of its designs at one level. It has swaps if the whole space has."""

    def __init__(self, space: Space, levels: Levels, level: int) -> None:
        self._space, self._levels, self._level = space, levels, level
        self.dim, self.categories, self.is_box = space.dim, space.categories, space.is_box
        self.is_table, self.has_ingredients = space.is_table, space.has_ingredients
        self.descriptors = space.descriptors
        self.sizes = tuple(1.0 if j == levels.column else n for j, n in enumerate(space.sizes))
        self.size = space.size / space.sizes[levels.column]
        offered = offered_levels(space, levels)
        self._within = level if level in offered else offered[-1]

    def snap(self, points: Floats) -> Floats:
        """The nearest points that can really be run."""
        return self._own(self._space.snap(self._inner(points)))

    def spread(self, uniform: Floats) -> Floats:
        """Turn a design in [0, 1)^dim into points that can be run."""
        return self._own(self._space.spread(uniform))

    def sample(self, count: int, rng: Generator) -> Floats:
        """Independent random points that can be run."""
        return self._own(self._space.sample(count, rng))

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        """Distinct random points that are not in `taken`; fewer only if no more exist."""
        levels, copies = self._levels, len(self._levels.costs)
        own = taken[levels.of(taken) == self._level]
        everywhere = np.vstack([levels.moved(own, level) for level in range(copies)])
        found = self._own(self._space.sample_new(copies * count, everywhere, rng))
        return found[np.sort(np.unique(found, axis=0, return_index=True)[1])[:count]]

    def swapped(self, points: Floats, rng: Generator) -> Floats:
        """As for `Mixtures`."""
        return self._own(cast(Mixtures, self._space).swapped(self._inner(points), rng))

    def donors(self, count: int, rng: Generator) -> Floats:
        """As for `Mixtures`."""
        return self._own(cast(Mixtures, self._space).donors(count, rng))

    def _own(self, points: Floats) -> Floats:
        return self._levels.moved(points, self._level)

    def _inner(self, points: Floats) -> Floats:
        return self._levels.moved(points, self._within)


def offered_levels(space: Space, levels: Levels) -> list[int]:
    """The levels at which the space has points. `fixed` or a constraint may rule some out."""
    every = np.arange(len(levels.costs))
    design = space.sample(1, np.random.default_rng(0)).repeat(len(every), axis=0)
    return sorted(set(levels.of(space.snap(levels.moved(design, every))).tolist()))


def at_level(space: Space, levels: Levels | None, level: int = -1) -> Space:
    """The space's designs at this level. By default, or if it lacks that one, at its highest."""
    if levels is None:
        return space
    offered = offered_levels(space, levels)
    return AtLevel(space, levels, level if level in offered else offered[-1])
