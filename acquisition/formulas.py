"""Quantities that are computed from a point and from measured outcomes, and so never learned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from mo_core.arrays import Floats, Mask


class Derived(NamedTuple):
    """How one column follows from others.

    Attributes:
        needs: The columns of measured values that it uses. With none, it is exact.
        compute: From points (k, d) and those columns (..., k, len(needs)) to values (..., k),
            which are NaN where the formula is undefined.
        divisors: The places in `needs` of the columns that it divides by.
    """

    needs: tuple[int, ...]
    compute: Callable[[Floats, Floats], Floats]
    divisors: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Formulas:
    """The measured inputs of a study's formulas, and all that follows from them.

    Attributes:
        inputs: Shape (n, p), NaN where unmeasured, and negated for a maximized objective.
        sem: Their standard errors.
        limits: The lowest and the highest possible value of each, shape (2, p).
        objectives: How each signed objective follows from `inputs`, or None if it does not.
        constraints: The same for each constraint's margin.
    """

    inputs: Floats
    sem: Floats
    limits: Floats
    objectives: tuple[Derived | None, ...]
    constraints: tuple[Derived | None, ...]

    @property
    def exact(self) -> Mask:
        """Mark the objectives that depend on the point alone."""
        return np.array([each is not None and not each.needs for each in self.objectives])

    def with_columns(self, objectives: Mask, constraints: Mask) -> Self:
        """The same for only some objectives and constraints."""
        return replace(
            self,
            objectives=tuple(compress(self.objectives, objectives)),
            constraints=tuple(compress(self.constraints, constraints)),
        )

    def with_rows(self, rows: Mask) -> Self:
        """The same for only some results."""
        return replace(self, inputs=self.inputs[rows], sem=self.sem[rows])


def measured_only(Y: Floats, derived: Mapping[int, Derived] | None) -> Floats:
    """Y with NaN in the derived columns, which can be neither learned nor doubted."""
    return np.where(np.isin(np.arange(Y.shape[1]), list(derived)), np.nan, Y) if derived else Y


def with_dependents(marked: Mask, derived: Mapping[int, Derived] | None) -> Mask:
    """The marked values (n, m), and those that are computed from them."""
    marked = marked.copy()
    for j, each in (derived or {}).items():
        marked[:, j] |= marked[:, list(each.needs)].any(axis=1)
    return marked
