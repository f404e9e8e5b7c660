"""The rules for recording what happened to a trial, whoever reports it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expensive_mo.data.observations import allows, results_of
from expensive_mo.data.suspects import notice, stands_out
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import is_missing, plain
from expensive_mo.errors import Conflict, ConflictError, warn
from expensive_mo.errors.remedies import EXCLUDE, INCLUDE, OVERWRITE, Remedy
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations.revisions import has_moved, stale, trial_of, warn_of_twin
from expensive_mo.origin import named, origin_after
from expensive_mo.sheets.cells import is_kept, is_unmeasured
from expensive_mo.sheets.units import Scales, count_in_percent, other_scale
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import FINISHED, State, Trial, Update
from mo_core.errors import InputError

# One result is first compared with so many others, so that a long study stays quick to tell.
_RECENT = 40
_MOST_PLACED = 5
# An equality holds for settings that are typed with the six digits that our tables show.
TYPED_LEEWAY = 1e-6
_REPEAT = Remedy("add", "use add()", "tell a row without a trial id", "add a run of your own")
_UNDO = Remedy("undo", "use undo()", "use `undo`", "open its History under Trials")


class Change(NamedTuple):
    """A trial before and after an update. A new one was `unrecorded` before."""

    old: Trial
    new: Trial


def tell(records: Records, trial_id: object, update: Update, *, overwrite: bool = False) -> Trial:
    """Record an update of a trial. One that is too late is refused, unless it changes nothing."""
    old = trial_of(records, trial_id)
    if update.revision is not None and has_moved(old, update.revision):
        with suppress(InputError):
            if updated(records.schema(), old, update, overwrite) == old:
                return old
        raise stale(records, {old.id: update.revision})
    return _record(records, old, update, overwrite)


def tell_all(storage: Storage, ids: Sequence[object], update: Update) -> None:
    """Record the same update of several trials: all of them, or none."""
    if update.revision is not None and len(ids) > 1:
        raise InputError("A revision belongs to one trial. Give one id, or no revision.")
    with storage.records(write=True) as records:
        for trial_id in ids:
            tell(records, trial_id, update)


def add(records: Records, update: Update) -> Trial:
    """Record a run that the study did not ask for."""
    return _record(records, unrecorded(records.count()), update, overwrite=False)


def enqueue(records: Records, params: Any, *, unless_pending: bool = False) -> Trial:
    """Record a pending trial of the user's own choosing. It must keep the rules on settings."""
    schema, trials = records.schema(), records.trials()
    checked = check_runnable(schema, params)
    for twin in trials if unless_pending else ():
        if twin.params == checked and twin.state == "pending":
            return twin
    warn_of_twin(trials, trial := replace(unrecorded(len(trials)), params=checked))
    records.insert(trial, "enqueue")
    return trial


def check_runnable(schema: Schema, params: Any) -> Params:
    """Settings that could be proposed, or could be a build of such."""
    checked = schema.check_params(params)
    given = {name: value for name, value in checked.items() if value is not None}
    schema.check_fixed(given, as_built=True)
    for rule in schema.known_rules:
        if not rule.judge(schema.columns([checked]), TYPED_LEEWAY)[0][0]:
            values = _in_words({name: checked[name] for name in rule.names})
            raise InputError(f"{values} breaks {rule.text!r}. Change a value, or the constraint.")
    return checked


def unrecorded(trial_id: int) -> Trial:
    """A trial of which nothing is known yet."""
    return Trial(id=trial_id, params={}, outcomes={}, state="pending")


