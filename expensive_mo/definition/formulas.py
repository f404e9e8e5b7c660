"""The parts of a constraint, each of which computes on whole columns of values.

A column holds numbers, or the indices of a variable's labels; NaN stands for an unmeasured value.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from mo_core.arrays import Floats

Columns = Mapping[str, Floats]
Linear = dict[str, float]
"""The coefficient of each name. The constant term has the empty name."""

# Two sides count as equal if they differ by less than this share of the size of their terms.
ROUNDING = 1e-12
# Sums of `abs` double their pieces with each term. With more than this, a quantity counts as one.
_MOST_PIECES = 32


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number for each row.

    Attributes:
        compute: Gives the value and the summed size of its terms, which bounds its rounding error.
        linear: Its coefficients, if it is linear.
        names: The columns that it reads.
        divisors: Those of them that it divides by.
        max_of: If `max` or `abs` makes it the largest of several pieces, those.
        min_of: The same for the smallest.
        after: If it is `shared`, the shared quantities that it needs, each after its own.
    """

    compute: Callable[[Columns], tuple[Any, Any]]
    linear: Linear | None = None
    names: frozenset[str] = frozenset()
    divisors: frozenset[str] = frozenset()
    max_of: tuple["Quantity", ...] = ()
    min_of: tuple["Quantity", ...] = ()
    after: tuple["Quantity", ...] = ()


def constant(value: float) -> Quantity:
    """The same number for every row."""
    return Quantity(lambda _: (np.float64(value), abs(value)), {"": value})


def column(name: str) -> Quantity:
    """A variable's or an outcome's value."""
    return Quantity(lambda c: (c[name], np.abs(c[name])), {name: 1.0}, frozenset([name]))


def largest(*values: Any) -> Any:
    """The elementwise maximum."""
    return reduce(np.maximum, values)


def smallest(*values: Any) -> Any:
    """The elementwise minimum."""
    return reduce(np.minimum, values)


def added(left: Quantity, right: Quantity, sign: float) -> Quantity:
    """left + sign * right."""

    def sums(first: tuple[Quantity, ...], second: tuple[Quantity, ...]) -> tuple[Quantity, ...]:
        first, second = first or (left,), second or (right,)
        if not 1 < len(first) * len(second) <= _MOST_PIECES:
            return ()
        return tuple(_sum(a, b, sign) for a in first for b in second)

    above, below = (right.max_of, right.min_of) if sign > 0 else (right.min_of, right.max_of)
    whole = _sum(left, right, sign)
    return replace(whole, max_of=sums(left.max_of, above), min_of=sums(left.min_of, below))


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
    found = _reading(compute, arguments)
    if function is np.multiply and fixed[0] is not None:
        return _multiple(found, arguments[1], fixed[0])
    if function in (np.multiply, np.divide) and fixed[1]:
        return _multiple(found, arguments[0], float(function(1.0, fixed[1])))
    if function is np.divide or (function is np.power and (fixed[1] or 0) < 0):
        return replace(found, divisors=found.divisors | arguments[function is np.divide].names)
    if function is np.abs:
        arguments = arguments[0], added(constant(0), arguments[0], -1)
    if function in (np.abs, largest):
        return replace(found, max_of=_few(p for each in arguments for p in each.max_of or (each,)))
    if function is smallest:
        return replace(found, min_of=_few(p for each in arguments for p in each.min_of or (each,)))
    return found


def shared(quantity: Quantity, needs: Iterable[Quantity]) -> Quantity:
    """The quantity, for others to use. `needs` are the shared ones that it uses itself.

    Each is computed once, and before those that use it. So a chain of formulas takes no more time
    than its links, and no deeper calls than the deepest.
    """
    after = tuple(dict.fromkeys(each for need in needs for each in (*need.after, need)))

    def compute(columns: Columns) -> tuple[Any, Any]:
        if not isinstance(columns, _Remembering):
            columns = _Remembering(columns)
            for each in after:
                each.compute(columns)
        if quantity not in columns.computed:
            columns.computed[quantity] = quantity.compute(columns)
        return columns.computed[quantity]

    return Quantity(compute, quantity.linear, quantity.names, quantity.divisors, after=after)


class _Remembering(dict[str, Floats]):
    """Columns, with the shared quantities that have been computed from them."""

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns)
        self.computed: dict[Quantity, tuple[Any, Any]] = {}


def _reading(compute: Callable[[Columns], tuple[Any, Any]], parts: Iterable[Quantity]) -> Quantity:
    """A quantity that reads what its parts do."""
    names, divisors = zip(*((part.names, part.divisors) for part in parts), strict=True)
    return Quantity(compute, None, frozenset().union(*names), frozenset().union(*divisors))


def _sum(left: Quantity, right: Quantity, sign: float) -> Quantity:
    def compute(columns: Columns) -> tuple[Any, Any]:
        (a, size_a), (b, size_b) = left.compute(columns), right.compute(columns)
        return a + sign * b, size_a + size_b

    a, b, found = left.linear, right.linear, _reading(compute, (left, right))
    if a is None or b is None:
        return found
    return replace(found, linear={name: a.get(name, 0) + sign * b.get(name, 0) for name in a | b})


def _multiple(found: Quantity, of: Quantity, factor: float) -> Quantity:
    """The quantity `found`, with all that follows from its being a multiple of another."""
    above, below = (
        tuple(
            applied(np.multiply, constant(factor), replace(p, max_of=(), min_of=())) for p in each
        )
        for each in ((of.max_of, of.min_of) if factor > 0 else (of.min_of, of.max_of))
    )
    return replace(found, linear=_scaled(of.linear, factor), max_of=above, min_of=below)


def _few(pieces: Iterable[Quantity]) -> tuple[Quantity, ...]:
    found = tuple(pieces)
    return found if len(found) <= _MOST_PIECES else ()


def _scaled(form: Linear | None, factor: float) -> Linear | None:
    return None if form is None else {name: factor * value for name, value in form.items()}


@dataclass(frozen=True)
class Comparison:
    """`excess` set against 0 by one of <=, <, == and !=."""

    excess: Quantity
    sign: str

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """All that it compares."""
        return (self.excess,)

    @property
    def parts(self) -> tuple["Comparison", ...]:
        """If it limits the largest of several pieces, the limit on each."""
        pieces = self.excess.max_of if self.sign in ("<", "<=") else ()
        return tuple(Comparison(piece, self.sign) for piece in pieces)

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

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """All that it compares."""
        return tuple(each for part in self.parts for each in part.quantities)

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

    return _reading(compute, condition.quantities)
