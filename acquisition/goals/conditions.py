"""What varies when a design is built and used: errors within tolerances, and scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mo_core.arrays import Floats


class Scenarios(NamedTuple):
    """The coordinate that holds a run's scenario, and their number.

    An objective counts by its worst scenario, or `by_mean`. A constraint must hold in each.
    """

    column: int
    size: int
    by_mean: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Conditions:
    """A design is a point with its scenario's coordinate at 0, and stands for a run in each.

    Attributes:
        reliability: The share of builds that must meet all constraints.
        tolerances: The number t of variables that are built with an error.
        built: From points (k, d) and errors (k, t) in standard deviations, to the points as built.
    """

    reliability: float = 0.95
    tolerances: int = 0
    built: Callable[[Floats, Floats], Floats] = lambda points, _: points
    scenarios: Scenarios | None = None

    @property
    def vary(self) -> bool:
        """Whether a design is more than its one run."""
        return bool(self.tolerances or self.scenarios)

    @property
    def size(self) -> int:
        """The number S of runs of a design."""
        return self.scenarios.size if self.scenarios else 1

    def designs(self, points: Floats) -> Floats:
        """The design of each run."""
        designs = points.copy()
        if self.scenarios:
            designs[:, self.scenarios.column] = 0
        return designs

    def runs(self, designs: Floats) -> Floats:
        """Each design in every scenario, shape (k S, d), by design."""
        runs = designs.repeat(self.size, axis=0)
        if self.scenarios:
            runs[:, self.scenarios.column] = np.tile(np.arange(self.size), len(designs))
        return runs

    def overall(self, values: Floats, m: int) -> Floats:
        """From m losses and then margins by scenario, (..., S, q), to the design's, (..., q)."""
        found = np.asarray(values.max(axis=-2))
        if self.scenarios and self.scenarios.by_mean:
            found[..., :m] = values[..., :m].mean(axis=-2)
        return found
