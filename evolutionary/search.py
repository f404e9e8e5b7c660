"""What every algorithm is given, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from evolutionary.kernels import WORST
from mo_core.arrays import Floats, Indices
from mo_core.errors import InputError, whole_number
from mo_core.problems import Problem
from mo_core.weights import weight_vectors

MAX_POPULATION = 10_000


@dataclass(frozen=True)
class Batch:
    """Rows that are to be evaluated in place, each part for one task. `map` runs over the parts."""

    parts: Sequence[tuple[int, Floats]]
    map: Callable[..., Any] = map


class Run:
    """The sizes, the budgets and the generator of one run. It holds no problem, so no algorithm
    can see a name or a front.

    Attributes:
        d: The most variables that a task has.
        m: The most objectives that a task has.
        left: The evaluations that each task has left.
        members: Gives a task's present answer, of which the non-dominated rows are the result.
    """

    def __init__(self, tasks: Sequence[Problem], budget: int, rng: Generator) -> None:
        self.n_obj = [task.n_obj for task in tasks]
        self.d, self.m = max(task.n_var for task in tasks), max(self.n_obj)
        self.width = self.d + self.m + max(task.n_con for task in tasks) + 1
        self.permutation, self.budget, self.rng = tasks[0].permutation, budget, rng
        self.left: Indices = np.full(len(tasks), budget, dtype=np.intp)
        self.members: Callable[[int], Floats] = lambda _: np.empty((0, self.width))

    def random(self, count: int) -> Floats:
        """Rows of random members that are not yet evaluated."""
        rows = np.full((count, self.width), WORST)
        draws = self.rng.random((count, self.d))
        rows[:, : self.d], rows[:, -1] = (
            draws.argsort(axis=1) if self.permutation else draws,
            np.inf,
        )
        return rows

    def take(self, rows: Floats, task: int = 0) -> tuple[int, Floats]:
        """A part of a batch: as many of the rows as the task's budget can pay for."""
        rows = rows[: self.left[task]]
        self.left[task] -= len(rows)
        return task, rows

    def objectives(self, rows: Floats) -> Floats:
        """The rows' objectives, as an array of their own."""
        return np.ascontiguousarray(rows[:, self.d : self.d + self.m])


def weights_and_neighbours(count: int, n_obj: int, neighbours: int) -> tuple[Floats, Indices]:
    """Evenly spread weights without zeros, and for each the nearest ones, itself first."""
    weights = weight_vectors(count, n_obj)
    nearest = []
    for i, weight in enumerate(weights):
        gaps = np.square(weights - weight).sum(axis=1) + 1e-15 * np.abs(np.arange(count) - i)
        nearest.append(np.argsort(gaps, kind="stable")[:neighbours].copy())
    return np.maximum(weights, 1e-6), np.array(nearest)


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """An algorithm's settings. The same object can serve any number of runs."""

    name: ClassVar[str]
    _handles: ClassVar[tuple[str, ...]] = ()
    """Which of "constraints", "permutations" and "several tasks" it can take."""

    def __post_init__(self) -> None:
        """Check each setting against the `limits` or the `options` of its field."""
        for field in fields(self):
            value, what = getattr(self, field.name), f"{field.name} of {self.name}"
            if value is None and field.default is None:
                continue
            if "options" in field.metadata:
                if value not in (options := field.metadata["options"]):
                    raise InputError(f"{what} is {value!r}. Use one of {options}.")
                continue
            low, high = field.metadata["limits"]
            if isinstance(low, int):
                object.__setattr__(self, field.name, whole_number(value, what, low, high))
            elif isinstance(value, Real) and low <= value <= high:
                object.__setattr__(self, field.name, float(value))
            else:
                raise InputError(
                    f"{what} must be a number from {low:g} to {high:g}, not {value!r}."
                )

    @abstractmethod
    def _batches(self, run: Run) -> Iterator[Batch]:
        """Yield rows to evaluate, and go on once they are, until every budget is spent."""


def limits(low: float, high: float) -> dict[str, Any]:
    """A setting's range: of whole numbers if `low` is an int."""
    return {"limits": (low, high)}


def options(*values: object) -> dict[str, Any]:
    """The values that a setting may have."""
    return {"options": values}


SIZE = limits(4, MAX_POPULATION)
SHARE = limits(0.0, 1)
INDEX = limits(0.0, 1000)
FLAG = options(True, False)
