"""What a table's rows report of trials, and the summary of reading it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.sheets.cells import same, same_label, word
from expensive_mo.sheets.entries import Entry
from expensive_mo.trial import FINISHED, Trial, Update

# In the column of excluded trials, these say that a trial is not.
_INCLUDED = ("no", "n", "false", "0")


@dataclass(frozen=True, kw_only=True)
class Import:
    """What reading a table did. Print it for a summary.

    Attributes:
        source: The table's name.
        told: Trials that had been waiting for a result, and got one.
        added: New trials, for results that the study had not asked for.
        corrected: Trials in which a recorded value was replaced.
        updated: Trials that gained a missing outcome, a note or an edited setting.
        unchanged: Rows whose result was recorded already.
        waiting: Rows that have no result.
        failed: How many of the told and added trials are failures.
        remarks: What was assumed, skipped or left unused.
        doubts: What was read, but may not be what you meant. `read` issues them as warnings.
    """

    source: str
    told: int = 0
    added: int = 0
    corrected: int = 0
    updated: int = 0
    unchanged: int = 0
    waiting: int = 0
    failed: int = 0
    remarks: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = {
            "told": self.told,
            "added": self.added,
            "of those failed": self.failed,
            "corrected": self.corrected,
            "updated": self.updated,
            "already recorded": self.unchanged,
            "without a result": self.waiting,
        }
        counts = ", ".join(f"{count:,} {what}" for what, count in parts.items() if count)
        return "\n".join([f"Read {self.source}: {counts or 'it has no rows'}.", *self.remarks])


def update_of(entry: Entry, trial: Trial, schema: Schema) -> Update:
    """What a row says of its trial. A blank cell erases nothing, and rounding changes nothing."""
    # A spreadsheet may have changed a label's letter case, or the way in which a number is written.
    labels = {k: v for k, v in entry.labels.items() if not same_label(v, trial.labels.get(k))}
    update = Update(None, note=_joined(trial.note, entry.note), labels=labels)
    if word(entry.excluded) in _INCLUDED:
        update = replace(update, counts=True) if trial.excluded else update
    elif entry.excluded and (entry.state in FINISHED or trial.state in FINISHED):
        update = replace(update, counts=False, reason=entry.excluded)
    if entry.state not in FINISHED and trial.state != "pending":
        return update
    outcomes = dict.fromkeys(schema.required) | trial.outcomes
    outcomes |= _edits(trial.outcomes, entry.outcomes)
    params, sem = _edits(trial.params, entry.params), trial.sem | _edits(trial.sem, entry.sem)
    return replace(
        update, state=entry.state, params=params, outcomes=outcomes, sem=sem, learn=trial.learn
    )


def _edits(recorded: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in given.items() if k not in recorded or not same(v, recorded[k])}


def _joined(old: str, new: str) -> str:
    """A note that loses neither version."""
    if word(new) in word(old):
        return old
    return new if word(old) in word(new) else f"{old}; {new}"
