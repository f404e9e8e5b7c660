"""Checks that turn what a user passes into plain Python values."""

import math
import reprlib
import sys
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

from expensive_mo.errors.remedies import Remedy, worded
from mo_core.errors import InputError, suggest

Value = float | int | str | bool | None

RESERVED_NAMES = ("trial", "state", "note", "group", "study_id")
MIDNIGHT = " 00:00:00"  # a spreadsheet's date ends so
LARGEST_NUMBER = 1e150  # its square is still a float

LIST_IT = Remedy(
    "list_outcome", "list it in `outcomes`", page="list it under “Other outcomes to keep”"
)


def plain(value: object) -> object:
    """Unwrap a NumPy or torch value that holds one number; pandas' NA becomes None."""
    if (pandas := sys.modules.get("pandas")) and value is pandas.NA:
        return None
    shape = getattr(value, "shape", None)
    if shape is not None and math.prod(shape) == 1 and hasattr(value, "item"):
        return value.item()
    return value


def is_missing(value: object) -> bool:
    """Whether a plain value stands for something that was not measured."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def is_number(value: object) -> bool:
    """Whether a plain value is a real number. True and False are not."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def number(value: object, what: str) -> float:
    """Return `value` as a finite float."""
    found: Any = plain(value)
    if not is_number(found):
        advice = _as_number("float") if isinstance(found, str) else ""
        raise InputError(f"{what} must be a number, not {reprlib.repr(found)}.{advice}")
    if found != found or abs(found) > LARGEST_NUMBER:
        raise InputError(
            f"{what} must be a finite number, at most {LARGEST_NUMBER:g} in size, "
            f"not {reprlib.repr(found)}."
        )
    return float(found)


def integer(value: object, what: str) -> int:
    """Return `value` as an int; 3.0 is 3."""
    if isinstance(value, str):
        raise InputError(f"{what} must be a number, not {value!r}.{_as_number('int')}")
    found = number(value, what)
    if not found.is_integer():
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    if abs(found) >= 2**53:
        raise InputError(f"{what} must be a whole number below 2**53 in size, not {value!r}.")
    return int(found)


def _as_number(convert: str) -> str:
    advice = " Write a plain number, without quotes."
    return worded(python=f" Convert text with {convert}() first.", shell=advice, page=advice)


def label_key(text: str) -> str:
    """What two labels share if they differ only in letter case, or as a spreadsheet writes them."""
    plain_text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    plain_text = plain_text.removesuffix(MIDNIGHT)
    return plain_text.lstrip("0") or plain_text[:1]


def column_name(name: object) -> str:
    """Return `name` if it can head a column of a study's tables."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A name must be text that is not blank, not {name!r}.")
    if name.strip().casefold() in RESERVED_NAMES:
        raise InputError(
            f"The name {name!r} is taken: a study's tables keep {', '.join(RESERVED_NAMES)} for "
            f"their own columns. Choose another, such as {name.strip() + '_value'!r}."
        )
    return str(name)


def listed(values: object, what: str) -> tuple[Any, ...]:
    """The items of an ordered collection."""
    if isinstance(values, set | frozenset):
        raise InputError(f"{what} must have an order, which a set lacks. Use sorted({values!r}).")
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {reprlib.repr(values)}.")
    return tuple(values)


def named(
    values: Any,
    kind: str,
    required: Iterable[str],
    known: Set[str],
    why_required: Callable[[str], str] = lambda _: "",
) -> dict[str, object]:
    """The plain items of a dict or pandas row that has all required names and no unknown one."""
    if not hasattr(values, "items"):
        raise InputError(
            f"Pass the {kind}s as a dict with the keys {list(required) or list(known)}, "
            f"not as {reprlib.repr(values)}."
        )
    found = {name: plain(value) for name, value in values.items()}
    for name in found:
        if name not in known:
            more = [LIST_IT.to("record a further quantity")] if kind == "outcome" else []
            raise InputError(f"The study has no {kind} {name!r}. {suggest(name, known)}", *more)
    if absent := [name for name in required if name not in found]:
        advice = "Give None for one that was not measured." if kind == "outcome" else "Give all."
        advice += why_required(absent[0])
        raise InputError(f"No value for the {kind} {', '.join(map(repr, absent))}. {advice}")
    return found
