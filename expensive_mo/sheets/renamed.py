"""Reading a table that was written before some names were changed."""

from collections.abc import Sequence

from expensive_mo.definition.renaming import Renaming
from expensive_mo.sheets.cells import Cell, as_text
from expensive_mo.sheets.headers import matches, unit_in
from expensive_mo.trial import PREDICTED
from mo_core.errors import InputError

# The columns that a study's own tables have beside a name's.
_ENDINGS = ("", "_sem", "_written", *(f"_{part}" for part in PREDICTED))


def apply_renaming(
    renaming: Renaming,
    names: Sequence[str],
    header: list[str],
    rows: list[list[Cell]],
    units: dict[int, str],
) -> None:
    """Give the columns and options their present names, in place. `names` are those looked for."""
    if not renaming:
        return
    earlier = {old + end: new + end for old, new in renaming.names.items() for end in _ENDINGS}
    found = matches(header, [*dict.fromkeys([*names, *earlier.values(), *earlier])])
    for old, new in earlier.items():
        for column in found.get(old, ()):
            if new in found:
                raise InputError(
                    f"The table has the column {header[column]!r}, which is now called {new!r}, "
                    f"and also {header[found[new][0]]!r}. Remove one."
                )
            if (unit := unit_in(header[column])) and not unit_in(old):
                units.setdefault(column, unit)
            header[column] = new
    for name, columns in matches(header, [*names, *renaming.options.keys() - {*names}]).items():
        options = renaming.options.get(name, {})
        for column in columns if options else ():
            for row in rows:
                row[column] = options.get(as_text(row[column]), row[column])
