"""The rules for recording what happened to a trial, whoever reports it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expensive_mo.data.observations import allows, results_of
from expensive_mo.data.suspects import notice, stands_out
from expensive_mo.definition.axes import on_axis
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import integer, is_missing, plain
from expensive_mo.errors import Conflict, ConflictError, warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.sheets.cells import is_kept, is_unmeasured
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import FINISHED, State, Trial, Update
from mo_core.errors import InputError

# One result is first compared with so many others, so that a long study stays quick to tell.
_RECENT = 40


class Change(NamedTuple):
    """A trial before and after an update. A new one was `unrecorded` before."""

    old: Trial
    new: Trial


def tell(records: Records, trial_id: object, update: Update, *, overwrite: bool = False) -> Trial:
    """Record an update of a trial."""
    if isinstance(trial_id, Trial):
        raise InputError(f"Pass the trial's id, here {trial_id.id}, and not the trial itself.")
    return _record(records, records.trial(integer(trial_id, "A trial's id")), update, overwrite)


def tell_all(storage: Storage, ids: Sequence[object], update: Update) -> None:
    """Record the same update of several trials: all of them, or none."""
    with storage.records(write=True) as records:
        for trial_id in ids:
            tell(records, trial_id, update)


def add(records: Records, update: Update) -> Trial:
    """Record a run that the study did not ask for."""
    return _record(records, unrecorded(records.count()), update, overwrite=False)


def enqueue(records: Records, params: Any) -> Trial:
    """Record a pending trial of the user's own choosing. It must keep the rules on settings."""
    schema, trial_id = records.schema(), records.count()
    checked = schema.check_params(params)
    for rule in schema.known_rules:
        if not allows(rule, schema.columns([checked]))[0]:
            raise InputError(f"{checked} breaks {rule.text!r}. Change it, or the constraint.")
    for variable in schema.variables:
        value = checked[variable.name]
        if not on_axis(schema.axes[variable.name], [value])[0]:
            raise InputError(
                f"{variable.name} = {value!r} is not allowed by {variable}. Change it, or "
                "redefine the variable."
            )
    records.insert(trial := replace(unrecorded(trial_id), params=checked), "enqueue")
    return trial


def unrecorded(trial_id: int) -> Trial:
    """A trial of which nothing is known yet."""
    return Trial(id=trial_id, params={}, outcomes={}, state="pending")


def updated(schema: Schema, trial: Trial, update: Update, overwrite: bool) -> Trial:
    """The trial after a checked update. Only `overwrite` can change what a run gave."""
    new = trial if update.state is None else _with_result(schema, trial, update, update.state)
    new = replace(new, labels=trial.labels | schema.check_labels(update.labels))
    given = {name: new.outcomes.get(name) for name in schema.formulas}
    new = replace(new, outcomes={**new.outcomes, **dict.fromkeys(given.keys() & new.outcomes)})
    if trial.state in FINISHED and not overwrite:
        _check_unchanged(trial, new)
        outcomes = new.outcomes | _measured(trial.outcomes)
        new = replace(new, outcomes=outcomes, sem=new.sem | trial.sem)
    if new.state == "completed":
        new = replace(new, outcomes=new.outcomes | schema.computed(new.params, new.outcomes))
        # A table that was exported before a correction still has the value from before it.
        check_computed(
            schema, {k: v for k, v in given.items() if v != trial.outcomes.get(k)}, new.outcomes
        )
    note = _text(update.note, "reason" if update.state == "failed" else "note")
    if note is None or (new.state == "failed" and not note):
        note = trial.note
    sem = {name: error for name, error in new.sem.items() if new.outcomes[name] is not None}
    # The user has vouched for the values on record, and not for any that follow.
    new = replace(new, sem=sem, note=note, vouched=new.vouched and new.outcomes == trial.outcomes)
    new = new if update.counts is None else _counted(new, update.counts, update.reason)
    if new.excluded is None and (new.outcomes != trial.outcomes or trial.excluded is not None):
        schema.check_limits(new.outcomes)
    return new


def doubts(schema: Schema, changes: Sequence[Change]) -> list[str]:
    """What these changes record, but the user may not have meant."""
    settings = [
        {name: v for name, v in new.params.items() if (name, v) not in old.params.items()}
        for old, new in changes
    ]
    corrected = [
        new.id
        for old, new in changes
        if old.excluded and new.excluded and new.outcomes != old.outcomes
    ]
    reminders = [f"Trial {i} is still excluded. Use `include` to let it count." for i in corrected]
    return schema.far_outside(settings) + reminders


def undefined(schema: Schema, trials: Sequence[Trial]) -> list[str]:
    """A message for each result that has all that a formula needs, and still gives no value."""
    return [
        f"In trial {trial.id}, {name} = {formula.text} is undefined. The result is kept, but it "
        "cannot be on the front."
        for trial in results_of(trials)
        for name, formula in schema.formulas.items()
        if trial.outcomes[name] is None
        and all(trial.outcomes.get(each, 0) is not None for each in formula.names)
    ]


