"""Telling a whole table: all of it, or nothing."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from expensive_mo.errors import FileError, StorageError, warn
from expensive_mo.errors.remedies import OVERWRITE, Remedy
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations import tell
from expensive_mo.operations.effects import ruled_out
from expensive_mo.operations.revisions import (
    StaleError,
)
from expensive_mo.operations.rows import weighed
from expensive_mo.origin import named
from expensive_mo.sheets.entries import ERASE, Entry, Results
from expensive_mo.sheets.files import Format, Source, Upload, loaded
from expensive_mo.sheets.importing import Import
from expensive_mo.sheets.matching import match
from expensive_mo.sheets.notices import shorthand_remarks, table_doubts
from expensive_mo.sheets.shorthand import Shorthand
from expensive_mo.sheets.text import read_bytes
from expensive_mo.sheets.units import Scales, other_scale
from expensive_mo.sheets.writing import check_name
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import FINISHED, Trial
from mo_core.errors import ExpensiveMOError, InputError

# The study knows so many files by their contents.
_MOST_TABLES = 200
_PERCENT = Remedy(
    "percent",
    "pass percent=[{name!r}]",
    "add --percent {name!q}",
    "list {name} under “Outcomes in percent”",
)


class Plan(NamedTuple):
    """What a table would do to a study, or has done.

    Attributes:
        places: Where each changed trial stands in the table.
        by_row: The trial of each row of a grid, whether it changes or not.
    """

    changes: list[tell.Change]
    summary: Import
    places: dict[int, str]
    by_row: Sequence[Trial] = ()

    @property
    def digest(self) -> str:
        """Text that only the same changes of the same revisions have. New ids do not count."""
        compared = [each.name for each in fields(Trial) if each.compare and each.name != "id"]
        parts = [
            (old.id if old.params else None, old.revision, [getattr(new, n) for n in compared])
            for old, new in self.changes
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


Planner = Callable[[Records, Results], Plan]


def tell_table(
    storage: Storage, source: Source, layout: Format, *, overwrite: bool, replicates: bool
) -> Import:
    """Read the table, and carry out its plan."""
    planner = partial(plan, overwrite=overwrite, replicates=replicates)
    return carry_out(storage, source, layout, planner).summary


def carry_out(
    storage: Storage,
    source: Source,
    layout: Format,
    planner: Planner,
    reviewed: str | None = None,
    *,
    is_file: bool = True,
) -> Plan:
    """Read a table, and store what is planned for it. That must be the plan that was `reviewed`."""
    source = loaded(source)
    while True:
        with storage.records() as records:
            schema, trials, scales = records.schema(), records.trials(), _scales(records)
        # This is slow, so the study is free meanwhile.
        results = Results(source, layout, schema, trials, scales)
        with storage.records(write=True) as records:
            if records.schema().to_data() == schema.to_data() and _scales(records) == scales:
                done = planner(records, results)
                _check_reviewed(done, reviewed)
                tell.store(records, done.changes)
                now = Snapshot(records)
                if done.changes and now.reference[1]:
                    records.set("reference", now.reference[0])
                if results.scales != scales:
                    records.set("scales", asdict(results.scales))
                if is_file and isinstance(source, Upload):
                    _note_as_read(records, source)
                break
    changes = [tell.Change(old, now.trials[new.id]) for old, new in done.changes]
    suspicions = tell.suspicions(storage, [change.new for change in changes], done.places)
    summary = replace(done.summary, doubts=(*done.summary.doubts, *suspicions))
    return Plan(changes, summary, done.places, [now.trials[trial.id] for trial in done.by_row])


def unread(storage: Storage, path: Path, layout: Format, *, writes: bool) -> str | None:
    """How a file goes beyond what the study has, if it does.

    With `writes`, one that holds nothing new is noted, so that it need not be parsed again.
    """
    try:
        source = Upload(str(path), read_bytes(path))
    except ExpensiveMOError:  # the study no longer needs it
        return None
    with storage.records() as records:
        if (last := (records.get("tables") or {}).get(path.name)) == _digest(source):
            return None
    try:
        count = len(_preview(storage, source, layout)[1].changes)
    except InputError:
        # Without a digest, it may as well be the study that was corrected or redefined.
        return None if last is None else "has changed since it was read"
    if count:
        return f"has {count:,} new or changed {'row' if count == 1 else 'rows'}"
    if writes:
        with suppress(StorageError), storage.records(write=True) as records:
            _note_as_read(records, source)
    return None


def plan(
    records: Records, results: Results, *, overwrite: bool = False, replicates: bool = False
) -> Plan:
    """What the table would do to the study. Raises one error for all of its problems."""
    schema, table = records.schema(), results.table
    rows = matched(records, results, overwrite=overwrite, replicates=replicates)
    changes, counts = list[tell.Change](), Counter[str]()
    read: list[tuple[Trial, Entry]] = []
    older: list[int] = []
    unmeasured: set[str] = set()
    for old, entry in rows:
        try:
            new, conflicts, is_older = weighed(records, schema, results, old, entry)
        except InputError as error:
            table.complain(entry.row, None, error)
            continue
        if is_older:
            older.append(old.id)
            if not overwrite:
                new, conflicts = old, []
        for name, was, now in () if overwrite else conflicts:
            problem = (
                f"trial {old.id} is recorded with {was!r}, not {now!r}. To correct it, "
                f"{OVERWRITE}; the old value stays on record."
            )
            if name in schema.variable_names:
                problem += " To record a further run, add a row without a trial number."
            table.complain(entry.row, results.columns.get(name), problem)
        counts[kind := "corrected" if conflicts else kind_of(old, new, entry)] += 1
        counts["failed"] += kind in ("told", "added") and new.state == "failed"
        if new.state == "completed":
            unmeasured |= {name for name in results.lacking if new.outcomes.get(name) is None}
        if new != old:
            changes.append(tell.Change(old, new))
            read.append((new, entry))
    table.raise_problems()

    counts["waiting"] += len(table.rows) - len(results.entries)
    failed = {entry.row for new, entry in read if new.state == "failed"}
    remarks = [*table.remarks, *shorthand_remarks(results, failed)]
    remarks += _remarks(changes, read, rows if overwrite else [])
    if results.unused:
        remarks.append(f"Columns not used: {', '.join(results.unused)}.")
    misread = table_doubts(results, schema, {entry.row for _, entry in read})
    absent = [
        f"{table.name} has no column {name!r}, so it is unmeasured."
        for name in results.lacking
        if name in unmeasured
    ]
    doubts = (*absent, *results.doubts, *misread, *tell.doubts(schema, changes))
    if strays := [new.id for new, e in read if new.build_of is None and results.is_build(e)]:
        doubts += (
            f"{table.name} has a build_of for {named(strays)}, but only `confirm` makes builds. "
            "Such a run counts as a design of its own, and not in a measured pass rate.",
        )
    if older:
        doubts += (_older_than_correction(table.name, older, overwrite),)
    summary = Import(source=table.name, remarks=tuple(remarks), doubts=doubts, **counts)
    places = {new.id: f"{table.name}, row {table.numbers[entry.row]}" for new, entry in read}
    return Plan(changes, summary, places)


def matched(
    records: Records, results: Results, *, overwrite: bool = False, replicates: bool = False
) -> list[tuple[Trial, Entry]]:
    """Each row with its trial as it is on record. New trials come last."""
    trials = records.trials()
    found, fresh = match(records, results, trials, overwrite=overwrite, replicates=replicates)
    _check_rescaled(results, trials, found)
    rows = [(trials[trial_id], entry) for trial_id, entry in sorted(found.items())]
    return rows + [(tell.unrecorded(i), entry) for i, entry in enumerate(fresh, len(trials))]


def warn_of_ruled_out(records: Records, trials: Sequence[Trial]) -> None:
    """Before pending trials go to the lab, name those that a later definition does not allow."""
    if found := ruled_out(records.schema(), records.get("candidates"), trials):
        warn(
            f"The definition does not allow the settings of pending {named(t.id for t in found)}. "
            "If one has not started, abandon it."
        )


def check_target(path: Path, storage: Storage) -> None:
    """Raise an error unless a table can be written there without a loss."""
    check_name(path)
    if not path.exists() or path.stat().st_size == 0:
        return
    advice = "It was left as it is. Choose another name"
    try:
        results, (changes, *_) = _preview(storage, path, Format(shorthand=Shorthand(enabled=True)))
    except ExpensiveMOError:
        raise FileError(f"{path} holds something that the study does not have. {advice}.") from None
    if changes:
        raise FileError(f"{path} holds results or edits not yet read. {advice}, or tell it first.")
    foreign = [name for name in results.unused if name != "group"]
    numbered = sum(entry.id is not None for entry in results.entries)
    if foreign or not results.table.alone or numbered < len(results.table.rows):
        raise FileError(f"{path} holds rows, columns or sheets of your own. {advice}.")


def _older_than_correction(table: str, ids: Sequence[int], overwrite: bool) -> str:
    found = f"{table} has the values that {named(ids)} had before a correction."
    if overwrite:
        return f"{found} They replace the correction. If the table is only older, undo that."
    return f"{found} The correction stays. {OVERWRITE.to('go back to them').sentence}"


def _check_reviewed(planned: Plan, reviewed: str | None) -> None:
    """Refuse changes other than those reviewed. A repeated request has none, and passes."""
    if reviewed is not None and planned.changes and planned.digest != reviewed:
        error = StaleError(
            "The study has changed since the review, and other changes would follow now. "
            "Nothing was recorded. Review them again."
        )
        error.trials = [old for old, _ in planned.changes if old.params]
        raise error


def _preview(storage: Storage, source: Source, layout: Format) -> tuple[Results, Plan]:
    with storage.records() as records:
        schema, trials, scales = records.schema(), records.trials(), _scales(records)
    results = Results(source, layout, schema, trials, scales)
    with storage.records() as records:
        return results, plan(records, results)


def _scales(records: Records) -> Scales:
    return Scales.from_data(records.get("scales"))


def _digest(source: Upload) -> str:
    return hashlib.sha256(source.data).hexdigest()


def _note_as_read(records: Records, source: Upload) -> None:
    """Keep a file's digest by its name, so that `unread` can tell at once that it is the same."""
    known = records.get("tables") or {}
    if known.get(name := Path(source.name).name) != (digest := _digest(source)):
        kept = list((known | {name: digest}).items())
        # The first is the table from which the study started.
        records.set("tables", dict(kept[:1] + kept[-_MOST_TABLES:]))


