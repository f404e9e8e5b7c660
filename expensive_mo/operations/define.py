"""A study's whole definition: starting from it, resuming under it, and changing it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from expensive_mo.data.levels import at_last_level, by_level, last_level_text
from expensive_mo.data.observations import results_of
from expensive_mo.data.pareto import unreachable_equalities
from expensive_mo.data.related import Copy, checked, copy_of, name_of, sources_of
from expensive_mo.definition.renaming import Renaming, names_in
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.shape import keys_of
from expensive_mo.definition.syntax import spelled
from expensive_mo.definition.values import Value, listed
from expensive_mo.definition.variables import Choice
from expensive_mo.domains.factory import (
    Candidates,
    check_conditions,
    check_levels,
    checked_domain,
    warn_of_unusable,
)
from expensive_mo.errors import warn
from expensive_mo.errors.remedies import REDEFINE, Remedy, shown
from expensive_mo.operations import effects
from expensive_mo.operations.past import PAST, RENAME, given_before, past_of
from expensive_mo.operations.rename import rename, renamed_copy
from expensive_mo.operations.tell import check_computed, undefined
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.storage import Records, Storage
from expensive_mo.strategies import registry
from expensive_mo.strategies.protocol import Setup, Strategy
from expensive_mo.trial import Trial
from mo_core.errors import InputError, suggest, whole_number

_MOST_LISTED = 12
_AFRESH = Remedy("new_study", "use another path", "use another file", "make a new study")


@dataclass(frozen=True)
class Definition:
    """All that a user says about a study. `strategy` is None where only its name is at hand,
    and `related` where the stored copies are meant. `renamed` leads from earlier names to these.
    """

    schema: Schema
    candidates: Candidates | None
    strategy: Strategy | None
    seed: int = 0
    budget: int | None = None
    related: tuple[Storage, ...] | None = ()
    alternatives: bool = False
    renamed: Renaming = field(default_factory=Renaming)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number(self.seed, "seed", 0))
        if self.budget is not None:
            object.__setattr__(self, "budget", whole_number(self.budget, "budget", 1))
        if not isinstance(self.alternatives, bool):
            raise InputError(f"alternatives must be True or False, not {self.alternatives!r}.")

    def copies(self) -> list[Copy] | None:
        """The related studies' results, read now."""
        if self.related is None:
            return None
        return [renamed_copy(self.renamed, copy_of(source)) for source in self.related]

    def checked_values(
        self, copies: Sequence[Copy] | None, past: Mapping[str, object] | None = None
    ) -> dict[str, Any]:
        """What the study's file holds of it, once it is sure that points can be proposed."""
        related = [checked(copy, self.schema, past or {}) for copy in copies or ()]
        schema = self.schema
        check_conditions(schema)
        domain = checked_domain(schema, self.candidates)
        check_levels(schema, self.candidates)
        if self.candidates is not None:
            warn_of_unusable(schema, self.candidates)
        for message in [*unreachable_equalities(schema), *effects.doubts_on_tolerances(schema)]:
            warn(message)
        if check := getattr(self.strategy, "check", None):
            counts = {"n_objectives": len(schema.objectives), "n_related": len(related)}
            counts |= {
                "n_constraints": len(schema.learned_rules),
                "n_formulas": len(schema.formulas),
                "n_levels": len(schema.fidelity.levels) if schema.fidelity else 0,
                "n_tolerances": len(schema.tolerances),
                "n_scenarios": len(schema.scenario.choices) if schema.scenario else 0,
            }
            check(Setup(domain=domain, alternatives=self.alternatives, **counts))
        values: dict[str, Any] = {"schema": schema.to_data(), "candidates": self.candidates}
        values |= {"related": related}
        if self.strategy is not None:
            values["strategy"] = registry.to_data(self.strategy)
        return values | {key: getattr(self, key) for key in keys_of("definition")}


class Changes(NamedTuple):
    """How a new definition differs from the stored one, and notes on what follows from that."""

    lines: list[str]
    notes: list[str]


def start_or_resume(storage: Storage, definition: Definition, *, candidates: bool = True) -> None:
    """Make the study, or check that the stored one is the same. Only its budget may differ."""
    if not storage.exists():
        effects.check_introduced(definition.schema, None)
        if storage.create(definition.checked_values(definition.copies())):
            return
    with storage.records() as records:
        found = differences(records, definition, candidates=candidates)
        own_model = "strategy" in found and registry.has_own_model(records.get("strategy"))
        new_budget = definition.budget not in (None, records.get("budget"))
    if found:
        lines = [f"{shown(storage.path)} holds a different study.", *found.values()]
        raise InputError(
            "\n  ".join(lines)
            + "\n"
            + "To go on with your own model, give the same strategy again." * own_model,
            REDEFINE.to("change the study and keep its results"),
            _AFRESH.to("start afresh"),
        )
    effects.check_introduced(definition.schema, definition.schema)
    if new_budget:
        with storage.records(write=True) as records:
            records.set("budget", definition.budget)


