"""A gest-api VOCS in a study's terms."""

from typing import Any, NamedTuple

from gest_api import vocs as parts

from expensive_mo.definition.objectives import Maximize, Minimize, Objective
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.syntax import spelled
from expensive_mo.definition.values import is_number
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from mo_core.errors import InputError


class Restated(NamedTuple):
    """The arguments of a Study that a VOCS decides."""

    variables: list[Variable]
    objectives: list[Objective]
    constraints: list[str]
    outcomes: list[str]


def check(vocs: Any) -> None:
    """Refuse what a study cannot express."""
    for name, each in [*vocs.variables.items(), *vocs.objectives.items()]:
        if isinstance(each, parts.ContextualVariable | parts.ExploreObjective):
            raise InputError(
                f"{name!r} is a {type(each).__name__}, which AMMCS cannot handle. Remove it."
            )
        if isinstance(each.dtype, tuple):
            raise InputError(f"{name!r} is an array. Give each of its entries a name of its own.")


def check_constants(vocs: Any, schema: Schema) -> None:
    """Refuse a constant that would replace a setting of a study that has been redefined."""
    for name in vocs.constants:
        if name in (*schema.axes, *schema.scenario_settings):
            raise InputError(
                f"{name!r} is a constant in the VOCS, but the study now sets it for each run. "
                "Remove it from generator.vocs.constants."
            )


def restated(vocs: Any) -> Restated:
    """The same problem, without its constants and observables."""
    return Restated(
        [_variable(name, each) for name, each in vocs.variables.items()],
        [_objective(name, each) for name, each in vocs.objectives.items()],
        [_constraint(name, each) for name, each in vocs.constraints.items()],
        [name for name in vocs.constraints if name not in {*vocs.objectives, *vocs.variables}],
    )


def is_bad_side(vocs: Any, name: str, value: float) -> bool:
    """Whether infinity of this sign is the worst of an objective, or breaks a constraint."""
    if value > 0:
        kinds = parts.MinimizeObjective, parts.LessThanConstraint, parts.BoundsConstraint
    else:
        kinds = parts.MaximizeObjective, parts.GreaterThanConstraint, parts.BoundsConstraint
    roles = vocs.objectives, vocs.constraints
    return any(name in role and isinstance(role[name], kinds) for role in roles)


def _variable(name: str, variable: Any) -> Variable:
    if isinstance(variable, parts.DiscreteVariable):
        if all(map(is_number, variable.values)):
            return Ordinal(name, sorted(variable.values))
        return Choice(name, sorted(variable.values, key=repr))
    whole = "int" in getattr(variable.dtype, "__name__", str(variable.dtype))
    return (Integer if whole else Real)(name, *variable.domain)


def _objective(name: str, objective: Any) -> Objective:
    return (Maximize if isinstance(objective, parts.MaximizeObjective) else Minimize)(name)


def _constraint(name: str, constraint: Any) -> str:
    if isinstance(constraint, parts.BoundsConstraint):
        return f"{constraint.range[0]!r} <= {spelled(name)} <= {constraint.range[1]!r}"
    sign = "<" if isinstance(constraint, parts.LessThanConstraint) else ">"
    return f"{spelled(name)} {sign} {constraint.value!r}"
