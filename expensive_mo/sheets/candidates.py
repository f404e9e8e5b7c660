"""Reading tables of settings, such as the rows that a study may propose."""

from typing import Any

import numpy as np

from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import Value
from expensive_mo.sheets.cells import as_text, looks_numeric, to_number
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.scenarios import check_scenario
from expensive_mo.sheets.table import read_table
from expensive_mo.sheets.values import all_options, column_reader, missing_column, options_of
from mo_core.errors import InputError


def read_candidates(
    source: "Source | None", schema: Schema, layout: Format | None = None
) -> dict[str, list[Any]] | None:
    """A column for each variable.

    An option that the variable does not list is kept: it cannot be proposed now, but a later
    definition may allow it.
    """
    return None if source is None else _columns(source, schema, layout or Format(), strict=False)


def read_settings(source: Source, schema: Schema) -> list[Params]:
    """The settings in each row."""
    if hasattr(source, "itertuples") and len(source) == 0:  # type: ignore[arg-type]
        return []
    columns = _columns(source, schema, Format(), strict=True)
    rows = [
        schema.last_level | dict(zip(columns, row, strict=True))
        for row in zip(*columns.values(), strict=True)
    ]
    if hasattr(source, "itertuples") and len(rows) != len(source):  # type: ignore[arg-type]
        raise InputError("The DataFrame has rows without settings. Drop them.")
    return rows


def _columns(
    source: Source, schema: Schema, layout: Format, *, strict: bool
) -> dict[str, list[Any]]:
    table = read_table(source, layout, schema.variable_names, all_options(schema))
    found = table.find(schema.variable_names)
    optional = {*(schema.last_level if strict else schema.of_the_run)} - found.keys()
    variables = [variable for variable in schema.variables if variable.name not in optional]
    if lacking := [variable.name for variable in variables if variable.name not in found]:
        raise InputError(missing_column(table, lacking[0], set(found.values())))
    if not table.rows:
        raise InputError(f"{table.name} has no rows. List at least one.")
    columns: dict[str, list[Value]] = {}
    for variable in variables:
        column = found[variable.name]
        decimal, values = table.decimal(column), columns.setdefault(variable.name, [])
        read, has_options = (
            column_reader(table, column, schema, variable),
            options_of(schema, variable),
        )
        for row, cell in enumerate(table.column(column)):
            try:
                values.append(read(cell))
            except InputError as error:
                if has_options and cell is not None and not strict:
                    values.append(
                        to_number(cell, decimal or ".") if looks_numeric(cell) else as_text(cell)
                    )
                else:
                    table.complain(row, column, error)
    table.raise_problems()
    if strict and schema.scenario:
        own = table.find([*schema.variable_names, *schema.scenario_settings])
        for row, option in enumerate(columns[name := schema.scenario.name]):
            check_scenario(table, own, row, schema, {name: option})
    anywhere = {name: schema.axes[name].decode(np.zeros(1))[0] for name in optional}
    for row in range(len(table.rows)) if schema.gates else ():
        try:
            (settled,) = schema.settled([anywhere | {name: columns[name][row] for name in columns}])
        except InputError as error:
            table.complain(row, None, error)
        except (KeyError, ValueError):  # it has an option that cannot be proposed now
            continue
        else:
            for name in schema.gates:
                columns[name][row] = settled[name]
    table.raise_problems()
    return columns