def differences(records: Records, given: Definition, *, candidates: bool = True) -> dict[str, str]:
    """By part, a line on how the stored definition differs from the given one."""
    stored = records.schema().arguments() | _plan_of(records)
    wanted = given.schema.arguments() | {key: getattr(given, key) for key in keys_of("definition")}
    del wanted["budget"]
    if given.related is not None:
        stored["related"] = tuple(copy["name"] for copy in records.get("related") or ())
        wanted["related"] = tuple(map(name_of, given.related))
    if given.strategy is not None:
        stored["strategy"] = registry.describe(records.get("strategy"))
        wanted["strategy"] = registry.describe(registry.to_data(given.strategy))
    found = {k: _difference(stored[k], wanted[k]) for k in wanted if stored[k] != wanted[k]}
    if candidates:
        before, after = _rows(records.get("candidates")), _rows(given.candidates)
        if before != after:
            gone, come = len(before - after), len(after - before)
            found["candidates"] = f"{gone:,} stored rows are not given, and {come:,} are new"
    return {part: f"{part}: {text}" for part, text in found.items()}


def redefine(
    storage: Storage, parts: Mapping[str, Any], past: object, in_use: Strategy | None
) -> Strategy | None:
    """Replace some parts, named as in `Study.redefine`, and return the strategy to go on with."""
    with storage.records() as records:
        old, rows, strategy = records.schema(), records.get("candidates"), records.get("strategy")
        plan = {key: parts.get(key, value) for key, value in _plan_of(records).items()}
    goals = listed(parts.get("objectives", old.objectives), "objectives")
    promoted = [getattr(goal, "name", None) for goal in goals]
    kept = old.arguments() | {"outcomes": [name for name in old.recorded if name not in promoted]}
    arguments: dict[str, Any] = {key: parts.get(key, value) for key, value in kept.items()}
    arguments["objectives"] = goals
    schema = Schema(**arguments)
    if "candidates" in parts:
        rows = read_candidates(parts["candidates"], schema)
    elif rows and (lacking := [n for n in schema.axes if n not in (*rows, *schema.of_the_run)]):
        raise InputError(f"The candidates have no column {lacking[0]!r}. Give new ones too.")
    if "strategy" in parts:
        in_use = registry.resolve(parts["strategy"])
    given = Definition(
        schema,
        rows and {name: rows[name] for name in schema.axes if name in rows},
        in_use or registry.from_data(strategy),
        related=sources_of(parts["related"]) if "related" in parts else None,
        **plan,
    )
    copies = given.copies()
    with storage.records(write=True) as records:
        _replace(records, given, past, copies)
    return given.strategy


def adopt(storage: Storage, given: Definition, past: Callable[[], object]) -> Changes:
    """Store a whole definition if it is new. `past` is read only if it can matter."""
    # A related study whose file is gone lives on in its copy.
    at_hand = all(source.path and source.path.exists() for source in given.related or ())
    with storage.records() as records:
        same = "related" not in differences(records, given)
    copies = None if same and not at_hand else given.copies()
    with storage.records(write=True) as records:
        renamed = _rename_as_given(records, given)
        lines = [*differences(records, given).values()]
        values = past() if lines or given_before(records) else None
        if not lines and isinstance(values, Mapping):  # the same options may be given again
            earlier = given_before(records)
            values = {k: v for k, v in values.items() if earlier.get(k, v) != v}
        notes = []
        if lines or values or (copies and copies != records.get("related")):
            notes = _replace(records, given, values, copies)
    return Changes(renamed + lines, notes)


def _plan_of(records: Records) -> dict[str, Any]:
    """The stored arguments of `Definition`. One that an older file lacks has its default."""
    defaults = {each.name: each.default for each in fields(Definition)}
    stored = {key: records.get(key) for key in keys_of("definition")}
    return {key: defaults[key] if value is None else value for key, value in stored.items()}


def _rename_as_given(records: Records, given: Definition) -> list[str]:
    old = records.schema()
    if not (due := given.renamed.due_in(old)):
        return []
    known = names_in(given.schema)
    for name, new in due.names.items():
        if new not in known and name not in old.former_outcomes:
            raise InputError(f"[renamed] has {new!r}, which the file lacks. {suggest(new, known)}")
    rename(records, due)
    return [f"renamed: {line}" for line in due.lines()]


