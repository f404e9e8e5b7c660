"""The text of a study's TOML file: reading it, writing a new one, and edits that keep the rest."""

import re
import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Table

from expensive_mo.definition.shape import SECTIONS, STUDY_KEYS, spelled_as
from mo_core.errors import InputError

BY_HAND = "Change it in a text editor instead."

# A string of any of TOML's four kinds, or else a comment or a no-break space.
_PIECE = (
    r'(?s)"""(?:\\.|[^\\])*?"{3,5}'
    r"|'''.*?'{3,5}"
    r'|"(?:\\.|[^"\\\r\n])*"'
    r"|'[^'\r\n]*'"
    r"|(?P<comment>#[^\r\n]*)|(?P<space>\xa0)"
)
_START = """\
A study for expensive-mo. Its results are kept beside this file, in a file that ends in .db.
Once it has trials, a change to this file needs --redefine on the next command."""
_END = """\
Only for `expensive-mo run`: a program that reads the settings and writes the outcomes, as JSON.
[simulator]
command = ["python", "sim.py", "{input}", "{output}"]
timeout = 600
Try it with `expensive-mo check`. For a solver's own files, see steps, copy, template and results.
"""
_ALWAYS_SET: dict[str, Any] = {"seed": 0, "constraints": [], "outcomes": []}


def without_comments(data: bytes) -> bytes:
    """A file without its comments, whose encoding then does not matter."""
    if b"\0" in data:  # UTF-16 has one encoding throughout
        return data
    return re.sub(_PIECE.encode(), lambda piece: b"" if piece["comment"] else piece[0], data)


def parsed(text: str) -> dict[str, Any]:
    """What the text says."""
    try:
        return tomllib.loads(text := _plain(text))
    except RecursionError:
        raise InputError("its lists are nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (
            f" The line is: {text.split(chr(10))[int(place[1]) - 1].strip()[:100]}" if place else ""
        )
        raise InputError(
            f"it is not valid TOML: {error}. Text, and a name with spaces or signs, needs "
            f'"straight quotes"; numbers take a decimal point, and paths a /.{line}'
        ) from None


def new_text(data: Mapping[str, Any], remarks: Sequence[str] = ()) -> str:
    """A file that says this, with comments for whoever edits it. The `remarks` come first."""
    data = _ALWAYS_SET | dict(data)
    blocks = [_comment("\n".join(remarks)), _comment(_START)]
    try:
        for each in STUDY_KEYS:
            if each.name in data:
                blocks.append([*_comment(each.comment), *_lines([each.name], data[each.name])])
            elif each.example is not None:
                example = _lines([each.name], each.example)[0]
                blocks.append([*_comment(each.comment), *_comment(example)])
        for section in SECTIONS:
            entries = data[section.name].items()
            lines = [line for name, entry in entries for line in _entry_lines(name, entry)]
            blocks.append([*_comment(section.comment), f"[{section.name}]", *lines])
    except (ValueError, TypeError, RecursionError) as error:
        raise _unwritable(error) from None
    return "\n\n".join("\n".join(block) for block in [*blocks, _comment(_END)] if block) + "\n"


def edited(text: str, data: Mapping[str, Any]) -> str:
    """The text changed to say this. Comments and unchanged lines stay as they are."""
    old, data = parsed(text), dict(data)
    for name in {section.name for section in SECTIONS} & old.keys() & data.keys():
        data[name] = {k: spelled_as(old[name].get(k, {}), new) for k, new in data[name].items()}
    try:
        _update(document := tomlkit.parse(_plain(text)), old, data, depth=0)
        new = tomlkit.dumps(document)
        new.encode()
    except (ValueError, TypeError, RecursionError) as error:
        raise _unwritable(error) from None
    if parsed(new) != data:  # NaN, which no definition may have, also ends here
        raise InputError(f"The TOML file would not say what this definition says. {BY_HAND}")
    return new


