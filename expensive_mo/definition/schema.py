"""A study's variables and outcomes together, and the checks on values given for them."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from expensive_mo.definition.axes import axis_of
from expensive_mo.definition.domain import Domain
from expensive_mo.definition.objectives import Maximize, Minimize, Objective
from expensive_mo.definition.values import Value, column_name, is_missing, listed, named, number
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from mo_core.arrays import Floats
from mo_core.errors import InputError

Params = dict[str, Any]
Outcomes = dict[str, float | None]

_KINDS: dict[str, type] = {
    kind.__name__.lower(): kind for kind in (Real, Integer, Ordinal, Choice, Minimize, Maximize)
}


class Schema:
    """Translates between the user's names, units and directions, and a strategy's arrays."""

    def __init__(
        self,
        variables: Iterable[Variable],
        objectives: Iterable[Objective],
        outcomes: Iterable[str] = (),
    ) -> None:
        self.variables: tuple[Variable, ...] = _parts(
            variables, "variables", Variable, "Real('x', 0, 1), Integer, Ordinal or Choice"
        )
        self.objectives: tuple[Objective, ...] = _parts(
            objectives, "objectives", Objective, "Minimize('cost') or Maximize('yield')"
        )
        self.recorded = tuple(column_name(name) for name in listed(outcomes, "outcomes"))
        self.variable_names = [variable.name for variable in self.variables]
        self.outcome_names = [*(objective.name for objective in self.objectives), *self.recorded]
        names = self.variable_names + self.outcome_names
        if repeated := [name for i, name in enumerate(names) if name in names[:i]]:
            raise InputError(
                f"The name {repeated[0]!r} is used twice. Give each variable, objective and "
                "outcome a name of its own."
            )
        self.domain = Domain(self.variables)
        self._axes = {variable.name: axis_of(variable) for variable in self.variables}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_data`."""

        def build(part: Mapping[str, Any]) -> Any:
            return _KINDS[part["kind"]](**{key: part[key] for key in part if key != "kind"})

        return cls(map(build, data["variables"]), map(build, data["objectives"]), data["outcomes"])

    def to_data(self) -> dict[str, Any]:
        """The schema as values that JSON can hold."""

        def data(part: Variable | Objective) -> dict[str, Any]:
            kind = next(name for name, kind in _KINDS.items() if isinstance(part, kind))
            return {"kind": kind, **dataclasses.asdict(part)}

        return {
            "variables": [data(variable) for variable in self.variables],
            "objectives": [data(objective) for objective in self.objectives],
            "outcomes": list(self.recorded),
        }

    def check_params(self, params: object) -> Params:
        """A value for every variable, as it is stored."""
        found = named(params, "variable", self.variable_names, self._axes.keys())
        return {name: axis.check(found[name]) for name, axis in self._axes.items()}

    def check_outcomes(self, outcomes: object) -> Outcomes:
        """A number for every outcome, or None where it was not measured."""
        names = self.outcome_names
        found = named(outcomes, "outcome", names, dict.fromkeys(names).keys())
        return {
            name: None if is_missing(found[name]) else number(found[name], f"Outcome {name!r}")
            for name in names
        }

    def encode(self, params: Sequence[Mapping[str, Value]]) -> Floats:
        """Points of the domain, shape (n, dim)."""
        columns = [axis.encode([row[name] for row in params]) for name, axis in self._axes.items()]
        return np.column_stack(columns)

    def decode(self, points: Floats) -> list[Params]:
        """The settings that are nearest to the points and can be run."""
        columns = [axis.decode(points[:, j]) for j, axis in enumerate(self._axes.values())]
        return [dict(zip(self._axes, row, strict=True)) for row in zip(*columns, strict=True)]

    def minimized(self, outcomes: Sequence[Outcomes]) -> Floats:
        """Objective values with lower always better and NaN where unmeasured, shape (n, m)."""
        signs = [-1.0 if isinstance(goal, Maximize) else 1.0 for goal in self.objectives]
        rows = [[row[goal.name] for goal in self.objectives] for row in outcomes]
        return np.array(rows, dtype=np.float64).reshape(len(rows), len(signs)) * signs


def _parts(values: object, what: str, kind: Any, example: str) -> tuple[Any, ...]:
    parts = listed(values, what)
    if not parts:
        raise InputError(f"The list of {what} is empty. Give at least one, such as {example}.")
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"The {what} hold {part!r}. Each must be made with {example}.")
    return parts
