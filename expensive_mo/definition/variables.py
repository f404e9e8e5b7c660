"""The kinds of variable, checked when they are made."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Literal

from expensive_mo.definition.keys import Part, key
from expensive_mo.definition.tolerances import Tolerance, checked_tolerance, series
from expensive_mo.definition.values import (
    Value,
    column_name,
    integer,
    is_number,
    listed,
    number,
    plain,
)
from mo_core.errors import InputError, suggest

_MOST_LEVELS = 10
# Every design is predicted in every scenario, so their number multiplies the time of a batch.
_MOST_SCENARIOS = 256
# With a cheaper level than this, a budget would no longer bound the number of trials.
_LARGEST_COST_RATIO = 1e6

_LOW, _HIGH = key("From", "number"), key("To", "number")
_LOG, _WHEN = key("Log scale", "flag"), key("Active when", "expression", hint="always")
_TOLERANCE = key("Tolerance ±", "amount", hint="none, or such as 5%")


@dataclass(frozen=True)
class Real(Part):
    """A number from `low` to `high`, both included.

    With `step`, only low, low + step, ... are proposed. With `log`, ratios count rather than
    differences, which suits a range of several orders of magnitude. `when` is a condition on other
    variables. While that does not hold, the variable is inactive and its value is None.

    `tolerance` is three standard deviations of the error with which the value is built: a number in
    the variable's unit, or a share of the value such as "5%".
    """

    _label, _marker = "Range", ("low", None)

    name: str
    low: float = field(metadata=_LOW)
    high: float = field(metadata=_HIGH)
    _: KW_ONLY
    step: float | None = field(default=None, metadata=key("Step", "number"))
    log: bool = field(default=False, metadata=_LOG)
    when: str | None = field(default=None, metadata=_WHEN)
    tolerance: Tolerance | None = field(default=None, metadata=_TOLERANCE)

    def __post_init__(self) -> None:
        what = f"Variable {column_name(self.name)!r}"
        _set(self, low=number(self.low, f"{what}: low"), high=number(self.high, f"{what}: high"))
        _check_range(self, what)
        if self.step is not None:
            _set(self, step=number(self.step, f"{what}: step"))
            span = self.high - self.low
            if not span * 1e-15 <= self.step <= span * (1 + 1e-9):
                raise InputError(
                    f"{what} has step={self.step}. Use a step from {span * 1e-15:g} to its range, "
                    f"{span:g}, or leave it out for a continuous variable."
                )


@dataclass(frozen=True)
class Integer(Part):
    """A whole number from `low` to `high`, both included. The options are as for `Real`."""

    _label, _marker = "Whole numbers", ("integer", True)

    name: str
    low: int = field(metadata=_LOW)
    high: int = field(metadata=_HIGH)
    _: KW_ONLY
    log: bool = field(default=False, metadata=_LOG)
    when: str | None = field(default=None, metadata=_WHEN)
    tolerance: Tolerance | None = field(default=None, metadata=_TOLERANCE)

    def __post_init__(self) -> None:
        what = f"Variable {column_name(self.name)!r}"
        _set(self, low=integer(self.low, f"{what}: low"), high=integer(self.high, f"{what}: high"))
        _check_range(self, what)


@dataclass(frozen=True)
class Ordinal(Part):
    """One of some ordered levels: numbers, or labels listed from lowest to highest.

    `when` and `tolerance` are as for `Real`. `series` gives the levels of the E series.
    """

    _label, _marker = "Ordered levels", ("levels", None)

    name: str
    levels: Sequence[float] | Sequence[str] = field(metadata=key("Levels, lowest first", "levels"))
    _: KW_ONLY
    when: str | None = field(default=None, metadata=_WHEN)
    tolerance: Tolerance | None = field(default=None, metadata=_TOLERANCE)

    def __post_init__(self) -> None:
        levels = _options(self.name, self.levels, "levels")
        if all(is_number(level) for level in levels):
            levels = tuple(sorted(levels, key=lambda level: number(level, "A level")))
        elif not all(isinstance(level, str) for level in levels):
            raise InputError(
                f"Variable {self.name!r} has the levels {list(levels)}. Make them all numbers or "
                "all text, or use Choice if they have no order."
            )
        what = f"Variable {self.name!r}"
        _set(self, levels=levels, tolerance=checked_tolerance(self.tolerance, what))
        if self.tolerance and not (is_number(levels[0]) and len(levels) > 1):
            raise InputError(
                f"{what} has a tolerance, which needs two or more levels that are numbers. For a "
                "part of one size, use a Real with a narrow range."
            )


@dataclass(frozen=True)
class Choice(Part):
    """One of some options that have no order: text, numbers, True, False or None.

    `descriptors` gives each option a list of numbers that describe it. The model then learns about
    an untried option from those that resemble it. `when` is as for `Real`.
    """

    _label, _marker = "Choices", ("choices", None)

    name: str
    choices: Sequence[Value] = field(metadata=key("Choices, one a line", "choices"))
    _: KW_ONLY
    descriptors: Mapping[Any, Sequence[float]] | None = field(
        default=None, hash=False, metadata=key("Descriptors", "by_option")
    )
    when: str | None = field(default=None, metadata=_WHEN)

    def __post_init__(self) -> None:
        _set(self, choices=_options(self.name, self.choices, "choices"))
        if self.descriptors is not None:
            _set(self, descriptors=_descriptors(self))


@dataclass(frozen=True)
class Fidelity(Part):
    """How exactly a design is evaluated, such as on a coarse or a fine mesh.

    `levels` gives each level's cost, in any unit, from the cheapest to the last. The last level is
    the accurate one: only its results are on the front, and the budget counts evaluations at it.
    A lower level's results may be scaled, offset and distorted. A study has at most one Fidelity.
    """

    _label, _marker = "Fidelity", ("fidelity", None)

    name: str
    levels: Mapping[Any, float] = field(
        hash=False, metadata=key("Level = cost, truest last", "costs", name="fidelity")
    )
    when: ClassVar[None] = None  # every trial has a level

    def __post_init__(self) -> None:
        _set(self, levels=_costs(self.name, self.levels))

    @property
    def _last(self) -> Value:
        return next(reversed(list[Value](self.levels)))


@dataclass(frozen=True)
class Scenario(Choice):
    """The cases in which every design must work, such as load cases, corners or substrates.

    `choices` lists their names, or maps each name to its settings, as in {"hot": {"celsius": 125}}.
    A trial is one design in one scenario, and its params hold that scenario's settings too. Limits
    must hold in every scenario. `over` says whether objectives count by the "worst" or the "mean".
    """

    _label, _marker = "Scenarios", ("scenarios", None)

    choices: Sequence[Value] | Mapping[str, Mapping[str, Value]] = field(  # type: ignore[assignment]
        metadata=key("Scenarios, one a line", "choices", name="scenarios")
    )
    _: KW_ONLY
    descriptors: ClassVar[Any] = None  # type: ignore[misc]
    when: ClassVar[Any] = None  # type: ignore[misc]
    settings: Mapping[Any, Mapping[str, Value]] | None = field(
        default=None, hash=False, metadata=key("Settings of each", "by_option")
    )
    over: Literal["worst", "mean"] | None = field(
        default=None, metadata=key("Objectives count by the", "word", hint="worst, or mean")
    )

    def __post_init__(self) -> None:
        what, settings = f"The scenario {column_name(self.name)!r}", self.settings
        if isinstance(self.choices, Mapping):
            if settings is not None:
                raise InputError(f"{what} has its settings twice. Give them in one place.")
            settings = self.choices
        names = _options(
            self.name, list(settings) if settings is self.choices else self.choices, "scenarios"
        )
        if not 2 <= len(names) <= _MOST_SCENARIOS or None in names:
            raise InputError(
                f"{what} has {reprlib.repr(names)}. Name from 2 to {_MOST_SCENARIOS} scenarios."
            )
        if self.over not in (None, "worst", "mean"):
            raise InputError(f"{what} has over={self.over!r}. Use 'worst' or 'mean'.")
        rows = _scenario_settings(what, names, settings)
        _set(self, choices=names, settings=rows, over=None if self.over == "worst" else self.over)
        numbers = [[*each.values()] for each in rows.values()] if rows else [[n] for n in names]
        columns = [each for each in zip(*numbers, strict=True) if all(map(is_number, each))]
        if columns:
            _set(self, descriptors=dict(zip(names, zip(*columns, strict=True), strict=True)))


Variable = Real | Integer | Ordinal | Choice | Fidelity | Scenario


@dataclass(frozen=True)
class Series(Part):
    """A short way to write an `Ordinal` in a file or a request. A study holds only its levels."""

    _label, _marker = "E series", ("series", None)

    name: str
    series: str = field(metadata=key("Series", "word", hint="such as E24"))
    low: float = field(metadata=_LOW)
    high: float = field(metadata=_HIGH)
    _: KW_ONLY
    when: str | None = field(default=None, metadata=_WHEN)
    tolerance: Tolerance | None = field(default=None, metadata=_TOLERANCE)

    def _meant(self) -> Ordinal:
        try:
            levels = series(self.series, self.low, self.high)
        except InputError as error:
            raise error.about(f"Variable {self.name!r}: ") from None
        return Ordinal(self.name, levels, when=self.when, tolerance=self.tolerance)


def _set(variable: Variable, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(variable, name, value)


def _check_range(variable: Real | Integer, what: str) -> None:
    if variable.low >= variable.high:
        raise InputError(
            f"{what} has low={variable.low} and high={variable.high}, which leaves nothing to "
            "search. Make low smaller than high, or remove the variable if its value is fixed."
        )
    _set(variable, log=plain(variable.log), tolerance=checked_tolerance(variable.tolerance, what))
    if not isinstance(variable.log, bool):
        raise InputError(f"{what}: log must be True or False, not {variable.log!r}.")
    if variable.log and variable.low <= 0:
        raise InputError(
            f"{what} has a log scale and low={variable.low}, which has no logarithm. "
            "Make low positive, or do without the log scale."
        )


def _options(name: str, values: object, kind: str) -> tuple[Value, ...]:
    what = f"Variable {column_name(name)!r}"
    options: dict[Value, None] = {}
    for option in map(plain, listed(values, f"{what}: {kind}")):
        if not isinstance(option, Value):
            raise InputError(
                f"{what} has {option!r} among its {kind}. Only text, numbers, True, False and "
                "None can be stored: use a label, and look the object up yourself."
            )
        if is_number(option):
            number(option, f"{what}: each number among its {kind}")
        if option in options:
            raise InputError(f"{what} has {option!r} twice among its {kind}. List it once.")
        options[option] = None
    if not options:
        raise InputError(f"{what} has no {kind}. List at least one.")
    return tuple(options)


def _costs(name: str, given: object) -> dict[Value, float]:
    what = f"Variable {column_name(name)!r}"
    if not isinstance(given, Mapping) or not 2 <= len(given) <= _MOST_LEVELS:
        raise InputError(
            f"{what} has the levels {reprlib.repr(given)}. Give from 2 to {_MOST_LEVELS} levels, "
            "each with its cost, as in {'coarse': 1, 'fine': 10}."
        )
    costs: dict[Value, float] = {}
    for level, cost in zip(_options(name, list(given), "levels"), given.values(), strict=True):
        if level is None or not str(level).strip():
            raise InputError(f"{what} has the level {level!r}. Give it a name or a number.")
        if number(cost, f"{what}: the cost of {level!r}") <= 0:
            raise InputError(f"{what}: the level {level!r} costs {cost}. Give a cost above 0.")
        costs[level] = int(cost) if isinstance(plain(cost), int) else float(cost)
    *lower, last = values = list(costs.values())
    if values != sorted(values) or lower[-1] == last:
        raise InputError(
            f"{what} has the costs {costs}. List the levels from the cheapest to the most "
            "expensive. The last is the accurate one, and must cost more than the others."
        )
    if last > _LARGEST_COST_RATIO * lower[0]:
        raise InputError(
            f"{what} has the costs {costs}. The last level may cost at most "
            f"{_LARGEST_COST_RATIO:,.0f} times as much as the first. Raise the first one's cost."
        )
    return costs


def _scenario_settings(
    what: str, names: Sequence[Value], given: object
) -> dict[Value, dict[str, Value]] | None:
    """Each scenario's settings, with the keys in one order; None if none has any."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(isinstance(v, Mapping) for v in given.values()):
        raise InputError(f"{what} needs a dict of settings for each, as in {{'hot': {{'T': 90}}}}.")
    if strays := [name for name in given if name not in names]:
        raise InputError(f"{what} has settings for {strays[0]!r}. {suggest(strays[0], names)}")
    keys, rows = list(dict.fromkeys(column_name(k) for own in given.values() for k in own)), {}
    for name in names:
        own: dict[str, Any] = {
            column_name(k): plain(value) for k, value in given.get(name, {}).items()
        }
        if lacking := [each for each in keys if own.get(each) is None]:
            raise InputError(
                f"{what}: {name!r} has no value for {lacking[0]!r}. Give every scenario the same "
                f"settings: {', '.join(keys)}."
            )
        for each, value in own.items():
            if not isinstance(value, str | bool):
                number(value, f"{what}: {each} of {name!r}")
        rows[name] = {each: own[each] for each in keys}
    return rows if keys else None


def _descriptors(variable: Choice) -> dict[Value, tuple[float, ...]]:
    what, given = f"Variable {variable.name!r}", variable.descriptors
    if not isinstance(given, Mapping):
        raise InputError(f"{what}: descriptors must be a dict from each choice to its numbers.")
    if strays := [option for option in given if option not in variable.choices]:
        raise InputError(
            f"{what} has descriptors for {strays[0]!r}, which is not among its choices. "
            f"{suggest(strays[0], variable.choices)}"
        )
    rows = {}
    for choice in variable.choices:
        row = listed(given.get(choice, ()), f"{what}: the descriptors of {choice!r}")
        rows[choice] = tuple(number(value, f"{what}: a descriptor of {choice!r}") for value in row)
    width = max(1, *map(len, rows.values()))
    if short := [choice for choice, row in rows.items() if len(row) < width]:
        raise InputError(
            f"{what} has {len(rows[short[0]])} descriptors for {short[0]!r}. "
            f"Give every choice the same number, here {width}."
        )
    return rows
