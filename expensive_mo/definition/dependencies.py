"""Variables that depend on others through `when`, and objectives that do through a formula."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from expensive_mo.definition import formulas
from expensive_mo.definition.axes import Axis, constraint_numbers
from expensive_mo.definition.builder import Builder, Formula, Scope
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.syntax import NAMING_ADVICE, parse, refusal
from expensive_mo.definition.values import is_number
from expensive_mo.definition.variables import Scenario, Variable
from mo_core.arrays import Floats
from mo_core.errors import InputError, suggest


def scope_of(
    variables: Sequence[Variable],
    objectives: Sequence[Objective],
    axes: Mapping[str, Axis],
    outcomes: Sequence[str],
) -> Scope:
    """The names of a study, with its conditions and formulas."""
    scope = Scope(axes, outcomes)
    for name, text in _in_order({v.name: v.when for v in variables}, "`when`").items():
        with speaking_of(f"`when` of {name!r}"):
            builder = Builder(text, scope, is_when=True)
            on = formulas.counted(builder.condition(parse(text)))
            if others := [other for other in builder.written if other not in axes]:
                advice = f"{suggest(others[0], axes)} {NAMING_ADVICE}"
                raise refusal(text, f"names {others[0]!r}, which is no variable. {advice}")
            if not builder.names:
                raise refusal(text, f"names no variable. {NAMING_ADVICE}")
        for parent in builder.written.keys() & scope.gates.keys():
            on = formulas.applied(np.fmin, on, scope.gates[parent].quantity)
        scope.gates[name] = _shared(text, on, builder, scope)
    scope.computed |= _of_scenarios(variables, axes)
    for name, text in _in_order({g.name: g.formula for g in objectives}, "formula").items():
        with speaking_of(f"formula of {name!r}"):
            builder = Builder(text, scope)
            quantity = builder.quantity(parse(text))
            if not builder.names:
                raise refusal(text, f"names no variable or outcome. {NAMING_ADVICE}")
        scope.computed[name] = _shared(text, quantity, builder, scope)
    return scope


def _of_scenarios(variables: Sequence[Variable], axes: Mapping[str, Axis]) -> dict[str, Formula]:
    """Each setting of the scenarios that is a number, as it follows from a run's scenario."""
    found = {}
    for each in variables:
        if isinstance(each, Scenario) and (rows := each.settings):
            keys = constraint_numbers(axes[each.name], list(rows))
            for name in next(iter(rows.values())):
                if all(is_number(row[name]) for row in rows.values()):
                    table = partial(
                        _looked_up, keys, np.array([r[name] for r in rows.values()], float)
                    )
                    quantity = formulas.applied(table, formulas.column(each.name))
                    found[name] = Formula(name, formulas.shared(quantity, ()), (each.name,))
    return found


def _looked_up(keys: Floats, values: Floats, asked: Floats) -> Floats:
    """NaN for a scenario that the study no longer has."""
    matches = asked[..., None] == keys
    return np.where(matches.any(axis=-1), values[matches.argmax(axis=-1)], np.nan)


def _shared(text: str, quantity: formulas.Quantity, builder: Builder, scope: Scope) -> Formula:
    """A condition or a formula, which others may name."""
    earlier = scope.gates | scope.computed
    needs = [earlier[name].quantity for name in builder.written if name in earlier]
    return Formula(text, formulas.shared(quantity, needs), tuple(builder.names))


@contextmanager
def speaking_of(what: str) -> Iterator[None]:
    """Let the parser's errors say which text they are about."""
    try:
        yield
    except InputError as error:
        text = str(error).replace("The constraint", f"The {what},", 1)
        raise InputError(
            text.replace(" <= 10'", "'") if what.startswith("formula") else text
        ) from None


def _in_order(given: Mapping[str, object], what: str) -> dict[str, str]:
    """The texts that are given, each after those that it names."""
    texts, needs = {}, {}
    for name, text in given.items():
        if text is None:
            continue
        if not isinstance(text, str):
            raise InputError(f"The {what} of {name!r} must be text, not {text!r}.")
        with speaking_of(f"{what} of {name!r}"):
            nodes = list(ast.walk(parse(text)))
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        texts[name] = text
        needs[name] = [n.id for n in nodes if isinstance(n, ast.Name) and n not in called]
    try:
        return {n: texts[n] for n in TopologicalSorter(needs).static_order() if n in texts}
    except CycleError as error:
        circle = " needs ".join(map(repr, reversed(error.args[1])))
        raise InputError(f"There is a cycle: by its {what}, {circle}. Remove one link.") from None
