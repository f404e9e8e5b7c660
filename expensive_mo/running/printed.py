"""Finding numbers in what a program has written. It knows nothing of files or trials."""

import contextlib
import csv
import json
import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

# The seconds that a user's pattern may take.
PATIENCE = 20.0
# Fortran writes 1.0D+03, and leaves the letter out of an exponent with three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|(?<=\d)([-+]\d{3}))?", re.I)
_NOT_FINITE = re.compile(r"[-+]?(?:nan(?:\(\w*\))?|inf(?:inity)?|1\.#\w+)", re.I)
# What Fortran leaves of numbers that are too wide for their columns.
_MANGLED = re.compile(r"\*{3,}|[-+.*]*\d[-+.*\ded]*", re.I)
# The value goes on over a decimal comma, or a space within a number, so that no part is misread.
_ASSIGNED = r"[ \t]*(?:=|:(?=[ \t]*\S))[ \t]*((?:[^\s,;]|,(?=\d)| (?=[eEdD][-+]\d|\d{3}\b))*)"
_EXPONENT = re.compile(r"[ed][-+]?\d+", re.I)
_JSON_WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"?|[-+.\w#()]+')
_JSON_START = re.compile(r"""^[ \t]*(\{)\s*["']""", re.M)
_LAST_OBJECTS = 200


class UnreadableError(Exception):
    """The output does not hold what was looked for."""


class Found(NamedTuple):
    """A value as it is written, and where in the text."""

    word: str
    at: int


def number(word: str) -> float | None:
    """The number that all of the word is, if any."""
    if (match := _NUMBER.fullmatch(word := word.strip())) and (not match[3] or "." in word):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    if _NOT_FINITE.fullmatch(word):
        return float(word if word.lower().lstrip("+-").startswith("inf") else "nan")
    return None


def by_pattern(text: str, pattern: str) -> Iterator[Found]:
    """Each match's first group, or all of it. Raises TimeoutError if that takes too long."""
    import regex

    deadline = time.monotonic() + PATIENCE
    for match in regex.finditer(pattern, text, regex.MULTILINE, timeout=PATIENCE):
        if time.monotonic() > deadline:
            raise TimeoutError
        group = match.lastindex and next(
            i for i, g in enumerate(match.groups(), 1) if g is not None
        )
        start, end = match.span(group or 0)
        exponent = _EXPONENT.match(text, end)  # a pattern like [0-9.]+ stops short of it
        yield Found(text[start : exponent.end() if exponent else end], start)


def by_name(text: str, name: str) -> Iterator[Found]:
    """Each `name = value`, at the start of a line or after another such pair."""
    found, doubt = False, ""
    for match in re.finditer(re.escape(name) + _ASSIGNED, text):
        before = text[max(match.start() - 200, 0) : match.start()].rpartition("\n")[2]
        if not before.strip() or re.search(r"[=:].*(?:[,;]\s*|[\d.]\s+)$", before):
            found, doubt = True, ""
            yield Found(match[1], match.start(1))
        elif before[-1].isspace():
            doubt = before + match[0]
    if found and doubt:  # it may be the final value, or another quantity
        raise UnreadableError(f"{doubt.strip()!r} follows the last {name}. Give it a pattern")


def by_column(text: str, name: str) -> Iterator[Found]:
    """Each row's cell under a heading. Other lines, such as warnings, are passed over."""
    at, layout, broken, numbered = 0, None, "", False
    for line in text.split("\n"):
        start, at = at, at + len(line) + 1
        if name in line and (heading := _heading(line, name)):
            layout, numbered = heading, False
        elif layout and line.strip() and not line.lstrip().startswith("#"):
            separator, width, column = layout
            cells = _cells(line, separator, width)
            cells = [cell.replace(",", ".") for cell in cells] if separator == ";" else cells
            numeric = [number(cell) is not None or bool(_MANGLED.fullmatch(cell)) for cell in cells]
            # Where rows start with a number, a line that starts with a word is a footer.
            if not any(numeric) or (numbered and not numeric[0] and cells[0]):
                continue
            if len(cells) == width and (separator or 2 * sum(numeric) >= width):
                broken, numbered = "", numeric[0]
                yield Found(cells[column], start)
            elif 2 * sum(numeric) > len(cells) or (separator and len(cells) > 1):
                broken = line
    if broken:  # an earlier row would be an intermediate result
        raise UnreadableError(f"its last row, {broken.strip()[:200]!r}, does not fit the headings")


def last_object(text: str, names: Sequence[str]) -> tuple[dict[str, Any], int] | None:
    """The last JSON object and its place. One of several lines counts only if it has a name."""
    starts = [match.start(1) for match in deque(_JSON_START.finditer(text), _LAST_OBJECTS)]
    if starts and text[starts[-1] - 1 : starts[-1]] in ("", "\n"):
        starts = starts[-1:] if _is_whole(text, starts[-1]) else starts
    last: tuple[dict[str, Any] | None, int] | None = None
    strict, covered = _as_json(text[starts[0] :]) if starts else "", 0
    # Numbers are rewritten line by line, so the same objects start in both texts.
    for start, match in zip(starts, _JSON_START.finditer(strict), strict=False):
        if match.start(1) < covered:
            continue
        try:
            found, covered = json.JSONDecoder().raw_decode(strict, match.start(1))
            several, body = "\n" in strict[match.start(1) : covered], json.dumps([*found])
        except (ValueError, RecursionError):
            found, several, body = None, "\n" in match[0], text[start : start + 2**16]
        if not several or any(json.dumps(name) in body for name in names):
            last = found, start
    if last is None:
        return None
    if last[0] is None:  # an earlier object would be an intermediate result
        line = text[last[1] : last[1] + 200]
        raise UnreadableError(f"its last JSON object is broken: {line.strip()!r}")
    return last[0], last[1]


def whole_object(text: str) -> dict[str, Any] | None:
    """The JSON object that all of the text is, if any."""
    for rewritten in (str, _as_json):
        with contextlib.suppress(ValueError, RecursionError):
            return found if isinstance(found := json.loads(rewritten(text)), dict) else None
    return None


def _is_whole(text: str, start: int) -> bool:
    return whole_object(text[start:].partition("\n")[0]) is not None


def _as_json(text: str) -> str:
    """The text, with the numbers of C and Fortran as JSON has them."""

    def rewritten(match: re.Match[str]) -> str:
        if (value := number(match[0])) is None:
            return match[0]
        return json.dumps(int(value) if match[0].isdigit() and value < 2**53 else value)

    return _JSON_WORD.sub(rewritten, text)


def _heading(line: str, name: str) -> tuple[str, int, int] | None:
    """The separator, the number of columns and the named one, if this line heads a table."""
    for separator in (",", ";", "\t", ""):
        cells = _cells(line.lstrip("#% "), separator)
        if name in cells and (len(cells) > 1 or not separator) and "=" not in cells:
            if cells.count(name) > 1:
                raise UnreadableError(f"it has two columns {name!r}")
            if separator or all(number(cell) is None for cell in cells):
                return separator, len(cells), cells.index(name)
    return None


def _cells(line: str, separator: str, width: int = 1) -> list[str]:
    try:
        rows = csv.reader([line.strip()], delimiter=separator or " ", skipinitialspace=True)
        cells = [cell.strip() for cell in next(rows)] if separator else line.split()
    except csv.Error:
        return []
    # A separator may end each line.
    return cells[:-1] if len(cells) > width and not cells[-1] else cells
