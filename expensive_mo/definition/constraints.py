"""From a constraint's text to rules that can judge points and results."""

import ast
import difflib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from expensive_mo.definition import formulas
from expensive_mo.definition.axes import Axis
from expensive_mo.definition.formulas import Columns, Comparison, Condition, Junction, Quantity
from expensive_mo.definition.syntax import NAMING_ADVICE, parse, refusal
from expensive_mo.definition.values import RESERVED_NAMES, Value, is_number
from mo_core.arrays import Floats, Mask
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
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}


@dataclass(frozen=True)
class Rule:
    """One of the conditions that a constraint joins by `and`.

    Attributes:
        text: The whole constraint, as the user wrote it.
        names: The variables and outcomes that the condition mentions.
    """

    text: str
    condition: Condition
    names: tuple[str, ...]

    @property
    def is_equality(self) -> bool:
        """Whether it is a single == between two quantities."""
        return isinstance(self.condition, Comparison) and self.condition.sign == "=="

    @property
    def linear(self) -> formulas.Linear | None:
        """The coefficients of its excess, if it is a linear equality or inequality."""
        if isinstance(self.condition, Junction) or self.condition.sign == "!=":
            return None
        form = self.condition.excess.linear
        return form if form and all(map(math.isfinite, form.values())) else None

    def judge(self, columns: Columns, leeway: float = formulas.ROUNDING) -> tuple[Mask, Floats]:
        """Whether each row satisfies it, and its margin. Where that is NaN, it is not satisfied."""
        rows = len(next(iter(columns.values())))
        with np.errstate(all="ignore"):
            holds, margin = self.condition.judge(columns, leeway)
        return np.broadcast_to(holds, rows), np.broadcast_to(margin, rows)


def rules_of(text: object, axes: Mapping[str, Axis], outcomes: Sequence[str]) -> list[Rule]:
    """The rules of one constraint. A name that is not given here is taken for a new outcome."""
    if not isinstance(text, str):
        raise InputError(f"A constraint must be text such as 'a + b <= 10', not {text!r}.")
    rules = []
    for node, negated in _conjuncts(parse(text), negated=False):
        builder = _Builder(text, axes, outcomes)
        condition = builder.condition(node)
        if not builder.names:
            raise refusal(text, f"has a part that names no variable or outcome. {NAMING_ADVICE}")
        condition = condition.negated() if negated else condition
        rules.append(Rule(text, condition, tuple(builder.names)))
    return rules


def implied_outcomes(rules: Iterable[Rule], declared: Sequence[str]) -> list[str]:
    """The outcomes that only constraints name. One that looks like a slip of the pen is refused."""
    implied: list[str] = []
    for rule in rules:
        for name in rule.names:
            if name in declared or name in implied:
                continue
            if name.strip().casefold() in RESERVED_NAMES:
                raise refusal(rule.text, f"names {name!r}, which is a column of our own tables.")
            siblings = [other for other in implied if other[:-1] != name[:-1]]
            if near := [known for known in (*declared, *siblings) if _mistyped(name, known)]:
                raise refusal(
                    rule.text,
                    f"names {name!r}. Did you mean {near[0]!r}? If {name!r} is a quantity that "
                    "you measure, list it in `outcomes`.",
                )
            implied.append(name)
    return implied


def _mistyped(name: str, known: str) -> bool:
    a, b = name.casefold(), known.casefold()
    short, long = sorted((a, b), key=len)
    if long.endswith(short) and len(long) > len(short) + 1:  # impurity and purity
        return False
    return (
        a.rstrip("0123456789") == b.rstrip("0123456789")
        or (len(a) >= 4 and (sorted(a) == sorted(b) or b.startswith(a)))
        or difflib.SequenceMatcher(None, a, b).ratio() >= 0.8
    )


def _conjuncts(node: ast.expr, *, negated: bool) -> Iterator[tuple[ast.expr, bool]]:
    """The parts that must all hold, each with whether it is negated."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield from _conjuncts(node.operand, negated=not negated)
    elif isinstance(node, ast.BoolOp) and isinstance(node.op, ast.Or if negated else ast.And):
        for part in node.values:
            yield from _conjuncts(part, negated=negated)
    elif isinstance(node, ast.Compare) and not negated:
        for left, sign, right in _links(node):
            yield ast.Compare(left, [sign], [right]), False
    else:
        yield node, negated


def _links(chain: ast.Compare) -> Iterator[tuple[ast.expr, ast.cmpop, ast.expr]]:
    sides = itertools.pairwise([chain.left, *chain.comparators])
    return ((left, sign, right) for (left, right), sign in zip(sides, chain.ops, strict=True))


class _Builder:
    """Turns a tree into a formula, accepting only the nodes that a constraint may have."""

    def __init__(self, text: str, axes: Mapping[str, Axis], outcomes: Sequence[str]) -> None:
        self._text, self._axes, self._outcomes = text, axes, outcomes
        self.names: dict[str, None] = {}

    def condition(self, node: ast.expr) -> Condition:
        if isinstance(node, ast.BoolOp):
            parts = tuple(map(self.condition, node.values))
            return Junction(parts, needs_all=isinstance(node.op, ast.And))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self.condition(node.operand).negated()
        if isinstance(node, ast.Compare):
            parts = tuple(self._comparison(*link) for link in _links(node))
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
        return Comparison(formulas.added(self._quantity(left), self._quantity(right), -1), symbol)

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
                return formulas.applied(lambda own: table[own.astype(int)], self._column(node.id))
            try:
                value = ast.literal_eval(node)
            except (ValueError, TypeError):
                reason = f"compares {axes[0].name!r} with something that is not one of its options."
                raise refusal(self._text, f"{reason} {NAMING_ADVICE}") from None
            return formulas.constant(labels.index(self._option(axes[0], value)))

        gap = formulas.added(index(left), index(right), -1)
        # Only the sign: no leeway may ever take two neighbours in a long list for equal.
        return Comparison(formulas.applied(np.sign, gap), symbol)

    def _quantity(self, node: ast.expr) -> Quantity:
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
            return formulas.added(formulas.constant(0), self._quantity(node.operand), sign)
        if isinstance(node, ast.BinOp):
            left, right = self._quantity(node.left), self._quantity(node.right)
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
        several = name in ("min", "max")
        if len(arguments) < 2 if several else len(arguments) != 1:
            wanted = "two or more" if several else "one"
            raise refusal(self._text, f"gives {name} {len(arguments)} values. Give it {wanted}.")
        return formulas.applied(_FUNCTIONS[name], *map(self._quantity, arguments))

    def _column(self, name: str) -> Quantity:
        self.names[name] = None
        return formulas.column(name)

    def _labels(self, node: ast.expr) -> Sequence[Value]:
        known = isinstance(node, ast.Name) and self._axes.get(node.id)
        return known.labels if known else ()

    def _option(self, axis: Axis, value: object) -> Any:
        try:
            return axis.check(value)
        except InputError as error:
            raise refusal(self._text, f"cannot be used. {error}") from None
