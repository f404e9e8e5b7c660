"""What one cell of a table means."""

import math
import re
import unicodedata
from collections.abc import Sequence

from expensive_mo.definition.values import Value, is_number, label_key
from expensive_mo.errors.remedies import DECIMAL
from mo_core.errors import InputError, suggest

Cell = str | float | int | bool | None
"""None is a blank cell. Text has no space at its ends."""

FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_AWAITED = {"pending", "tbd", "todo", "?"}
_NOT_RUN = _AWAITED | {"-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
_FAILED = {"failed", "fail", "failure"}
_KEPT = {"no", "n", "false", "0", "0.0", "include", "included", "keep", "kept", "ok"}
_KEPT |= {"not excluded"}
_DASHES = dict.fromkeys(map(ord, "−‐‑‒–—"), "-")
_NUMBER = re.compile(r"([-+]?)([0-9.,' ’]*[0-9][.,]?)(?:(?:e| ?[x×*·] ?10\^)([-+]?[0-9]+))? ?(%?)")
_POWER = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#{3,}|Err:\d+")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(rf"(?i)\d+[-./]\d\d?[-./]\d+.*|\d\d?[-. ]+{_MONTH}.*|{_MONTH}[-. ]+\d+")
_TIME = re.compile(r"(.* )?\d+:\d\d:\d\d.*|PT\d.*")
UNCALCULATED = "a formula that was never calculated"


class Percent(float):
    """A number that is shown with a percent sign: 0.712 for 71.2%."""

    @property
    def shown(self) -> float:
        """The number before the sign."""
        return float(f"{100 * self:.15g}")


class AmbiguousNumberError(InputError):
    """A number such as 1.163 can be read in two ways. `readings` has its value under each mark."""

    readings: dict[str, float]


def tidy(text: str) -> Cell:
    """A text cell, without stray space and without the mark that kept it from being a formula."""
    text = text.strip().strip("\u200b")
    return (text[1:] if text[:1] == "'" and text[1:2] in FORMULA_SIGNS else text) or None


def word(cell: object, *, powers: bool = False) -> str:
    """A cell's text, with case, spacing, and the forms of letters and dashes made uniform.

    With `powers`, 10³ becomes 10^3 and not 103.
    """
    text = _POWER.sub(r"^\g<0>", str(cell)) if powers else str(cell)
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_DASHES)
    return " ".join(folded.split())


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def is_unmeasured(cell: Cell) -> bool:
    """Whether a cell is blank, or says that there is no value yet."""
    return cell is None or (isinstance(cell, str) and word(cell) in _NOT_RUN)


def is_awaited(cell: Cell) -> bool:
    """Whether a cell says that its value is still to come."""
    return word(cell) in _AWAITED


def is_failure(cell: Cell) -> bool:
    """Whether a cell says that the run failed."""
    return isinstance(cell, str) and word(cell).rstrip(".!") in _FAILED


def is_broken(cell: Cell) -> bool:
    """Whether a cell holds a formula that gives an error, or was never calculated."""
    return isinstance(cell, str) and (cell == UNCALCULATED or _ERROR.fullmatch(cell) is not None)


def is_kept(cell: Cell) -> bool:
    """Whether a cell in the column of excluded trials says that its trial is not."""
    return word(cell).rstrip(".!") in _KEPT


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell is a number under one decimal mark or the other."""
    if is_number(cell):
        return True
    text = word(cell, powers=True)
    return any(_parsed(text, mark) is not None for mark in ".,")


def to_number(cell: Cell, decimal: str | None) -> float:
    """A cell's number. `decimal` decides only what reads either way, such as 1,234."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return cell
    text = word(cell, powers=True)
    readings = readings_of(text)
    values = set(readings.values())
    if not values:
        raise InputError(why_no_number(as_text(cell)))
    if len(values) == 1:
        return values.pop()
    if decimal is None:
        point, comma = (as_text(readings[mark]) for mark in ".,")
        error = AmbiguousNumberError(
            f"{cell!r} could be {point} or {comma}, as the decimal mark is a point or a comma.",
            DECIMAL.to("say which"),
        )
        error.readings = readings
        raise error
    return readings[decimal]


def readings_of(text: str) -> dict[str, float]:
    """A `word`'s value under each decimal mark with which it is a number."""
    return {mark: value for mark in ".," if (value := _parsed(text, mark)) is not None}


def to_option(cell: Cell, options: Sequence[Value], decimal: str | None) -> Value:
    """The option that a cell names: to the letter, or else in any case, or else as a number."""
    matches: list[Value]
    if cell == UNCALCULATED:
        raise InputError(why_no_number(UNCALCULATED))
    if cell is None:
        matches = [option for option in options if option is None or option == ""]
    else:
        matches = [
            o for o in options if o == cell and isinstance(o, bool) == isinstance(cell, bool)
        ]
        matches = matches or [o for o in options if str(o).strip() == as_text(cell)]
        matches = matches or [o for o in options if word(o) == word(as_text(cell))]
    if not matches and looks_numeric(cell):
        value = to_number(cell, decimal)
        matches = [o for o in options if looks_numeric(o) and same(_parsed(word(o), "."), value)]
    if len(matches) > 1:
        raise InputError(f"{cell!r} could be {matches[0]!r} or {matches[1]!r}. Write it exactly.")
    if not matches:
        shown = "a blank" if cell is None else repr(as_text(cell)[:60])
        raise InputError(f"{shown} is not one of the options. {suggest(as_text(cell), options)}")
    return matches[0]


def same(a: object, b: object) -> bool:
    """Whether two values are equal, or one is the other as a spreadsheet rounds it.

    Saving as CSV keeps only the digits that are shown, which are six or more.
    """
    if a == b or not isinstance(a, int | float) or not isinstance(b, int | float):
        return a == b
    if abs(a - b) > 1e-5 * abs(a) or (float(a).is_integer() and float(b).is_integer()):
        return False
    return any(
        float(f"{long:.{digits}g}") == short
        for long, short in ((a, b), (b, a))
        for digits in range(6, 17)
    ) or abs(a - b) <= 1e-9 * abs(a)


def why_no_number(text: str) -> str:
    """Why a text cannot be read, and what to do."""
    if text == UNCALCULATED:
        return (
            f"it is {text}. Open the workbook in a spreadsheet, recalculate all (Ctrl+Shift+F9 in "
            "LibreOffice), and save it."
        )
    advice = "Write a plain number."
    if is_broken(text):
        advice = "Correct the formula, or write a plain number."
    elif _DATE.fullmatch(text) or _TIME.fullmatch(text):
        advice = (
            "A spreadsheet may have made a date or a time of what was typed. Give the cell a "
            "number's format, and type the number again."
        )
    return f"{text[:60]!r} is not a number. {advice}"


def _parsed(text: str, decimal: str) -> float | None:
    """The number under this decimal mark. Other marks must set off thousands."""
    if (match := _NUMBER.fullmatch(text)) is None:
        return None
    sign, digits, exponent, percent = match.groups()
    whole, _, fraction = digits.partition(decimal)
    grouped = not exponent and re.fullmatch(r"[1-9][0-9]{0,2}(\D)[0-9]{3}(\1[0-9]{3})*", whole)
    if not (grouped or whole.isdigit() or not whole) or not (fraction.isdigit() or not fraction):
        return None
    value = float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}e{exponent or 0}")
    return Percent(f"{value / 100:.15g}") if percent else value


def same_label(a: str, b: str | None) -> bool:
    """Whether two labels are equal, up to letter case and the zeros that a spreadsheet drops."""
    return b is not None and label_key(a) == label_key(b)
