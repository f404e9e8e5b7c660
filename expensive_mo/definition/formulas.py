"""The parts of a constraint, each of which computes on whole columns of values.

A column holds numbers, or the indices of a variable's labels; NaN stands for an unmeasured value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from mo_core.arrays import Floats

Columns = Mapping[str, Floats]
Linear = dict[str, float]
"""The coefficient of each name. The constant term has the empty name."""

# Two sides count as equal if they differ by less than this share of the size of their terms.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Quantity:
    """A number for each row.

    Attributes:
        compute: Gives the value and the summed size of its terms, which bounds its rounding error.
        linear: Its coefficients, if it is linear.
    """

    compute: Callable[[Columns], tuple[Any, Any]]
    linear: Linear | None = None


def constant(value: float) -> Quantity:
    """The same number for every row."""
    return Quantity(lambda _: (np.float64(value), abs(value)), {"": value})


def column(name: str) -> Quantity:
    """A variable's or an outcome's value."""
    return Quantity(lambda columns: (columns[name], np.abs(columns[name])), {name: 1.0})


def added(left: Quantity, right: Quantity, sign: float) -> Quantity:
    """left + sign * right."""

    def compute(columns: Columns) -> tuple[Any, Any]:
        (a, size_a), (b, size_b) = left.compute(columns), right.compute(columns)
        return a + sign * b, size_a + size_b

    a, b = left.linear, right.linear
    if a is None or b is None:
        return Quantity(compute)
    return Quantity(compute, {name: a.get(name, 0) + sign * b.get(name, 0) for name in a | b})


def applied(function: Callable[..., Any], *arguments: Quantity) -> Quantity:
    """An elementwise function of quantities."""

    def compute(columns: Columns) -> tuple[Any, Any]:
        values, sizes = zip(*(argument.compute(columns) for argument in arguments), strict=True)
        value = function(*values)
        if function is np.multiply:
            return value, sizes[0] * sizes[1]
        return value, sizes[0] / np.abs(values[1]) if function is np.divide else np.abs(value)

    forms = [argument.linear for argument in arguments]
    fixed = [form[""] if form is not None and set(form) == {""} else None for form in forms]
    if None not in fixed:
        with np.errstate(all="ignore"):
            return constant(float(compute({})[0]))
    if function is np.multiply and fixed[0] is not None:
        return Quantity(compute, _scaled(forms[1], fixed[0]))
    if function in (np.multiply, np.divide) and fixed[1]:
        return Quantity(compute, _scaled(forms[0], float(function(1.0, fixed[1]))))
    return Quantity(compute)


def _scaled(form: Linear | None, factor: float) -> Linear | None:
    return None if form is None else {name: factor * value for name, value in form.items()}


@dataclass(frozen=True)
class Comparison:
    """`excess` set against 0 by one of <=, <, == and !=."""

    excess: Quantity
    sign: str

    def negated(self) -> "Comparison":
        """The opposite condition."""
        opposite = {"<=": "<", "<": "<=", "==": "!=", "!=": "=="}[self.sign]
        return Comparison(added(constant(0), self.excess, -1), opposite)

    def judge(self, columns: Columns, leeway: float = ROUNDING) -> tuple[Any, Any]:
        """Whether it holds, and a margin that rises towards violation and is 0 at the border.

        An equality holds within `leeway`, as a share of the size of its terms.
        """
        value, size = self.excess.compute(columns)
        size = np.where(np.isfinite(size), size, 0)
        if self.sign == "==":
            return np.abs(value) <= leeway * size, np.abs(value)
        if self.sign == "!=":
            return np.abs(value) > ROUNDING * size, -np.abs(value)
        return value <= ROUNDING * size if self.sign == "<=" else value < -ROUNDING * size, value


@dataclass(frozen=True)
class Junction:
    """Conditions of which all, or else at least one, must hold."""

    parts: tuple["Condition", ...]
    needs_all: bool = field(kw_only=True)

    def negated(self) -> "Junction":
        """The opposite condition."""
        return Junction(tuple(part.negated() for part in self.parts), needs_all=not self.needs_all)

    def judge(self, columns: Columns, leeway: float = ROUNDING) -> tuple[Any, Any]:
        """As for a comparison. The margin is that of the part which decides."""
        holds, margins = zip(*(part.judge(columns, leeway) for part in self.parts), strict=True)
        if self.needs_all:
            return reduce(np.logical_and, holds), reduce(np.maximum, margins)
        return reduce(np.logical_or, holds), reduce(np.minimum, margins)


Condition = Comparison | Junction


def counted(condition: Condition) -> Quantity:
    """1 where the condition holds and 0 where it does not."""

    def compute(columns: Columns) -> tuple[Any, Any]:
        holds, margin = condition.judge(columns)
        return np.where(np.isnan(margin), np.nan, holds), 1.0

    return Quantity(compute)
