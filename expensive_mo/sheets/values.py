"""A table's cells as the values of a study's variables and outcomes."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import Value, number
from expensive_mo.definition.variables import Choice, Ordinal, Variable
from expensive_mo.sheets.cells import Cell, Percent, is_unmeasured, same, to_number, to_option, word
from expensive_mo.sheets.table import Table
from mo_core.errors import InputError, suggest

# A quantity that exceeds this is not a fraction.
FRACTION_LIMIT = 1.5


def options_of(schema: Schema, variable: Variable) -> tuple[Value, ...]:
    """The options that a cell may name; none if the variable takes any number."""
    if isinstance(variable, Choice):
        return (*variable.choices, *schema.former_choices.get(variable.name, ()))
    return tuple(schema.axes[variable.name].labels)


def all_options(schema: Schema) -> list[Value]:
    """The options of all variables."""
    return [option for variable in schema.variables for option in options_of(schema, variable)]


def setting_reader(
    schema: Schema, variable: Variable, decimal: str | None
) -> Callable[[Cell], Value]:
    """A function from a cell to the variable's checked value."""
    options, axis = options_of(schema, variable), schema.axes[variable.name]
    levels = variable.levels if isinstance(variable, Ordinal) else ()

    def outside(value: float) -> float:
        low, high = axis.numbers(axis.snap(np.array([0.0, 1.0])))
        # Where both readings are in bounds, a range well beyond 1 is one of percentages.
        return float(
            max(low - value, value - high, 0) + 1e-9 * (high > FRACTION_LIMIT) / (1 + abs(value))
        )

    @lru_cache(maxsize=None, typed=True)
    def read(cell: Cell) -> Value:
        if (
            variable.name in schema.gates
            and is_unmeasured(cell)
            and (cell is None or word(cell) not in map(word, options))
        ):
            return None
        if options:
            return to_option(cell, options, decimal)
        if cell is None:
            raise InputError("it is blank. Write the value that was set.")
        value = to_number(cell, decimal)
        if isinstance(value, Percent) and outside(value.shown) < outside(value):
            value = value.shown  # the variable counts in percent
        return axis.check(next((level for level in levels if same(level, value)), value))

    return read


def read_outcome(cell: Cell, decimal: str | None) -> float:
    """A measured value."""
    try:
        number(value := to_number(cell, decimal), "the value")
    except InputError as error:
        if "not a number" not in str(error):
            raise
        raise InputError(f"{error} Or leave it blank if unmeasured, or write 'failed'.") from None
    return value if isinstance(value, Percent) else float(value)


def missing_column(table: Table, name: str, used: set[int]) -> str:
    """What to say of a column that the table lacks."""
    others = [text for j, text in enumerate(table.header) if text and j not in used]
    hint = suggest(name, others) if others else ""
    return f"{table.name} has no column {name!r}. " + (
        f"{hint} If so, rename it." if hint.startswith("Did") else "Add it."
    )
