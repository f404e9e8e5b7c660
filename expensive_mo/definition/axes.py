"""How one variable's values map to one coordinate of the search domain, and back."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any, Protocol, cast

import numpy as np

from expensive_mo.definition.values import Value, integer, is_missing, is_number, number
from expensive_mo.definition.variables import Choice, Fidelity, Integer, Ordinal, Real, Variable
from mo_core.arrays import Floats, Indices, Mask
from mo_core.errors import InputError, suggest


class Axis(Protocol):
    """A coordinate: in [0, 1] for an ordered variable, an index for a choice."""

    name: str
    size: float
    """How many values can be proposed; infinite on a continuous axis."""
    categories: int
    """How many unordered options it has, former ones included; 0 on an ordered axis."""
    labels: Sequence[Value]
    """Its options, unless they are all numbers."""
    descriptors: Floats | None
    """A row of numbers for each option, if the user gave any."""

    def check(self, value: object) -> Value:
        """The value as it is stored. Numbers outside the bounds or between steps pass."""

    def encode(self, values: Sequence[Any]) -> Floats:
        """Coordinates of checked values."""

    def decode(self, coordinates: Floats) -> list[Value]:
        """The nearest values that can be proposed."""

    def snap(self, coordinates: Floats) -> Floats:
        """The nearest coordinates that can be proposed."""

    def spread(self, uniform: Floats) -> Floats:
        """Coordinates that can be proposed, as evenly spread as numbers in [0, 1) are."""

    def grid(self) -> Floats:
        """Every coordinate of a finite axis."""

    def shifted(self, coordinates: Floats, steps: int) -> Floats:
        """The coordinates so many values further along a finite axis, as far as it goes."""

    def numbers(self, coordinates: Floats) -> Floats:
        """What constraints see of snapped coordinates: the values, or the indices of labels."""

    def place(self, numbers: Floats) -> Floats:
        """The inverse of `numbers`, on an ordered axis of numbers."""


def axis_of(variable: Variable, former: Sequence[Value] = ()) -> Axis:
    """The axis of a variable. A choice's `former` options are accepted, but never proposed."""
    axis = _plain_axis(variable, former)
    return axis if variable.when is None else cast("Axis", _Conditional(axis))


def _plain_axis(variable: Variable, former: Sequence[Value]) -> Axis:
    if isinstance(variable, Choice):
        return _Choices(variable, former)
    if isinstance(variable, Fidelity):
        return _Choices(Choice(variable.name, list(variable.levels)), ())
    if isinstance(variable, Integer):
        return _Steps(variable, 1)
    if isinstance(variable, Real):
        return _Interval(variable) if variable.step is None else _Steps(variable, variable.step)
    if is_number(variable.levels[0]) and len(variable.levels) > 1:
        return _NumericLevels(variable)
    return _Options(variable.name, variable.levels, np.linspace(0, 1, len(variable.levels)))


class _Numeric:
    categories = 0
    labels: Sequence[Value] = ()
    descriptors: Floats | None = None


class _Interval(_Numeric):
    def __init__(self, variable: Real | Integer) -> None:
        self.variable, self.name = variable, variable.name
        self.size = math.inf
        self._start, self._end = self._scaled(np.array([variable.low, variable.high], float))

    def check(self, value: object) -> Value:
        what = f"Variable {self.variable.name!r}"
        found = number(value, what)
        if isinstance(self.variable, Integer) and not (self.variable.tolerance and found % 1):
            found = integer(value, what)
        if self.variable.log and found <= 0:
            raise InputError(f"{what} is on a log scale, so it must be positive, not {found}.")
        return found

    def encode(self, values: Sequence[Any] | Floats) -> Floats:
        scaled = self._scaled(np.asarray(values, dtype=np.float64))
        return np.asarray((scaled - self._start) / (self._end - self._start))

    def decode(self, coordinates: Floats) -> list[Value]:
        return list(self._values(coordinates).tolist())

    def snap(self, coordinates: Floats) -> Floats:
        return np.clip(coordinates, 0, 1)

    def spread(self, uniform: Floats) -> Floats:
        return uniform

    def grid(self) -> Floats:
        raise TypeError("A continuous axis has no grid.")

    def shifted(self, coordinates: Floats, steps: int) -> Floats:
        raise TypeError("A continuous axis has no steps.")

    def numbers(self, coordinates: Floats) -> Floats:
        return self._values(coordinates)

    def place(self, numbers: Floats) -> Floats:
        return self.encode(np.clip(numbers, self.variable.low, self.variable.high))

    def _scaled(self, values: Floats) -> Floats:
        return np.log(values) if self.variable.log else values

    def _values(self, coordinates: Floats) -> Floats:
        low, high = self.variable.low, self.variable.high
        scaled = self._start + np.clip(coordinates, 0, 1) * (self._end - self._start)
        values = np.clip(np.exp(scaled) if self.variable.log else scaled, low, high)
        # Rounding must not turn a bound into 99.99999999999999.
        return np.where(coordinates <= 0, low, np.where(coordinates >= 1, high, values))


