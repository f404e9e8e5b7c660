"""Tables as Markdown, and their places in the manual."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from expensive_mo.benchmark.tables import markdown_rows

DOCS = Path(__file__).parents[2] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table, with numbers to three significant digits and a dash for what was not run."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "–" if np.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"

    lines = [header, ["---"] * len(header), *rows]
    return markdown_rows(map(cell, line) for line in lines)


def marked(value: float, bold: bool) -> object:
    """A figure that may stand out."""
    return f"**{value:.3g}**" if bold else value


def with_tables(page: str, tables: Mapping[str, str]) -> str:
    """The page with each table below its mark, a line <!-- title -->."""
    return re.sub(
        r"(?m)^<!-- ([\w-]+) -->\n(\|.*\n)*",
        lambda found: (
            f"<!-- {found[1]} -->\n{tables[found[1]]}\n" if found[1] in tables else found[0]
        ),
        page,
    )
