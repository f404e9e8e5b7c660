"""The results of a study, as arrays."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from acquisition.space.levels import Levels
from mo_core.arrays import Floats, Indices, Mask

# A model of fewer results than this says only which of two points was better.
FEWEST_RESULTS = 3


class Columns(NamedTuple):
    """What is known of p outcomes before any is measured.

    Attributes:
        signs: -1 where the high end is the one to model most finely, else 1. Shape (p,).
        origins: The value from which each is modelled, such as a set point. Shape (p,).
        limits: The lowest and the highest value that each can have, shape (2, p).
    """

    signs: Floats
    origins: Floats
    limits: Floats

    @classmethod
    def plain(cls, count: int) -> Self:
        """Outcomes of which nothing is known."""
        return cls(np.ones(count), np.zeros(count), np.tile([[-np.inf], [np.inf]], count))

    def oriented(self, Y: Floats) -> Floats:
        """Values (..., p) from their origins, with the end of interest as the low one."""
        return (Y - self.origins) * self.signs


@dataclass(frozen=True, kw_only=True, eq=False)
class Data:
    """n results of p measured outcomes. Every array has a row for each result.

    Attributes:
        X: Their points, shape (n, d).
        settings: The same as the numbers that formulas see, without the rounding of coordinates.
        Y: The outcomes in the user's units, shape (n, p); NaN where unmeasured.
        sem: Their standard errors, and 0 where the user gave none.
        vouched: Marks the results that the user has confirmed.
        typed: Marks those that a person entered, which may hold a slip.
        outdated: Marks those of a simulator that has changed since.
        allowed: Marks those whose settings satisfy the constraints on variables.
        runnable: Marks those within the bounds, choices and fixed values that hold now.
        blocks: A number for each result; equal ones share an unknown offset. Or None.
        related: The results of related studies, in the same coordinates and columns.
        levels: The levels of fidelity, or None. The rows may be at any level.
    """

    X: Floats
    settings: Floats
    Y: Floats
    sem: Floats
    vouched: Mask
    typed: Mask
    outdated: Mask
    allowed: Mask
    runnable: Mask
    columns: Columns
    blocks: Indices | None = None
    related: tuple["Data", ...] = ()
    levels: Levels | None = None

    @classmethod
    def plain(cls, X: Floats, Y: Floats) -> Self:
        """Results that were typed in, with nothing more known of them."""
        yes, columns = np.ones(len(X), dtype=bool), Columns.plain(Y.shape[1])
        marks = {"vouched": ~yes, "typed": yes, "outdated": ~yes, "allowed": yes, "runnable": yes}
        return cls(X=X, settings=X, Y=Y, sem=np.zeros(Y.shape), columns=columns, **marks)  # type: ignore[arg-type]

    @property
    def oriented(self) -> Floats:
        """Y as `Columns.oriented` gives it."""
        return self.columns.oriented(self.Y)

    @property
    def at_last_level(self) -> Mask:
        """Mark the results that are the truth. Without levels, all are."""
        if self.levels is None:
            return np.ones(len(self.X), dtype=bool)
        return np.asarray(self.levels.of(self.X) == self.levels.last)

    def take(self, rows: Mask | Indices) -> Self:
        """The same with only these results."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)})  # type: ignore[arg-type]

    def without(self, values: Mask) -> Self:
        """The same with these values unmeasured. A mask of rows or of columns is broadcast."""
        return replace(self, Y=np.where(values, np.nan, self.Y))

    def same_values(self, other: "Data", *, but: Mask) -> bool:
        """Whether the other has the same results, but for some values that it leaves out."""
        if other.Y.shape != self.Y.shape:
            return False
        return np.array_equal(self.without(but).Y, other.Y, equal_nan=True)

    def comparable(self) -> list[Mask]:
        """Mark each set of results on one scale: from one level and one state of the simulator."""
        keys = 2 * (0 if self.levels is None else self.levels.of(self.X)) + self.outdated
        return [keys == key for key in np.unique(keys)]