def with_keys_renamed(text: str, section: str, names: Mapping[str, str]) -> str:
    """The text with other keys for some entries of a section, each in its place.

    tomlkit cannot rename a key. So the places where one is written are changed, all at once or
    else one by one, and a change is kept only if it moves a value to the new key.
    """
    for old, new in names.items():
        if old not in parsed(text)[section]:
            continue
        spellings = dict.fromkeys([tomlkit.key(old).as_string(), f'"{old}"', f"'{old}'"])
        written = "|".join(map(re.escape, spellings))
        places = [*re.finditer(rf"(?<![\w-])(?:{written})(?=\s*[=.\]])", text)][::-1]
        for group in [places, *([place] for place in places)]:
            tried = text
            for place in group:
                tried = tried[: place.start()] + tomlkit.key(new).as_string() + tried[place.end() :]
            if _moves(text, tried, section, old, new):
                text = tried
                if group is places:
                    break
    return text


def _moves(text: str, tried: str, section: str, old: str, new: str) -> bool:
    """Whether two texts differ in the section's entry `new`, and otherwise only in `old`."""
    try:
        both = parsed(text), parsed(tried)
    except InputError:
        return False
    before, after = (data.get(section, {}).pop(new, None) for data in both)
    for data in both:
        data.get(section, {}).pop(old, None)
    return before != after and both[0] == both[1]


def _plain(text: str) -> str:
    """Outside quotes, a no-break space from a web page is an ordinary one."""
    return re.sub(_PIECE, lambda piece: " " if piece["space"] else piece[0], text)


def _unwritable(error: Exception) -> InputError:
    return InputError(f"The definition has a value that TOML cannot hold: {error}.")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in text.splitlines()]


def _entry_lines(name: str, entry: Mapping[str, Any]) -> list[str]:
    """One line, or a line for each option if the entry has a list or a table for each."""
    tables = [k for k, v in entry.items() if isinstance(v, dict) and _has_lists(v)]
    if not tables:
        return _lines([name], entry)
    lines = [line for k, v in entry.items() if k not in tables for line in _lines([name, k], v)]
    return lines + [x for k in tables for o, v in entry[k].items() for x in _lines([name, k, o], v)]


def _has_lists(table: Mapping[str, Any]) -> bool:
    return any(isinstance(value, list | tuple | dict) for value in table.values())


def _lines(keys: list[str], value: Any) -> list[str]:
    return [f"{tomlkit.key(keys).as_string()} = {_item(value).as_string()}"]


def _item(value: Any) -> Any:
    """A value on one line. A table has spaces inside its braces, which tomlkit would leave out."""
    if isinstance(value, dict):
        pairs = [line for key, each in value.items() for line in _lines([key], each)]
        return tomlkit.value(f"{{ {', '.join(pairs)} }}")
    return tomlkit.item(value)


def _update(
    table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any], depth: int
) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old and key == "renamed" and depth == 0:
            table[key] = section = tomlkit.table()
            _update(section, {}, value, depth + 1)
        elif key not in old:
            _append(table, key, _item(value))
        elif _same(old[key], value):
            continue
        elif isinstance(value, dict) and isinstance(old[key], dict) and depth < 2:
            _update(table[key], old[key], value, depth + 1)
        else:
            table[key] = _item(value)


def _same(old: Any, new: Any) -> bool:
    """The order of a variable's levels counts, and true is not 1."""
    if isinstance(old, dict) and isinstance(new, dict):
        in_order = all(_order(old.get(k)) == _order(new.get(k)) for k in ("fidelity", "scenarios"))
        return in_order and old.keys() == new.keys() and all(_same(old[k], new[k]) for k in old)
    return bool(old == new) and isinstance(old, bool) == isinstance(new, bool)


def _order(value: Any) -> list[str]:
    return list(value) if isinstance(value, dict) else []


def _append(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    """Add a line above the comments that end a table, as those are about the next one."""
    body, last = table.value.body if isinstance(table, Table) else [], []
    while body and body[-1][0] is None:
        last.append(body.pop())
    table[key] = value
    body.extend(reversed(last))
