"""Which ingredients a point uses, and the bounds that this choice puts on their amounts.

An ingredient is an ordered, numeric variable that `nonzero` counts or that has a floor, as in
`x == 0 or x >= 0.05`. The support of a point is the set of its ingredients that are not 0. An
inactive ingredient counts as 0, whatever its coordinate is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from expensive_mo.definition.axes import Axis
from expensive_mo.definition.constraints import Rule
from expensive_mo.definition.formulas import ROUNDING
from mo_core.arrays import Floats, Indices, Mask

# An ingredient without a floor that has to be used gets at least this share of its range. It is
# far above rounding errors, and too small to rule out any amount that can be weighed.
_TRACE = 1e-6


class _Marks(NamedTuple):
    """Coordinates of 0 and of the allowed values next to it. NaN where there is no such value."""

    below: float
    zero: float
    above: float


class Supports:
    """The counts and floors among some rules. Amounts are coordinates, shape (n, ingredients).

    Attributes:
        columns: The ingredients' places among the axes.
        zero: The coordinate at which each is unused, or NaN if it cannot be 0.
        gates: By an ingredient's place among them, 1 where it is active, if it is conditional.
        others: The rules that are neither a count nor a floor of ingredients.
    """

    def __init__(self, axes: Sequence[Axis], rules: Sequence[Rule]) -> None:
        numeric = {axis.name for axis in axes if _is_numeric(axis)}
        counts, floors = [], dict[str, float]()
        self.others: list[Rule] = []
        for rule in rules:
            if rule.support and numeric.issuperset(rule.support.names):
                counts.append(rule.support)
            elif rule.floor and rule.floor[1] > 0 and rule.floor[0] in numeric:
                name, least = rule.floor
                floors[name] = max(least, floors.get(name, 0))
            else:
                self.others.append(rule)
        named = {name for count in counts for name in count.names}.union(floors)
        self.columns = [j for j, axis in enumerate(axes) if axis.name in named]
        own = [axes[j] for j in self.columns]
        gates = {name: gate for rule in rules for name, gate in rule.gates.items()}
        self.gates = {i: gates[axis.name] for i, axis in enumerate(own) if axis.name in gates}
        counts.sort(key=lambda count: len(count.names))  # a small group has fewest ways to be met
        members = [[count.names.count(axis.name) for axis in own] for count in counts]
        self._members = np.reshape(members, (len(counts), len(own))).T
        self._least = np.array([count.least for count in counts], dtype=np.float64)
        self._most = np.array([count.most for count in counts], dtype=np.float64)
        marks = [_marks(axis, floors.get(axis.name)) for axis in own]
        self._below, self.zero, self._above = np.reshape(marks, (len(own), 3)).T
        ends = [axis.snap(np.array([0.0, 1.0])) for axis in own]
        self._first, self._last = np.reshape(ends, (len(own), 2)).T
        self._floored = np.array([axis.name in floors for axis in own], dtype=bool)
        # Any other ingredient may reach 0, or cross it, while it is part of a support.
        self._apart = self._floored | self._members[:, self._least > 0].any(axis=1)

    def holds(self, amounts: Floats, active: Mask) -> Mask:
        """Mark the rows that meet every count and floor, with no leeway for rounding."""
        used = (amounts != self.zero) & active
        counts, enough = used @ self._members, ~(used & self._floored) | (amounts >= self._above)
        within = (self._least <= counts) & (counts <= self._most)
        return np.asarray(within.all(axis=1) & enough.all(axis=1))

    def claims(self, amounts: Floats) -> Floats:
        """How much nearer each amount is to being used than to 0, in squared distance."""
        nearest = np.clip(amounts, *self.bounds(amounts, np.ones(amounts.shape, dtype=bool)))
        gains = np.square(amounts - self.zero) - np.square(amounts - nearest)
        return np.where(np.isnan(gains), 0.0, gains)

    def choose(self, claims: Floats, active: Mask) -> Mask:
        """A support for each row: ingredients in the order of their claims, while counts allow.

        One without a positive claim is taken only if a group would have too few. The choice is
        greedy, so it can miss a count where groups overlap.
        """
        used: Mask = np.isnan(self.zero) & active
        usable = np.isfinite(self._below) | np.isfinite(self._above)
        rows, counts = np.arange(len(claims)), used @ self._members
        ranked = np.argsort(-claims, axis=1, kind="stable").T

        def take(picks: Indices, wanted: Mask) -> None:
            added = self._members[picks]
            fits = (counts + added <= self._most).all(axis=1)
            taken = wanted & fits & usable[picks] & active[rows, picks] & ~used[rows, picks]
            used[rows, picks] |= taken
            counts[taken] += added[taken]

        for group, least in enumerate(self._least):
            for picks in ranked:
                if not (short := counts[:, group] < least).any():
                    break
                take(picks, short & (self._members[picks, group] > 0))
        for picks in ranked:
            if not (wanted := claims[rows, picks] > 0).any():
                break
            take(picks, wanted)
        return used

    def bounds(self, amounts: Floats, used: Mask) -> tuple[Floats, Floats]:
        """The least and greatest amounts in a support. A used amount keeps its side of 0."""
        negative = np.isfinite(self._below) & ((amounts <= self._below) | np.isnan(self._above))
        lower = np.where(self._apart & ~negative, np.fmax(self._above, self._first), self._first)
        upper = np.where(self._apart & negative, self._below, self._last)
        unused = ~used & np.isfinite(self.zero)
        return np.where(unused, self.zero, lower), np.where(unused, self.zero, upper)


def zero_of(axis: Axis) -> float:
    """The coordinate of 0 on an ordered axis of numbers, or else NaN."""
    return _marks(axis, None).zero if _is_numeric(axis) else np.nan


def _is_numeric(axis: Axis) -> bool:
    return not axis.labels and (axis.size == 1 or not axis.categories)


def _marks(axis: Axis, floor: float | None) -> _Marks:
    low, high = axis.numbers(axis.snap(np.array([0.0, 1.0])))
    near = axis.snap(axis.place(np.array([0.0, floor or 0.0])))
    if np.isfinite(axis.size):
        places = np.unique([axis.shifted(near, steps) for steps in (-1, 0, 1)])
        values = axis.numbers(places)
        zero = places[values == 0]
        # A level counts as reaching its floor as it does for the rule: 3 steps of 0.3 are 0.9.
        above = places[values >= floor * (1 - ROUNDING) if floor else values > 0]
    else:
        zero = near[:1] if low <= 0 <= high else near[:0]
        places = np.clip(near[0] + np.array([-1, 0, 1]) * _TRACE * len(zero), 0, 1)
        values = np.where(np.isin(places, zero), 0, axis.numbers(places))
        above = _reaching(axis, floor, near[1:]) if floor else places[values > 0]
    below = places[:0] if floor else places[values < 0]
    return _Marks(max(below, default=np.nan), min(zero, default=np.nan), min(above, default=np.nan))


def _reaching(axis: Axis, floor: float, place: Floats) -> Floats:
    """The floor's coordinate, raised if rounding puts its value below. Empty if none reaches it."""
    raised = np.minimum(place + np.finfo(float).eps * np.append(0, 2.0 ** np.arange(-8, 32)), 1)
    return np.asarray(raised[axis.numbers(raised) >= floor][:1])
