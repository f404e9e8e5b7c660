"""Reading results again from the trials' folders. No program is run."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.errors import warn
from expensive_mo.errors.remedies import shown
from expensive_mo.operations.outdated import chosen
from expensive_mo.operations.tell import tell, updated
from expensive_mo.origin import REREAD, Origin, inputs_of, named, rules_of, typed_in
from expensive_mo.running.activity import trial_folder
from expensive_mo.running.command import Command
from expensive_mo.running.findings import findings
from expensive_mo.running.launcher import Launcher
from expensive_mo.running.reports import origin_of, update_of
from expensive_mo.running.supervisor import Report, result_in, stored_report
from expensive_mo.storage import Storage
from expensive_mo.trial import FINISHED, Trial, Update
from mo_core.errors import InputError

_MOST_REASONS = 3


class _LeftError(Exception):
    """Why a trial stays as it is."""


def reread(storage: Storage, command: Command, place: Path, ids: object = None) -> list[Trial]:
    """See `Study.reread`."""
    if isinstance(command, list | tuple):
        command = Command(command)
    if not isinstance(command, Command):
        raise InputError(f"Only a Command has rules to read by, not {reprlib.repr(command)}.")
    with storage.records() as records:
        schema = records.schema()
        trials = chosen(records, ids, lambda trial: _has_run(trial, place))
        tokens = {trial.id: records.token(trial.id) for trial in trials}
    launcher = Launcher(command, schema, place, local=False)
    present, updates = launcher.origin(), {}
    left: dict[str, list[int]] = {}
    for trial in trials:
        try:
            updates[trial.id] = _update(schema, launcher, present, trial, tokens[trial.id])
        except _LeftError as reason:
            left.setdefault(str(reason), []).append(trial.id)
    with storage.records(write=True) as records:
        records.set("origin", present)
        pairs = [
            (old, tell(records, old.id, updates[old.id], overwrite=True))
            for old in trials
            if old.id in updates
        ]
        now = records.trials()
    if left:
        reasons = [f"{named(own)}: {reason}" for reason, own in left.items()]
        more = "; and others" * (len(reasons) > _MOST_REASONS)
        warn(f"Not read again, and left as they were: {'; '.join(reasons[:_MOST_REASONS])}{more}.")
    for message in findings(command, schema, now).values():
        warn(message)
    return [new for old, new in pairs if _result(old) != _result(new)]


def unread_notice(storage: Storage, launcher: Launcher) -> list[str]:
    """A message if trials lack an outcome, and the folder of the last of them holds it."""
    with storage.records() as records:
        names = records.schema().told
        lacking = [
            trial
            for trial in records.trials()
            if trial.state == "completed" and _has_run(trial, launcher.place)
            if any(trial.outcomes.get(name) is None for name in names)
        ]
    if not lacking:
        return []
    last = lacking[-1]
    missing = [name for name in names if last.outcomes.get(name) is None]
    values = _read(launcher, last, missing).get("outcomes", {})
    if not (held := [name for name in missing if values.get(name) is not None]):
        return []
    ids = [trial.id for trial in lacking if trial.outcomes.get(held[0]) is None]
    return [
        f"There is no {', '.join(held)} on record for {named(ids)}, though the folder of trial "
        f"{last.id} holds it. Until it is read, the front and the search do without it. "
        + REREAD.to("read it from the trials' folders").sentence
    ]


def _has_run(trial: Trial, place: Path) -> bool:
    """Whether a command gave its result. A trial from an earlier release has only its folder."""
    if not trial.origin:
        return trial.state == "completed" and trial_folder(place, trial.id).is_dir()
    has_output = trial.state == "completed" or bool(rules_of(trial.origin))
    return trial.origin.get("by") == "command" and has_output


def _update(
    schema: Schema, launcher: Launcher, present: Origin, trial: Trial, token: str
) -> Update:
    """What today's rules make of a trial's folder."""
    folder = trial_folder(launcher.place, trial.id)
    first = stored_report(folder, token)
    if trial.state not in FINISHED or first is None:
        raise _LeftError(f"there is no finished run in {shown(launcher.place)}")
    if not _has_run(trial, launcher.place):
        raise _LeftError("no command has run to its end")
    typed = _typed(schema, trial, first)
    report = _read(launcher, trial, [name for name in schema.told if name not in typed])
    rules = {k: v for k, v in rules_of(present).items() if k.partition(" ")[2] not in typed}
    origin = {key: trial.origin[key] for key in trial.origin.keys() & {"kept"}}
    by_hand = {f"typed {name}" for name in (*schema.axes, *typed)}
    origin |= {key: mark for key, mark in typed_in(trial.origin).items() if key in by_hand}
    origin |= origin_of(report | {"origin": {"by": "command"} | inputs_of(trial.origin) | rules})
    if typed and not trial.origin:  # corrections have emptied it
        origin = {}
    try:
        if "outcomes" in report:
            errors = {f"{name}_sem": trial.sem.get(name) for name in typed}
            update = update_of(schema, report["outcomes"] | typed | errors)
            note = "" if trial.state == "failed" else None
            update = replace(update, note=note, origin=origin, revision=trial.revision)
            updated(schema, trial, update, overwrite=True)
            return update
    except InputError as error:
        report = {"reason": str(error), "refused": True}
    # What is not found at all may be a slip in a rule, or a file that was deleted.
    if trial.state == "completed" and (typed or not report.get("refused")):
        raise _LeftError(report["reason"])
    note, learn = report["reason"], trial.learn
    return Update("failed", note=note, learn=learn, origin=origin, revision=trial.revision)


def _typed(schema: Schema, trial: Trial, first: Report) -> dict[str, Any]:
    """The values that someone has entered or corrected by hand, which stay."""
    return {
        name: value
        for name in schema.told
        if (value := trial.outcomes.get(name)) is not None
        if f"typed {name}" in trial.origin
        or (f"result {name}" not in trial.origin and first.get("outcomes", {}).get(name) != value)
    }


def _read(launcher: Launcher, trial: Trial, names: Iterable[str]) -> Report:
    folder, wanted = trial_folder(launcher.place, trial.id), list(names)
    job = launcher.reading(trial.params, trial.id, folder)
    rules: Mapping[str, Any] = job["results"]
    own = {n: rule for n, rule in rules.items() if {n, n.removesuffix("_sem")} & {*wanted}}
    return result_in(folder, job | {"names": wanted, "results": own})


def _result(trial: Trial) -> object:
    return trial.state, trial.outcomes, trial.sem