class _Steps(_Interval):
    def __init__(self, variable: Real | Integer, step: float) -> None:
        super().__init__(variable)
        self._step = step
        self.size = math.floor((variable.high - variable.low) / step + 1e-9) + 1

    def decode(self, coordinates: Floats) -> list[Value]:
        low, high = self.variable.low, self.variable.high
        counts = [int(count) for count in self._counts(self._values(coordinates))]
        if isinstance(self.variable, Integer):
            return [low + count for count in counts]
        # In decimals, three steps of 0.1 are 0.3 and not 0.30000000000000004.
        start, step, exact = Decimal(repr(low)), Decimal(repr(self._step)), Context(prec=40)
        return [min(float(exact.fma(count, step, start)), high) for count in counts]

    def snap(self, coordinates: Floats) -> Floats:
        return self._coordinates(self._counts(self._values(coordinates)))

    def spread(self, uniform: Floats) -> Floats:
        if self.variable.log:
            return self.snap(uniform)
        return self._coordinates(np.minimum(np.floor(uniform * self.size), self.size - 1))

    def grid(self) -> Floats:
        return self._coordinates(np.arange(self.size, dtype=np.float64))

    def shifted(self, coordinates: Floats, steps: int) -> Floats:
        counts = self._counts(self._values(coordinates)) + steps
        return self._coordinates(np.clip(counts, 0, self.size - 1))

    def numbers(self, coordinates: Floats) -> Floats:
        values = self.variable.low + self._counts(self._values(coordinates)) * self._step
        # As in `decode`, three steps of 0.1 from -0.3 are 0.
        return np.where(np.abs(values) < 1e-9 * self._step, 0, values)

    def _counts(self, values: Floats) -> Floats:
        return np.clip(np.rint((values - self.variable.low) / self._step), 0, self.size - 1)

    def _coordinates(self, counts: Floats) -> Floats:
        return self.encode(np.minimum(self.variable.low + counts * self._step, self.variable.high))


class _Options(_Numeric):
    def __init__(self, name: str, options: Sequence[Value], positions: Floats) -> None:
        self.name, self._options, self._positions = name, options, positions
        self.labels = () if all(map(is_number, options)) else options
        self._numbers = np.array(range(len(options)) if self.labels else options, dtype=np.float64)
        self._index = {option: index for index, option in enumerate(options)}
        self.size: float = len(options)

    def check(self, value: object) -> Value:
        if not isinstance(value, Value) or value not in self._index:
            raise InputError(
                f"Variable {self.name!r} cannot be {value!r}. {suggest(value, self._options)}"
            )
        return self._options[self._index[value]]

    def encode(self, values: Sequence[Any]) -> Floats:
        return self._positions[[self._index[value] for value in values]]

    def decode(self, coordinates: Floats) -> list[Value]:
        return [self._options[index] for index in self._nearest(coordinates)]

    def snap(self, coordinates: Floats) -> Floats:
        return self._positions[self._nearest(coordinates)]

    def spread(self, uniform: Floats) -> Floats:
        return self._positions[np.minimum(uniform * self.size, self.size - 1).astype(np.intp)]

    def grid(self) -> Floats:
        return self._positions[: int(self.size)]

    def shifted(self, coordinates: Floats, steps: int) -> Floats:
        return self._positions[np.clip(self._nearest(coordinates) + steps, 0, int(self.size) - 1)]

    def numbers(self, coordinates: Floats) -> Floats:
        return self._numbers[self._nearest(coordinates)]

    def place(self, numbers: Floats) -> Floats:
        return np.asarray(np.interp(numbers, self._numbers, self._positions))

    def _nearest(self, coordinates: Floats) -> Indices:
        grid = self.grid()
        return np.searchsorted((grid[1:] + grid[:-1]) / 2, coordinates)


