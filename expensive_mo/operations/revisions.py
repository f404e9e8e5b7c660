"""What a trial has been: its history, going back in it, and refusing a change that is too late."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from expensive_mo.data.frames import REVISION, trial_table
from expensive_mo.definition.digits import shown
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import integer
from expensive_mo.errors import Conflict, ConflictError, warn
from expensive_mo.errors.remedies import EXCLUDE, Remedy
from expensive_mo.storage import Records
from expensive_mo.trial import Revision, Trial
from mo_core.errors import InputError, whole_number

if TYPE_CHECKING:
    from pandas import DataFrame

ABANDON = Remedy("abandon", "abandon trial {id}", page="abandon trial {id} under Trials")
_AGAIN = Remedy(
    "revision",
    "pass revision={revision}",
    "add --revision {revision}",
    "check its new values, and try again",
)
# With an id, the reason for which `rerun` excludes a trial.
REPLACED = "replaced by trial"
_MOST_NAMED = 5
# Before format version 3, the pending state of a proposed trial was not kept.
_PROPOSED = -1


class StaleError(ConflictError):
    """Trials have changed since they were reviewed. `trials` holds them as they are now."""

    trials: Sequence[Trial] = ()


def trial_of(records: Records, trial_id: object) -> Trial:
    """The trial that a user names."""
    if isinstance(trial_id, Trial):
        raise InputError(f"Pass the trial's id, here {trial_id.id}, and not the trial itself.")
    return records.trial(integer(trial_id, "A trial's id"))


def has_moved(trial: Trial, revision: object) -> bool:
    """Whether a trial has changed since this revision. None stands for any."""
    if revision is None:
        return False
    if (seen := whole_number(revision, "A revision", 0)) > trial.revision:
        raise InputError(
            f"Trial {trial.id} has no revision {seen}. Its newest is {trial.revision}."
        )
    return seen < trial.revision


def stale(records: Records, seen: Mapping[int, int]) -> StaleError:
    """The error for changes that rest on these revisions, by trial, which are no longer current."""
    pairs = [(records.history(i)[n].trial, records.trial(i)) for i, n in seen.items()]
    lines = [since(old, new) for old, new in pairs[:_MOST_NAMED]]
    if (more := len(pairs) - _MOST_NAMED) > 0:
        lines.append(f"So have {more:,} more.")
    again = _AGAIN.of(revision=pairs[0][1].revision).to("change it all the same")
    error = StaleError(" ".join([*lines, "Nothing was recorded."]), *[again] * (len(pairs) == 1))
    error.trials = [new for _, new in pairs]
    error.conflicts = [Conflict(name, now, was) for name, was, now in _differences(*pairs[0])]
    return error


def since(old: Trial, new: Trial) -> str:
    """A sentence on how a trial has moved on."""
    return f"Trial {new.id} has changed since you saw it: {described(old, new)}."


def described(old: Trial, new: Trial) -> str:
    """In words, what differs in the newer revision."""
    parts = []
    for name, was, now in _differences(old, new):
        if name == "state":
            parts.append(f"{now} (was {was})")
        elif now is None:
            parts.append(f"{name} removed (was {_shown(was, now)})")
        else:
            before = "" if was is None else f" (was {_shown(was, now)})"
            parts.append(f"{name} = {_shown(now, was)}{before}")
    if old.excluded != new.excluded:
        parts.append(f"excluded ({new.excluded})" if new.excluded else "no longer excluded")
    if old.vouched != new.vouched:
        parts.append("vouched for" if new.vouched else "no longer vouched for")
    if old.learn != new.learn and new.state == "failed":
        parts.append(f"the settings {'may be' if new.learn else 'are not'} the cause")
    if not parts and old.origin != new.origin:
        parts.append("counted for another version of the simulator")
    return ", ".join(parts) or "the same values"


def changes_of(history: Sequence[Revision]) -> list[str]:
    """In words, how each revision came about."""
    texts = ["first record"]
    for before, (trial, _, restores) in pairwise(history):
        texts.append("undo: " * (restores is not None) + described(before.trial, trial))
    return texts


def history_table(records: Records, trial_id: object) -> "DataFrame":
    """One row for each revision of a trial."""
    schema, history = records.schema(), records.history(trial_of(records, trial_id).id)
    now = history[-1].trial
    table = trial_table(schema, [_with_names_of(schema, now, each.trial) for each in history])

    def free(name: str) -> str:
        return free(f"trial_{name}") if name in table.columns else name

    table.insert(1, free(REVISION), range(len(history)))
    table.insert(2, free("changed_at"), [each.time for each in history])
    table.insert(table.shape[1], free("change"), changes_of(history))
    return table


def undo(records: Records, trial_id: object, to: object = None, revision: Any = None) -> Trial:
    """Take back a trial's last change, or go back `to` a revision. That is a new revision."""
    now, schema = trial_of(records, trial_id), records.schema()
    if has_moved(now, revision):
        raise stale(records, {now.id: revision})
    history = records.history(now.id)
    earlier = {number: each.trial for number, each in enumerate(history)}
    if earlier[0].state != "pending" and now.id not in records.ids_from("add"):
        blank = Trial(id=now.id, params=earlier[0].params, outcomes={}, state="pending")
        earlier[_PROPOSED] = blank
    if to is not None:
        has_moved(now, to)
    for number in _way_back(history) if to is None else [integer(to, "A revision")]:
        # A revision that only a new definition has replaced is, under that one, the present.
        if number in earlier and (new := restored(schema, now, earlier[number])) != now:
            if new.state == "pending" and now.state == "abandoned":
                warn_of_twin(records.trials(), new)
            records.update(new, restores=number)
            _follow_rerun(records, now, new)
            return records.trial(now.id)
    if to is not None:
        return now
    way_out = ABANDON.of(id=now.id) if now.state == "pending" else EXCLUDE
    raise InputError(f"Trial {now.id} has no change to take back.", way_out.to("set it aside"))


