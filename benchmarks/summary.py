"""Make the manual's tables from the result files."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.ablations import ABLATIONS
from benchmarks.figure_tables import figure_tables
from benchmarks.markdown import DOCS, markdown, marked, with_tables
from benchmarks.published import IGD
from benchmarks.run import RESULTS
from expensive_mo.benchmark.suites import SUITES


def paper(runs: pd.DataFrame) -> str:
    """Both forms of AMMCS against the paper's figures."""
    rows, ratios = [], []
    for problem, published in IGD.items():
        theirs = _of(runs, problem, "ammcs-paper")["score"].mean()
        ours = _of(runs, problem, "ammcs")["score"].median()
        limit = published.mean + 2 * published.deviation
        reproduced, tuned = marked(theirs, theirs > limit), marked(ours, ours >= published.best)
        rows.append([problem, published.mean, limit, reproduced, published.best, tuned])
        ratios.append(np.array([theirs, ours]) / published.mean)
    theirs, ours = np.exp(np.log(ratios).mean(axis=0))
    rows.append(["Share of published, geometric mean", "", "", theirs, "", ours])
    seconds = runs[runs["suite"] == "paper"].groupby("method")["cpu_seconds"].median().get
    rows.append(["CPU seconds, median", "", "", seconds("ammcs-paper"), "", seconds("ammcs")])
    header = ["Problem", "Published", "Limit", "`ammcs-paper`", "Best of seven", "`ammcs`"]
    return markdown(header, rows)


def comparison(runs: pd.DataFrame, suite: str) -> str:
    """Median score of each method, the best in bold, and the CPU time summed over problems."""
    own = runs[(runs["suite"] == suite) & ~runs["method"].isin(ABLATIONS)]
    methods = sorted(set(own["method"]))
    own = own.assign(cpu_seconds=own["cpu_seconds"].where(_timed_alike(own)))
    scores, seconds, seeds = (
        own.groupby(["problem", "method"])[values].agg(summary).unstack()[methods]
        for values, summary in (("score", "median"), ("cpu_seconds", "median"), ("seed", "count"))
    )
    rows: list[list[object]] = [
        [problem, *(marked(score, score == row.min()) for score in row)]
        for problem, row in scores.reindex(list(SUITES.get(suite, scores.index))).iterrows()
    ]
    rows.append(["Seeds, at least", *seeds.min().astype(int)])
    rows.append(["CPU seconds, summed", *seconds.sum(skipna=False)])
    return markdown(["Problem", *(f"`{method}`" for method in methods)], rows)


def ablation(runs: pd.DataFrame) -> str:
    """Each variant's score over the default's on the same seeds, as a geometric mean."""
    scores = runs.pivot_table("score", ["problem", "seed"], "method")
    variants = [name for name in ABLATIONS if name in scores]
    logs = scores[variants].div(scores["ammcs"], axis=0).dropna(how="all").apply(np.log)
    ratios = logs.groupby("problem").mean().apply(np.exp)
    rows = [
        [
            f"`{v}`",
            f"{np.exp(logs[v].mean()):.2f} ± {logs[v].agg('sem'):.0%}",
            ", ".join(f"{problem} {ratio:.2f}" for problem, ratio in ratios[v].dropna().items()),
        ]
        for v in variants
    ]
    return markdown(["Variant", "All, ± standard error", "By problem"], rows)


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
    if (figures := results.with_name("figures.csv")).exists():
        found |= figure_tables(pd.read_csv(figures))
    return found


def _timed_alike(runs: pd.DataFrame) -> "pd.Series[bool]":
    """Times compare only with those from the default's machine."""
    ours = runs.loc[runs["method"] == "ammcs", "hardware"]
    return runs["hardware"].isin(ours if len(ours) else runs["hardware"][:1])


def _of(runs: pd.DataFrame, problem: str, method: str) -> pd.DataFrame:
    return runs[(runs["problem"] == problem) & (runs["method"] == method)]


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.summary", description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=RESULTS)
    parser.add_argument("--write", action="store_true", help="put them into the manual's pages")
    options = parser.parse_args()
    found = tables(options.results)
    for title, table in found.items():
        print(f"## {title}\n\n{table}\n")
    for page in DOCS.glob("*.md") if options.write else ():
        page.write_text(with_tables(page.read_text(encoding="utf-8"), found), encoding="utf-8")


if __name__ == "__main__":
    main()
