"""Telling a whole table: all of it, or nothing."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from expensive_mo.data.frames import excluded_column
from expensive_mo.errors import Conflict, ConflictError, FileError
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations import tell
from expensive_mo.sheets.entries import ERASE, Entry, Results
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.importing import Import, erased_by, update_of
from expensive_mo.sheets.matching import match
from expensive_mo.sheets.writing import check_name
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import FINISHED, Trial
from mo_core.errors import ExpensiveMOError, InputError


def tell_table(
    storage: Storage, source: Source, layout: Format, *, overwrite: bool, replicates: bool
) -> Import:
    """Read the table, and carry out its plan."""
    while True:
        with storage.records() as records:
            schema, trials = records.schema(), records.trials()
        results = Results(source, layout, schema, trials)  # slow, so the study is free meanwhile
        with storage.records(write=True) as records:
            if records.schema().to_data() == schema.to_data():
                changes, summary = plan(
                    records, results, overwrite=overwrite, replicates=replicates
                )
                tell.store(records, changes)
                if changes and (reference := Snapshot(records).reference)[1]:
                    records.set("reference", reference[0])
                break
    suspicions = tell.suspicions(storage, [change.new for change in changes])
    return replace(summary, doubts=(*summary.doubts, *suspicions))


def plan(
    records: Records, results: Results, *, overwrite: bool = False, replicates: bool = False
) -> tuple[list[tell.Change], Import]:
    """What the table would do to the study. Raises one error for all of its problems."""
    schema, trials, table = records.schema(), records.trials(), results.table
    found, fresh = match(records, results, trials, overwrite=overwrite, replicates=replicates)
    rows = [(trials[trial_id], entry) for trial_id, entry in sorted(found.items())]
    rows += [(tell.unrecorded(i), entry) for i, entry in enumerate(fresh, len(trials))]
    changes, counts = list[tell.Change](), Counter[str]()
    read: list[tuple[Trial, Entry]] = []
    for old, entry in rows:
        update = update_of(entry, old, schema)
        conflicts = [Conflict(name, old.outcomes[name], ERASE) for name in erased_by(entry, old)]
        try:
            try:
                new = tell.updated(schema, old, update, overwrite=False)
                new = tell.updated(schema, old, update, overwrite=True) if conflicts else new
            except ConflictError as error:
                new, conflicts = (
                    tell.updated(schema, old, update, overwrite=True),
                    [*conflicts, *error.conflicts],
                )
        except InputError as error:
            table.complain(entry.row, None, error)
            continue
        if old.vouched and new.excluded is not None:  # a sheet from before the user's word
            conflicts.append(Conflict(excluded_column(schema), "included", new.excluded))
        for name, was, now in () if overwrite else conflicts:
            problem = (
                f"trial {old.id} is recorded with {was!r}, not {now!r}. To correct it, add "
                "--overwrite (overwrite=True in Python); the old value stays on record."
            )
            table.complain(entry.row, results.columns.get(name), problem)
        counts[kind := "corrected" if conflicts else _kind(old, new, entry)] += 1
        counts["failed"] += kind in ("told", "added") and new.state == "failed"
        if new != old:
            changes.append(tell.Change(old, new))
            read.append((new, entry))
    table.raise_problems()

    counts["waiting"] += len(table.rows) - len(results.entries)
    remarks = [*table.remarks, *_remarks(changes, read, rows if overwrite else [])]
    if results.unused:
        remarks.append(f"Columns not used: {', '.join(results.unused)}.")
    doubts = (*results.doubts, *tell.doubts(schema, changes))
    return changes, Import(source=table.name, remarks=tuple(remarks), doubts=doubts, **counts)


def check_target(path: Path, storage: Storage) -> None:
    """Raise an error unless a table can be written there without a loss."""
    check_name(path)
    if not path.exists() or path.stat().st_size == 0:
        return
    advice = "It was left as it is. Choose another name"
    try:
        with storage.records() as records:
            results = Results(path, Format(), records.schema(), records.trials())
            changes, _ = plan(records, results)
    except ExpensiveMOError:
        raise FileError(f"{path} holds something that the study does not have. {advice}.") from None
    if changes:
        raise FileError(f"{path} holds results or edits not yet read. {advice}, or tell it first.")
    foreign = [name for name in results.unused if name != "group"]
    numbered = sum(entry.id is not None for entry in results.entries)
    if foreign or not results.table.alone or numbered < len(results.table.rows):
        raise FileError(f"{path} holds rows, columns or sheets of your own. {advice}.")


def _remarks(
    changes: list[tell.Change],
    read: list[tuple[Trial, Entry]],
    correcting: list[tuple[Trial, Entry]],
) -> list[str]:
    """What was done, or left undone, that the counts do not show."""
    ids = {
        "Edited settings were recorded as run for trial {}.": [
            new.id for old, new in changes if old.params and new.params != old.params
        ],
        "A value of an inactive variable was left out in trial {}.": [
            new.id
            for new, entry in read
            if any(
                value is not None and new.params[name] is None
                for name, value in (entry.given or entry.params).items()
            )
        ],
        "Now excluded: trial {}.": [
            new.id for old, new in changes if new.excluded and not old.excluded
        ],
        "Included again: trial {}.": [
            new.id for old, new in changes if old.excluded and not new.excluded
        ],
        f"NA left the recorded value in trial {{}}. To remove one, write {ERASE!r} in its cell.": [
            old.id
            for old, entry in correcting
            if any(old.outcomes.get(name) is not None for name in entry.unmeasured)
        ],
    }
    return [text.format(", ".join(map(str, found))) for text, found in ids.items() if found]


def _kind(old: Trial, new: Trial, entry: Entry) -> str:
    """The field of `Import` that counts a row which corrects nothing."""
    if not old.params:
        return "added"
    if new == old:
        return "unchanged" if entry.state in FINISHED else "waiting"
    return "told" if old.state not in FINISHED and new.state in FINISHED else "updated"