def _replace(
    records: Records, given: Definition, past: object, copies: Sequence[Copy] | None
) -> list[str]:
    """Store another definition, with its `copies`, and restate every trial. Returns notes."""
    old, trials, rows = records.schema(), records.trials(), records.get("candidates")
    effects.check_introduced(given.schema, old)
    _check_levels_kept(old, given.schema, trials)
    _check_removed(old, given.schema, trials)
    fill = past_of(records, given.schema, past, trials)
    schema = _with_former_parts(old, given.schema, trials)
    restated = [_restated(trial, old, schema, fill.by_trial[trial.id]) for trial in trials]
    _check_scenarios_kept(records, schema, trials, restated)
    values = replace(given, schema=schema).checked_values(
        records.get("related") if copies is None else copies, fill.given
    )
    if fill.given:
        values["past"] = given_before(records) | {
            name: value
            for name, value in fill.given.items()
            if name in fill.corrected or name not in old.axes
        }
    if differs := differences(records, given):
        earlier = {key: records.get(key) for key in ("schema", "strategy", "seed")}
        earlier["until"] = datetime.now(UTC).isoformat(timespec="seconds")
        values |= {"history": [*(records.get("history") or []), earlier]}
    if differs or fill.corrected:
        values |= {"memory": {}, "model": None, "fits": None, "promises": None, "advice": None}
    if schema.tolerances != old.tolerances:
        since, values["builds_since"] = records.get("builds_since") or 0, len(trials)
        effects.warn_of_builds(trials[since:])
    demoted = [t for t in at_last_level(old, restated) if not schema.at_last_level(t.params)]
    if schema.objectives != old.objectives or demoted:
        values["reference"] = None
    if results_of(demoted):
        warn(
            f"Only results{last_level_text(schema)} count now, so {len(results_of(demoted))} "
            "earlier ones cannot be on the front. The budget counts in evaluations at that level."
        )
    _warn_of_inactive(trials, restated)
    effects.warn_of_renaming(old, schema, trials)
    effects.warn_of_pending(
        effects.ruled_out(old, rows, trials), effects.ruled_out(schema, given.candidates, restated)
    )
    for message in undefined(schema, restated)[:5]:
        warn(message)
    for key, value in values.items():
        records.set(key, value)
    for before, after in zip(trials, restated, strict=True):
        if repr(after) != repr(before):  # 2.0 may have become 2
            records.update(after)
    return [
        *effects.notes_on(schema, given.candidates, old),
        *fill.lines(restated),
        *effects.notes_on_trials(old, schema, trials, restated),
    ]


def _warn_of_inactive(trials: Sequence[Trial], restated: Sequence[Trial]) -> None:
    if lost := [
        f"{name} = {value!r} in trial {before.id}"
        for before, after in zip(trials, restated, strict=True)
        for name, value in before.params.items()
        if value is not None and after.params.get(name, value) is None
    ]:
        more = f"; and {len(lost) - _MOST_LISTED} more" * (len(lost) > _MOST_LISTED)
        warn(
            f"These values are now inactive, and no longer count: {'; '.join(lost[:_MOST_LISTED])}"
            f"{more}. They come back if the variable becomes active there again."
        )


def _check_levels_kept(old: Schema, new: Schema, trials: Sequence[Trial]) -> None:
    """Results of a lower level must not turn into the truth, or lose their cost."""
    if old.fidelity is None:
        return
    name, last = old.fidelity.name, old.fidelity._last
    for level, own in by_level(old, trials).items():
        if new.fidelity is not None and new.fidelity.name == name:
            lost = bool(own) and level not in new.fidelity.levels
        else:
            lost = level != last and any(trial.state != "abandoned" for trial in own)
        if lost:
            rule = f"{spelled(name)} != {level!r}"
            raise InputError(
                f"The level {name} = {level!r} cannot be removed: trial {own[0].id} is at it. "
                f"Keep the Fidelity with that level. To propose it no more, add the "
                f'constraint "{rule}".',
                RENAME.to("give it a new name"),
            )


def _check_scenarios_kept(
    records: Records, new: Schema, trials: Sequence[Trial], restated: Sequence[Trial]
) -> None:
    """A result must not come to stand for other settings than it was run with."""
    if new.scenario is None:
        return
    name = new.scenario.name
    for before, after in zip(trials, restated, strict=True):
        option, own, had = after.params[name], new.settings_of(after.params), dict(before.params)
        if before.state == "abandoned" or had.get(name, option) != option:  # a corrected `past`
            continue
        if own.keys() - had.keys():  # it may have lost them when its scenario was removed
            versions = (each.trial.params for each in records.history(before.id))
            had = {k: v for p in versions if p.get(name, option) == option for k, v in p.items()}
        for setting, value in own.items():
            if had.get(setting) not in (value, None):
                raise InputError(
                    f"The scenario {option!r} cannot change to {setting} = {value!r}: trial "
                    f"{before.id} has {had[setting]!r}. Give the changed scenario a new name."
                )


