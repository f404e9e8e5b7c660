"""Print the tables of docs/benchmarks.md from the result files."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.ablations import ABLATIONS
from benchmarks.published import IGD
from benchmarks.run import RESULTS
from benchmarks.suites import SUITES


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table, with numbers to three significant digits and a dash for what was not run."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "–" if np.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def paper(runs: pd.DataFrame) -> str:
    """Both forms of AMMCS against the paper's figures."""
    rows, ratios = [], []
    for problem, published in IGD.items():
        theirs = _of(runs, problem, "ammcs-paper")["score"].mean()
        ours = _of(runs, problem, "ammcs")["score"].median()
        limit = published.mean + 2 * published.deviation
        reproduced, tuned = _marked(theirs, theirs > limit), _marked(ours, ours >= published.best)
        rows.append([problem, published.mean, limit, reproduced, published.best, tuned])
        ratios.append(np.array([theirs, ours]) / published.mean)
    theirs, ours = np.exp(np.log(ratios).mean(axis=0))
    rows.append(["Share of published, geometric mean", "", "", theirs, "", ours])
    own = runs[runs["suite"] == "paper"]
    for name, summary in (("median", "median"), ("most", "max")):
        seconds = own.groupby("method")["cpu_seconds"].agg(summary).get
        rows.append([f"CPU seconds, {name}", "", "", seconds("ammcs-paper"), "", seconds("ammcs")])
    header = ["Problem", "Published", "Limit", "`ammcs-paper`", "Best of seven", "`ammcs`"]
    return markdown(header, rows)


def comparison(runs: pd.DataFrame, suite: str) -> str:
    """Median score of each method, the best in bold, and the CPU time summed over problems."""
    own = runs[(runs["suite"] == suite) & ~runs["method"].isin(ABLATIONS)]
    methods = sorted(set(own["method"]))
    scores, seconds, seeds = (
        own.groupby(["problem", "method"])[values].agg(summary).unstack()[methods]
        for values, summary in (("score", "median"), ("cpu_seconds", "median"), ("seed", "count"))
    )
    rows: list[list[object]] = [
        [problem, *(_marked(score, score == row.min()) for score in row)]
        for problem, row in scores.reindex(list(SUITES.get(suite, scores.index))).iterrows()
    ]
    rows.append(["Seeds, at least", *seeds.min().astype(int)])
    rows.append(["CPU seconds, summed", *seconds.sum()])
    return markdown(["Problem", *(f"`{method}`" for method in methods)], rows)


def ablation(runs: pd.DataFrame) -> str:
    """Each variant's score over the default's on the same seeds, as a geometric mean."""
    scores = runs.pivot_table("score", ["problem", "seed"], "method")
    variants = [name for name in ABLATIONS if name in scores]
    logs = scores[variants].div(scores["ammcs"], axis=0).dropna(how="all").apply(np.log)
    ratios = logs.groupby("problem").mean().apply(np.exp)
    rows = [
        [f"`{v}`", *ratios[v].round(2), f"{np.exp(logs[v].mean()):.2f} ± {logs[v].agg('sem'):.0%}"]
        for v in variants
    ]
    return markdown(["Variant", *ratios.index, "All, ± standard error"], rows)


def scaling(sizes: pd.DataFrame) -> str:
    """The cost of a first ask."""
    header = ["Objectives", "Results", "Batch", "CPU seconds", "Peak MB", "Closest pair"]
    return markdown(header, sizes.iloc[:, :6].itertuples(index=False))


def tables(results: Path = RESULTS) -> dict[str, str]:
    """Every table that the results allow, by title."""
    runs = pd.read_csv(results)
    suites = [suite for suite in (*SUITES, "replay") if suite in set(runs["suite"])]
    found = {
        suite: paper(runs) if suite == "paper" else comparison(runs, suite) for suite in suites
    }
    if runs["method"].isin(ABLATIONS).any() and "ammcs" in set(runs["method"]):
        found["ablation"] = ablation(runs)
    if (sizes := results.with_name("scaling.csv")).exists():
        found["scaling"] = scaling(pd.read_csv(sizes))
    return found


def _of(runs: pd.DataFrame, problem: str, method: str) -> pd.DataFrame:
    return runs[(runs["problem"] == problem) & (runs["method"] == method)]


def _marked(value: float, bold: bool) -> object:
    return f"**{value:.3g}**" if bold else value


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.summary", description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=RESULTS)
    for title, table in tables(parser.parse_args().results).items():
        print(f"## {title}\n\n{table}\n")


if __name__ == "__main__":
    main()
