"""The decimal mark of a column, as far as its table shows it.

Only a number such as 1.163 needs it. Its mark is read as a decimal mark if the column, or else the
rest of the table, uses only that one. It is read as setting off thousands only if another number
of the same column shows that. Otherwise the user is asked.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from expensive_mo.sheets.cells import Cell, readings_of, word

_OTHER = {".": ",", ",": "."}
# Also within shorthand, such as >1,200 and 1.163 ± 0.2.
_EITHER_WAY = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}([.,])[0-9]{3}(?![.,]?[0-9])")


class Usage(NamedTuple):
    """How the texts of a column use the point and the comma.

    Attributes:
        decimal: The decimal marks with which alone some number can be read.
        thousands: The marks that set off thousands in such a number.
        open: The marks of the numbers that can be read either way.
    """

    decimal: set[str]
    thousands: set[str]
    open: set[str]


def usage_in(cells: Iterable[Cell]) -> Usage:
    """What these cells show."""
    usage = Usage(set(), set(), set())
    for text in {word(cell, powers=True) for cell in set(cells) if isinstance(cell, str)}:
        usage.open.update(_EITHER_WAY.findall(text))
        if len(marks := list(readings_of(text))) == 1:
            usage.decimal.add(marks[0])
            usage.thousands.update({_OTHER[marks[0]]} & set(text))
    return usage


def decimal_mark(column: Usage, table: set[str], separator: str) -> str | None:
    """The mark by which to read a column, or None if the user must say.

    Args:
        column: What the column shows.
        table: The decimal marks that all columns of values show.
        separator: A text file's. Where it is a comma, the point is the usual mark.
    """
    marks = column.decimal or table or ({"."} if separator == "," else set())
    if len(marks) != 1:
        return None
    (mark,) = marks
    return None if _OTHER[mark] in column.open - column.thousands else mark
