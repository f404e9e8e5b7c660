"""From a setting's values to a variable whose steps a person can set."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

import numpy as np

from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Scenario, Variable
from expensive_mo.sheets.cells import as_text, word
from expensive_mo.sheets.inference.guess import Range, listing
from expensive_mo.sheets.inference.ledger import Ledger
from expensive_mo.sheets.inference.profiles import Profile, last_digit
from mo_core.errors import InputError

_MOST_LEVELS = 20
# A range gets at least the first number of steps, and no more digits than the second needs.
_FEWEST_STEPS = 5
_ENOUGH_STEPS = 100
_ORDERS = (
    ("-", "0", "+"),
    ("none", "very low", "low", "medium", "med", "mid", "middle", "high", "very high"),
    ("small", "medium", "large"),
    ("slow", "medium", "fast"),
    ("short", "medium", "long"),
)


def variable_of(profile: Profile, ledger: Ledger, *, listed: bool) -> Variable:
    """The variable of a setting. If rows are `listed` as candidates, it allows each as it is."""
    when = ledger.conditions.get(profile)
    if profile.kind == "number" and not (is_code(profile) or profile in ledger.descriptors):
        return replace(_numeric(profile, ledger, listed=listed), when=when)
    options = sorted(
        [*profile.counts, *[""] * (profile.kind == "text" and bool(profile.gaps.any()))]
    )
    if not options:
        raise InputError(f"The column {profile.title!r} is empty, so it cannot be a setting.")
    if profile.is_whole:
        options = list(map(int, options))
    if columns := ledger.descriptors.get(profile):
        first = {option: profile.values.index(option) for option in options}
        rows = {option: [p.values[i] for p in columns] for option, i in first.items()}
        return Choice(profile.title, options, descriptors=rows, when=when)
    for order in _ORDERS:
        if len(options) > 2 and all(word(option) in order for option in options):
            levels = sorted(options, key=lambda option: order.index(word(option)))
            return Ordinal(profile.title, levels, when=when)
    return Choice(profile.title, options, when=when)


def corrected(variable: Variable, change: Range, profile: Profile) -> Variable:
    """The variable with the user's bounds, step or scale."""
    if profile.kind != "number":
        raise InputError(f"{variable.name!r} holds text, so it has choices and no range.")
    guessed: dict[str, Any] = {"low": min(profile.counts), "high": max(profile.counts)}
    guessed |= {"step": 1 if profile.is_whole else None, "log": False}
    guessed |= {key: value for key, value in vars(variable).items() if key in guessed}
    given = guessed | {key: value for key, value in vars(change).items() if value is not None}
    step = given.pop("step") or None
    if step == 1 and profile.is_whole and given["low"] % 1 == given["high"] % 1 == 0:
        return Integer(variable.name, **given, when=variable.when)
    return Real(variable.name, **given, step=step, when=variable.when)


def described(variable: Variable) -> str:
    """A variable's range or options, in a few words."""
    if isinstance(variable, Real | Integer):
        step = getattr(variable, "step", 1)
        text = f"{variable.low:.8g} to {variable.high:.8g}"
        return text + (f" in steps of {step:g}" if step else "") + ", log scale" * variable.log
    options = variable.choices if isinstance(variable, Choice) else variable.levels
    kind = "choice" if isinstance(variable, Choice) else "level"
    kind = "scenario" if isinstance(variable, Scenario) else kind
    text = f"{len(options):,} {kind}{'s' * (len(options) > 1)}"
    shown = listing([as_text(option) or "(blank)" for option in options], _MOST_LEVELS)
    return f"{text}: {shown}" if len(shown) <= 30 else text


def is_code(profile: Profile) -> bool:
    """Whether its numbers name the options of a choice."""
    return profile.name.is_kind and profile.is_whole and len(profile.counts) <= _MOST_LEVELS


def _numeric(profile: Profile, ledger: Ledger, *, listed: bool) -> Real | Integer | Ordinal:
    name, values = profile.title, sorted(profile.counts)
    if not values:
        raise InputError(f"The column {name!r} has no number, so it cannot be a setting.")
    low, high = values[0], values[-1]
    if len(values) == 1 or (listed and len(values) <= _MOST_LEVELS) or _doubles(profile, ledger):
        return Ordinal(name, list(map(int, values)) if profile.is_whole else values)
    # Inactive rows may hold a 0, which a log scale would refuse.
    has_zero = profile in ledger.conditions and any(c in (0, "0", "0.0") for c in profile.cells)
    log = _is_logarithmic(values) and profile not in ledger.totals and not has_zero
    if listed:
        whole = profile.is_whole
        return (
            Integer(name, int(low), int(high), log=log) if whole else Real(name, low, high, log=log)
        )
    if mixture := ledger.totals.get(profile):  # with one step for all, the parts can meet the total
        total, parts = mixture
        step = min(last_digit([total]), *(_digit(part, log=False) for part in parts))
    else:
        step = _step(profile, log=log)
    low, high = _rounded(low, step, ROUND_FLOOR), _rounded(high, step, ROUND_CEILING)
    if step == 1 and profile.is_whole:
        return Integer(name, int(low), int(high), log=log)
    return Real(name, low, high, step=step if step > 1e-12 * (high - low) else None, log=log)


def _doubles(profile: Profile, ledger: Ledger) -> bool:
    """Whether it counts in powers of two, as sizes in hardware and software do."""
    values = profile.counts
    if profile.name.is_continuous or profile.name.is_age or profile in ledger.totals:
        return False
    is_power = profile.is_whole and all(v >= 1 and math.log2(v).is_integer() for v in values)
    return is_power and profile.has_levels and max(values) >= 8 and profile.filled >= 30


def _is_logarithmic(values: list[float]) -> bool:
    """Whether the values span two decades, and crowd at the low end."""
    return 0 < values[0] <= values[-1] / 100 and float(np.median(values)) < values[-1] / 5


def _digit(profile: Profile, *, log: bool) -> float:
    """The table's last digit, or a coarser one if that has more digits than anyone can set."""
    low, high = min(profile.counts), max(profile.counts)
    enough = low / 10 if log else (high - low) / _ENOUGH_STEPS
    if enough <= 0:
        return profile.digit
    return max(profile.digit, float(f"1e{math.floor(math.log10(enough) + 1e-9)}"))


def _step(profile: Profile, *, log: bool) -> float:
    values = list(profile.counts)
    span, step = max(values) - min(values), _digit(profile, log=log)
    is_coded = min(values) == -max(values)
    if span < _FEWEST_STEPS * step * (1 - 1e-9):
        is_count = profile.is_whole and not (profile.name.is_continuous or is_coded)
        return step if is_count else float(f"{step / 10:.1g}")
    for coarse in (1000, 100, 50, 10):  # 500, 1000 and 1500 rpm were not set to the last digit
        if span >= 20 * coarse > 20 * step and all(value % coarse == 0 for value in values):
            return coarse
    return step


def _rounded(value: float, step: float, direction: str) -> float:
    size = Decimal(repr(step))
    return float((Decimal(f"{value:.12g}") / size).to_integral_value(direction) * size) + 0.0
