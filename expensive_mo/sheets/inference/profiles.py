"""A column's values, and the plain facts about them on which its role rests."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal
from unicodedata import normalize

import numpy as np

from expensive_mo.errors.remedies import READ_AS
from expensive_mo.sheets import cells
from expensive_mo.sheets.cells import Cell, Percent
from expensive_mo.sheets.inference.chance import some_rows
from expensive_mo.sheets.inference.guess import by_role
from expensive_mo.sheets.inference.names import Name
from expensive_mo.sheets.shorthand import Reading
from expensive_mo.sheets.table import Table, rows_named
from expensive_mo.sheets.units import FRACTION_LIMIT, is_footnote
from expensive_mo.sheets.values import read_outcome
from mo_core.arrays import Floats, Indices, Mask
from mo_core.errors import InputError

_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ t].*)?|\d\d?([-./])(\d\d?|[a-z]{3})\2\d{2,4}( .*)?")
_NOTHING = re.compile(r"|-+|0|no|none|nil|n/?a|n\.a\.|nan|null|blank|neat|(no|without)[ _-]\D+")
_MOST_ROWS = 2000
# The star points of a central composite design stay within this many coded units.
LARGEST_CODE = 3


class Profile:
    """One column, in the rows that stand for runs.

    Attributes:
        place: Its index in the table.
        rows: The index of each of its rows in the table.
        needed: Marks the rows in which a setting must be readable.
        values: A number, a text or None for each row. A blank among texts is "".
        faults: By row, why its cell cannot be a setting's value.
        is_loose: Whether a cell is a bound or has an error, as only measurements do.
    """

    def __init__(self, table: Table, place: int, rows: Sequence[int], needed: Mask) -> None:
        self.table, self.place, self.rows, self.needed = table, place, rows, needed
        self.title = table.header[place] or f"column {place + 1}"
        self.name = Name(table.header[place])
        self.cells = [table.rows[row][place] for row in rows]
        self.faults: dict[int, InputError] = {}
        self.is_loose = False
        self._loose: dict[Cell, InputError] = {}
        counts = Counter(self.cells)
        is_own = table.layout.shorthand.is_own
        filled = {c: n for c, n in counts.items() if not cells.is_unmeasured(c) or is_own(c)}
        self.kind: Literal["empty", "date", "number", "text"] = self._kind(filled)
        read = self._numbers(list(filled)) if self.kind == "number" else _texts(list(counts))
        self.values: list[Any] = [read.get(cell) for cell in self.cells]
        for i, (cell, value) in enumerate(zip(self.cells, self.values, strict=True)):
            if isinstance(value, InputError) or cells.is_broken(cell):
                self.values[i] = None if self.kind == "number" else ""
                self.faults[i] = value if isinstance(value, InputError) else _no_number(cell)
            elif cell in self._loose:
                self.faults[i] = self._loose[cell]

    @cached_property
    def numbers(self) -> Floats:
        """Its numbers, with NaN for a gap."""
        return np.array(self.values, dtype=np.float64)

    @cached_property
    def counts(self) -> Counter[Any]:
        """How often each value occurs."""
        return Counter(value for value in self.values if value not in (None, ""))

    @cached_property
    def codes(self) -> Indices:
        """A number for each distinct value, a blank included."""
        index = {value: i for i, value in enumerate(dict.fromkeys(self.values))}
        return np.array([index[value] for value in self.values], dtype=np.intp)

    @cached_property
    def gaps(self) -> Mask:
        """Marks the needed rows that have no value."""
        blank = [v in (None, "") and i not in self.faults for i, v in enumerate(self.values)]
        return np.asarray(np.array(blank, dtype=bool) & self.needed)

    @cached_property
    def digit(self) -> float:
        """The size of the last digit that its numbers have, at most 1."""
        return last_digit(list(self.counts))

    @property
    def filled(self) -> int:
        """The number of rows with a value."""
        return self.counts.total()

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers."""
        return self.kind == "number" and self.digit == 1 and max(map(abs, self.counts)) < 2**53

    @property
    def is_unique(self) -> bool:
        """Whether nearly every row has a value of its own."""
        return len(self.counts) >= 0.9 * self.filled

    @property
    def counts_from_one(self) -> bool:
        """Whether it holds just the numbers 1 to k, under a name that gives them no meaning."""
        if not self.is_whole or self.name.has_unit or self.name.is_setting:
            return False
        return (min(self.counts), max(self.counts)) == (1, len(self.counts))

    @property
    def is_centred(self) -> bool:
        """Whether it holds coded levels, such as -1, 0 and 1."""
        if self.kind != "number" or not self.counts:
            return False
        low, high = min(self.counts), max(self.counts)
        return bool(low < 0 and abs(low + high) < 0.05 * high and high <= LARGEST_CODE)

    @property
    def is_serial(self) -> bool:
        """Whether its texts differ only in their numbers, as R1 and R2 do."""
        return len({re.sub(r"\d+", "#", str(option)) for option in self.counts}) == 1

    @property
    def has_levels(self) -> bool:
        """Whether a few values are repeated, as in a planned experiment."""
        return len(self.counts) <= min(self.filled / 2, max(7, math.sqrt(self.filled)))

    @property
    def is_irregular(self) -> bool:
        """Whether it holds numbers that are no such levels."""
        return self.kind == "number" and not self.has_levels

    @property
    def is_sequence(self) -> bool:
        """Whether the rows of each value stand together, as those of a batch do."""
        return bool((np.diff(self.codes) >= 0).all())

    @property
    def is_balanced(self) -> bool:
        """Whether its levels occur as often as their mirror images, which chance seldom gives."""
        if not self.has_levels or self.filled < 8:
            return False
        counts = [self.counts[value] for value in sorted(self.counts)]
        return counts == counts[::-1]

    @cached_property
    def is_readable(self) -> bool:
        """Whether every cell could be told as an outcome."""
        decimal = self.table.decimal(self.place)
        try:
            for cell in set(self.cells):
                if not cells.is_unmeasured(cell) and not cells.is_failure(cell):
                    read_outcome(cell, decimal, self.table.layout.shorthand)
        except InputError:
            return False
        return True

    def leave_blank(self, inactive: Mask) -> None:
        """Drop the values of rows to which the setting does not apply."""
        self.needed = self.needed & ~inactive
        self._replace([None if off else v for v, off in zip(self.values, inactive, strict=True)])

    def fill_with_zeros(self) -> None:
        """Read each gap as 0."""
        self._replace([0.0 if gap else v for v, gap in zip(self.values, self.gaps, strict=True)])

    def rows_named(self, marked: Mask) -> str:
        """The marked rows, as a spreadsheet numbers them."""
        return rows_named(self.table.numbers[self.rows[i]] for i in np.flatnonzero(marked).tolist())

    def shorthand(self) -> dict[str, Reading]:
        """How each cell that is in shorthand is read."""
        read, decimal = self.table.layout.shorthand.read, self.table.decimal(self.place)
        readings = {cells.as_text(cell): read(cell, decimal) for cell in dict.fromkeys(self.cells)}
        return {text: reading for text, reading in readings.items() if reading is not None}

    def _replace(self, values: list[Any]) -> None:
        self.values = values
        for name in ("numbers", "counts", "codes", "gaps", "digit"):
            vars(self).pop(name, None)

    def _kind(self, filled: dict[Cell, int]) -> Literal["empty", "date", "number", "text"]:
        if not filled:
            return "empty"
        if all(isinstance(cell, str) and _DATE.fullmatch(cells.word(cell)) for cell in filled):
            return "date"
        is_quantity = self.name.is_continuous or self.name.is_result
        if not is_quantity and any(re.fullmatch("0[0-9]+", str(cell)) for cell in filled):
            return "text"  # a code such as 007
        numeric, units, has_plain = 0, set(), False
        for cell, count in filled.items():
            if cells.looks_numeric(cell):
                numeric, has_plain = numeric + count, True
            elif ":" in str(cell) and not self.name.is_result:  # a blend, such as 70:30
                continue
            elif (reading := self.table.layout.shorthand.read(cell, ".")) is not None:
                numeric += count * (reading.value is not None)
                units.add(reading.unit)
        signs = {"+", "-"} <= set(self.cells)
        units.discard("")
        if has_plain and (self.name.is_result or not self.name.is_substance):
            units = {unit for unit in units if not is_footnote(unit, self.title)}
        # Chemists number their compounds 1a, 2a and 3a.
        are_compounds = any(re.fullmatch("[a-f]", unit) for unit in units) and (
            self.name.is_substance or not (has_plain or self.name.is_process)
        )
        is_number = 2 * numeric > sum(filled.values()) and len(units) < 2
        return "number" if is_number and not (signs or are_compounds) else "text"

    def _numbers(self, distinct: list[Cell]) -> dict[Cell, Any]:
        read: dict[Cell, Any] = {}
        for cell in distinct:
            try:
                read[cell] = self._number(cell)
            except InputError as error:
                read[cell] = error
        numbers = [value for value in read.values() if not isinstance(value, InputError)]
        plain = [value for value in numbers if not isinstance(value, Percent)]
        shown = [value.shown for value in numbers if isinstance(value, Percent)]
        in_percent = "%" in self.title or max(plain, default=0) > FRACTION_LIMIT
        in_percent &= max([*plain, *shown], default=0) > FRACTION_LIMIT
        for cell, value in read.items():
            if not isinstance(value, InputError):
                number = value.shown if in_percent and isinstance(value, Percent) else value
                read[cell] = float(f"{number:.15g}")
        return read

    def _number(self, cell: Cell) -> float:
        decimal = self.table.decimal(self.place)
        reading = self.table.layout.shorthand.read(cell, decimal)
        if reading is not None and reading.exact and reading.value is not None:
            return reading.value
        self.is_loose |= reading is not None
        if isinstance(cell, str) and not cells.looks_numeric(cell) and not cells.is_broken(cell):
            fault = InputError(
                f"{cell[:60]!r} is not a number. Write one, or leave the column out "
                f"{by_role('ignored', 'Ignored')}.",
                READ_AS.of(text=cell[:60], value="NUMBER").to("say what it stands for"),
            )
            if reading is None or reading.value is None:
                raise fault
            self._loose[cell] = fault  # a bound or a mean is a value, though not of a setting
            return reading.value
        return cells.to_number(cell, decimal)


