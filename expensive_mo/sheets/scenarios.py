"""A table's cells for the settings that follow from a row's scenario."""

from collections.abc import Mapping
from contextlib import suppress

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import Value, is_number
from expensive_mo.sheets.cells import Percent, as_text, is_unmeasured, same, to_number, to_option
from expensive_mo.sheets.table import Table
from mo_core.errors import InputError


def check_scenario(
    table: Table, columns: Mapping[str, int], row: int, schema: Schema, params: Mapping[str, Value]
) -> None:
    """Complain of each cell that contradicts the scenario in `params`. It may be blank."""
    if schema.scenario is None:
        return
    name = schema.scenario.name
    for setting, value in schema.settings_of(params).items():
        if (column := columns.get(setting)) is None or _says(table, row, column, value):
            continue
        table.complain(
            row,
            column,
            f"it is {as_text(table.rows[row][column])[:60]!r}, but {name} {params[name]!r} has "
            f"{value!r}. Correct the cell, or name the scenario that was run. Other settings "
            "need a scenario of their own.",
        )


def _says(table: Table, row: int, column: int, value: Value) -> bool:
    if is_unmeasured(cell := table.rows[row][column]):
        return True
    decimal = table.decimal(column)
    with suppress(InputError):
        if not is_number(value):
            return to_option(cell, [value], decimal) == value
        reading = table.layout.shorthand.read(cell, decimal)
        found = reading.value if reading and reading.exact else to_number(cell, decimal)
        return same(found, value) or (isinstance(found, Percent) and same(found.shown, value))
    return False
