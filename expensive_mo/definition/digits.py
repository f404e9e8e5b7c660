"""The one rule for how many digits people see: they follow the differences that matter.

What programs read keeps full precision. The page gets its counts of digits from here.
"""

from collections.abc import Iterable

import numpy as np

USUAL = 4
ESTIMATED = 3  # for what a model expects
_TYPED = 8  # numbers that are no longer were typed or printed so, and are shown whole
_MOST = 13  # differences beyond come from rounding in floats


def digits_of(values: Iterable[object], least: int = USUAL) -> int:
    """The significant digits with which these values can be compared. Only finite numbers count.

    The usual distance between neighbours shows with two digits. One more is added if it tells
    the closest apart.
    """
    x = np.unique(np.array([v for v in values if isinstance(v, int | float)], dtype=np.float64))
    x = x[np.isfinite(x)]
    sizes = np.maximum(np.abs(x[1:]), np.abs(x[:-1]))
    # The digit in which two neighbours begin to differ.
    firsts = np.sort(np.floor(np.log10(sizes)) - np.floor(np.log10(np.diff(x))) + 1)
    if len(firsts := firsts[firsts < _MOST]):
        usual = int(firsts[len(firsts) // 2])
        least = max(least, usual + 1, min(int(firsts[-1]), usual + 2, _MOST))
    typed = all(float(f"{value:.{_TYPED}g}") == float(f"{value:.{_MOST}g}") for value in x)
    return max(least, _TYPED) if typed else least


def written(value: object, digits: int) -> str:
    """A float to so many significant digits, with all before the point; anything else as it is."""
    if not isinstance(value, float):
        return str(value)
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def shown(value: object, among: Iterable[object] = (), least: int = USUAL) -> str:
    """One value, with the digits that tell it from the nearest of those `among` which it stands."""
    if not isinstance(value, float):
        return str(value)
    others = [v for v in among if isinstance(v, int | float) and abs(v - value) > 0]
    nearest = min(others, key=lambda other: abs(other - value), default=value)
    return written(value, max(digits_of([value], least), digits_of([value, nearest], least)))


def span(low: float, high: float) -> str:
    """An interval, such as "98.9571 to 98.9634"."""
    digits = digits_of([low, high], ESTIMATED)
    return f"{written(low, digits)} to {written(high, digits)}"


def estimate(mean: float, low: float, high: float) -> str:
    """An expected value and its interval, such as "81.2 (75.3 to 87.1)"."""
    return f"{written(mean, digits_of([low, high], ESTIMATED))} ({span(low, high)})"
