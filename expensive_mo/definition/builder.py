"""From the tree of an expression to a quantity or a condition that computes on columns."""

import ast
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from expensive_mo.definition import formulas
from expensive_mo.definition.axes import Axis
from expensive_mo.definition.formulas import Columns, Comparison, Condition, Junction, Quantity
from expensive_mo.definition.syntax import NAMING_ADVICE, refusal, spelled
from expensive_mo.definition.values import LARGEST_NUMBER, Value, is_number
from mo_core.arrays import Floats
from mo_core.errors import InputError, suggest

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan")},
    "min": formulas.smallest,
    "max": formulas.largest,
    "nonzero": lambda *values: sum(np.abs(np.sign(value)) for value in values),
}


class Formula(NamedTuple):
    """A quantity, its text, and the variables and measured outcomes that it needs."""

    text: str
    quantity: Quantity
    names: tuple[str, ...]

    def compute(self, columns: Columns) -> Floats:
        """Its value in each row, and NaN where it is undefined."""
        with np.errstate(all="ignore"):
            value = self.quantity.compute(columns)[0]
            value = np.where(np.abs(value) <= LARGEST_NUMBER, value, np.nan)
        return np.array(np.broadcast_to(value, len(next(iter(columns.values())))), np.float64)


@dataclass
class Scope:
    """What the names in an expression stand for.

    Attributes:
        gates: For each conditional variable, 1 where it is active and 0 where it is not.
        computed: The objectives that have a formula.
    """

    axes: Mapping[str, Axis]
    outcomes: Sequence[str]
    gates: dict[str, Formula] = field(default_factory=dict)
    computed: dict[str, Formula] = field(default_factory=dict)


def links(chain: ast.Compare) -> Iterator[tuple[ast.expr, ast.cmpop, ast.expr]]:
    """The single comparisons of a chain such as a < b < c."""
    sides = itertools.pairwise([chain.left, *chain.comparators])
    return ((left, sign, right) for (left, right), sign in zip(sides, chain.ops, strict=True))


