"""A study as the engine sees it: what was measured, what is wanted, and what is under way."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from acquisition.data.data import Data
from acquisition.data.outliers import failures
from acquisition.goals.goals import Goals, needed_by, values_of
from acquisition.space.levels import Levels
from acquisition.space.protocol import Space
from mo_core.arrays import Floats, Mask
from mo_core.dominance import nondominated
from surrogates.gaps import complements


@dataclass(frozen=True, kw_only=True, eq=False)
class Campaign:
    """The results, and the goals' values for them.

    Attributes:
        thresholds: The worst value of interest of each objective, or infinity; shape (m,).
        pending: Points that await a result.
        failed: Points that ran and gave nothing, or whose result is excluded.
        telling: Marks the failed points whose failure says something about the place.
    """

    data: Data
    goals: Goals
    thresholds: Floats
    pending: Floats
    failed: Floats
    telling: Mask

    @property
    def X(self) -> Floats:
        """The points of the results, shape (n, d)."""
        return self.data.X

    @property
    def levels(self) -> Levels | None:
        """The levels of fidelity."""
        return self.data.levels

    @cached_property
    def signed(self) -> Floats:
        """The results' objectives, shape (n, m); negative where one fell short of its target."""
        return values_of(self.goals.objectives, self.data.settings, self.data.Y)

    @cached_property
    def F(self) -> Floats:
        """The same, all minimized."""
        return self.goals.losses(self.signed)

    @cached_property
    def G(self) -> Floats:
        """The results' margins, shape (n, c)."""
        return values_of(self.goals.constraints, self.data.settings, self.data.Y)

    @property
    def complete(self) -> Mask:
        """Mark the results that have every objective and constraint."""
        return np.asarray(~np.isnan(np.hstack([self.F, self.G])).any(axis=1))

    @property
    def verdicts(self) -> Mask:
        """Mark the constraints whose values tell whether a point passes, but not by how much."""
        two_valued = [len(np.unique(column[~np.isnan(column)])) == 2 for column in self.G.T]
        no_margin = np.array(two_valued, dtype=bool) | ~(self.G < 0).any(axis=0)
        return np.asarray((self.G <= 0).any(axis=0) & no_margin)

    @property
    def deciding(self) -> Mask:
        """Mark the outcomes that a goal uses."""
        return needed_by(self.goals.objectives + self.goals.constraints, self.data.Y.shape[1])

    @property
    def graded(self) -> Mask:
        """Mark those that a goal uses other than for a verdict."""
        constraints = compress(self.goals.constraints, ~self.verdicts)
        return needed_by([*self.goals.objectives, *constraints], self.data.Y.shape[1])

    @property
    def checks(self) -> Mask:
        """Mark those that only a verdict uses, and that have had just two values."""
        two_valued = [len(np.unique(y[~np.isnan(y)])) == 2 for y in self.data.Y.T]
        return np.asarray(self.deciding & ~self.graded & np.array(two_valued, dtype=bool))

    @property
    def monotone(self) -> Mask:
        """Mark the outcomes that are minimized or maximized, and that no goal but a line uses."""
        goals, count = self.goals, self.data.Y.shape[1]
        others = [goal for goal in goals.objectives + goals.constraints if not goal.line]
        others += compress(goals.objectives, goals.targets)
        return needed_by(goals.objectives, count) & ~needed_by(others, count)

    @property
    def helping(self) -> Mask:
        """Mark the outcomes that decide nothing, but have many points that a deciding one lacks."""
        deciding = self.deciding
        if deciding.all():
            return ~deciding
        return np.asarray(complements(self.X, ~np.isnan(self.data.Y))[deciding].any(0) & ~deciding)

    @property
    def taken(self) -> Floats:
        """Every point that must not be proposed again."""
        return np.vstack([self.X, self.pending, self.failed])

    @property
    def placed(self) -> Floats:
        """The points that count towards an initial design."""
        return np.vstack([self.X, self.pending, self.failed[self.telling]])

    @property
    def related(self) -> list[Self]:
        """The related studies' results under the same goals."""
        none = {"pending": self.pending[:0], "failed": self.failed[:0], "telling": self.telling[:0]}
        return [replace(self, data=each, **none) for each in self.data.related]  # type: ignore[arg-type]

    @property
    def leaders(self) -> Floats:
        """The feasible points that are not dominated in the objectives that have any result."""
        F = self.F[:, ~np.isnan(self.F).all(axis=0)]
        rows = np.flatnonzero(~np.isnan(F).any(axis=1) & ~(self.G > 0).any(axis=1))
        return self.X[rows[nondominated(F[rows])]] if F.size else self.X[:0]

    def take(self, rows: Mask) -> Self:
        """The same with only these results."""
        return replace(self, data=self.data.take(rows))

    def at_last_level(self) -> Self:
        """The same without the results of lower levels."""
        return self if self.levels is None else self.take(self.data.at_last_level)

    def keeping(self, objectives: Mask, constraints: Mask | None = None) -> Self:
        """The same with only some objectives and constraints."""
        goals = self.goals.keeping(objectives, constraints)
        return replace(self, goals=goals, thresholds=self.thresholds[objectives])

    def split(self) -> Self:
        """The same with a constraint for each part of one."""
        return replace(self, goals=self.goals.split())

    def waiting_for(self, points: Floats) -> Self:
        """The same with these points pending too."""
        return replace(self, pending=np.vstack([self.pending, points]))

    def with_levels(self, levels: Levels | None) -> Self:
        """The same with other costs, or another budget."""
        return replace(self, data=replace(self.data, levels=levels))

    def penalties(self, space: Space) -> Mask:
        """Mark the values (n, p) of deciding outcomes that stand for a failure."""
        return failures(self.data.without(~self.deciding), space)

    def without_penalties(self, space: Space) -> Self:
        """The same with the results that hold a penalty as failed points."""
        return self.with_failures(np.asarray(self.penalties(space).any(axis=1)))

    def with_failures(self, rows: Mask) -> Self:
        """The same with these results as failed points."""
        failed = np.vstack([self.failed, self.X[rows]])
        telling = np.hstack([self.telling, rows[rows]])
        return replace(self.take(~rows), failed=failed, telling=telling) if rows.any() else self
