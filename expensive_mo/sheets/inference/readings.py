"""Texts among a setting's numbers whose meaning the column shows: "rt", "2 h" or "-1 (70)"."""

import re
from collections import defaultdict
from itertools import pairwise

from expensive_mo.errors.remedies import worded
from expensive_mo.sheets.cells import as_text, looks_numeric, word
from expensive_mo.sheets.inference.guess import Doubt, listing, option
from expensive_mo.sheets.inference.names import Name
from expensive_mo.sheets.inference.profiles import LARGEST_CODE
from expensive_mo.sheets.shorthand import Shorthand
from expensive_mo.sheets.table import Table
from expensive_mo.sheets.units import named_unit, usual_unit

_ROOM = re.compile(r"r\.? ?t\.?|room temp(\.|erature)?|ambient")
_ROOM_CELSIUS = 25
_ROOM_KELVIN = 298
_CODED = re.compile(r"([-+]?\d(?:\.\d+)?) ?\(([-+]?\d+(?:\.\d+)?)\)")
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def own_readings(table: Table) -> tuple[Shorthand, list[Doubt]]:
    """The table's shorthand with these texts added, and a doubt for each number that is assumed.

    A meaning holds for the whole table, so a text gets one only if all of its columns agree.
    """
    shorthand, doubts = table.layout.shorthand, list[Doubt]()
    if not shorthand.enabled:
        return shorthand, doubts
    columns = range(len(table.header))
    rooms = [_room_temperatures(table, j) for j in columns]
    found = [rooms[j] | _durations(table, j) | _uncoded(table, j) for j in columns]
    senses: dict[str, set[float | None]] = defaultdict(set)
    for j in columns if any(found) else ():
        for text in map(as_text, set(table.column(j))):
            senses[word(text)].add(found[j].get(text))
    meanings = {
        text: number
        for column in found
        for text, number in column.items()
        if len(senses[word(text)]) == 1 and not shorthand.is_own(text)
    }
    for title, texts in zip(table.header, rooms, strict=True):
        if assumed := [text for text in texts if text in meanings]:
            value = f"{meanings[assumed[0]]:g}"
            text = f"In {title}, {listing(list(map(repr, assumed)))} was read as {value}."
            where = worded(python="", page=f" under “Read as”, as {assumed[0]}={value}")
            flag = option("--read-as", f"{assumed[0]}={value}")
            doubts.append(Doubt(f"{text} If your room differs, give its temperature{where}.", flag))
    return (Shorthand.of(meanings) | shorthand if meanings else shorthand), doubts


def _unit(table: Table, column: int) -> str:
    return usual_unit(table.units.get(column) or named_unit(table.header[column]))


def _room_temperatures(table: Table, column: int) -> dict[str, float]:
    """Only beside numbers: among other texts, room temperature is one more choice."""
    if not Name(table.header[column]).is_temperature:
        return {}
    cells = [cell for cell in dict.fromkeys(table.column(column)) if cell is not None]
    rooms = [as_text(cell) for cell in cells if _ROOM.fullmatch(word(cell))]
    others = [cell for cell in cells if as_text(cell) not in rooms]
    read = table.layout.shorthand.read
    readings = [read(cell, ".") for cell in others if not looks_numeric(cell)]
    if not others or None in readings:
        return {}
    units = {_unit(table, column), *(usual_unit(each.unit) for each in readings if each)} - {""}
    if units <= {"c", "oc", "°"}:
        return dict.fromkeys(rooms, _ROOM_CELSIUS)
    return dict.fromkeys(rooms, _ROOM_KELVIN) if units == {"k"} else {}


def _uncoded(table: Table, column: int) -> dict[str, float]:
    """The real values of cells such as "-1 (70)", in which a coded level stands first."""
    forms = {as_text(cell): _CODED.fullmatch(word(cell)) for cell in set(table.column(column))}
    pairs = {text: (float(f[1]), float(f[2])) for text, f in sorted(forms.items()) if f}
    if len(levels := sorted(set(pairs.values()))) < 2:
        return {}
    codes, values = zip(*levels, strict=True)
    is_rising = all(a < b for each in (codes, values) for a, b in pairwise(each))
    is_centred = codes[0] == -codes[-1] and codes[-1] <= LARGEST_CODE
    if not (is_rising and is_centred) or values[0] == -values[-1]:
        return {}
    return {text: value for text, (_, value) in pairs.items()}


def _durations(table: Table, column: int) -> dict[str, float]:
    """Times in another unit than the column's: that of its heading, or else its smallest."""
    cells = [cell for cell in dict.fromkeys(table.column(column)) if cell is not None]
    times: dict[str, tuple[float, str]] = {}
    for cell in cells if Name(table.header[column]).is_duration else ():
        reading = table.layout.shorthand.read(cell, table.decimal(column))
        if reading is None or reading.value is None or not reading.exact:
            continue
        if (unit := usual_unit(reading.unit)) in _SECONDS:
            times[as_text(cell)] = reading.value, unit
    target = _unit(table, column)
    if not target and times and not any(map(looks_numeric, cells)):
        target = min((unit for _, unit in times.values()), key=_SECONDS.__getitem__)
    if target not in _SECONDS:
        return {}
    return {
        text: float(f"{value * _SECONDS[unit] / _SECONDS[target]:.6g}")
        for text, (value, unit) in times.items()
        if unit != target
    }