def _check_removed(old: Schema, new: Schema, trials: Sequence[Trial]) -> None:
    for name in [name for name in old.axes if name not in new.axes]:
        values = list({t.params[name]: None for t in trials if t.state != "abandoned"})
        values = [value for value in values if value is not None or name not in old.gates]
        if len(values) > 1:
            advice = "Keep it, and hold it fixed when you ask."
            if gate := old.gates.get(name):
                advice = (
                    "Keep it, with the options that its `when` names. To propose no design in "
                    f'which it is active, add the constraint "not ({gate.text})".'
                )
            raise InputError(
                f"The variable {name!r} cannot be removed: trials differ in it "
                f"({values[0]!r}, {values[1]!r}), and could no longer be told apart. {advice}",
                RENAME.to("give it a new name"),
            )


def _with_former_parts(old: Schema, new: Schema, trials: Sequence[Trial]) -> Schema:
    """The new schema, which also knows the outcomes and options that only past trials have."""
    measured = {name for t in trials for name, value in t.outcomes.items() if value is not None}
    measured -= old.formulas.keys()
    if clash := sorted(measured & {*new.axes, *new.labels, *new.scenario_settings}):
        raise InputError(
            f"{clash[0]!r} cannot become a variable or label: it holds measured results. "
            "Give the new one another name."
        )
    outcomes = [name for name in old.outcome_names if name in measured and name not in new.required]
    choices: dict[str, list[Value]] = {}
    for variable in new.variables:
        name = variable.name
        if isinstance(variable, Choice) and name in old.axes and old.axes[name].categories:
            used = dict.fromkeys(trial.params[name] for trial in trials)
            if name in old.gates and None not in old.axes[name].labels:
                used.pop(None, None)
            if gone := [value for value in used if value not in variable.choices]:
                choices[name] = gone
    return Schema(**new.arguments(), former_outcomes=outcomes, former_choices=choices)


def _restated(trial: Trial, old: Schema, schema: Schema, fill: Mapping[str, object]) -> Trial:
    values = trial.params | dict(fill)
    refused = f"Trial {trial.id} would have no place in the new definition, so nothing was changed."
    try:
        params = schema.check_params({name: values.get(name) for name in schema.axes})
    except InputError as error:
        cause, lacking = error.cause, _lacking(old, schema, values)
        if always := [name for name in lacking if name not in schema.gates]:
            cause, lacking = f"It has no value for {always[0]!r}.", always
        remedies = [PAST.of(name=n).to("give the one that it was run at") for n in lacking[:1]]
        raise InputError(f"{refused} {cause}", *remedies) from None
    if trial.state != "completed":
        return replace(trial, params=params)
    outcomes = {name: trial.outcomes.get(name) for name in schema.outcome_names}
    measured = {name: value for name, value in outcomes.items() if name not in old.formulas}
    outcomes |= schema.computed(params, outcomes)
    try:
        check_computed(schema, measured, outcomes)
    except InputError as error:
        advice = "Nothing was changed. Give the formula another name, to keep what was measured."
        raise InputError(f"In trial {trial.id}, {error} {advice}") from None
    try:
        schema.check_limits({} if trial.excluded else outcomes, params)
    except InputError as error:
        advice = (
            "Nothing was changed. If the value is wrong, correct or exclude the trial first, "
            "under the old definition, and set its limits after that."
        )
        raise InputError(f"In trial {trial.id}, {error} {advice}") from None
    sem = {name: error for name, error in trial.sem.items() if name not in schema.formulas}
    return replace(trial, params=params, outcomes=outcomes, sem=sem)


def _lacking(old: Schema, new: Schema, values: Mapping[str, object]) -> list[str]:
    """The variables without a value that are new, or have a new `when`."""
    before = {variable.name: variable.when for variable in old.variables}
    changed = [v.name for v in new.variables if v.name not in before or before[v.name] != v.when]
    return [n for n in changed if values.get(n) is None and None not in new.axes[n].labels]


def _rows(candidates: Candidates | None) -> set[tuple[Any, ...]]:
    columns = [column for _, column in sorted((candidates or {}).items())]
    return set(zip(*columns, strict=True))


def _difference(old: Any, new: Any) -> str:
    old, new = (
        each if isinstance(each, tuple) else [each] * (each is not None) for each in (old, new)
    )
    gone, come = [part for part in old if part not in new], [p for p in new if p not in old]
    if not gone and not come:  # only the order differs
        gone, come = list(old), list(new)
    stored, given = (", ".join(map(str, parts)) or "nothing" for parts in (gone, come))
    return f"stored {stored}; given {given}"
