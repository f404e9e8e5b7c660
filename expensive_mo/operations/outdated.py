"""What the user decides about results from before a change of the simulator."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from expensive_mo.definition.values import listed
from expensive_mo.errors import collected_warnings, warn
from expensive_mo.operations.revisions import REPLACED, has_moved, replacement, stale, trial_of
from expensive_mo.operations.tell import check_runnable, enqueue, tell, unrecorded
from expensive_mo.origin import inputs_of, rules_of, typed_in
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import Trial, Update
from mo_core.errors import InputError


def chosen(records: Records, ids: object, default: Callable[[Trial], object]) -> list[Trial]:
    """The trials with these ids, each once. Without ids, those that `default` is true of.

    A mapping gives for each id the revision that was seen, which must still be its newest.
    """
    if ids is None:
        return [trial for trial in records.trials() if default(trial)]
    if isinstance(ids, Mapping):
        if moved := {i: seen for i, seen in ids.items() if has_moved(trial_of(records, i), seen)}:
            raise stale(records, moved)
        ids = list(ids)
    trials = [trial_of(records, each) for each in listed(ids, "ids")]
    return list({trial.id: trial for trial in trials}.values())


def keep(storage: Storage, ids: object = None) -> list[Trial]:
    """See `Study.keep`."""
    kept = []
    with storage.records(write=True) as records:
        present = records.get("origin")
        for trial in chosen(records, ids, _is_outdated):
            if not trial.outdated:
                continue
            origin = {"by": "command", "kept": trial.outdated} | typed_in(trial.origin)
            origin |= inputs_of(present) if "command" in trial.origin else {}
            origin |= {key: rule for key, rule in rules_of(present).items() if key in trial.origin}
            kept.append(tell(records, trial.id, Update(None, origin=origin)))
    return kept


def rerun(storage: Storage, ids: object = None) -> list[Trial]:
    """See `Study.rerun`."""
    queued, refusals = [], []
    with storage.records(write=True) as records:
        for old in chosen(records, ids, _is_outdated):
            if old.excluded is not None:
                continue
            try:
                queued.append(new := _queued_for(records, old))
                reason = f"{REPLACED} {new.id}"
            except InputError as error:
                refusals.append(f"Trial {old.id} is excluded, but cannot run again: {error.cause}")
                reason = "cannot run again under today's definition"
            reason += f"; {old.outdated} changed" if old.outdated else ""
            tell(records, old.id, Update(None, counts=False, reason=reason))
    for message in refusals:
        warn(message)
    return queued


def _queued_for(records: Records, old: Trial) -> Trial:
    """A pending trial at the same design: the one from an earlier `rerun`, if it still waits."""
    for each in records.history(old.id):
        earlier = replacement(records, each.trial)
        if earlier and (earlier.state, earlier.params) == ("pending", old.params):
            return earlier
    return _queued_again(records, old)


def _queued_again(records: Records, old: Trial) -> Trial:
    """A build stays one. Its errors may break a rule on settings, so its design is checked."""
    if old.build_of is None:
        with collected_warnings():  # of the twin, which is meant
            return enqueue(records, old.params)
    if old.id < (records.get("builds_since") or 0):
        raise InputError("It is a build with the earlier tolerances.")
    check_runnable(records.schema(), records.trial(old.build_of).params)
    new = replace(unrecorded(records.count()), params=old.params, build_of=old.build_of)
    records.insert(new, "enqueue")
    return new


def _is_outdated(trial: Trial) -> bool:
    return bool(trial.outdated)