class _Choices(_Options):
    def __init__(self, variable: Choice, former: Sequence[Value]) -> None:
        options = (*variable.choices, *former)
        super().__init__(variable.name, options, np.arange(len(options), dtype=np.float64))
        self.size, self.categories = len(variable.choices), len(options)
        if variable.descriptors is not None:
            rows = np.array([variable.descriptors[choice] for choice in variable.choices])
            # Nothing describes a former option any more, so it counts as an average one.
            self.descriptors = np.vstack([rows, np.tile(rows.mean(axis=0), (len(former), 1))])


class _NumericLevels(_Options):
    """Levels lie where their values do: on a log scale if that spaces them more evenly."""

    def __init__(self, variable: Ordinal) -> None:
        name, levels = variable.name, np.array(variable.levels, dtype=np.float64)
        logs = [False, True] if levels[0] > 0 else [False]
        scales = [_Interval(Real(name, levels[0], levels[-1], log=log)) for log in logs]
        self._scale = min(scales, key=lambda scale: np.diff(scale.encode(levels)).max())
        super().__init__(name, variable.levels, self._scale.encode(levels))

    def check(self, value: object) -> Value:
        found = number(value, f"Variable {self.name!r}")
        return self._options[self._index[found]] if found in self._index else found

    def encode(self, values: Sequence[Any]) -> Floats:
        numbers = np.asarray(values, dtype=np.float64)
        if self._scale.variable.log:
            # The user did not ask for this scale, so a past run at zero must have a place on it:
            # one range below the lowest level.
            low, high = self._scale.variable.low, self._scale.variable.high
            numbers = np.maximum(numbers, low * low / high)
        return self._scale.encode(numbers)


class _Conditional:
    """An axis that also takes None. All inactive values share one coordinate, that of `resting`."""

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        middle = axis.decode(np.array([0.0 if axis.categories else 0.5]))[0]
        self.resting = None if None in axis.labels else middle

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_axis"), name)

    def check(self, value: object) -> Value:
        return None if is_missing(value) else self._axis.check(value)

    def encode(self, values: Sequence[Any]) -> Floats:
        return self._axis.encode([self.resting if value is None else value for value in values])


class Pinned:
    """An axis on which only one of its values can be proposed."""

    size = 1.0

    def __init__(self, axis: Axis, value: Value) -> None:
        self.name, self.categories = axis.name, axis.categories
        self.labels, self.descriptors = axis.labels, axis.descriptors
        self._axis, self._value, self._coordinate = axis, value, axis.encode([value])
        self.resting = getattr(axis, "resting", None)
        self._number = float(constraint_numbers(axis, [value])[0])

    def check(self, value: object) -> Value:
        return self._axis.check(value)

    def encode(self, values: Sequence[Any]) -> Floats:
        return self._axis.encode(values)

    def decode(self, coordinates: Floats) -> list[Value]:
        return [self._value] * len(coordinates)

    def snap(self, coordinates: Floats) -> Floats:
        return np.full(len(coordinates), self._coordinate[0])

    def spread(self, uniform: Floats) -> Floats:
        return self.snap(uniform)

    def grid(self) -> Floats:
        return self._coordinate

    def shifted(self, coordinates: Floats, steps: int) -> Floats:
        return self.snap(coordinates)

    def numbers(self, coordinates: Floats) -> Floats:
        return np.full(len(coordinates), self._number)

    def place(self, numbers: Floats) -> Floats:
        return self.snap(numbers)


def constraint_numbers(axis: Axis, values: Sequence[Any]) -> Floats:
    """What constraints see of checked values, even of those that could not be proposed."""
    index = {label: i for i, label in enumerate(axis.labels)}
    if (resting := getattr(axis, "resting", None)) is not None:
        values = [resting if value is None else value for value in values]
    return np.array([index[value] for value in values] if index else values, dtype=np.float64)


def on_axis(axis: Axis, values: Sequence[Any]) -> Mask:
    """Mark the checked values that can be proposed: in bounds, on a step, or a present option."""
    coordinates = axis.encode(values)
    return np.asarray(np.abs(axis.snap(coordinates) - coordinates) <= 1e-10)
