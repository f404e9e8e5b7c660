"""Which rows of a table are finished runs, which wait, and whether those are candidates."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from expensive_mo.errors.remedies import worded
from expensive_mo.sheets import cells
from expensive_mo.sheets.files import MOST_TITLE_ROWS, Format, Source, sheets_of
from expensive_mo.sheets.inference.guess import Doubt, named_twice
from expensive_mo.sheets.inference.names import Name
from expensive_mo.sheets.inference.outcomes import are_siblings
from expensive_mo.sheets.table import Table, is_summary, read_table, rows_named
from expensive_mo.sheets.values import missing_column, read_outcome
from mo_core.arrays import Mask
from mo_core.errors import InputError

# Fewer rows than this without a result are one unfinished plate, and no table of candidates.
_FEWEST_CANDIDATES = 12
_ANALYSIS = re.compile(r"k ?[1-9]j?|rj?|range.*|delta|rank")


class Runs(NamedTuple):
    """The indices of the rows that stand for runs, and which of those have a result."""

    rows: list[int]
    done: Mask
    candidates: bool
    remarks: list[str]
    doubts: list[Doubt]


def table_in(source: Source, layout: Format, names: Sequence[str]) -> Table:
    """The table that has these columns. Without any, it is the one with the widest header."""
    if not names:
        sheets = sheets_of(source, layout.encoding, ())
        chosen = [s for s in sheets if cells.word(s.title) == cells.word(layout.sheet)] or sheets
        rows = [row for sheet in chosen for _, row in sheet.rows[:MOST_TITLE_ROWS]]
        texts = [
            [c for c in row if isinstance(c, str) and not cells.looks_numeric(c)] for row in rows
        ]
        names = max((list(dict.fromkeys(row)) for row in texts), key=len)
    table = read_table(source, layout, names)
    if not table.rows:
        raise InputError(f"{table.name} has no rows below its header. Give a table of runs.")
    return table


def places_of(table: Table, names: Sequence[str]) -> dict[str, int]:
    """The column of each name that the user gave."""
    try:
        places = table.find(names)
    except InputError as error:
        raise InputError(
            f"{error} Or, if a row above tells them apart, put its heading before the name."
        ) from None
    places |= {
        n: j
        for j, text in enumerate(table.header)
        if not text and (n := f"column {j + 1}") in names
    }
    if lacking := [name for name in names if name not in places]:
        if twins := set(table.find(lacking[:1]).values()) & set(places.values()):
            raise named_twice(table.header[twins.pop()])
        known = ", ".join(map(repr, filter(None, table.header)))
        raise InputError(
            f"{missing_column(table, lacking[0], set(places.values()))} It has {known}."
        )
    return places


def runs_in(
    table: Table, goals: Mapping[str, int], candidates: bool | None, skipped: Container[int]
) -> Runs:
    """Sort the rows, apart from those with the indices `skipped`."""
    # A strength after 7 days shows that the run was made, though that after 28 days is missing.
    names = [Name(table.header[place]) for place in goals.values()]
    alike = [
        j for j, text in enumerate(table.header) if any(are_siblings(Name(text), n) for n in names)
    ]
    alike = alike if 2 * len(alike) < len(table.header) + len(goals) else []
    measured = {*goals.values(), *alike}
    done = [
        not all(cells.is_unmeasured(row[j]) for j in measured) if goals else _filled(row) > 1
        for row in table.rows
    ]
    # A row that is mostly empty is a remark, or a line of a form that was never used.
    settings = [_filled(row) - _filled([row[j] for j in measured]) for row in table.rows]
    usual = np.median([n for n, d in zip(settings, done, strict=True) if d] or settings)
    least = max(usual / 2, min(usual, 2))
    rows = [
        i
        for i, count in enumerate(settings)
        if i not in skipped
        and (done[i] or (count >= least and not (any(done) and _is_analysis(table, i))))
    ]
    if not rows:
        raise InputError(
            f"{table.name} has no complete row below its header. Give a table of runs."
        )
    finished = np.array([done[i] for i in rows])
    results, waiting = int(finished.sum()), int((~finished).sum())
    listed = not results or waiting >= max(_FEWEST_CANDIDATES, results)
    doubts = []
    if candidates is None and listed and waiting < 10 * _FEWEST_CANDIDATES:
        text = f"{waiting:,} rows have no result, and were taken for the only possible runs."
        doubts.append(
            Doubt(f"{text} To allow any run within the ranges, say so.", "--no-candidates")
        )
    elif candidates is None and not listed and waiting >= max(5, results / 4):
        text = f"{waiting:,} rows have no result, and were taken for unfinished runs."
        doubts.append(Doubt(f"{text} If only these rows can be run, say so.", "--candidates"))
    listed = listed if candidates is None else candidates
    remarks = [
        f"{results:,} {'row has a result' if results == 1 else 'rows have results'}."
    ] * bool(goals)
    if listed:
        remarks.append(f"The table is the candidates: only its {len(rows):,} rows are proposed.")
    elif waiting:
        numbers = rows_named(table.numbers[i] for i in rows if not done[i])
        advice = worded(python=" Add it later with `tell`, or write `failed`.", page="")
        remarks.append(f"There is no result yet in {numbers}.{advice}")
    return Runs(rows, finished, listed, remarks, doubts)


def _is_analysis(table: Table, row: int) -> bool:
    """Whether a row holds figures about numbered runs, as those under an orthogonal array do."""
    first = table.rows[row][0]
    is_named = is_summary(first) or _ANALYSIS.fullmatch(cells.word(first)) is not None
    return is_named and cells.looks_numeric(table.rows[0][0])


def _filled(row: Sequence[cells.Cell]) -> int:
    return sum(cell is not None for cell in row)


def check_objective(table: Table, place: int) -> None:
    """Complain of each cell of an objective that cannot be read."""
    decimal, problems = table.decimal(place), {}
    for cell in set(column := table.column(place)):
        is_word = cells.is_failure(cell) or cells.word(cell) in ("true", "false")
        try:
            if not cells.is_unmeasured(cell) and not is_word:
                read_outcome(cell, decimal, table.layout.shorthand)
        except InputError as error:
            problems[cell] = error
    for row, cell in enumerate(column if problems else ()):
        if cell in problems:
            table.complain(row, place, problems[cell])
