"""A study's variables, outcomes and constraints together, and the checks on values for them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Self

import numpy as np

from expensive_mo.definition import shape
from expensive_mo.definition.axes import axis_of, constraint_numbers, on_axis
from expensive_mo.definition.builder import Formula
from expensive_mo.definition.constraints import Rule, rules_of
from expensive_mo.definition.dependencies import scope_of, speaking_of
from expensive_mo.definition.introduced import implied_outcomes, likely_variable
from expensive_mo.definition.objectives import Objective
from expensive_mo.definition.tolerances import DEVIATIONS, Tolerance, deviations
from expensive_mo.definition.values import (
    MIDNIGHT,
    Value,
    column_name,
    is_missing,
    is_number,
    listed,
    named,
    number,
)
from expensive_mo.definition.variables import Fidelity, Scenario, Variable
from expensive_mo.errors.remedies import Remedy
from mo_core.arrays import Floats, Mask
from mo_core.errors import InputError

Params = dict[str, Any]
Outcomes = dict[str, float | None]
RELIABILITY = 0.95
# A pass rate comes from 256 builds, which show no rarer failures.
_MOST_RELIABLE = 0.995
# A build may lie so many tolerances from a value that can be proposed.
_FARTHEST_BUILD = 2

_WIDEN = Remedy("within", "widen `within`", page="widen its physical limits under Definition")
_LIST_LABEL = Remedy("list_label", "list it in `labels`", page="list it under Definition")


class Schema:
    """The user's names, and what may stand under each.

    Attributes:
        fidelity: The variable that gives each trial's level, if any.
        last_level: Its name with its last level, as settings; empty without a Fidelity.
        scenario: The variable that gives each trial's scenario, if any.
        scenario_settings: The names of the settings that follow from it, and that params hold too.
        of_the_run: The names of those two variables, which are no part of a design.
        tolerances: By variable, the error with which it is built.
        varies: Whether a design is more than one run, by tolerances or scenarios.
        reliability: The chance with which a listed design must meet all limits.
        recorded: The outcomes that the user listed.
        required: The objectives, the listed outcomes, and those that constraints or formulas name.
        introduced: Those of them that are not listed, each with the rule that names it first.
        told: The required outcomes that a result must name, as they have no formula.
        formulas: By objective, how it is computed.
        gates: By conditional variable, 1 where it is active and 0 where it is not.
        deciding: The outcomes on which the front depends.
        former_outcomes: Outcomes that were measured under an earlier definition.
        former_choices: By variable, options that were run under an earlier definition.
        labels: The names of texts that are kept with each trial.
        block: The label whose trials share an unknown offset, if any.
        known_rules: The rules over variables alone, which every proposal satisfies.
        learned_rules: The rules that involve an outcome.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        objectives: Iterable[Objective],
        outcomes: Iterable[str] = (),
        constraints: Iterable[str] = (),
        former_outcomes: Sequence[str] = (),
        former_choices: Mapping[str, Sequence[Value]] | None = None,
        *,
        labels: Iterable[str] = (),
        block: str | None = None,
        reliability: float = RELIABILITY,
    ) -> None:
        self.variables: tuple[Variable, ...] = _parts(
            variables, "variables", Variable, "Real('x', 0, 1), Integer, Ordinal or Choice"
        )
        self.fidelity = _fidelity_of(self.variables)
        self.last_level: Params = {self.fidelity.name: self.fidelity._last} if self.fidelity else {}
        self.scenario = _scenario_of(self.variables)
        rows = self.scenario.settings if self.scenario else None
        self.scenario_settings: list[str] = list(next(iter(rows.values()))) if rows else []
        self.of_the_run = [each.name for each in (self.fidelity, self.scenario) if each]
        self.tolerances: dict[str, Tolerance] = {
            v.name: given for v in self.variables if (given := getattr(v, "tolerance", None))
        }
        self.varies, self.reliability = bool(self.tolerances or self.scenario), _share(reliability)
        self.objectives: tuple[Objective, ...] = _parts(
            objectives, "objectives", Objective, "Minimize('cost'), Maximize or Target"
        )
        self.recorded = tuple(column_name(name) for name in listed(outcomes, "outcomes"))
        self.constraints: tuple[str, ...] = listed(constraints, "constraints")
        self.former_outcomes, self.former_choices = list(former_outcomes), former_choices or {}
        self.variable_names = [variable.name for variable in self.variables]
        declared = [*(objective.name for objective in self.objectives), *self.recorded]
        self.block = None if block is None else column_name(block)
        self.labels = tuple(column_name(name) for name in listed(labels, "labels"))
        if self.block is not None and self.block not in self.labels:
            if alike := [name for name in self.labels if name.casefold() == self.block.casefold()]:
                raise InputError(
                    f"The block is {block!r}, and its label {alike[0]!r}. Use one name."
                )
            self.labels += (self.block,)
        names = [*self.variable_names, *declared, *self.labels, *self.scenario_settings]
        if repeated := [name for i, name in enumerate(names) if name in names[:i]]:
            raise InputError(
                f"The name {repeated[0]!r} is used twice. Give each variable, objective, "
                "outcome and label a name of its own."
            )
        self.axes = {
            v.name: axis_of(v, self.former_choices.get(v.name, ())) for v in self.variables
        }
        scope = scope_of(self.variables, self.objectives, self.axes, declared)
        self.gates = scope.gates
        self.formulas = {k: v for k, v in scope.computed.items() if k not in self.scenario_settings}
        rules = [rule for text in self.constraints for rule in rules_of(text, scope)]
        inputs = [name for formula in self.formulas.values() for name in formula.names]
        if texts := [
            n for n in (*inputs, *(n for r in rules for n in r.names)) if n in self.labels
        ]:
            raise InputError(
                f"A constraint or formula names the label {texts[0]!r}. Make it a Choice instead."
            )
        if words := {*inputs, *(n for r in rules for n in r.names)} & {*self.scenario_settings}:
            raise InputError(
                f"A constraint or formula names {min(words)!r}, which is no number in every "
                "scenario. Compare the scenario's name instead."
            )
        self.known_rules = [rule for rule in rules if set(rule.names) <= set(self.axes)]
        self.learned_rules = [rule for rule in rules if not set(rule.names) <= set(self.axes)]
        self._check_levels_are_free()
        self._check_scenarios_are_free()
        self.introduced: dict[str, Rule | Formula] = {}
        for name, formula in self.formulas.items():
            with speaking_of(f"formula of {name!r}"):
                self.introduced |= implied_outcomes([formula], names, self.introduced)
        self.introduced |= implied_outcomes(rules, names, self.introduced)
        self.required = [*declared, *self.introduced]
        self.told = [name for name in self.required if name not in self.formulas]
        constrained = [name for rule in self.learned_rules for name in rule.names]
        goals = declared[: len(self.objectives)]
        self.deciding = [name for name in self.required if name in goals + constrained + inputs]
        self.outcome_names = self.required + self.former_outcomes

    def _check_levels_are_free(self) -> None:
        """The search moves designs between levels, so a level must not change what can be run."""
        uses = [(gate.text, gate.names) for gate in self.gates.values()]
        uses += [(rule.text, rule.names) for rule in self.known_rules if len(rule.names) > 1]
        for text, names in uses:
            if self.fidelity and self.fidelity.name in names:
                raise InputError(
                    f"{text!r} makes other variables depend on the Fidelity "
                    f"{self.fidelity.name!r}, but every design must be possible at every level. "
                    "Remove it there, and report a run that cannot be made as failed."
                )

    def _check_scenarios_are_free(self) -> None:
        """Every design must work in every scenario, so a scenario must not rule a run out."""
        uses = [(each.text, each.names) for each in self.gates.values()]
        for text, names in uses + [(rule.text, rule.names) for rule in self.known_rules]:
            if self.scenario and self.scenario.name in names:
                raise InputError(
                    f"{text!r} makes the settings depend on the scenario {self.scenario.name!r}, "
                    "but every design must be possible in every scenario. Write it with the "
                    "numbers of the worst scenario, or remove a scenario that you do not need."
                )

    def meant_by(self, name: str) -> str | None:
        """The variable that an introduced outcome resembles, if any."""
        numeric = [axis.name for axis in self.axes.values() if not axis.labels]
        return likely_variable(name, self.introduced[name], numeric)

    def introduction(self, name: str) -> str:
        """Where an introduced outcome comes from."""
        meant = self.meant_by(name)
        return (
            f"{name!r} in {self.introduced[name].text!r} is no variable, so it is an outcome that "
            "each result must give." + f" Did you mean the variable {meant!r}?" * bool(meant)
        )

    def arguments(self) -> dict[str, Any]:
        """What the user gave, under the names of the constructor's arguments."""
        names = [*(section.name for section in shape.SECTIONS), *shape.keys_of("schema")]
        return {name: getattr(self, "recorded" if name == "outcomes" else name) for name in names}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_data`."""
        built = {each.name: map(shape.from_stored, data[each.name]) for each in shape.SECTIONS}
        return cls(**{**data, **built})

    def to_data(self) -> dict[str, Any]:
        """The schema as values that JSON can hold."""
        data = {k: list(v) if isinstance(v, tuple) else v for k, v in self.arguments().items()}
        data |= {each.name: [*map(shape.stored, data[each.name])] for each in shape.SECTIONS}
        former = {"former_outcomes": self.former_outcomes, "former_choices": self.former_choices}
        return data | former

    def check_params(self, params: object, *, partial: bool = False) -> Params:
        """A value for every variable, or with `partial` for some, as it is stored."""
        needed = () if partial else [name for name in self.axes if name not in self.gates]
        found = named(
            params, "variable", needed, dict.fromkeys([*self.axes, *self.scenario_settings]).keys()
        )
        checked = {
            name: axis.check(found[name]) for name, axis in self.axes.items() if name in found
        }
        own = self.settings_of(checked)
        for name in self.scenario_settings:
            if name in found and name in own and found[name] != own[name]:
                raise InputError(
                    f"{name} is {found[name]!r}, but the run's scenario has {own[name]!r}. "
                    "Name the scenario that was run, and leave its settings out."
                )
            if name in found and self.scenario and self.scenario.name not in found:
                raise InputError(f"{name} follows from the scenario. Give {self.scenario.name!r}.")
        return checked if partial else self.settled([checked])[0]

    def settled(self, rows: Sequence[Params]) -> list[Params]:
        """The runs with their scenario's settings, and with None for each inactive variable."""
        if not self.gates and not self.scenario_settings:
            return list(rows)
        settled = [{name: row.get(name) for name in self.axes} for row in rows]
        columns = self.columns(settled)
        for name, gate in self.gates.items():
            for row, active in zip(settled, gate.compute(columns) > 0, strict=True):
                if not active:
                    row[name] = None
                elif row[name] is None and None not in self.axes[name].labels:
                    raise InputError(f"Variable {name!r} needs a value, since {gate.text}.")
        return [{**row, **self.settings_of(row)} for row in settled]

    def design_of(self, params: Mapping[str, Value]) -> Params:
        """A run's settings without its scenario."""
        scenario = self.scenario.name if self.scenario else None
        return {name: params[name] for name in self.axes if name != scenario}

    def settings_of(self, params: Mapping[str, Value]) -> Mapping[str, Value]:
        """The settings that follow from a run's scenario. One that was removed has none."""
        if not (self.scenario and self.scenario.settings):
            return {}
        return self.scenario.settings.get(params.get(self.scenario.name), {})

    def at_last_level(self, params: Mapping[str, Value]) -> bool:
        """Whether a result at these settings is the truth. Without a Fidelity, each one is."""
        return all(params.get(name, last) == last for name, last in self.last_level.items())

    def inactive(self, points: Floats) -> Mask:
        """Mark the inactive coordinates of points that can be run."""
        marked = np.zeros(points.shape, dtype=bool)
        parents = {name for gate in self.gates.values() for name in gate.names}
        axes = [(j, axis) for j, axis in enumerate(self.axes.values()) if axis.name in parents]
        columns = {axis.name: axis.numbers(points[:, j]) for j, axis in axes}
        for name, gate in self.gates.items():
            marked[:, self.variable_names.index(name)] = ~(gate.compute(columns) > 0)
        return marked

    def columns(self, rows: Sequence[Params]) -> dict[str, Floats]:
        """Each variable's values, as expressions see them."""
        return {n: constraint_numbers(a, [row[n] for row in rows]) for n, a in self.axes.items()}

    def computed(self, params: Params, outcomes: Outcomes) -> Outcomes:
        """The value of each formula, or None where it is undefined or lacks an outcome."""
        if not self.formulas:
            return {}
        columns = self.columns([params])
        columns |= {name: np.array([outcomes.get(name)], np.float64) for name in self.told}
        values = {name: formula.compute(columns).item() for name, formula in self.formulas.items()}
        return {name: None if is_missing(value) else value for name, value in values.items()}

    def check_fixed(self, fixed: object, *, as_built: bool = False) -> Params:
        """Values for some variables. Each could be proposed, or `as_built` be a build of that."""
        found = self.check_params(fixed, partial=True)
        for variable in self.variables:
            axis, value = self.axes[variable.name], found.get(variable.name)
            if variable.name in found and value is None and None not in axis.labels:
                raise InputError(f"{axis.name} cannot be fixed at None. Fix what its `when` names.")
            if variable.name in found and not self.allows(axis.name, [value], as_built=as_built)[0]:
                nearest = axis.decode(axis.encode([value]))[0]
                raise InputError(
                    f"{variable.name} cannot be fixed at {value!r}: that is not allowed by "
                    f"{variable}. Take a value such as {nearest!r}, or redefine the variable."
                )
        return found

    def allows(self, name: str, values: Sequence[Any], *, as_built: bool = True) -> Mask:
        """Mark a variable's values that could be proposed, or `as_built` be a build of such."""
        allowed = on_axis(axis := self.axes[name], values)
        if as_built and (tolerance := self.tolerances.get(name)):
            nearest = np.array(axis.decode(axis.encode(values)), np.float64)
            reach = _FARTHEST_BUILD * DEVIATIONS * deviations(tolerance, nearest)
            allowed |= np.abs(nearest - np.array(values, np.float64)) <= reach
        return allowed

    def check_outcomes(self, outcomes: object) -> Outcomes:
        """A number for every outcome, or None where it was not measured."""
        known = dict.fromkeys(self.outcome_names).keys()
        found = named(outcomes, "outcome", self.told, known, self._source_of)
        return {
            name: None if is_missing(found.get(name)) else number(found[name], f"Outcome {name!r}")
            for name in self.outcome_names
        }

    def _source_of(self, outcome: str) -> str:
        return f" {self.introduction(outcome)}" if outcome in self.introduced else ""

    def check_limits(
        self, outcomes: Mapping[str, float | None], params: Params | None = None
    ) -> None:
        """Refuse a value that its objective cannot physically have. A lower level may give any."""
        for goal in self.objectives if self.at_last_level(params or {}) else ():
            (low, high), value = goal._limits, outcomes.get(goal.name)
            if value is not None and not low <= value <= high:
                raise InputError(
                    f"{goal.name} = {value!r} is outside its limits, {low:g} to {high:g}. Check "
                    f"the value and its unit, or {_WIDEN}."
                )

    def check_labels(self, labels: object) -> dict[str, str]:
        """The labels that are given, as text. A number or a date counts as it is written."""
        if isinstance(labels, Mapping) and labels and not self.labels:
            raise InputError(f"The study has no label {next(iter(labels))!r}.", _LIST_LABEL)
        known, texts = dict.fromkeys(self.labels).keys(), {}
        for name, value in named({} if labels is None else labels, "label", (), known).items():
            if not (isinstance(value, str | date) or is_number(value) or value is None):
                raise InputError(f"The label {name!r} must be text, not {value!r}.")
            if not is_missing(value):
                texts[name] = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
        return {name: text.removesuffix(MIDNIGHT) for name, text in texts.items() if text}

    def check_sem(self, sem: object) -> dict[str, float]:
        """The standard errors that are known."""
        known = dict.fromkeys(self.outcome_names).keys()
        found = {} if sem is None else named(sem, "outcome", (), known)
        errors = {
            name: number(value, f"The standard error of {name!r}")
            for name, value in found.items()
            if not is_missing(value)
        }
        for name, error in errors.items():
            if error < 0:
                raise InputError(f"The standard error of {name!r} is {error}. Give 0 or more.")
        return errors

    def far_outside(self, rows: Sequence[Mapping[str, Value]]) -> list[str]:
        """A warning for each variable that has a value over a whole range outside its bounds."""
        doubts = []
        for variable, axis in zip(self.variables, self.axes.values(), strict=True):
            values = [row[axis.name] for row in rows if axis.name in row and not axis.categories]
            places = axis.encode(values)
            if len(far := np.flatnonzero(np.abs(places - axis.snap(places)) > 1)):
                doubts.append(
                    f"{values[far[0]]!r} lies far outside {variable}. It is recorded as given; "
                    "check that it is in the right unit."
                )
        return doubts

    def encode(self, params: Sequence[Mapping[str, Value]]) -> Floats:
        """Points of the domain, shape (n, dim)."""
        columns = [axis.encode([row[name] for row in params]) for name, axis in self.axes.items()]
        return np.column_stack(columns)


def _fidelity_of(variables: Sequence[Variable]) -> Fidelity | None:
    found = [variable for variable in variables if isinstance(variable, Fidelity)]
    if len(found) > 1:
        raise InputError(
            f"Both {found[0].name!r} and {found[1].name!r} are a Fidelity, and a study has at most "
            "one. Make one of them, with a level for each combination that you want to run."
        )
    if len(found) == len(variables):
        raise InputError(
            f"The Fidelity {found[0].name!r} is the only variable, which leaves nothing to "
            "search. Add the variables of the design."
        )
    return found[0] if found else None


def _scenario_of(variables: Sequence[Variable]) -> Scenario | None:
    found = [variable for variable in variables if isinstance(variable, Scenario)]
    if len(found) > 1:
        raise InputError(
            f"Both {found[0].name!r} and {found[1].name!r} are a Scenario, and a study has at most "
            "one. Make one of them, with a scenario for each combination that matters."
        )
    if found and all(isinstance(variable, Scenario | Fidelity) for variable in variables):
        raise InputError(
            f"The Scenario {found[0].name!r} leaves nothing to search. Add the design's variables."
        )
    return found[0] if found else None


def _share(reliability: object) -> float:
    if not 0.5 <= (share := number(reliability, "reliability")) <= _MOST_RELIABLE:
        raise InputError(
            f"reliability is {reliability!r}. Give a share from 0.5 to {_MOST_RELIABLE}, such as "
            "0.95. For rarer failures, tighten the limits or widen the tolerances."
        )
    return share


def _parts(values: object, what: str, kind: Any, example: str) -> tuple[Any, ...]:
    parts = listed(values, what)
    if not parts:
        raise InputError(f"The list of {what} is empty. Give at least one, such as {example}.")
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"The {what} hold {part!r}. Each must be made with {example}.")
    return parts
