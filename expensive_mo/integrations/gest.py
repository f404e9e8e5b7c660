"""AMMCS as a generator of the gest-api standard, which Xopt and libEnsemble use."""

from collections.abc import Mapping
from typing import Any

try:
    from gest_api import vocs as parts
    from gest_api.generator import Generator
except ImportError as error:
    raise ImportError(
        "AMMCSGenerator needs gest-api. Install this package with its extra 'gest'."
    ) from error

from expensive_mo.definition.objectives import Maximize, Minimize, Objective
from expensive_mo.definition.syntax import spelled
from expensive_mo.definition.values import integer, is_number, listed
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from expensive_mo.errors import UnknownTrialError, warn
from expensive_mo.operations.ask import MAX_BATCH, Order, ask, stored_strategy
from expensive_mo.operations.tell import add, suspicions, tell
from expensive_mo.study import Study
from expensive_mo.trial import Update
from mo_core.errors import InputError, whole_number

__all__ = ["AMMCSGenerator"]


class AMMCSGenerator(Generator):  # type: ignore[misc]
    """A Study behind `suggest` and `ingest`. Observables are not recorded.

    Args:
        vocs: The variables, objectives, constraints and constants.
        batch_size: How many points `suggest` gives when it is not told.
        options: Passed to the Study, such as seed, budget or path.

    Attributes:
        study: The study, for its front and its report.
    """

    returns_id = True

    def __init__(self, vocs: Any, *, batch_size: int = 1, **options: Any) -> None:
        super().__init__(vocs)
        self.vocs, self._batch_size = vocs, whole_number(batch_size, "batch_size", 1)
        others = [n for n in vocs.constraints if n not in {*vocs.objectives, *vocs.variables}]
        variables = [_variable(name, each) for name, each in vocs.variables.items()]
        goals = [_objective(name, each) for name, each in vocs.objectives.items()]
        limits = [_constraint(name, each) for name, each in vocs.constraints.items()]
        self.study = Study(variables, goals, constraints=limits, outcomes=others, **options)

    def _validate_vocs(self, vocs: Any) -> None:
        for name, each in [*vocs.variables.items(), *vocs.objectives.items()]:
            if isinstance(each, parts.ContextualVariable | parts.ExploreObjective):
                raise InputError(
                    f"{name!r} is a {type(each).__name__}, which AMMCS cannot handle. Remove it."
                )
            if isinstance(each.dtype, tuple):
                raise InputError(
                    f"{name!r} is an array. Give each of its entries a name of its own."
                )

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly that many points, each with the constants and an `_id`."""
        count = whole_number(
            self._batch_size if num_points is None else num_points, "num_points", 0, MAX_BATCH
        )
        storage = self.study._storage
        batch = ask(storage, stored_strategy(storage, self.study._strategy), Order(count))
        if len(batch) < count:
            for trial in batch:
                self.study.abandon(trial.id)
            raise InputError(
                f"Only {len(batch)} of the {count} points asked for are left. Ask for fewer."
            )
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        return [trial.params | constants | {"_id": trial.id} for trial in batch]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Record all results, or none. NaN for every outcome is a failure."""
        with self.study._storage.records(write=True) as records:
            schema, told = records.schema(), []
            pending = {t.id: t.params for t in records.trials() if t.state == "pending"}
            for result in listed(results, "results"):
                params = schema.check_params(_only(result, schema.variable_names))
                update = Update(params=params, outcomes=_only(result, schema.required))
                if (trial_id := result.get("_id")) is None:
                    trial_id = next((i for i, own in pending.items() if own == params), None)
                if trial_id is None:
                    told.append(add(records, update))
                    continue
                try:
                    told.append(tell(records, integer(trial_id, "_id"), update))
                except UnknownTrialError:
                    raise InputError(f"The _id {trial_id} is not known. Leave it out.") from None
                pending.pop(told[-1].id, None)
        for message in suspicions(self.study._storage, told):
            warn(message)


def _only(result: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    return {name: result[name] for name in names if name in result}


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
