"""How one variable's values map to one coordinate of the search domain, and back."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any, Protocol

import numpy as np

from expensive_mo.definition.values import Value, integer, is_number, number
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from mo_core.arrays import Floats, Indices
from mo_core.errors import InputError, suggest


class Axis(Protocol):
    """A coordinate: in [0, 1] for an ordered variable, an index for a choice."""

    size: float
    """How many values can be proposed; infinite on a continuous axis."""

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


def axis_of(variable: Variable) -> Axis:
    """The axis of a variable."""
    if isinstance(variable, Choice):
        return _Options(
            variable.name, variable.choices, np.arange(len(variable.choices), dtype=float)
        )
    if isinstance(variable, Integer):
        return _Steps(variable, 1)
    if isinstance(variable, Real):
        return _Interval(variable) if variable.step is None else _Steps(variable, variable.step)
    if is_number(variable.levels[0]) and len(variable.levels) > 1:
        return _NumericLevels(variable)
    return _Options(variable.name, variable.levels, np.linspace(0, 1, len(variable.levels)))


class _Interval:
    def __init__(self, variable: Real | Integer) -> None:
        self.variable = variable
        self.size = math.inf
        self._start, self._end = self._scaled(np.array([variable.low, variable.high], float))

    def check(self, value: object) -> Value:
        what = f"Variable {self.variable.name!r}"
        found = integer(value, what) if isinstance(self.variable, Integer) else number(value, what)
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

    def _counts(self, values: Floats) -> Floats:
        return np.clip(np.rint((values - self.variable.low) / self._step), 0, self.size - 1)

    def _coordinates(self, counts: Floats) -> Floats:
        return self.encode(np.minimum(self.variable.low + counts * self._step, self.variable.high))


class _Options:
    def __init__(self, name: str, options: Sequence[Value], positions: Floats) -> None:
        self._name, self._options, self._positions = name, options, positions
        self._index = {option: index for index, option in enumerate(options)}
        self.size: float = len(options)

    def check(self, value: object) -> Value:
        if not isinstance(value, Value) or value not in self._index:
            raise InputError(
                f"Variable {self._name!r} cannot be {value!r}. {suggest(value, self._options)}"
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
        return self._positions

    def _nearest(self, coordinates: Floats) -> Indices:
        return np.searchsorted((self._positions[1:] + self._positions[:-1]) / 2, coordinates)


class _NumericLevels(_Options):
    """Levels lie where their values do: on a log scale if that spaces them more evenly."""

    def __init__(self, variable: Ordinal) -> None:
        name, levels = variable.name, np.array(variable.levels, dtype=np.float64)
        logs = [False, True] if levels[0] > 0 else [False]
        scales = [_Interval(Real(name, levels[0], levels[-1], log=log)) for log in logs]
        self._scale = min(scales, key=lambda scale: np.diff(scale.encode(levels)).max())
        super().__init__(name, variable.levels, self._scale.encode(levels))

    def check(self, value: object) -> Value:
        found = number(value, f"Variable {self._name!r}")
        return self._options[self._index[found]] if found in self._index else found

    def encode(self, values: Sequence[Any]) -> Floats:
        numbers = np.asarray(values, dtype=np.float64)
        if self._scale.variable.log:
            # The user did not ask for this scale, so a past run at zero must have a place on it:
            # one range below the lowest level.
            low, high = self._scale.variable.low, self._scale.variable.high
            numbers = np.maximum(numbers, low * low / high)
        return self._scale.encode(numbers)