def last_digit(numbers: Sequence[float]) -> float:
    """The size of the last digit that any of the numbers has, at most 1."""
    places = (Decimal(f"{number:.12g}").normalize().as_tuple().exponent for number in numbers)
    return float(f"1e{min(0, *map(int, places)) if numbers else 0}")


def means_nothing(choice: object) -> bool:
    """Whether a choice says that nothing was used, as "none" and "no additive" do."""
    return _NOTHING.fullmatch(cells.word(choice)) is not None


def combined(profiles: Sequence[Profile]) -> Indices:
    """For each row, a code for its combination of their values."""
    codes = np.zeros(len(profiles[0].codes), dtype=np.intp)
    for profile in profiles:
        codes = np.unique(codes * len(codes) + profile.codes, return_inverse=True)[1]
    return codes


def matrix(profiles: Sequence[Profile]) -> Floats:
    """Some distinct rows of numbers in random order, with 0 for a gap, shape (n, d)."""
    X = np.column_stack([np.nan_to_num(profile.numbers) for profile in profiles])
    needed = np.any([profile.needed for profile in profiles], axis=0)
    return np.random.default_rng(0).permutation(some_rows(X[needed], _MOST_ROWS))


def _texts(distinct: list[Cell]) -> dict[Cell, Any]:
    """Each text in its first spelling. Case tells short formulas apart, as it does Co and CO."""
    spellings: dict[str, str] = {}
    texts = {cell: cells.as_text(cell) for cell in distinct}
    return {
        cell: spellings.setdefault(
            normalize("NFKC", text) if len(text) < 3 else cells.word(text), text
        )
        for cell, text in texts.items()
    }


def _no_number(cell: Cell) -> InputError:
    return InputError(
        f"{cells.as_text(cell)[:60]!r} is a formula without a value. Write the value."
    )
