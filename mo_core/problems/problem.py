"""What every problem offers."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mo_core.arrays import Floats, as_points
from mo_core.errors import InputError, whole_number


@dataclass(frozen=True, eq=False)
class Problem:
    """A vectorized problem. Get one from `problems.get`, `from_function` or `from_pymoo`.

    Attributes:
        lower: The lower bound of each variable.
        upper: The upper bound of each variable.
        n_obj: The number of objectives, all minimized.
        n_con: The number of constraints, each satisfied at 0 or below.
        permutation: Whether a point is an order of the numbers 0 to n_var - 1.
    """

    name: str
    lower: Floats
    upper: Floats
    n_obj: int
    _values: Callable[[Floats], Floats] = field(repr=False)
    """The objectives and then the constraints, for points that are known to be valid."""
    _front: Callable[[], Floats] | None = field(default=None, repr=False)
    _: KW_ONLY
    n_con: int = 0
    permutation: bool = False
    _set: Callable[[], Floats] | None = field(default=None, repr=False)

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(self.lower)

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Objectives, shape (n, n_obj), and constraints, shape (n, n_con), for the rows of X."""
        points = as_points(X, "X", self.n_var)
        if len(outside := np.argwhere((points < self.lower) | (points > self.upper))):
            row, column = outside[0]
            raise InputError(
                f"X holds {points[row, column]} in row {row}, column {column}, where {self.name} "
                f"is defined only from {self.lower[column]} to {self.upper[column]}."
            )
        if self.permutation and (np.sort(points) != np.arange(self.n_var)).any():
            raise InputError(f"Each row of X must hold the numbers 0 to {self.n_var - 1} once.")
        values = self._values(points) if len(points) else np.empty((0, self.n_obj + self.n_con))
        return values[:, : self.n_obj], values[:, self.n_obj :]

    def reference_front(self) -> Floats:
        """Up to 10,000 points spread over the true front, shape (n, n_obj)."""
        if self._front is None:
            raise InputError(f"The front of {self.name} is not known. Compare by hypervolume.")
        return self._front()

    def reference_set(self) -> Floats:
        """About 10,000 points spread over all optimal designs of a multimodal problem, for IGDX."""
        if self._set is None:
            raise InputError(f"{self.name} has no reference set. The multimodal problems have one.")
        return self._set()


def fixed(name: str, what: str, given: int | None, size: int) -> int:
    """A size that the problem's definition sets."""
    if given not in (None, size):
        raise InputError(f"{name} has {what}={size}, not {what}={given!r}. Leave it out.")
    return size


def sized(name: str, what: str, given: int | None, default: int, least: int) -> int:
    """A size that the user may choose."""
    return default if given is None else whole_number(given, f"{what} of {name}", least)
