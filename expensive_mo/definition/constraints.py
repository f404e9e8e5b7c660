"""From a constraint's text to rules that can judge points and results."""

import ast
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from expensive_mo.definition import formulas
from expensive_mo.definition.builder import Builder, Formula, Scope, links
from expensive_mo.definition.formulas import Columns, Comparison, Condition, Junction, Quantity
from expensive_mo.definition.syntax import NAMING_ADVICE, parse, refusal
from mo_core.arrays import Floats, Mask
from mo_core.errors import InputError


class Support(NamedTuple):
    """At `least` and at `most` so many of these variables are not 0."""

    names: tuple[str, ...]
    least: int
    most: int


@dataclass(frozen=True)
class Rule:
    """One of the conditions that a constraint joins by `and`.

    Attributes:
        text: The whole constraint, as the user wrote it.
        names: The variables and outcomes that the condition needs.
        support: What it says, if it only bounds `nonzero` of some variables.
        floor: The variable and the amount, if it says that there is none or at least so much.
        gates: For each conditional variable that it names, 1 where that is active.
    """

    text: str
    condition: Condition
    names: tuple[str, ...]
    support: Support | None = None
    floor: tuple[str, float] | None = None
    gates: Mapping[str, Formula] = field(default_factory=dict, compare=False)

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


def rules_of(text: object, scope: Scope) -> list[Rule]:
    """The rules of one constraint. A name that is not in the scope is taken for a new outcome."""
    if not isinstance(text, str):
        raise InputError(f"A constraint must be text such as 'a + b <= 10', not {text!r}.")
    rules = []
    for node, negated in _conjuncts(parse(text), negated=False):
        builder = Builder(text, scope)
        condition = builder.condition(node)
        if not builder.names:
            raise refusal(text, f"has a part that names no variable or outcome. {NAMING_ADVICE}")
        condition = condition.negated() if negated else condition
        gates = {name: scope.gates[name] for name in builder.written if name in scope.gates}
        support = floor = None
        if not negated and builder.written.keys() <= scope.axes.keys():
            plain = Scope(scope.axes, scope.outcomes)
            support, floor = _support(node, text, plain), _floor(node, text, plain)
        if len(gates) == len(builder.written):
            condition = _unless_inactive(condition, list(gates.values()))
            support = None if support and support.least else support  # it may then have none
        rules.append(Rule(text, condition, tuple(builder.names), support, floor, gates))
    return rules


def _unless_inactive(condition: Condition, gates: Sequence[Formula]) -> Condition:
    """The condition, which now also holds where all of its variables are inactive."""
    on = formulas.applied(formulas.largest, *(g.quantity for g in gates))
    if isinstance(condition, Junction) or condition.sign != "==":
        return Junction((condition, Comparison(on, "<=")), needs_all=False)

    def excess(columns: Columns) -> tuple[Any, Any]:  # an equality stays one, to be solved for
        value, size = condition.excess.compute(columns)
        return np.where(on.compute(columns)[0] > 0, value, 0.0), size

    return Comparison(Quantity(excess), "==")


def _support(node: ast.expr, text: str, scope: Scope) -> Support | None:
    """Which counts a comparison of `nonzero(variables)` with a number allows."""
    sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
    calls = [s for s in sides if isinstance(s, ast.Call) and getattr(s.func, "id", "") == "nonzero"]
    if len(sides) != 2 or len(calls) != 1 or not any(isinstance(s, ast.Constant) for s in sides):
        return None
    names = [each.id for each in calls[0].args if isinstance(each, ast.Name)]
    if len(set(names)) < len(calls[0].args) or not set(names) <= scope.axes.keys():
        return None
    used = np.tri(len(names) + 1, len(names), -1)
    holds = Builder(text, scope).condition(node).judge(dict(zip(names, used.T, strict=True)))[0]
    counts = np.flatnonzero(holds)
    gapless = len(counts) and len(counts) == np.ptp(counts) + 1
    return Support(tuple(names), int(counts[0]), int(counts[-1])) if gapless else None


def _floor(node: ast.expr, text: str, scope: Scope) -> tuple[str, float] | None:
    """The variable and its least amount, in `x == 0 or x >= least`."""
    if not isinstance(node, ast.BoolOp) or not isinstance(node.op, ast.Or) or len(node.values) != 2:
        return None
    parts = map(Builder(text, scope).condition, node.values)
    forms = {p.sign: p.excess.linear or {} for p in parts if isinstance(p, Comparison)}
    none, some = forms.get("==", {}), forms.get("<=", {})
    names = (none.keys() | some.keys()) - {""}
    if len(names) != 1 or none.get("") or not none.get(name := names.pop()):
        return None
    return (name, -some[""] / some[name]) if some.get(name, 0) < 0 < some.get("", 0) else None


def _conjuncts(node: ast.expr, *, negated: bool) -> Iterator[tuple[ast.expr, bool]]:
    """The parts that must all hold, each with whether it is negated."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield from _conjuncts(node.operand, negated=not negated)
    elif isinstance(node, ast.BoolOp) and isinstance(node.op, ast.Or if negated else ast.And):
        for part in node.values:
            yield from _conjuncts(part, negated=negated)
    elif isinstance(node, ast.Compare) and not negated:
        for left, sign, right in links(node):
            yield ast.Compare(left, [sign], [right]), False
    else:
        yield node, negated