def replacement(records: Records, trial: Trial) -> Trial | None:
    """The trial that `rerun` queued when it excluded this one."""
    found = re.match(rf"{REPLACED} (\d{{1,9}})(;|$)", trial.excluded or "")
    if found is None or int(found[1]) not in records.ids_from("enqueue"):
        return None
    other = records.trial(int(found[1]))
    return other if other.params == trial.params else None


def _follow_rerun(records: Records, old: Trial, new: Trial) -> None:
    """Undoing a `rerun` takes its trial off the queue, and going back to it queues that again."""
    before, after = replacement(records, old), replacement(records, new)
    if before == after:
        return
    if before and before.state == "pending":
        records.update(replace(before, state="abandoned"))
        warn(f"Trial {before.id}, which was queued in place of trial {old.id}, is now abandoned.")
    if after and after.state == "abandoned":
        records.update(replace(after, state="pending"))
        warn(f"Trial {after.id} is queued again in place of trial {old.id}.")


def restored(schema: Schema, now: Trial, earlier: Trial) -> Trial:
    """An earlier revision under today's definition. Raises an error if it has no place there."""
    old = _with_names_of(schema, now, earlier)
    try:
        params, outcomes = schema.check_params(old.params), {}
        if old.state == "completed":
            outcomes = {name: old.outcomes.get(name) for name in schema.outcome_names}
            outcomes |= schema.computed(params, outcomes)
            schema.check_limits({} if old.excluded else outcomes, params)
    except InputError as error:
        place = f"Revision {old.revision} of trial {now.id} does not fit today's definition. "
        raise error.about(place) from None
    sem = {name: old.sem[name] for name in schema.told if name in old.sem}
    fixed: dict[str, Any] = {"predicted": now.predicted, "batch": now.batch}
    return replace(old, params=params, outcomes=outcomes, sem=sem, **fixed)


def earlier_results(records: Records, now: Trial) -> Iterator[Trial]:
    """The trial's earlier revisions that today's definition allows."""
    schema = records.schema()
    for each in records.history(now.id)[:-1] if now.revision else ():
        with suppress(InputError):
            yield restored(schema, now, each.trial)


def warn_of_twin(trials: Sequence[Trial], new: Trial) -> None:
    """Say so if a trial that becomes pending repeats another."""
    twins = [t for t in trials if t.params == new.params and t.state != "abandoned"]
    if twins:
        warn(
            f"Trial {twins[-1].id} has the same settings, and is {twins[-1].state}. If you do not "
            f"want to repeat it, {ABANDON.of(id=new.id)}."
        )


def _shown(value: object, other: object) -> str:
    return repr(" ".join(value.split())) if isinstance(value, str) else shown(value, [other])


def _way_back(history: Sequence[Revision]) -> Iterator[int]:
    """The revisions that one undo after another reaches. None goes back to what was undone."""
    number = len(history) - 1
    while number > _PROPOSED:
        if (restores := history[number].restores) is not None:
            number = restores
        else:
            number -= 1
            yield number


def _with_names_of(schema: Schema, now: Trial, earlier: Trial) -> Trial:
    """An earlier revision, with today's value of each variable that it did not have."""
    params = {name: earlier.params.get(name, now.params[name]) for name in schema.axes}
    if earlier.params.keys() >= schema.axes.keys():
        with suppress(InputError):
            return replace(earlier, params=schema.check_params(params))
    # A new definition may also have made a variable active.
    lacking = {name: now.params[name] for name in schema.gates if params[name] is None}
    return replace(earlier, params=params | lacking)


def _differences(old: Trial, new: Trial) -> list[tuple[str, object, object]]:
    """The columns that differ, each with its old and its new value."""

    def cells(trial: Trial) -> dict[str, object]:
        errors = {f"{name}_sem": error for name, error in trial.sem.items()}
        values = {**trial.outcomes, **errors, **trial.params, **trial.labels}
        return {"state": trial.state, **values, "note": trial.note or None}

    was, now = cells(old), cells(new)
    return [(n, was.get(n), now.get(n)) for n in now | was if was.get(n) != now.get(n)]