def _check_rescaled(results: Results, trials: Sequence[Trial], found: Mapping[int, Entry]) -> None:
    """An outcome can go from fractions to percent only if the table restates all of its values."""
    for name, entry in results.rescaled.items():
        valued = [trial.id for trial in trials if trial.outcomes.get(name) is not None]
        if any(i not in found or name not in found[i].outcomes for i in valued):
            problem = (
                f"{other_scale(name, entry.outcomes[name])} If this column is in percent too, "
                f"{_PERCENT.of(name=name)}. To count in percent from now on, export the trials, "
                f"multiply the column by 100, tell that table, and {OVERWRITE}."
            )
            results.table.complain(entry.row, results.columns[name], problem)
    results.table.raise_problems()


def _remarks(
    changes: list[tell.Change],
    read: list[tuple[Trial, Entry]],
    correcting: list[tuple[Trial, Entry]],
) -> list[str]:
    """What was done, or left undone, that the counts do not show."""
    ids = {
        "Edited settings count as the ones that were run, for trial {}.": [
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


def kind_of(old: Trial, new: Trial, entry: Entry) -> str:
    """The field of `Import` that counts a row which corrects nothing."""
    if not old.params:
        return "added"
    if new == old:
        return "unchanged" if entry.state in FINISHED else "waiting"
    return "told" if old.state not in FINISHED and new.state in FINISHED else "updated"
