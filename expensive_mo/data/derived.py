"""A study's formulas as functions of points and of arrays of outcomes, which a model can use."""

import ast
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from acquisition.formulas import Derived
from expensive_mo.definition.axes import constraint_numbers
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.syntax import parse
from expensive_mo.definition.variables import Choice
from mo_core.arrays import Floats


def input_names(schema: Schema) -> list[str]:
    """The measured outcomes that formulas use."""
    used = {name for formula in schema.formulas.values() for name in formula.names}
    return [name for name in schema.required if name in used]


def derived_outcomes(schema: Schema) -> dict[int, Derived]:
    """By their place in `schema.required`, how formulas follow from its other columns."""
    signs = dict.fromkeys(schema.required, 1.0)
    return {
        schema.required.index(name): derived(
            schema, formula.names, formula.compute, signs, divisors_of(schema, name)
        )
        for name, formula in schema.formulas.items()
    }


def derived(
    schema: Schema,
    names: Sequence[str],
    function: Callable[[dict[str, Floats]], Floats],
    signs: Mapping[str, float],
    divisors: Collection[str] = (),
) -> Derived:
    """A function of the flat columns `names`, for a model of the outcomes in `signs`, so signed."""
    outcomes = [name for name in names if name not in schema.axes]

    def compute(points: Floats, values: Floats) -> Floats:
        shape = values.shape[:-1]
        columns = {name: signs[name] * values[..., j].ravel() for j, name in enumerate(outcomes)}
        for j, name in enumerate(schema.axes):
            if name in names:
                columns[name] = np.broadcast_to(_numbers(schema, j, points[:, j]), shape).ravel()
        return np.reshape(function(columns), shape)

    needs = tuple(list(signs).index(name) for name in outcomes)
    return Derived(needs, compute, tuple(j for j, name in enumerate(outcomes) if name in divisors))


def divisors_of(schema: Schema, name: str) -> set[str]:
    """The names in a formula's divisors, and under its negative powers."""
    formulas, found = schema.formulas, set[str]()
    for node in ast.walk(parse(formulas[name].text)):
        if isinstance(node, ast.Name) and node.id in formulas:
            found |= divisors_of(schema, node.id)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            found |= _names_in(schema, node.right)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            found |= _names_in(schema, node.left) if isinstance(node.right, ast.UnaryOp) else set()
    return found


def _names_in(schema: Schema, tree: ast.expr) -> set[str]:
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return names.union(*(schema.formulas[name].names for name in names & schema.formulas.keys()))


def _numbers(schema: Schema, place: int, coordinates: Floats) -> Floats:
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
