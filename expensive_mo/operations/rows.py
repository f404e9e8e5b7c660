"""What one row of a table does to its trial, given all that the trial has been."""

from dataclasses import replace
from functools import partial
from itertools import chain

from expensive_mo.data.frames import REVISION, excluded_column
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import integer
from expensive_mo.errors import Conflict, ConflictError
from expensive_mo.operations import tell
from expensive_mo.operations.revisions import earlier_results, has_moved, restored, since
from expensive_mo.sheets.cells import to_number, word
from expensive_mo.sheets.entries import ERASE, Entry, Results
from expensive_mo.sheets.importing import erased_by, update_of
from expensive_mo.sheets.matching import agree
from expensive_mo.storage import Records
from expensive_mo.trial import FINISHED, Trial
from mo_core.errors import InputError


def weighed(
    records: Records, schema: Schema, results: Results, old: Trial, entry: Entry
) -> tuple[Trial, list[Conflict], bool]:
    """The trial as a row has it, what that contradicts, and whether the row is from before that."""
    seen = _revision_of(results, entry)
    earlier = partial(earlier_results, records, old)
    if old.state in FINISHED and entry.state not in FINISHED:
        # A sheet that was never filled in has the settings that were proposed. Others correct them.
        known = (agree(entry.params, each.params) for each in chain([old], earlier()))
        entry = entry if any(known) else replace(entry, state=old.state)
    new, conflicts = _applied(schema, old, entry, sees_note=seen is not None)
    if seen is None:
        results_before = (each for each in earlier() if each.state in FINISHED)
        corrects = any(each.column != excluded_column(schema) for each in conflicts)
        return new, conflicts, corrects and any(_restates(schema, t, entry) for t in results_before)
    if not has_moved(old, seen) or new == old:
        return new, conflicts, False
    then = records.history(old.id)[seen].trial
    if _applied(schema, base := restored(schema, old, then), entry, sees_note=True)[0] == base:
        return old, [], False  # the row is as it was exported
    raise InputError(
        f"{since(then, old)} To change it all the same, write {old.revision} under {REVISION!r}."
    )


def _applied(
    schema: Schema, old: Trial, entry: Entry, *, sees_note: bool = False
) -> tuple[Trial, list[Conflict]]:
    """The trial after a row, and the recorded values that this replaces.

    A row that was exported with the note replaces it, where any other adds to it.
    """
    update = update_of(entry, old, schema)
    conflicts = [Conflict(name, old.outcomes[name], ERASE) for name in erased_by(entry, old)]
    try:
        new = tell.updated(schema, old, update, overwrite=False)
    except ConflictError as error:
        conflicts += error.conflicts
    if conflicts:
        new = tell.updated(schema, old, update, overwrite=True)
    if old.vouched and new.excluded is not None:  # a sheet from before the user's word
        conflicts.append(Conflict(excluded_column(schema), "included", new.excluded))
    if sees_note and entry.note and word(entry.note) != word(old.note):
        new = replace(new, note="" if word(entry.note) == ERASE else entry.note)
    return new, conflicts


def _restates(schema: Schema, earlier: Trial, entry: Entry) -> bool:
    """Whether a row says nothing that an earlier revision did not."""
    try:
        new = _applied(schema, earlier, entry)[0]
    except InputError:
        return False
    return replace(new, written=earlier.written) == earlier


def _revision_of(results: Results, entry: Entry) -> int | None:
    """The revision of its trial that a row was exported from, if it says so."""
    if entry.id is None or (column := results.columns.get(REVISION)) is None:
        return None
    if REVISION in entry.params | entry.outcomes | entry.labels:  # a name of the user's own
        return None
    cell = results.table.rows[entry.row][column]
    return None if cell is None else integer(to_number(cell, "."), "A revision")
