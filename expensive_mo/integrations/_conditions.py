"""When a parameter is asked for, as far as an Optuna study's trials show it."""

from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]
"""A trial's parameters as numbers; a choice is its index."""


def conditions_of(rows: Sequence[Row], choices: Mapping[str, bool]) -> dict[str, str | None]:
    """For each parameter a `when`, or None if all rows have it. It lacks those that none explains.

    `choices` says of each parameter, in the order in which they were asked for, if it is a choice.
    """
    having = {name: {i for i, row in enumerate(rows) if name in row} for name in choices}
    found: dict[str, str | None] = {}
    for name in sorted(choices, key=lambda name: -len(having[name])):
        if len(having[name]) == len(rows):
            found[name] = None
            continue
        # Among few rows, some number tells them apart by chance, so choices come first.
        parents = sorted(
            (p for p in found if having[name] < having[p]), key=lambda p: not choices[p]
        )
        for parent in parents:
            on = {rows[i][parent] for i in having[name]}
            off = {rows[i][parent] for i in having[parent] - having[name]}
            if text := _telling_apart(parent, on, off, choices[parent]):
                found[name] = text
                break
    return found


def _telling_apart(parent: str, on: set[Any], off: set[Any], is_choice: bool) -> str | None:
    if is_choice:
        return None if on & off else f"{parent} in {sorted(map(int, on))}"
    if min(on) > max(off):
        return f"{parent} > {(min(on) + max(off)) / 2!r}"
    return f"{parent} < {(max(on) + min(off)) / 2!r}" if max(on) < min(off) else None
