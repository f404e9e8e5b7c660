"""Recording a table of results in a study: all of it, or nothing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from expensive_mo.definition.schema import Schema
from expensive_mo.sheets import matching
from expensive_mo.sheets.cells import same, word
from expensive_mo.sheets.entries import Entry, Results
from expensive_mo.sheets.files import Format, Source
from expensive_mo.standing import settle_reference
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import Trial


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


@dataclass(frozen=True)
class Plan:
    """The trials that a table would change and add."""

    changed: list[Trial]
    new: list[Trial]
    summary: Import


def read(
    storage: Storage, source: Source, layout: Format, *, overwrite: bool, replicates: bool
) -> Import:
    """Read the table, and carry out its plan."""
    while True:
        with storage.records() as records:
            schema, trials = records.schema(), records.trials()
        results = Results(
            source, layout, schema, trials
        )  # slow, so the study is not held meanwhile
        with storage.records(write=True) as records:
            if records.schema().to_data() != schema.to_data():
                continue
            found = plan(records, results, overwrite=overwrite, replicates=replicates)
            for trial in found.changed:
                records.update(trial)
            for trial in found.new:
                records.insert(trial, "add")
            if found.changed or found.new:
                settle_reference(records)
            return found.summary


def plan(
    records: Records, results: Results, *, overwrite: bool = False, replicates: bool = False
) -> Plan:
    """What the table would do to the study. Raises one error for all of its problems."""
    schema, trials, table = records.schema(), records.trials(), results.table
    has_asked = len(records.ids_from("add")) < len(trials)
    matching.check_origin(results, schema, trials, records.get("id"), has_asked=has_asked)
    found = matching.match_ids(results, trials)
    for entry in results.entries:
        if entry.id is None:
            results.complete_settings(entry)
    table.raise_problems()
    free = [trial for trial in trials if trial.id not in found and trial.state != "abandoned"]
    by_settings, fresh = matching.match_settings(
        results, schema, free, overwrite=overwrite, replicates=replicates
    )

    changed, counts, edited = [], Counter[str](), []
    for trial_id, entry in sorted((found | by_settings).items()):
        old = trials[trial_id]
        conflicts = _conflicts(old, entry)
        for name, was, now in conflicts if not overwrite else ():
            problem = (
                f"trial {old.id} is recorded with {was!r}, not {now!r}. To correct it, add "
                "--overwrite (overwrite=True in Python); the old value stays on record."
            )
            table.complain(entry.row, results.columns.get(name), problem)
        new = _merged(old, entry, schema)
        counts[kind := _kind(old, new, entry, bool(conflicts))] += 1
        counts["failed"] += kind == "told" and new.state == "failed"
        changed += [new] * (new != old)
        edited += [new.id] * (new.params != old.params)
    table.raise_problems()

    added = [
        _merged(
            Trial(id=i, params=schema.check_params(e.params), outcomes={}, state="pending"),
            e,
            schema,
        )
        for i, e in enumerate(fresh, len(trials))
    ]
    counts["failed"] += sum(trial.state == "failed" for trial in added)
    counts["waiting"] += len(table.rows) - len(results.entries)
    remarks = list(table.remarks)
    if edited:
        remarks.append(
            f"Edited settings were recorded as run for trial {', '.join(map(str, edited))}."
        )
    if results.unused:
        remarks.append(f"Columns not used: {', '.join(results.unused)}.")
    settings = [trial.params for trial in added + [t for t in changed if t.id in edited]]
    doubts = (*results.doubts, *schema.far_outside(settings))
    summary = Import(
        source=table.name, added=len(added), remarks=tuple(remarks), doubts=doubts, **counts
    )
    return Plan(changed, added, summary)


def _conflicts(trial: Trial, entry: Entry) -> list[tuple[str, object, object]]:
    """The column, the recorded value and the row's, wherever the row contradicts a result."""
    if trial.state not in ("completed", "failed") or entry.state not in ("completed", "failed"):
        return []
    conflicts: list[tuple[str, object, object]] = []
    if trial.state != entry.state:
        conflicts.append(("state", trial.outcomes or "failed", entry.outcomes or "failed"))
    conflicts += [
        (k, trial.params[k], v) for k, v in entry.params.items() if not same(v, trial.params[k])
    ]
    for suffix, given, known in (
        ("", entry.outcomes, trial.outcomes),
        ("_sem", entry.sem, trial.sem),
    ):
        pairs = ((name, known.get(name), value) for name, value in given.items())
        conflicts += [
            (k + suffix, was, now)
            for k, was, now in pairs
            if was is not None and not same(was, now)
        ]
    return conflicts


def _merged(trial: Trial, entry: Entry, schema: Schema) -> Trial:
    """The trial with what the row says. A blank cell never erases anything."""
    trial = replace(trial, note=_joined(trial.note, entry.note))
    if entry.state not in ("completed", "failed") and trial.state != "pending":
        return trial
    trial = replace(trial, state=entry.state, params=_updated(trial.params, entry.params))
    if entry.state != "completed":
        return replace(trial, outcomes={}, sem={})
    outcomes = _updated(dict.fromkeys(schema.outcome_names) | trial.outcomes, entry.outcomes)
    sem = {k: v for k, v in _updated(trial.sem, entry.sem).items() if outcomes[k] is not None}
    return replace(trial, outcomes=outcomes, sem=sem)


def _updated(recorded: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    return {**recorded, **{k: v for k, v in given.items() if not same(v, recorded.get(k))}}


def _joined(old: str, new: str) -> str:
    """A note that loses neither version."""
    if word(new) in word(old):
        return old
    return new if word(old) in word(new) else f"{old}; {new}"


def _kind(old: Trial, new: Trial, entry: Entry, corrected: bool) -> str:
    if new == old:
        return "unchanged" if entry.state in ("completed", "failed") else "waiting"
    if old.state in ("pending", "abandoned") and new.state in ("completed", "failed"):
        return "told"
    return "corrected" if corrected else "updated"
