"""Reading a trial's outcomes from its folder, each with the line that it came from."""

import difflib
import json
import locale
import math
import re
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from expensive_mo.running import printed
from expensive_mo.running.printed import Found, UnreadableError

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_LONGEST_RESULT, _LONGEST_LOG = 2**24, 2**28
_LAST_LINES = 50
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_ERROR = re.compile(r"^[^\w\n]{0,20}(error|fatal)\b(?![ \t]*=).*", re.I | re.M)
TAKES: dict[str, Callable[[list[float]], float]] = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "max": max,
    "min": min,
    "absmax": lambda values: max(map(abs, values)),
    "mean": statistics.fmean,
    "sum": sum,
}


class Value(NamedTuple):
    """An outcome, where it came from, and among how many matches it was chosen, if that counts."""

    value: Any
    source: str
    among: int | None = None


Values = dict[str, Value]


class RefusedError(UnreadableError):
    """The output was found, and shows that the result is wrong."""


def read(
    folder: Path, output: str, names: Sequence[str], rules: Mapping[str, Mapping[str, Any]]
) -> Values:
    """The outcomes that have `rules`, and others from the `output` file or else standard output."""
    found = {name: _by_rule(folder, name, rule) for name, rule in rules.items()}
    if not (names := [name for name in names if name not in rules]):
        return found
    file = output if (folder / output).is_file() else STDOUT
    try:
        return _by_habit(end_of(folder / file, _LONGEST_RESULT), file, names) | found
    except UnreadableError as error:
        absent = f"there is no {output}, and " * (file != output)
        raise UnreadableError(f"{absent}in {file}, {error}") from None


def refuse_on(pattern: str, folder: Path, files: Iterable[str]) -> None:
    """Raise a RefusedError if the pattern is anywhere in the logs or in these files."""
    for file in dict.fromkeys([STDERR, STDOUT, *files]):
        if (line := line_with(end_of(folder / file, _LONGEST_LOG), pattern)) is not None:
            raise RefusedError(f"{file} matches fail_on: {line}")


def matching_line(folder: Path, pattern: str) -> str | None:
    """A line near the end of the logs that the pattern is found in, whatever its letter case.

    An earlier one may be a banner, such as "3 of 10 licenses in use".
    """
    for file in (STDERR, STDOUT):
        lines = end_of(folder / file, 2**16).strip().splitlines()[-_LAST_LINES:]
        if line := line_with("\n".join(lines), pattern):
            return line
    return None


def line_with(text: str, pattern: str) -> str | None:
    """The same for one text."""
    found = next(printed.by_pattern(text, f"(?i){pattern}"), None)
    return found and _line(text, found.at)


def log(folder: Path) -> str:
    """The last lines that the simulator wrote."""
    text = end_of(folder / STDERR, 4000).strip() or end_of(folder / STDOUT, 4000).strip()
    return "\n".join(text.splitlines()[-20:])


def complaint(folder: Path) -> str:
    """The first line that starts with "error" or "fatal", if any. More may follow it."""
    text = end_of(folder / STDERR, 2**20).strip() or end_of(folder / STDOUT, 2**20)
    found = _ERROR.search(text)
    return " ".join(found[0].split())[:300] if found else ""


def passing_complaint(folder: Path) -> str:
    """The same in either log of a trial that has succeeded. "Error: 1e-9" may be a residual."""
    for file in (STDERR, STDOUT):
        for found in _ERROR.finditer(end_of(folder / file, 2**20)):
            if printed.number((words := found[0].split())[-1]) is None or len(words) > 4:
                return " ".join(words)[:200]
    return ""


def end_of(path: Path, size: int) -> str:
    """The last `size` bytes of a file as text, with plain line ends and no colours."""
    try:
        with path.open("rb") as file:
            head = file.read(64)
            # A stray NUL among the first bytes does not make a log UTF-16.
            wide = 3 * head.count(0) > len(head)
            marked = head.startswith((b"\xff\xfe", b"\xfe\xff"))
            encoding = json.detect_encoding(head) if wide or marked else "utf-8-sig"
            file.seek(max(0, path.stat().st_size - size))
            text = _COLOUR.sub("", _decoded(file.read(), encoding))
            return text.replace("\r\n", "\n").replace("\r", "\n")
    except OSError:  # the simulator may clear its folder
        return ""


def _decoded(data: bytes, encoding: str) -> str:
    """A line that is not UTF-8 is in the system's own encoding: on Windows, a code page."""
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            return data.decode(encoding, "replace")
    lines = []
    for line in data.splitlines(keepends=True):
        try:
            lines.append(line.decode(encoding))
        except UnicodeDecodeError:
            lines.append(line.decode(locale.getencoding(), "replace"))
    return "".join(lines)


