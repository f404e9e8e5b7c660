"""From the coordinates of points to the numbers that formulas see."""

import numpy as np

from expensive_mo.definition.axes import constraint_numbers
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.variables import Choice
from mo_core.arrays import Floats


def settings_of(schema: Schema, named: frozenset[str], points: Floats) -> Floats:
    """The numbers of the variables that a goal names, and NaN for the others."""
    settings = np.full(points.shape, np.nan)
    for j, name in enumerate(schema.axes):
        if name in named:
            settings[:, j] = numbers_at(schema, j, points[:, j])
    return settings


def numbers_at(schema: Schema, place: int, coordinates: Floats) -> Floats:
    """As `axis.numbers`, but a past run beyond the bounds or between steps keeps its value."""
    variable = schema.variables[place]
    axis = schema.axes[variable.name]
    numbers = axis.numbers(coordinates)
    off = np.abs(axis.snap(coordinates) - coordinates) > 1e-10
    if not off.any():
        return numbers
    if isinstance(variable, Choice):
        options = (*variable.choices, *schema.former_choices.get(variable.name, ()))
        own = constraint_numbers(axis, options)
        return np.take(own, coordinates.round().astype(np.intp), mode="clip")
    low, high = axis.numbers(np.array([0.0, 1.0]))
    if axis.labels or low == high:
        return numbers
    start, middle, end = axis.encode([low, (low + high) / 2, high])
    share = (coordinates - start) / (end - start)
    if low <= 0 or abs(2 * middle - start - end) < 1e-9:
        return np.where(off, low + share * (high - low), numbers)
    return np.where(off, low * (high / low) ** share, numbers)  # a logarithmic axis
