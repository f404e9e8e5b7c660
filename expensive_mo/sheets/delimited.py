"""The rows of a CSV or TSV file."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from expensive_mo.sheets.cells import Cell, tidy
from mo_core.errors import InputError


def separator_of(text: str) -> str:
    """The separator that the file names, or under which most of its lines are equally long."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared.group(1)

    def regularity(separator: str) -> tuple[int, int]:
        try:
            rows = list(itertools.islice(_reader(text[:100_000], separator, strict=False), 200))
        except csv.Error:
            return 0, 0
        # Cells that split without a header that splits too are numbers with decimal commas.
        named = {len(row) for row in rows if sum(bool(re.search(r"[^\W\d]", c)) for c in row) > 1}
        widths = Counter(
            len(row) for row in rows if len(row) > 1 and len(row) <= max(named, default=0)
        )
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    scores = {separator: regularity(separator) for separator in "\t;,|"}
    return max(scores, key=scores.__getitem__)


def has_more_rows(text: str, separator: str, most: int) -> bool:
    """Whether more than so many rows are not blank. It keeps no row, and so takes no memory."""
    if text.count("\n") < most:
        return False
    filled = (row for row in _reader(text, separator, strict=False) if "".join(row).strip())
    try:
        return next(itertools.islice(filled, most, None), None) is not None
    except csv.Error:  # `delimited_rows` says where
        return False


def delimited_rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each row with its number, as a spreadsheet would count."""
    # A space after a closing quote is harmless, but a quote that never closes swallows rows.
    text = re.sub(
        rf'(?<=[^"{re.escape(separator)}\n ]") +(?={re.escape(separator)}|\n|$)', "", text
    )
    number = 0
    try:
        for number, row in enumerate(_reader(text, separator, strict=True), 1):
            yield number, [tidy(cell) for cell in row]
    except csv.Error as error:
        raise InputError(
            f'{name}, row {number + 1} cannot be read ({error}). Look for a stray " there, '
            "or save the file again from a spreadsheet."
        ) from None


def _reader(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    # A StringIO would copy the text, at four bytes for each character.
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
