"""Objectives and constraints, as pure functions of settings and of outcomes or their samples."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from acquisition.goals.conditions import Conditions
from mo_core.arrays import Floats, Mask


class Line(NamedTuple):
    """The function (y - origin) slope of one outcome y."""

    origin: float
    slope: float


@dataclass(frozen=True, eq=False)
class Goal:
    """One number that follows from a design's settings and outcomes.

    Attributes:
        needs: The outcomes that it uses, by column. With none, it is exact.
        compute: From settings (k, d) and all outcomes (..., k, p) to values (..., k). These are
            NaN where it is undefined, or an outcome is unmeasured.
        line: The same, if it is a line in one outcome. Its quantiles then need no samples.
        divisors: The outcomes that it divides by.
        limits: The lowest and the highest value that it can have.
        parts: If it is the largest of several goals, those.
    """

    needs: tuple[int, ...]
    compute: Callable[[Floats, Floats], Floats]
    line: Line | None = None
    divisors: tuple[int, ...] = ()
    limits: tuple[float, float] = (-np.inf, np.inf)
    parts: tuple["Goal", ...] = ()

    @classmethod
    def of_column(cls, column: int, origin: float = 0.0, slope: float = 1.0) -> Self:
        """A line in one outcome."""
        return cls((column,), lambda _, Y: (Y[..., column] - origin) * slope, Line(origin, slope))


@dataclass(frozen=True, kw_only=True, eq=False)
class Goals:
    """m objectives and c constraints.

    Attributes:
        objectives: Lower is better. For a target, it is the signed distance.
        targets: Marks the objectives that are best at 0, shape (m,).
        constraints: Margins, which are satisfied at 0 or below.
        settings_of: From points (k, d) to the settings that a `Goal` takes.
        conditions: The tolerances and scenarios under which they must be met.
    """

    objectives: tuple[Goal, ...]
    targets: Mask
    constraints: tuple[Goal, ...]
    settings_of: Callable[[Floats], Floats]
    conditions: Conditions = field(default_factory=Conditions)

    def losses(self, signed: Floats) -> Floats:
        """The objectives (..., m) with each target's as a distance, so that all are minimized."""
        return np.where(self.targets, np.abs(signed), signed)

    def keeping(self, objectives: Mask, constraints: Mask | None = None) -> Self:
        """The same with only some objectives and constraints."""
        kept = self.constraints if constraints is None else compress(self.constraints, constraints)
        return replace(
            self,
            objectives=tuple(compress(self.objectives, objectives)),
            targets=self.targets[objectives],
            constraints=tuple(kept),
        )

    def split(self) -> Self:
        """The same with a constraint for each part, as a chance is easier to find for those."""
        parts = (part for each in self.constraints for part in each.parts or (each,))
        return replace(self, constraints=tuple(parts))


def values_of(goals: Sequence[Goal], settings: Floats, Y: Floats) -> Floats:
    """Shape (..., k, len(goals)), for settings (k, d) and outcomes (..., k, p)."""
    values = np.empty((*Y.shape[:-1], len(goals)))
    for j, goal in enumerate(goals):
        values[..., j] = goal.compute(settings, Y)
    return values


def errors_of(goals: Sequence[Goal], settings: Floats, Y: Floats, sem: Floats) -> Floats:
    """The standard errors of `values_of`, from independent ones of the outcomes (k, p)."""
    values = values_of(goals, settings, Y)
    variance = np.zeros(values.shape)
    for column in np.flatnonzero(sem.any(axis=0)):
        moved = Y + sem * (np.arange(Y.shape[1]) == column)
        variance += np.nan_to_num(values_of(goals, settings, moved) - values) ** 2
    errors = np.sqrt(variance)
    for j, goal in enumerate(goals):
        if goal.line:
            errors[:, j] = sem[:, goal.needs[0]] * abs(goal.line.slope)
    return np.asarray(errors)


def needed_by(goals: Iterable[Goal], count: int) -> Mask:
    """Mark those of `count` outcomes that any of the goals uses."""
    return np.isin(np.arange(count), [j for goal in goals for j in goal.needs])