class Builder:
    """Turns a tree into a formula, accepting only the nodes that a constraint may have.

    An inactive variable counts as 0, and as none of its labels.

    Attributes:
        names: The columns that it needs.
        written: The names in the text.
    """

    def __init__(self, text: str, scope: Scope, *, is_when: bool = False) -> None:
        self._is_when = is_when
        self._text, self._scope, self._axes, self._outcomes = (
            text,
            scope,
            scope.axes,
            scope.outcomes,
        )
        self.written: dict[str, None] = {}
        self.names: dict[str, None] = {}

    def condition(self, node: ast.expr) -> Condition:
        """The node as a condition."""
        if isinstance(node, ast.BoolOp):
            parts = tuple(map(self.condition, node.values))
            return Junction(parts, needs_all=isinstance(node.op, ast.And))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self.condition(node.operand).negated()
        if isinstance(node, ast.Compare):
            parts = tuple(self._comparison(*link) for link in links(node))
            return parts[0] if len(parts) == 1 else Junction(parts, needs_all=True)
        if any(label is True for label in self._labels(node)):
            return self._comparison(node, ast.Eq(), ast.Constant(True))
        raise refusal(self._text, "has a part that compares nothing. Use <=, >=, ==, != or in.")

    def _comparison(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> Condition:
        if isinstance(sign, ast.In | ast.NotIn):
            options = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
            if not options:
                raise refusal(self._text, "has an empty list after 'in'. List at least one value.")
            parts = tuple(self._comparison(left, ast.Eq(), option) for option in options)
            found = Junction(parts, needs_all=False)
            return found if isinstance(sign, ast.In) else found.negated()
        if isinstance(sign, ast.Gt | ast.GtE):
            left, right = right, left
        symbol = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.Gt: "<"}.get(type(sign), "<=")
        if self._labels(left) or self._labels(right):
            return self._label_comparison(left, symbol, right)
        for name, value in ((left, right), (right, left)):
            if isinstance(name, ast.Name) and isinstance(value, ast.Constant):
                self._check_literal(name.id, value.value, symbol)
        return Comparison(formulas.added(self.quantity(left), self.quantity(right), -1), symbol)

    def _check_literal(self, name: str, value: object, symbol: str) -> None:
        axis = self._axes.get(name)
        if axis is None and not is_number(value) and not isinstance(value, bool):
            labelled = [known for known, each in self._axes.items() if each.labels]
            advice = suggest(name, labelled) if labelled else "Outcomes are numbers."
            raise refusal(self._text, f"compares {name!r} with {value!r}. {advice}")
        if axis is not None and axis.categories and symbol in ("==", "!="):
            self._option(axis, value)

    def _label_comparison(self, left: ast.expr, symbol: str, right: ast.expr) -> Comparison:
        """Compare by the labels' indices, which for two variables index the labels of both."""
        axes = [
            self._axes[n.id] for n in (left, right) if isinstance(n, ast.Name) and self._labels(n)
        ]
        labels = list(dict.fromkeys(label for axis in axes for label in axis.labels))
        ordered = all(not axis.categories and list(axis.labels) == labels for axis in axes)
        if symbol in ("<", "<=") and not ordered:
            raise refusal(self._text, f"orders {axes[0].name!r}, which has no order. Use == or in.")

        def index(node: ast.expr) -> Quantity:
            if isinstance(node, ast.Name) and self._labels(node):
                table = np.array([labels.index(label) for label in self._labels(node)], np.float64)
                table = np.append(table, -1)
                return formulas.applied(
                    lambda own: table[own.astype(int)], self._column(node.id, -1)
                )
            try:
                value = ast.literal_eval(node)
            except (ValueError, TypeError):
                reason = f"compares {axes[0].name!r} with something that is not one of its options."
                raise refusal(self._text, f"{reason} {NAMING_ADVICE}") from None
            return formulas.constant(labels.index(self._option(axes[0], value)))

        gap = formulas.added(index(left), index(right), -1)
        # Only the sign: no leeway may ever take two neighbours in a long list for equal.
        return Comparison(formulas.applied(np.sign, gap), symbol)

    def quantity(self, node: ast.expr) -> Quantity:
        """The node as a number."""
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return formulas.constant(float(node.value))
        if isinstance(node, ast.Name):
            if self._labels(node):
                raise refusal(self._text, f"calculates with {node.id!r}, which is not a number.")
            if node.id == "pi" and "pi" not in (*self._axes, *self._outcomes):
                return formulas.constant(math.pi)
            return self._column(node.id)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            sign = -1 if isinstance(node.op, ast.USub) else 1
            return formulas.added(formulas.constant(0), self.quantity(node.operand), sign)
        if isinstance(node, ast.BinOp):
            left, right = self.quantity(node.left), self.quantity(node.right)
            if isinstance(node.op, ast.Add | ast.Sub):
                return formulas.added(left, right, 1 if isinstance(node.op, ast.Add) else -1)
            return formulas.applied(_OPERATORS[type(node.op)], left, right)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            return self._call(node.func.id, node.args)
        if isinstance(node, ast.Compare | ast.BoolOp | ast.UnaryOp):
            return formulas.counted(self.condition(node))
        raise refusal(self._text, f"has text or a list where a number belongs. {NAMING_ADVICE}")

    def _call(self, name: str, arguments: list[ast.expr]) -> Quantity:
        if name not in _FUNCTIONS:
            advice = f"{suggest(name, _FUNCTIONS)} {NAMING_ADVICE}"
            raise refusal(self._text, f"calls {name!r}, which is no known function. {advice}")
        several = name in ("min", "max", "nonzero")
        if len(arguments) < 2 - (name == "nonzero") if several else len(arguments) != 1:
            wanted = "two or more" if several else "one"
            raise refusal(self._text, f"gives {name} {len(arguments)} values. Give it {wanted}.")
        return formulas.applied(_FUNCTIONS[name], *map(self.quantity, arguments))

    def _column(self, name: str, inactive: float = 0) -> Quantity:
        self.written[name] = None
        if formula := self._scope.computed.get(name):
            self.names |= dict.fromkeys(formula.names)
            return formula.quantity
        self.names[name] = None
        if (gate := self._scope.gates.get(name)) is None:
            return formulas.column(name)
        self.names |= dict.fromkeys(gate.names)
        return formulas.applied(
            lambda on, value: np.where(on > 0, value, inactive),
            gate.quantity,
            formulas.column(name),
        )

    def _labels(self, node: ast.expr) -> Sequence[Value]:
        known = isinstance(node, ast.Name) and self._axes.get(node.id)
        return known.labels if known else ()

    def _option(self, axis: Axis, value: object) -> Any:
        if value is None and None not in axis.labels and axis.name in self._scope.gates:
            raise refusal(
                self._text, f"compares {axis.name!r} with None. Repeat its `when` instead."
            )
        try:
            return axis.check(value)
        except InputError as error:
            advice = ""
            if self._is_when:
                rule = f"{spelled(axis.name)} != {value!r}"
                advice = f' To propose an option no more, keep it and add the constraint "{rule}".'
            raise refusal(self._text, f"cannot be used. {error}{advice}") from None
