"""The domain without constraints, on which the others build."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.space.fss import distinct
from expensive_mo.definition.axes import Axis
from mo_core.arrays import Floats

_LARGEST_LISTED = 4096


class Domain:
    """A study's variables as coordinates. The study makes it; strategies receive it.

    Points are rows of shape (n, dim). An ordered variable runs from 0 to 1, though past results
    may lie outside. A choice is the index of its option.

    Attributes:
        dim: The number of variables.
        categories: For each variable, its number of unordered options, or 0 if it is ordered.
        sizes: For each variable, how many values it can take; infinite if it is continuous.
        size: The number of points that can be proposed, or a bound on it under constraints.
        descriptors: For each variable, a row of numbers for each of its options, or None.
        is_box: Whether all combinations of the variables' values can be proposed.
        is_table: Whether the points are candidates that the user listed.
        has_ingredients: Whether each point uses a few variables, and leaves the others at 0.
    """

    is_box = True
    is_table = False
    has_ingredients = False

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes, self.dim = axes, len(axes)
        self.categories = tuple(axis.categories for axis in axes)
        self.descriptors = tuple(axis.descriptors for axis in axes)
        self.sizes = tuple(float(axis.size) for axis in self._axes)
        self.size = math.prod(self.sizes)

    def snap(self, points: Floats) -> Floats:
        """The nearest points that can really be run."""
        return np.column_stack([axis.snap(points[:, j]) for j, axis in enumerate(self._axes)])

    def spread(self, uniform: Floats) -> Floats:
        """Turn a design in [0, 1)^dim into points that can be run, with levels equally likely."""
        return np.column_stack([axis.spread(uniform[:, j]) for j, axis in enumerate(self._axes)])

    def sample(self, count: int, rng: Generator) -> Floats:
        """Independent random points that can be run."""
        return self.spread(rng.random((count, self.dim)))

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        """Distinct random points that are not in `taken`; fewer only if no more exist."""
        if self.size <= max(_LARGEST_LISTED, 4 * (len(taken) + count)):
            grid = np.array(list(itertools.product(*(axis.grid() for axis in self._axes))))
            return rng.permutation(grid[distinct(grid, taken)])[:count]
        found, draws = np.empty((0, self.dim)), 2 * count
        while len(found) < count:  # ends, as at least three quarters of the domain are free
            found = np.vstack([found, self.sample(draws, rng)])
            found = found[distinct(found, taken)]
            draws *= 4  # the taken points may have come from this very generator
        return found[:count]

    def _settings(self, points: Floats) -> list[dict[str, Any]]:
        """The user's values for points that can be run."""
        columns = [axis.decode(points[:, j]) for j, axis in enumerate(self._axes)]
        names = [axis.name for axis in self._axes]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