def updated(schema: Schema, trial: Trial, update: Update, overwrite: bool) -> Trial:
    """The trial after a checked update. Only `overwrite` can change what a run gave."""
    if trial.state == "completed" and not overwrite and hasattr(update.outcomes, "items"):
        # A value that is filled in later need not come with those on record.
        outcomes = dict.fromkeys(schema.told) | dict(update.outcomes.items())
        update = replace(update, outcomes=outcomes)
    new = trial if update.state is None else _with_result(schema, trial, update, update.state)
    new = replace(new, labels=trial.labels | schema.check_labels(update.labels))
    given = {name: new.outcomes.get(name) for name in schema.formulas}
    new = replace(new, outcomes={**new.outcomes, **dict.fromkeys(given.keys() & new.outcomes)})
    if new.state == "completed" and schema.told and not _measured(new.outcomes):
        new = replace(new, state="failed", outcomes={}, sem={})
    if trial.state in FINISHED and not overwrite:
        _check_unchanged(trial, new)
        outcomes = new.outcomes | _measured(trial.outcomes)
        new = replace(new, outcomes=outcomes, sem=new.sem | trial.sem)
    computed = schema.computed(new.params, new.outcomes)
    # A table that was exported before a correction still has the value from before it.
    check_computed(schema, {k: v for k, v in given.items() if v != trial.outcomes.get(k)}, computed)
    if new.state == "completed":
        new = replace(new, outcomes=new.outcomes | computed)
    note = _text(update.note, "reason" if update.state == "failed" else "note")
    if note is None or (new.state == "failed" and not note):
        note = trial.note
    sem = {name: error for name, error in new.sem.items() if new.outcomes[name] is not None}
    # The user has vouched for the values on record, and not for any that follow.
    new = replace(new, sem=sem, note=note, vouched=new.vouched and new.outcomes == trial.outcomes)
    new = replace(new, written=_still_true(trial, new) | update.written)
    new = replace(new, origin=update.origin or origin_after(trial, new, schema.told))
    new = new if update.counts is None else _counted(new, update.counts, update.reason)
    moved = schema.fidelity is not None and new.params != trial.params
    if new.excluded is None and (new.outcomes != trial.outcomes or trial.excluded or moved):
        schema.check_limits(new.outcomes, new.params)
    return new


def same_run(old: Trial, new: Trial) -> bool:
    """Whether all that the run gave still stands. Values may have been filled in."""
    kept = _measured(old.outcomes).items() <= new.outcomes.items()
    return kept and (old.state, old.params) == (new.state, new.params)


def doubts(schema: Schema, changes: Sequence[Change]) -> list[str]:
    """What these changes record, but the user may not have meant."""
    settings = [
        {name: v for name, v in new.params.items() if (name, v) not in old.params.items()}
        for old, new in changes
    ]
    corrected = [
        new.id
        for old, new in changes
        if old.excluded and new.excluded and new.outcomes not in ({}, old.outcomes)
    ]
    reminders = [f"Trial {i} is still excluded. To let it count, {INCLUDE}." for i in corrected]
    return schema.far_outside(settings) + _broken_rules(schema, changes) + reminders


def _broken_rules(schema: Schema, changes: Sequence[Change]) -> list[str]:
    """One message if settings that are newly given break known constraints, or none."""
    given = [
        (old, new)
        for old, new in changes
        if new.params != old.params and new.state in ("pending", "completed") and not new.excluded
    ]
    if not given or not schema.known_rules:
        return []
    columns = schema.columns([new.params for _, new in given])
    broken: dict[str, set[int]] = {}  # the parts of one constraint share its text
    for rule in schema.known_rules:
        for (old, new), allowed in zip(given, allows(rule, columns), strict=True):
            if not allowed and any(old.params.get(n) != new.params[n] for n in rule.names):
                broken.setdefault(rule.text, set()).add(new.id)
    # Without an id the text repeats, so Python shows it once for a loop of `add`.
    one_added = len(changes) == 1 and not changes[0].old.params
    facts = [
        f"of {'an added run' if one_added else named(sorted(ids))} break {text!r}"
        for text, ids in broken.items()
    ]
    if not facts:
        return []
    return [
        f"The settings {', and those '.join(facts)}. Such a result trains the model, but cannot be "
        "on the front. If a setting is mistyped, correct it."
    ]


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


