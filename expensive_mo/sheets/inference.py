"""Working out a study's variables from a table of runs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from expensive_mo.definition.syntax import spelled
from expensive_mo.definition.values import RESERVED_NAMES, is_number
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from expensive_mo.sheets import cells
from expensive_mo.sheets.entries import ID_NAMES, NOTE_NAMES
from expensive_mo.sheets.table import Table, heading
from expensive_mo.sheets.values import missing_column, read_outcome
from mo_core.errors import InputError

_OURS = set(map(heading, (*RESERVED_NAMES, *ID_NAMES, *NOTE_NAMES)))
_LABELS = re.compile(
    r"(.*[ _])?(id|index|no\.?|nr\.?|number|#)|run|entry|name|exp(eriment)?|sample|row|unnamed: 0"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}")
_MOST_LEVELS, _MOST_CHOICES = 20, 200


@dataclass
class Inference:
    """What a table suggests.

    Attributes:
        left: For each column that is not used, the reason.
        results: The number of rows that have a result.
        has_candidates: Whether other rows wait for one, which makes the table the candidates.
    """

    variables: list[Variable] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)
    results: int = 0
    has_candidates: bool = False


def infer(
    table: Table, objectives: Sequence[str], wanted: Sequence[str], ignored: Sequence[str]
) -> Inference:
    """Take every column for a variable that may be a setting. `wanted` and `ignored` overrule."""
    places = _columns(table, objectives, wanted, ignored)
    goals = [places[name] for name in objectives]
    done = _rows_with_results(table, goals)
    found = Inference(results=sum(done))
    columns: dict[str, list[Any]] = {}
    forced, dropped = ({places[name] for name in names} for names in (wanted, ignored))
    # Below the data there may be a remark, which fills a single cell.
    titles = [len(row) >= 3 and row.count(None) >= len(row) - 1 for row in table.rows]
    rows = [i for i, title in enumerate(titles) if done[i] or not title]
    found.has_candidates = len(rows) > found.results
    for j, name in enumerate(table.header):
        if j in goals or not (name or any(table.column(j))):
            continue
        raw = [table.rows[i][j] for i in rows]
        reason = "" if j in forced else _why_no_setting(name, raw, [done[i] for i in rows])
        if reason := "as you asked" if j in dropped else reason:
            found.left[name or f"column {j + 1}"] = reason
        else:
            table.find([name])  # refuses a name that heads two columns
            columns[name] = _values(table, j, rows)
    table.raise_problems()

    kept = {table.header[j] for j in forced}
    _leave_other_results(table, columns, goals, kept, found.left)
    descriptors = _leave_dependent(columns, kept, found.left)
    if not columns:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in found.left.items())
        raise InputError(
            f"No column of {table.name} looks like a setting. Name them with --variable.{reasons}"
        )
    found.variables = [
        _variable(name, values, descriptors.get(name), listed=found.has_candidates)
        for name, values in columns.items()
    ]
    if not found.has_candidates:
        found.constraints = _mixtures({k: v for k, v in columns.items() if is_number(v[0])})
    return found


def _columns(table: Table, *groups: Sequence[str]) -> dict[str, int]:
    names = [name for group in groups for name in group]
    if repeated := [n for i, n in enumerate(names) if n in names[:i]]:
        raise InputError(f"The column {repeated[0]!r} is named twice. Give it one role.")
    places = table.find(names)
    if lacking := [name for name in names if name not in places]:
        known = ", ".join(map(repr, filter(None, table.header)))
        raise InputError(
            f"{missing_column(table, lacking[0], set(places.values()))} It has {known}."
        )
    if not table.rows:
        raise InputError(f"{table.name} has no rows below its header. Give a table of runs.")
    return places


def _rows_with_results(table: Table, goals: Sequence[int]) -> list[bool]:
    for column in goals:
        for row, cell in enumerate(table.column(column)):
            try:
                if not cells.is_unmeasured(cell) and not cells.is_failure(cell):
                    read_outcome(cell, table.decimal(column))
            except InputError as error:
                table.complain(row, column, error)
    return [not all(cells.is_unmeasured(row[j]) for j in goals) for row in table.rows]


def _why_no_setting(name: str, raw: list[cells.Cell], done: list[bool]) -> str:
    filled = [cell for cell in raw if cell is not None]
    texts = {cells.word(cells.as_text(cell)) for cell in set(filled)}
    unique = len(texts) == len(raw)
    if not name:
        return "it has no name"
    if heading(name) in _OURS or heading(name).endswith("sem"):
        return "it is one of the study's own columns"
    if 2 * len(filled) <= len(raw) or (
        not all(done) and done == [not cells.is_unmeasured(c) for c in raw]
    ):
        return "it is empty in many rows"
    if len(texts) == 1 and len(filled) == len(raw):
        return f"it is always {cells.as_text(filled[0])[:30]}"
    if all(map(_DATE.fullmatch, texts)):
        return "it holds dates"
    counts = any(texts == set(map(str, range(first, first + len(raw)))) for first in (0, 1))
    if unique and (_LABELS.fullmatch(cells.word(name)) or (counts and len(raw) > 8)):
        return "it numbers or names the rows"
    if not any(map(cells.looks_numeric, texts)) and (
        len(texts) > _MOST_CHOICES or (unique and len(raw) > 24)
    ):
        return f"it has {len(texts):,} different texts"
    return ""


def _values(table: Table, column: int, rows: Sequence[int]) -> list[Any]:
    """Numbers if most cells are; otherwise each text in its first spelling."""
    raw, decimal = [table.rows[row][column] for row in rows], table.decimal(column)
    distinct = dict.fromkeys(raw)
    numeric = {cell for cell in distinct if cells.looks_numeric(cell)}
    is_numeric = 2 * sum(cell in numeric for cell in raw) > len(raw)
    spellings: dict[str, str] = {}
    read: dict[cells.Cell, Any] = {}
    for row, cell in zip(rows, raw, strict=True):
        try:
            if cell is None:
                raise InputError(
                    "it is blank. Fill it in, or leave the column out with --ignore. If it applies "
                    "only to some runs, then add it to the study file with `when`."
                )
            if cell not in read and is_numeric:
                read[cell] = float(cells.to_number(cell, decimal))
            elif cell not in read:
                # Case tells short formulas apart, as it does Co and CO.
                text = cells.as_text(cell)
                read[cell] = spellings.setdefault(text if len(text) < 3 else cells.word(text), text)
        except InputError as error:
            table.complain(row, column, error)
    return [read.get(cell) for cell in raw]


def _leave_other_results(
    table: Table,
    columns: dict[str, list[Any]],
    goals: Sequence[int],
    kept: set[str],
    left: dict[str, str],
) -> None:
    """Settings stand on one side of the objectives. What lies beyond them was measured too."""
    before = [name for name in columns if table.header.index(name) < min(goals)]
    after = [name for name in columns if table.header.index(name) > max(goals)]
    if len(before) > 1 and len(before) >= len(after):
        for name in columns.keys() - before - kept:
            left[name] = "it stands among the results"
            del columns[name]


def _leave_dependent(
    columns: dict[str, list[Any]], kept: set[str], left: dict[str, str]
) -> dict[str, dict[str, list[float]]]:
    """Remove the columns that follow from others. Return those that describe a choice."""
    descriptors: dict[str, dict[str, list[float]]] = {}
    choices = [name for name, values in columns.items() if isinstance(values[0], str)]
    for choice in sorted(choices, key=lambda name: sum(map(len, set(columns[name])))):
        options = columns.get(choice, [])
        if choice in left or len(options) < 3 * len(set(options)):  # too few rows to tell
            continue
        for name in [name for name in columns if name != choice and name not in kept]:
            if len(set(zip(options, columns[name], strict=True))) == len(set(options)):
                lookup = dict(zip(options, columns.pop(name), strict=True))
                left[name] = f"it follows from {choice}"
                if is_number(lookup[options[0]]):
                    left[name] = f"it describes {choice}"
                    for option, value in lookup.items():
                        descriptors.setdefault(choice, {}).setdefault(option, []).append(value)
    for name in [name for name in reversed(columns) if name not in kept]:
        others = [values for other, values in columns.items() if other != name]
        size = math.prod(len(set(values)) for values in others)
        if len(others) > 2 and size == len(others[0]) == len(set(zip(*others, strict=True))):
            left[name] = "the other columns already list every combination once"
            del columns[name]
    return descriptors


def _variable(name: str, values: list[Any], descriptors: Any, *, listed: bool) -> Variable:
    """A range with steps as fine as the table's digits, or with candidates just their levels."""
    distinct = list(dict.fromkeys(values))
    if isinstance(values[0], str):
        return Choice(name, sorted(distinct), descriptors=descriptors)
    low, high = min(distinct), max(distinct)
    whole = all(value.is_integer() and abs(value) < 2**53 for value in distinct)
    if len(distinct) == 1 or (listed and len(distinct) <= _MOST_LEVELS):
        return Ordinal(name, [int(value) for value in distinct] if whole else distinct)
    log = 0 < low <= high / 100
    if whole:
        return Integer(name, int(low), int(high), log=log)
    step = 10.0 ** min(
        int(Decimal(repr(value)).normalize().as_tuple().exponent) for value in distinct
    )
    return Real(name, low, high, step=step if step >= 1e-6 * (high - low) else None, log=log)


def _mixtures(columns: dict[str, list[float]]) -> list[str]:
    """A constraint for each set of columns that has the same sum in every row."""
    found: list[str] = []
    independent: list[str] = []
    for name, values in columns.items():
        basis = np.column_stack([np.ones(len(values)), *(columns[other] for other in independent)])
        weights = np.linalg.lstsq(basis, values, rcond=None)[0][1:]
        parts = [other for other, w in zip(independent, weights, strict=True) if abs(w + 1) < 1e-6]
        totals = np.sum([columns[part] for part in (*parts, name)], axis=0)
        if parts and len(values) > len(parts) + 3 and np.ptp(totals) <= 1e-9 * np.abs(totals).max():
            found.append(f"{' + '.join(map(spelled, [*parts, name]))} == {totals[0]:.12g}")
        else:
            independent.append(name)
    return found
