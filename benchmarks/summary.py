"""Print the tables of docs/benchmarks.md from a result file."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.published import IGD
from benchmarks.run import RESULTS


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table, with numbers to three significant digits."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{c:.3g}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def reproduction(runs: pd.DataFrame) -> str:
    """The mean IGD of ammcs-paper against the published mean plus two published deviations."""
    ours = runs[(runs["suite"] == "paper") & (runs["method"] == "ammcs-paper")]
    rows = []
    for problem, published in IGD.items():
        if len(own := ours[ours["problem"] == problem]):
            mean, limit = own["score"].mean(), published.mean + 2 * published.deviation
            within, seconds = "yes" if mean <= limit else "**no**", own["cpu_seconds"].mean()
            rows.append([problem, len(own), published.mean, limit, mean, within, round(seconds)])
    header = ["Problem", "Seeds", "Published", "Limit", "`ammcs-paper`", "Within", "CPU s"]
    return markdown(header, rows)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.summary", description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=RESULTS)
    print(reproduction(pd.read_csv(parser.parse_args().results)))


if __name__ == "__main__":
    main()