def suspicions(
    storage: Storage, told: Sequence[Trial], places: Mapping[int, str] | None = None
) -> list[str]:
    """What to say of results just recorded, if they are far off or leave a formula undefined.

    `places` says by trial where in a table it came from.
    """
    if not (told := results_of(told)):
        return []
    with storage.records() as records:
        schema, recent = records.schema(), records.recent(_RECENT)
        messages = undefined(schema, told)
        if len(told) == 1:
            messages += _off_scale(told[0], recent, Scales.from_data(records.get("scales")))
            # Another level's range can hide a typo from the quick check.
            if schema.fidelity is None and not stands_out(told[0], recent):
                return messages
        now, ids = Snapshot(records), {trial.id for trial in told}
    found = [each for each in now.suspects if each.trial in ids]
    doubted = list(dict.fromkeys(each.trial for each in found))[:_MOST_PLACED]
    where = "".join(f" Trial {i} is from {places[i]}." for i in doubted if places)
    return messages + [message + where for message in notice(found)]


def _off_scale(trial: Trial, recent: Sequence[Trial], scales: Scales) -> list[str]:
    """A message for each value that is in percent, where tables' percentages became fractions."""
    messages = []
    for name, value in _measured(trial.outcomes).items():
        others = [v for t in recent if t.id != trial.id and (v := t.outcomes.get(name)) is not None]
        if scales.in_percent.get(name) is False and count_in_percent([value], others):
            messages.append(
                f"In trial {trial.id}, {other_scale(name, value)} If it means {value:g}%, correct "
                f"it to {value / 100:g}."
            )
    return messages


def _with_result(schema: Schema, trial: Trial, update: Update, state: State) -> Trial:
    edits = schema.check_params(update.params, partial=bool(trial.params))
    (params,) = schema.settled([trial.params | edits])
    if trial.state in FINISHED and state not in FINISHED:
        raise InputError(
            f"Trial {trial.id} is {trial.state}, and only one that never ran can be abandoned.",
            _UNDO.to("take its result back"),
            EXCLUDE.to("set the result aside"),
        )
    new = replace(trial, params=params, outcomes={}, sem={}, state=state, learn=update.learn)
    if state != "completed":
        return new
    outcomes, sem = schema.check_outcomes(update.outcomes), schema.check_sem(update.sem)
    if computed := [name for name in sem if name in schema.formulas]:
        raise InputError(
            f"{computed[0]} has a formula. Give the standard errors of what is measured."
        )
    return replace(new, outcomes=outcomes, sem=sem)


def _still_true(old: Trial, new: Trial) -> dict[str, str]:
    """The texts in shorthand whose values have not changed."""
    before, after = old.params | old.outcomes, new.params | new.outcomes
    return {name: text for name, text in old.written.items() if before.get(name) == after.get(name)}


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
    return records.trial(old.id)


def _check_unchanged(old: Trial, new: Trial) -> None:
    """Raise an error that lists where the new trial contradicts the finished one."""
    found: list[tuple[Conflict, str, list[Remedy]]] = []
    if old.state != new.state:
        was, now = (_in_words(_measured(each.outcomes)) or "failed" for each in (old, new))
        cause, purpose = "is recorded as failed", "give it a result"
        if old.state == "completed":
            cause, purpose = f"already has the result {was}", "record it as failed instead"
        found.append((Conflict("state", was, now), cause, [OVERWRITE.to(purpose)]))
    remedies = [OVERWRITE.to("correct it"), _REPEAT.to("record a repeat")]
    for known, given, column, what in (
        (old.params, new.params, "{}", "{}"),
        (_measured(old.outcomes), _measured(new.outcomes), "{}", "{}"),
        (old.sem, new.sem, "{}_sem", "a standard error of {}"),
        (old.labels, new.labels, "{}", "{}"),
    ):
        for name, value in known.items():
            if given.get(name, value) != value:
                cause = f"already has {what.format(name)} = {value!r}, not {given[name]!r}"
                found.append((Conflict(column.format(name), value, given[name]), cause, remedies))
    if found:
        error = ConflictError(f"Trial {old.id} {found[0][1]}.", *found[0][2])
        error.conflicts = [conflict for conflict, *_ in found]
        raise error


def _in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())


def _measured(outcomes: Mapping[str, float | None]) -> dict[str, Any]:
    return {name: value for name, value in outcomes.items() if value is not None}


def _text(value: object, what: str) -> str | None:
    if is_missing(plain(value)):
        return None
    if not isinstance(value, str):
        raise InputError(f"The {what} must be text, not {value!r}.")
    return str(value)