def _by_rule(folder: Path, name: str, rule: Mapping[str, Any]) -> Value:
    path, take = folder / (file := rule["file"]), rule.get("take", "last")
    needed = None if rule.get("count") == "any" else rule.get("count")
    if not path.is_file():
        near = difflib.get_close_matches(
            path.name, [each.name for each in path.parent.glob("*")], 1
        )
        hint = f" (there is {near[0]})" if near else ""
        raise UnreadableError(f"there is no {file}{hint}, which was to hold {name}")
    if (take != "last" or needed) and path.stat().st_size > _LONGEST_LOG:
        raise UnreadableError(
            f"{file} is over {_LONGEST_LOG >> 20} MB, so only take='last' works, with no count"
        )
    text = end_of(path, _LONGEST_LOG)
    if "pattern" in rule:
        found, lack = printed.by_pattern(text, rule["pattern"]), f"no match of {rule['pattern']}"
    elif "column" in rule:
        found, lack = printed.by_column(text, rule["column"]), f"no row under {rule['column']!r}"
    else:
        found, lack = printed.by_name(text, name), f"no line '{name} = ...'"
    try:
        value = _taken(text, file, found, take)
    except UnreadableError as error:
        raise UnreadableError(f"for {name} in {file}, {error}") from None
    if value is None:
        raise UnreadableError(f"for {name}, {file} has {lack}")
    if needed not in (None, value.among):
        raise RefusedError(f"{name} needs {needed} values, and {file} has {value.among}")
    return value


def _by_habit(text: str, file: str, names: Sequence[str]) -> Values:
    """JSON, or else the later of `name = value` lines and a table."""
    whole = None if file == STDOUT else printed.whole_object(text)
    found = (whole, 0) if whole is not None else printed.last_object(text, names)
    if whole is None and (at := text.rfind('{"')) > (found[1] if found else -1):
        inline = printed.whole_object(text[at:].partition("\n")[0])  # after other text
        found = (inline, at) if inline and inline.keys() >= set(names) else found
    if found and found[0].keys() & set(names):
        return _of_object(text, file, names, *found)
    wanted = [*names, *(f"{name}_sem" for name in names)]
    lines, table = (
        {name: last for name in wanted for last in deque(enumerate(search(text, name), 1), 1)}
        for search in (printed.by_name, printed.by_column)
    )
    best = max(lines, table, key=lambda form: (len(form.keys() & names), _end(form)))
    if found and not best:
        return _of_object(text, file, names, *found)
    if not best:
        shown = f": {text.strip()[-200:]!r}" if file != STDOUT else ""
        raise UnreadableError(
            f"the text holds no JSON object, no line '{names[0]} = ...' and no such column{shown}"
        )
    if error := _ERROR.search(text, _end(best)):
        raise UnreadableError(f"the last values are followed by {error[0].strip()[:200]!r}")
    # A table's earlier rows are taken for a history. Lines may as well be several measurements.
    return {
        name: value._replace(among=count if best is lines else None)
        for name, (count, last) in best.items()
        if (value := _taken(text, file, [last], "last"))
    }


def _end(form: Mapping[str, tuple[int, Found]]) -> int:
    return max((each.at for _, each in form.values()), default=0)


def _of_object(
    text: str, file: str, names: Sequence[str], found: Mapping[str, Any], start: int
) -> Values:
    places = {name: max(text.find(json.dumps(name), start), start) for name in names}
    return {
        name: Value(_single(value), _source(text, file, places[name]) if name in places else file)
        for name, value in found.items()
    }


def _taken(text: str, file: str, found: Iterable[Found], take: str) -> Value | None:
    """One value of all that were found. A NaN among those that count makes it NaN."""
    numbered = deque(enumerate(found, 1), 1 if take == "last" else None)
    used = [each for _, each in numbered][: 1 if take == "first" else None]
    values = []
    for each in used:
        if (value := printed.number(each.word)) is None:
            raise UnreadableError(f"{each.word[:60]!r} is no number: {_line(text, each.at)!r}")
        values.append(value)
    if not values:
        return None
    result = math.nan if any(map(math.isnan, values)) else TAKES[take](values)
    pairs = zip(used, values, strict=True)
    at = next((each.at for each, value in pairs if result in (value, abs(value))), used[-1].at)
    count = numbered[-1][0]
    choice = f"{take} of {count} values; " * (count > 1)
    return Value(result, choice + _source(text, file, at), count)


def _single(value: Any) -> Any:
    return _single(value[0]) if isinstance(value, list) and len(value) == 1 else value


def _source(text: str, file: str, at: int) -> str:
    number = text.count("\n", 0, at) + 1
    return f"{file}, line {number}: {_line(text, at)}"


def _line(text: str, at: int) -> str:
    before, after = text[max(at - 100, 0) : at], text[at : at + 200]
    return (before.rpartition("\n")[2] + after.partition("\n")[0]).strip()
