"""Recording what was typed into a grid of trials.

Numbers are read as a table's are. But each row was typed over values that its author saw. So it
corrects them with no further leave, a cleared cell is cleared, and a trial that has moved on is
refused.
"""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import named
from expensive_mo.errors import ConflictError
from expensive_mo.operations import tell
from expensive_mo.operations.revisions import has_moved, stale
from expensive_mo.operations.tables import Plan, carry_out, kind_of, matched
from expensive_mo.sheets.entries import Entry, Results
from expensive_mo.sheets.files import Format, Upload
from expensive_mo.sheets.importing import Import, update_of
from expensive_mo.sheets.notices import shorthand_remarks
from expensive_mo.storage import Records, Storage
from expensive_mo.trial import FINISHED, State, Trial, Update
from mo_core.errors import InputError

# The number of the first row under a header.
FIRST_ROW = 2


@dataclass(frozen=True)
class Edit:
    """A row of the grid, with only what was changed in it.

    Attributes:
        trial: Its id, or None for a run that the study did not ask for.
        revision: The trial's revision that the row showed.
        cells: The new text of settings, outcomes, labels and the note. An empty one is cleared.
        failed: Whether the run failed, if that was changed.
    """

    trial: int | None = None
    revision: int | None = None
    cells: Mapping[str, str] = field(default_factory=dict)
    failed: bool | None = None


def tell_edits(
    storage: Storage, edits: Sequence[Edit], layout: Format, reviewed: str | None = None
) -> Plan:
    """Record all rows, or none. A problem with a cell raises a TableError."""
    with storage.records() as records:
        table = _as_table(records.schema(), records.get("id"), edits)
    layout = replace(layout, skip_incomplete=False)  # no typed row may go unrecorded
    return carry_out(storage, table, layout, partial(_plan, edits), reviewed, is_file=False)


def _as_table(schema: Schema, study_id: str, edits: Sequence[Edit]) -> Upload:
    names, text = [*schema.variable_names, *schema.told, *schema.labels], io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    # With a number in the first column, no row is taken for units or totals.
    writer.writerow(["group", "trial", *names, "state", "study_id"])
    for i, edit in enumerate(edits):
        named(edit.cells, "column", (), dict.fromkeys([*names, "note"]).keys())
        cells = [" ".join(edit.cells.get(name, "").split()) for name in names]
        writer.writerow([i, edit.trial, *cells, "failed" if edit.failed else "", study_id])
    return Upload("the grid", text.getvalue().encode("utf-8-sig", "replace"))


def _plan(edits: Sequence[Edit], records: Records, results: Results) -> Plan:
    schema, table = records.schema(), results.table
    for row in sorted(set(range(len(edits))) - {entry.row for entry in results.entries}):
        table.complain(row, None, "A new run needs its settings, and a result or a tick in Failed.")
    changes, counts, moved = list[tell.Change](), Counter[str](), dict[int, int]()
    rows = sorted(matched(records, results, replicates=True), key=lambda pair: pair[1].row)
    for old, entry in rows:
        edit, new = edits[entry.row], None
        try:
            new = _edited(schema, old, edit, entry)
        except InputError as error:
            table.complain(entry.row, None, error)
        if new != old and edit.trial is not None and has_moved(old, edit.revision):
            moved[old.id] = edit.revision or 0
        if new is not None:
            corrects = old.state in FINISHED and not tell.same_run(old, new)
            counts[kind := "corrected" if corrects else kind_of(old, new, entry)] += 1
            counts["failed"] += kind in ("told", "added") and new.state == "failed"
            changes.append(tell.Change(old, new))
    if moved:
        raise stale(records, moved)
    table.raise_problems()

    by_row = [new for _, new in changes]
    changes = sorted((c for c in changes if c.new != c.old), key=lambda change: change.new.id)
    doubts = [*results.doubts, *results.guesses, *tell.doubts(schema, changes)]
    doubts += _repeats(records.trials(), changes)
    remarks = (*table.remarks, *shorthand_remarks(results, set()))
    summary = Import(source=table.name, remarks=remarks, doubts=tuple(doubts), **counts)
    return Plan(changes, summary, {}, by_row)


def _edited(schema: Schema, old: Trial, edit: Edit, entry: Entry) -> Trial:
    """The trial after its row."""
    if entry.called_failed:
        raise InputError("Failed is ticked, but the row has a result. Untick it, or clear that.")
    if edit.trial is None:
        entry = replace(entry, note=edit.cells.get("note", "").strip())
        try:
            return tell.updated(schema, old, update_of(entry, old, schema), overwrite=False)
        except ConflictError:
            raise InputError(
                f"These are the values that trial {old.id} had before a correction. To go back to "
                "them, use its History under Trials."
            ) from None
    cleared = [name for name, text in edit.cells.items() if not text.strip()]
    gone = [n for n in (*cleared, *entry.erased, *entry.unmeasured) if n in schema.told]
    outcomes = dict.fromkeys(schema.told) | old.outcomes | dict.fromkeys(gone) | entry.outcomes
    update = Update(
        _state(old, edit, entry, any(outcomes[name] is not None for name in schema.told)),
        params={name: None for name in cleared if name in schema.axes} | entry.params,
        outcomes=outcomes,
        sem=old.sem | entry.sem,
        learn=old.learn or entry.state == "completed",
        labels=entry.labels,
        written=entry.written,
    )
    new = tell.updated(schema, old, update, overwrite=True)
    labels = {name: text for name, text in new.labels.items() if name not in cleared}
    return replace(new, labels=labels, note=edit.cells.get("note", old.note).strip())


def _state(old: Trial, edit: Edit, entry: Entry, has_value: bool) -> State:
    if edit.failed or (entry.state == "failed" and not (entry.no_number and has_value)):
        return "failed"
    if old.state == "failed" and edit.failed is None:
        if has_value:
            raise InputError("The trial has failed, but the row has a result. Untick Failed.")
        return "failed"
    if has_value:
        return "completed"
    if old.state in FINISHED:
        raise InputError(
            "The row has no result. Type one, or tick Failed. To make the trial pending again, "
            "use its History under Trials."
        )
    return old.state


def _repeats(trials: Sequence[Trial], changes: Sequence[tell.Change]) -> list[str]:
    """A new run at the settings of a recorded one may have been meant as its correction."""
    known = {tuple(t.params.items()): t.id for t in trials if t.state in FINISHED}
    return [
        f"The new trial {new.id} has the settings of trial {twin}, and counts as a further run. "
        f"If it should replace that one, correct trial {twin} instead."
        for old, new in changes
        if not old.params and (twin := known.get(tuple(new.params.items()))) is not None
    ]
