"""A table's cells as the values of a study's variables and outcomes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import Value, number
from expensive_mo.definition.variables import Choice, Ordinal, Variable
from expensive_mo.errors.remedies import READ_AS, SHORTHAND
from expensive_mo.sheets.cells import (
    Cell,
    Percent,
    as_text,
    is_unmeasured,
    same,
    to_number,
    to_option,
    word,
)
from expensive_mo.sheets.shorthand import Reading, Shorthand, usual_reading
from expensive_mo.sheets.table import Table
from expensive_mo.sheets.units import FRACTION_LIMIT, column_unit, named_unit, same_unit
from mo_core.errors import InputError, suggest


def options_of(schema: Schema, variable: Variable) -> tuple[Value, ...]:
    """The options that a cell may name; none if the variable takes any number."""
    if isinstance(variable, Choice):
        return (*variable.choices, *schema.former_choices.get(variable.name, ()))
    return tuple(schema.axes[variable.name].labels)


def all_options(schema: Schema) -> list[Value]:
    """The options of all variables."""
    return [option for variable in schema.variables for option in options_of(schema, variable)]


def column_reader(
    table: Table, column: int, schema: Schema, variable: Variable
) -> Callable[[Cell], Value]:
    """A `setting_reader` that follows the table's format. Cells in other units are its faults."""
    if not options_of(schema, variable):
        column_unit(table, column, variable.name)
    return shorthand_reader(table, column, schema, variable)


def shorthand_reader(
    table: Table, column: int, schema: Schema, variable: Variable
) -> Callable[[Cell], Value]:
    """The same, for a caller that checks the units itself."""
    decimal, layout = table.decimal(column), table.layout
    read = setting_reader(
        schema, variable, decimal, column_in_percent(table, column, schema, variable)
    )

    def with_shorthand(cell: Cell) -> Value:
        if variable.name in layout.blank_as_zero and is_blank(cell):
            return read(0)
        try:
            return read(cell)
        except InputError as error:
            if (reading := layout.shorthand.read(cell, decimal)) is None:
                usual = usual_reading(cell, decimal)
                if usual is not None and usual.exact and not options_of(schema, variable):
                    raise error.about("", SHORTHAND.to(f"read it as {usual}")) from None
                raise
            if not reading.exact or (reading.unit and options_of(schema, variable)):
                raise
            return read(reading.value)

    return with_shorthand


def column_in_percent(table: Table, column: int, schema: Schema, variable: Variable) -> bool | None:
    """Whether 50% is 50 in a variable's column, or None if it has no percentages."""
    if options_of(schema, variable):
        return None
    signed = [c for c in table.column(column) if isinstance(c, Percent) or str(c).endswith("%")]
    percents = []
    for cell in set(signed):
        with suppress(InputError):  # whoever reads it says why
            percents.append(Percent(to_number(cell, table.decimal(column))))
    unit = table.units.get(column) or named_unit(table.header[column])
    return _in_percent(schema, variable, percents, unit) if percents else None


def _in_percent(schema: Schema, variable: Variable, values: Sequence[Percent], unit: str) -> bool:
    """Whether these fit the variable's range better as 50 than as 0.5."""
    axis = schema.axes[variable.name]
    low, high = axis.numbers(axis.snap(np.array([0.0, 1.0])))
    as_shown, as_fractions = (
        sum(max(low - value, value - high, 0) for value in reading)
        for reading in ([value.shown for value in values], values)
    )
    if as_shown != as_fractions:
        return bool(as_shown < as_fractions)
    return bool(high > FRACTION_LIMIT) or same_unit(unit, "%")


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds only a dash."""
    return cell is None or word(cell) in ("-", "--")


def setting_reader(
    schema: Schema, variable: Variable, decimal: str | None, in_percent: bool | None = None
) -> Callable[[Cell], Value]:
    """A function from a cell to the variable's checked value.

    `in_percent` says whether 50% is 50. Without it, each cell takes the reading that fits best.
    """
    options, axis = options_of(schema, variable), schema.axes[variable.name]
    levels = variable.levels if isinstance(variable, Ordinal) else ()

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
        if isinstance(value, Percent) and (
            _in_percent(schema, variable, [value], "") if in_percent is None else in_percent
        ):
            value = value.shown
        return axis.check(next((level for level in levels if same(level, value)), value))

    return read


def read_outcome(
    cell: Cell, decimal: str | None, shorthand: Shorthand | None = None
) -> float | None:
    """A measured value, or None if shorthand says that there is none."""
    return outcome_reading(cell, decimal, shorthand or Shorthand())[0].value


def outcome_reading(cell: Cell, decimal: str | None, shorthand: Shorthand) -> tuple[Reading, bool]:
    """What an outcome's cell stands for, and whether it is in shorthand."""
    if (reading := shorthand.read(cell, decimal)) is None:
        if (usual := usual_reading(cell, decimal)) is not None:
            raise InputError(
                f"{cell!r} is not a number.", SHORTHAND.to(f"read it as {usual}, and keep its text")
            )
        try:
            reading = Reading(to_number(cell, decimal))
        except InputError as error:
            if not str(error).endswith("Write a plain number."):
                raise
            raise InputError(
                f"{error} Or leave it blank if unmeasured, or write 'failed'.",
                READ_AS.of(text=as_text(cell)[:60], value="VALUE").to("say what it means"),
            ) from None
        is_shorthand = False
    else:
        is_shorthand = True
    if reading.value is not None:
        checked = number(reading.value, "the value")
        if not isinstance(reading.value, Percent):
            reading = reading._replace(value=checked)
    return reading, is_shorthand


def missing_column(table: Table, name: str, used: set[int]) -> str:
    """What to say of a column that the table lacks."""
    others = [text for j, text in enumerate(table.header) if text and j not in used]
    hint = suggest(name, others) if others else ""
    longer = [text for text in others if word(text).startswith(f"{word(name)} ")]
    if longer and not hint.startswith("Did"):
        hint = f"Did you mean {longer[0]!r}?"
    return f"{table.name} has no column {name!r}. " + (
        f"{hint} If so, rename it." if hint.startswith("Did") else "Add it."
    )
