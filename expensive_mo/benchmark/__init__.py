"""Compare strategies on problems over many seeds, and make the table."""

from expensive_mo.benchmark.comparison import run
from expensive_mo.benchmark.results import read
from expensive_mo.benchmark.tables import compare, table

__all__ = ["compare", "read", "run", "table"]
