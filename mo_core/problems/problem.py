"""What every benchmark problem offers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mo_core.arrays import Floats, as_points
from mo_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Problem:
    """A vectorized problem on a box. Get one from `problems.get`."""

    name: str
    lower: Floats
    upper: Floats
    n_obj: int
    _objectives: Callable[[Floats], Floats] = field(repr=False)
    _front: Callable[[], Floats] = field(repr=False)

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(self.lower)

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Objectives, shape (n, n_obj), and constraints (feasible at ≤ 0) for the rows of X.

        A problem without constraints gives them the shape (n, 0).
        """
        points = as_points(X, "X", self.n_var)
        if len(outside := np.argwhere((points < self.lower) | (points > self.upper))):
            row, column = outside[0]
            raise InputError(
                f"X holds {points[row, column]} in row {row}, column {column}, where {self.name} "
                f"is defined only from {self.lower[column]} to {self.upper[column]}."
            )
        return self._objectives(points), np.empty((len(points), 0))

    def reference_front(self) -> Floats:
        """Up to 10,000 points spread over the true front, shape (n, n_obj)."""
        return self._front()
