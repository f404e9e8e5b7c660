"""What a definition does that its author may not expect."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from expensive_mo.data.observations import results_of
from expensive_mo.data.pareto import front, why_no_front
from expensive_mo.definition.introduced import is_added_to, lacking_unit
from expensive_mo.definition.renaming import names_in
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.syntax import spelled
from expensive_mo.definition.values import LIST_IT
from expensive_mo.definition.variables import Choice, Ordinal
from expensive_mo.domains.factory import Candidates
from expensive_mo.errors import warn
from expensive_mo.errors.remedies import Remedy
from expensive_mo.operations.past import RENAME
from expensive_mo.operations.tell import TYPED_LEEWAY
from expensive_mo.origin import named
from expensive_mo.trial import Trial

# Few parts are made to a smaller share of their range.
_FINEST = 1e-4
_ABANDON = Remedy("abandon", "`abandon` it", page="abandon it under Trials")
_NO_CANDIDATES = Remedy(
    "no_candidates",
    "pass candidates=None",
    "remove `candidates` from the TOML file",
    "untick “Propose only the rows of a table”",
)


def check_introduced(schema: Schema, old: Schema | None) -> None:
    """Refuse, or warn of, a name in a rule that is most likely meant as a variable.

    This is no check of `Schema`, since a study that was stored with such a rule must still open.
    """
    listed = [name for name in names_in(schema) if name not in schema.introduced]
    for name, rule in schema.introduced.items():
        is_new = old is None or name not in old.required
        if (error := lacking_unit(name, rule, listed)) and is_new:
            raise error
        if error and old is not None and name in old.introduced:
            warn(str(error))
        elif is_new and schema.meant_by(name) and is_added_to(name, rule, schema.axes):
            warn(f"{schema.introduction(name)} If you do measure it, {LIST_IT}.")


def doubts_on_tolerances(schema: Schema) -> list[str]:
    """On a tolerance that may lack its percent sign, and on limits that ignore a tolerance."""
    doubts = []
    for name, size in schema.tolerances.items():
        if isinstance(size, str):
            continue
        extent = float(np.ptp(schema.axes[name].numbers(np.array([0.0, 1.0]))))
        if (relative := size < min(1, _FINEST * extent)) or 0 < extent < size < 100:
            meant = f"{size * (100 if relative else 1):g}%"
            doubts.append(
                f"{name} has the tolerance {size:g} in its own unit, and a range of {extent:g}. "
                f"If you mean a share of its value, write {meant!r}."
            )
    for rule in schema.known_rules:
        built = [name for name in rule.names if name in schema.tolerances]
        if built and not (rule.is_equality or rule.support or rule.floor):
            doubts.append(
                f"The constraint {rule.text!r} holds for the nominal {built[0]} only, and no pass "
                "rate counts it. If it must hold as built, report its quantity as an outcome, and "
                "limit that."
            )
    return list(dict.fromkeys(doubts))


def warn_of_builds(trials: Sequence[Trial]) -> None:
    """Say that the builds among these trials were drawn with other tolerances."""
    if builds := [trial.id for trial in trials if trial.build_of is not None]:
        warn(
            f"The builds of {named(builds)} have the earlier tolerances. They train the model, but "
            "no measured pass rate counts them. For new builds, `confirm` again."
        )


def notes_on(schema: Schema, candidates: Candidates | None, old: Schema | None) -> list[str]:
    """On the outcomes that its rules introduce, and on values that its candidates lack."""
    known = () if old is None else old.required
    notes = [schema.introduction(name) for name in schema.introduced if name not in known]
    for variable in (each for each in schema.variables if each is not schema.scenario):
        if not candidates or variable.name not in candidates or (old and variable in old.variables):
            continue
        listed = {value for value in candidates[variable.name] if value is not None}
        if isinstance(variable, Choice | Ordinal):
            options = variable.choices if isinstance(variable, Choice) else variable.levels
            never = ", ".join(repr(o) for o in options if o is not None and o not in listed)
            never = never and f"= {never}"
        else:
            never = _beyond(variable, listed) if old is not None else ""
        if never:
            notes.append(
                f"No candidate has {variable.name} {never}, so that is never proposed. "
                f"Add rows to the candidates, or {_NO_CANDIDATES}."
            )
    return notes


def notes_on_trials(
    old: Schema, new: Schema, trials: Sequence[Trial], restated: Sequence[Trial]
) -> list[str]:
    """On a front that is emptied, and on runs that an option leaves behind."""
    notes = []
    if front(old, trials) and not front(new, restated):
        reason = why_no_front(new, restated)
        notes.append(f"With this change, {reason[0].lower()}{reason[1:]}")
    for name, option, come in _replaced_options(old, new):
        ids = [trial.id for trial in restated if trial.params[name] == option]
        note = f"{name} = {option!r} is no longer proposed, and stays in {named(ids)}."
        if come:
            note += f" If {come[0]!r} is the same, keep the old name here, and {RENAME}."
        notes.append(note)
    return notes


def warn_of_renaming(old: Schema, new: Schema, trials: Sequence[Trial]) -> None:
    """Values do not follow a part to a new name, since it may be another thing."""
    gone = [goal.name for goal in old.objectives if goal.name not in new.required]
    come = [g.name for g in new.objectives if g.name not in (*old.outcome_names, *new.formulas)]
    if gone and come and results_of(trials):
        warn(
            f"No result has a value for the new objective {come[0]!r}, so the front is empty. The "
            f"values of {gone[0]!r} stay under that name. If it is the same quantity, keep the "
            f"old name here, and {RENAME}. Or {LIST_IT}, and give {come[0]!r} the formula "
            f"{spelled(gone[0])!r}."
        )
    for name, option, others in _replaced_options(old, new):
        if others and _letters(others[0]) == _letters(option):
            warn(
                f"The runs at {name} = {option!r} do not count for {others[0]!r}. If that is the "
                f"same option, {RENAME}."
            )


def warn_of_pending(before: Sequence[Trial], after: Sequence[Trial]) -> None:
    """Name the pending trials that are ruled out after a change, and were not before it."""
    known = {trial.id for trial in before}
    if ids := [trial.id for trial in after if trial.id not in known]:
        warn(
            f"The new definition does not allow the settings of pending {named(ids)}. "
            f"If such a trial has not started, {_ABANDON}."
        )


def ruled_out(
    schema: Schema, candidates: Candidates | None, trials: Sequence[Trial]
) -> list[Trial]:
    """The pending trials that this definition could not have proposed. No build is proposed."""
    if not (pending := [t for t in trials if t.state == "pending" and t.build_of is None]):
        return []
    rows = [trial.params for trial in pending]
    tests = [schema.allows(name, [row[name] for row in rows]) for name in schema.axes]
    tests += [rule.judge(schema.columns(rows), TYPED_LEEWAY)[0] for rule in schema.known_rules]
    if candidates:
        names = [name for name in schema.design_of(rows[0]) if name in candidates]
        listed = set(zip(*(candidates[name] for name in names), strict=True))
        tests.append(np.array([tuple(row[name] for name in names) in listed for row in rows]))
    return [trial for trial, ok in zip(pending, np.all(tests, axis=0), strict=True) if not ok]


def _beyond(variable: Any, listed: set[Any]) -> str:
    if not listed or not hasattr(variable, "low"):
        return ""
    low, high = min(listed), max(listed)
    ends = [f"below {low!r}"] * (variable.low < low) + [f"above {high!r}"] * (variable.high > high)
    return " or ".join(ends)


def _replaced_options(old: Schema, new: Schema) -> list[tuple[str, Any, list[Any]]]:
    """Each option that has runs and is removed now, with the new ones. A respelling is first."""
    before = {v.name: v.choices for v in old.variables if isinstance(v, Choice)}
    found = []
    for variable in new.variables:
        if isinstance(variable, Choice) and (name := variable.name) in before:
            come = [option for option in variable.choices if option not in before[name]]
            for option in new.former_choices.get(name, ()):
                if option in before[name]:
                    alike = [each for each in come if _letters(each) == _letters(option)]
                    found.append((name, option, alike or come))
    return found


def _letters(option: object) -> str:
    """An option without its letter case and spaces. A sign, as in Fe2+ or -1, still counts."""
    return re.sub(r"[\s_]|(?<=\w)-(?=\w)", "", str(option).casefold())