def check_computed(
    schema: Schema, given: Mapping[str, float | None], computed: Mapping[str, float | None]
) -> None:
    """Refuse a value given for an objective that has a formula, unless it is that one, rounded."""
    for name, formula in schema.formulas.items():
        if (told := given.get(name)) is None:
            continue
        value, decimals = computed[name], len(np.format_float_positional(told).partition(".")[2])
        if value is None or abs(told - value) > max(0.501 * 10.0**-decimals, 0.005 * abs(value)):
            raise InputError(
                f"{name} is given as {told:g}, but its formula {formula.text} gives "
                f"{'no value' if value is None else f'{value:g}'}. Correct it, or leave it out."
            )


def store(records: Records, changes: Sequence[Change]) -> None:
    """Write the trials that differ from before."""
    for old, new in changes:
        if not old.params:
            records.insert(new, "add")
        elif new != old:
            records.update(new)


def suspicions(storage: Storage, told: Sequence[Trial]) -> list[str]:
    """What to say of results just recorded, if they are far off or leave a formula undefined."""
    if not (told := results_of(told)):
        return []
    with storage.records() as records:
        recent, messages = records.recent(_RECENT), undefined(records.schema(), told)
        if len(told) == 1 and not stands_out(told[0], recent):
            return messages
        now, ids = Snapshot(records), {trial.id for trial in told}
    return messages + notice(each for each in now.suspects if each.trial in ids)


def _with_result(schema: Schema, trial: Trial, update: Update, state: State) -> Trial:
    edits = schema.check_params(update.params, partial=bool(trial.params))
    (params,) = schema.settled([trial.params | edits])
    if trial.state in FINISHED and state not in FINISHED:
        raise InputError(
            f"Trial {trial.id} is {trial.state}, and only one that never ran can be abandoned. "
            "Correct its result with overwrite, or exclude it."
        )
    new = replace(trial, params=params, outcomes={}, sem={}, state=state, learn=update.learn)
    if state != "completed":
        return new
    outcomes, sem = schema.check_outcomes(update.outcomes), schema.check_sem(update.sem)
    if computed := [name for name in sem if name in schema.formulas]:
        raise InputError(
            f"{computed[0]} has a formula. Give the standard errors of what is measured."
        )
    if schema.told and not _measured(outcomes).keys() - schema.formulas.keys():
        news = {name: v for name, v in outcomes.items() if v != trial.outcomes.get(name)}
        check_computed(schema, news, schema.computed(params, outcomes))
        return replace(new, state="failed")
    return replace(new, outcomes=outcomes, sem=sem)


def _counted(trial: Trial, counts: bool, reason: object) -> Trial:
    """The trial as one that the user includes or excludes."""
    if trial.state not in FINISHED:
        raise InputError(
            f"Trial {trial.id} is {trial.state}, so it has no result to include or exclude. "
            "Tell its result first, or abandon it."
        )
    text = (_text(reason, "reason") or "").strip() or trial.excluded or "no reason given"
    if is_kept(text) or is_unmeasured(text):  # an exported table would say the opposite
        text = f"excluded: {text}"
    return replace(trial, excluded=None if counts else text, vouched=counts)


def _record(records: Records, old: Trial, update: Update, overwrite: bool) -> Trial:
    change = Change(old, updated(schema := records.schema(), old, update, overwrite))
    for doubt in doubts(schema, [change]):
        warn(doubt)
    store(records, [change])
    return change.new


def _check_unchanged(old: Trial, new: Trial) -> None:
    """Raise an error that lists where the new trial contradicts the finished one."""
    found: list[tuple[Conflict, str]] = []
    if old.state != new.state:
        conflict = Conflict("state", old.outcomes or "failed", _measured(new.outcomes) or "failed")
        message = "is recorded as failed. Pass overwrite=True to give it a result."
        if old.state == "completed":
            message = (
                f"already has the result {old.outcomes}. "
                "Pass overwrite=True to record it as failed instead."
            )
        found.append((conflict, message))
    for known, given, column, what in (
        (old.params, new.params, "{}", "{}"),
        (_measured(old.outcomes), _measured(new.outcomes), "{}", "{}"),
        (old.sem, new.sem, "{}_sem", "a standard error of {}"),
        (old.labels, new.labels, "{}", "{}"),
    ):
        for name, value in known.items():
            if given.get(name, value) != value:
                message = (
                    f"already has {what.format(name)} = {value!r}, not {given[name]!r}. "
                    "Pass overwrite=True to correct it, or use add() to record a repeat."
                )
                found.append((Conflict(column.format(name), value, given[name]), message))
    if found:
        error = ConflictError(f"Trial {old.id} {found[0][1]}")
        error.conflicts = [conflict for conflict, _ in found]
        raise error


def _measured(outcomes: Mapping[str, float | None]) -> dict[str, Any]:
    return {name: value for name, value in outcomes.items() if value is not None}


def _text(value: object, what: str) -> str | None:
    if is_missing(plain(value)):
        return None
    if not isinstance(value, str):
        raise InputError(f"The {what} must be text, not {value!r}.")
    return str(value)
