"""How far a built value may lie from its setting, and the series in which parts are sold."""

import math
import re
from typing import Any

import numpy as np

from expensive_mo.definition.values import number
from mo_core.arrays import Floats
from mo_core.errors import InputError, suggest

Tolerance = float | str
"""In the variable's unit, or a share of its value such as "5%"."""

# A tolerance spans so many standard deviations of a normal error.
DEVIATIONS = 3
_PERCENT = re.compile(r"\s*(?:±|\+-|\+/-)?\s*(-?[0-9]*\.?[0-9]+)\s*%\s*")
# Up to E24 the values of IEC 60063 are not those of the formula, so they are listed.
_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_SERIES = {f"E{count}": count for count in (3, 6, 12, 24, 48, 96, 192)}


def checked_tolerance(value: object, what: str) -> Tolerance | None:
    """The tolerance as it is stored. None and 0 are no tolerance."""
    if value is None:
        return None
    if not isinstance(value, str):
        size = number(value, f"{what}: tolerance")
    elif found := _PERCENT.fullmatch(value):
        size = float(found[1])
    else:
        raise InputError(
            f"{what} has the tolerance {value!r}. Give a number in the variable's unit, such as "
            "0.1, or a share of its value, such as '5%'."
        )
    if size < 0 or (isinstance(value, str) and size >= 100):
        raise InputError(
            f"{what} has the tolerance {value!r}. It is the error to either side, so give a "
            "positive number, or a share below 100%."
        )
    return None if size == 0 else f"{size:g}%" if isinstance(value, str) else size


def deviations(tolerance: Tolerance, values: Floats) -> Floats:
    """The standard deviation with which each of these values is built."""
    if isinstance(tolerance, str):
        return np.asarray(np.abs(values) * float(tolerance[:-1]) / 100 / DEVIATIONS)
    return np.full(values.shape, tolerance / DEVIATIONS)


def series(name: str, low: float, high: float) -> list[Any]:
    """The values of an E series from `low` to `high`, as the levels of an `Ordinal`.

    Args:
        name: "E3", "E6", "E12", "E24", "E48", "E96" or "E192" (IEC 60063).
        low: The least value to include. It need not be in the series.
        high: The greatest.
    """
    if not isinstance(name, str) or (count := _SERIES.get(name.strip().upper())) is None:
        raise InputError(f"There is no series {name!r}. {suggest(name, _SERIES)}")
    low, high = number(low, "The series' low end"), number(high, "The series' high end")
    if not 0 < low < high:
        raise InputError(f"The series runs from {low:g} to {high:g}. Give 0 < low < high.")
    if count <= 24:
        digits = [10 * int(each) for each in _E24.split()[:: 24 // count]]
    else:  # the standard has 920 where the formula gives 919
        digits = [round(100 * 10 ** (i / count)) for i in range(count)]
        digits = [920 if each == 919 else each for each in digits]
    powers = range(math.floor(math.log10(low)) - 2, math.floor(math.log10(high)) - 1)
    values = [float(f"{each}e{power}") for power in powers for each in digits]
    if not (within := [value for value in values if low <= value <= high]):
        raise InputError(f"{name} has no value from {low:g} to {high:g}. Widen the range.")
    whole = all(value.is_integer() for value in within)
    return [int(value) for value in within] if whole else within
