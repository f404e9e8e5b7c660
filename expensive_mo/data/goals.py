"""A study's objectives, constraints and outcomes as the engine's goals.

The engine's outcomes are those of `schema.told`, and its settings those of `schema.axes`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from acquisition.data.data import Columns
from acquisition.goals.goals import Goal, Goals, Line
from expensive_mo.data.conditions import conditions_of
from expensive_mo.data.settings import settings_of
from expensive_mo.definition.constraints import Rule
from expensive_mo.definition.formulas import Comparison
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.definition.schema import Schema
from mo_core.arrays import Floats

_UNLIMITED = -np.inf, np.inf
# Margins are squared, and must stay finite.
_LARGEST_MARGIN = 1e150


@lru_cache(maxsize=4)
def goals_of(schema: Schema) -> Goals:
    """The objectives, all minimized, and the learned constraints."""
    named = [f.names for f in schema.formulas.values()] + [r.names for r in schema.learned_rules]
    return Goals(
        objectives=tuple(
            _outcome(schema, goal.name, _aim(goal), _sign(goal)) for goal in schema.objectives
        ),
        targets=np.array([isinstance(goal, Target) for goal in schema.objectives]),
        constraints=tuple(_constraint(schema, rule) for rule in schema.learned_rules),
        settings_of=partial(settings_of, schema, frozenset[str]().union(*named)),
        conditions=conditions_of(schema),
    )


def outcomes_of(schema: Schema) -> list[Goal]:
    """Each of `schema.required`, in the user's units."""
    return [_outcome(schema, name) for name in schema.required]


def columns_of(schema: Schema) -> Columns:
    """How each measured outcome is modelled: from its target, and most finely at its good end.

    That is the high end if it is maximized, or if its limits are all lower ones. Otherwise, and
    for an input of formulas, it is the low end, whose logarithm suits amounts.
    """
    columns, goals = Columns.plain(len(schema.told)), {g.name: g for g in schema.objectives}
    forms = [part.linear for rule in schema.learned_rules for part in _parts(rule) or [rule]]
    inputs = {name for formula in schema.formulas.values() for name in formula.names}
    for j, name in enumerate(schema.told):
        slopes = [form[name] for form in forms if form and name in form]
        if goal := goals.get(name):
            columns.signs[j], columns.origins[j] = _sign(goal), _aim(goal)
            columns.limits[:, j] = goal._limits
        elif slopes and max(slopes) < 0 and name not in inputs:
            columns.signs[j] = -1
    return columns


def signs(schema: Schema) -> Floats:
    """-1 for each objective that is maximized, and 1 for the others."""
    return np.array([*map(_sign, schema.objectives)])


def objectives_of(schema: Schema, Y: Floats) -> Floats:
    """Minimized objectives, for values (..., outcomes) in which the objectives come first."""
    signed = (Y[..., : len(schema.objectives)] - [*map(_aim, schema.objectives)]) * signs(schema)
    return goals_of(schema).losses(signed)


def values_from(schema: Schema, F: Floats, near: Mapping[str, float | None]) -> dict[str, float]:
    """One row of `objectives_of`, inverted. A distance from a target is on the side of `near`."""
    values = {}
    for goal, loss in zip(schema.objectives, (F * signs(schema)).tolist(), strict=True):
        below = isinstance(goal, Target) and (near[goal.name] or 0) < goal.value
        values[goal.name] = _aim(goal) + (-loss if below else loss)
    return values


def margin_of(rule: Rule, columns: dict[str, Floats]) -> Floats:
    """Margins whose sign agrees with each verdict, also where rounding or a strict < decides."""
    holds, margin = rule.judge(columns)
    size = min(np.abs(margin[np.isfinite(margin)]).max(initial=0.0), _LARGEST_MARGIN) or 1.0
    margin = np.where(np.isnan(margin), size, margin).clip(-size, size)
    margin = np.where(holds, np.minimum(margin, 0), np.maximum(margin, 1e-9 * size))
    margin[np.isnan([columns[name] for name in rule.names]).any(axis=0) & ~holds] = np.nan
    return margin


def _sign(goal: Objective) -> float:
    return -1.0 if isinstance(goal, Maximize) else 1.0


def _aim(goal: Objective) -> float:
    return goal.value if isinstance(goal, Target) else 0.0


def _outcome(schema: Schema, name: str, origin: float = 0.0, sign: float = 1.0) -> Goal:
    """(outcome - origin) sign, whether the outcome is measured or has a formula."""
    if (formula := schema.formulas.get(name)) is None:
        goal = Goal.of_column(schema.told.index(name), origin, sign)
    else:
        divisors = formula.quantity.divisors
        goal = _goal(
            schema, formula.names, lambda c: (formula.compute(c) - origin) * sign, divisors
        )
    limits = next((each._limits for each in schema.objectives if each.name == name), _UNLIMITED)
    low, high = sorted((end - origin) * sign for end in limits)
    return replace(goal, limits=(low, high))


def _constraint(schema: Schema, rule: Rule) -> Goal:
    divisors = [name for each in rule.condition.quantities for name in each.divisors]
    goal = _goal(schema, rule.names, partial(margin_of, rule), divisors)
    form = None if rule.is_equality else rule.linear
    if form and len(rule.names) == len(goal.needs) == 1 and (slope := form.get(rule.names[0])):
        return replace(goal, line=Line(-form.get("", 0.0) / slope, slope))
    return replace(goal, parts=tuple(_constraint(schema, part) for part in _parts(rule)))


def _parts(rule: Rule) -> list[Rule]:
    """The same limit written out, if it has `abs`, `max` or `min` at its outside."""
    parts = rule.condition.parts if isinstance(rule.condition, Comparison) else ()
    found = [Rule(rule.text, part, tuple(sorted(part.excess.names))) for part in parts]
    return found if all(part.names for part in found) else []


def _goal(
    schema: Schema,
    names: Iterable[str],
    function: Callable[[dict[str, Floats]], Floats],
    divisors: Iterable[str],
) -> Goal:
    """A function of the flat columns `names`."""
    outcomes = {name: schema.told.index(name) for name in names if name not in schema.axes}
    variables = {name: schema.variable_names.index(name) for name in names if name in schema.axes}

    def compute(settings: Floats, Y: Floats) -> Floats:
        shape = Y.shape[:-1]
        columns = {name: Y[..., j].ravel() for name, j in outcomes.items()}
        for name, j in variables.items():
            columns[name] = np.broadcast_to(settings[:, j], shape).ravel()
        return np.reshape(function(columns), shape)

    divided = tuple(sorted({outcomes[name] for name in divisors if name in outcomes}))
    return Goal(tuple(outcomes.values()), compute, divisors=divided)
