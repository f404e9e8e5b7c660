"""What a user should know of a table that could be read."""

from expensive_mo.definition.schema import Schema
from expensive_mo.errors.remedies import EXCLUDE
from expensive_mo.sheets.cells import looks_numeric
from expensive_mo.sheets.entries import Results
from expensive_mo.sheets.shorthand import Reading, stated
from expensive_mo.sheets.table import is_summary, rows_named


def shorthand_remarks(results: Results, failed: set[int]) -> list[str]:
    """How each cell in shorthand was read. These rows have become `failed` trials."""
    readings: dict[str, Reading] = {}
    for entry in results.entries:
        for name, text in entry.written.items():
            value = entry.outcomes.get(name, entry.params.get(name))
            is_failure = value is None and name not in entry.unmeasured
            readings.setdefault(text, Reading(value, entry.sem.get(name), failed=is_failure))
    empty = [entry for entry in results.entries if entry.no_number and entry.row in failed]
    remarks = [stated(readings)] if readings else []
    if empty:
        named = rows_named(results.table.numbers[entry.row] for entry in empty)
        remarks.append(f"Taken for a failed run, as it gave no number: {named}.")
    return remarks


def table_doubts(results: Results, schema: Schema, rows: set[int]) -> list[str]:
    """What may have been misread in these rows, which are the ones that change the study."""
    if not rows:
        return []
    table, columns = results.table, results.columns
    outcomes = [columns[name] for name in schema.outcome_names if name in columns]
    settings = [columns[name] for name in schema.variable_names if name in columns]
    others = [j for j in range(len(table.header)) if j not in outcomes + settings]
    numbers = {table.numbers[row]: table.rows[row] for row in rows}
    last = max(outcomes + settings, default=0)
    found = {
        "a merged cell gives it the result of another row or column. If that was measured once, "
        "the model takes it for surer than it is.": [
            n
            for j in outcomes
            for n in table.copied.get(j, ())
            if n in numbers
            if looks_numeric(numbers[n][j])
        ],
        "it ends early. Check that no cell is missing before its end.": [
            number for number in numbers if table.lengths.get(number, last + 1) <= last
        ],
        f"it was recorded as a run, but may be a summary. If so, {EXCLUDE}.": [
            number
            for number, cells in numbers.items()
            if any(isinstance(cells[j], str) and is_summary(cells[j]) for j in others)
        ],
        f"it is marked as failed, but has a number, which counts. If it should not, {EXCLUDE}.": [
            table.numbers[e.row] for e in results.entries if e.called_failed and e.row in rows
        ],
    }
    doubts = [f"{table.name}, {rows_named(set(at))}: {text}" for text, at in found.items() if at]
    return table.doubts(outcomes + settings, numbers) + doubts + results.guesses
