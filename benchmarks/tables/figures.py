"""The tables of the benchmarks that give several figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.experiments import transfer
from benchmarks.experiments.evolution.papers import PAPERS
from benchmarks.tables.markdown import markdown, marked
from benchmarks.tables.ratios import OFFSET

_BY_MEANS = ("branches", "regions", "tolerances", "scenarios", "noisy-limits", "substrates")


def figure_tables(figures: pd.DataFrame) -> dict[str, str]:
    """A table for each suite that the rows of figures.csv hold, by title."""
    # The title "many" belongs to a table of AMMCS.
    titles, tables = figures["suite"].replace({"many": "held-out", "mars": "tolerances"}), {}
    for suite, rows in figures.groupby(titles, sort=False):
        title = str(suite)
        if title in PAPERS and title != "batching":
            tables[title] = _beside_published(title, rows)
        elif title == "constrained":
            tables[title] = _beside_nsga2(rows)
        elif title in _BY_MEANS:
            tables[title] = _means(rows)
        elif title == "table-median":
            tables[title] = _both_scores(rows)
        elif title == "transfer":
            wide = _wide(rows, ["problem"], "method")[list(transfer.METHODS)]
            wide.loc["Geometric mean"] = wide.apply(np.log).mean().apply(np.exp)
            tables[title] = _table(wide)
        elif title == "assays":
            tables[title] = _over_none(rows)
        elif title in ("suspects", "stopping", "days"):
            summary = "sum" if title == "stopping" else "mean"
            wide = _wide(rows, ["problem"], "figure", summary)
            wide.loc["All"] = wide.agg(summary)
            tables[title] = _table(wide)
        elif title == "needle":
            counts = rows.groupby("problem")["value"]
            found = counts.agg(lambda values: f"{(values <= 40).sum()} of {len(values)}")
            tables[title] = _table(pd.DataFrame({"median": counts.median(), "within 40": found}))
        else:
            keys = ["problem", "method"] if rows["method"].nunique() > 1 else ["problem"]
            wide = _wide(
                rows,
                keys,
                "figure",
                "mean" if title in ("coverage", "trees", "formulas") else "median",
            )
            if title == "race":
                wide["times as fast"] = wide["pymoo seconds"] / wide["ours seconds"]
            tables[title] = _table(wide)
    return tables


def _both_scores(rows: pd.DataFrame) -> str:
    """Mean scores by figure and method, and then each over the default's on the same seeds."""
    wide = _wide(rows, ["problem", "seed"], ["figure", "method"]).sort_index(axis=1)
    logs = (wide + OFFSET).apply(np.log)
    logs -= logs[[(column[0], "ammcs") for column in logs.columns]].to_numpy()
    groups = wide.groupby("problem", sort=False)
    lines = [[name, *(_with_error(own[column]) for column in wide)] for name, own in groups]
    ratios = [f"{np.exp(logs[c].mean()):.2f} ± {logs[c].agg('sem'):.0%}" for c in logs]
    return markdown(["Table", *wide.columns.map(": ".join)], [*lines, ["Over `ammcs`", *ratios]])


def _over_none(rows: pd.DataFrame) -> str:
    """Each figure over that of the method "none" on the same seed, as a geometric mean."""
    wide = _wide(rows, ["problem", "seed", "figure"], "method").apply(np.log)
    logs = pd.DataFrame(wide.drop(columns="none").sub(wide["none"], axis=0).unstack("figure"))
    groups = [*logs.groupby("problem", sort=False), ("All", logs)]
    lines = [
        [name, *(f"{np.exp(own[c].mean()):.2f} ± {own[c].agg('sem'):.0%}" for c in logs)]
        for name, own in groups
    ]
    return markdown(["Problem", *logs.columns.map(": ".join)], lines)


def _beside_published(name: str, rows: pd.DataFrame) -> str:
    paper, volumes = PAPERS[name], name == "mfea-d"
    wide = _wide(rows, ["problem", "figure"], "method", "median" if volumes else "mean")
    wide, lines = wide.reindex(columns=list(paper.methods)), list[list[object]]()
    several = rows["figure"].nunique() > 1
    for problem, published in paper.figures.items():
        for figure, (ours, *others) in (
            wide[wide.index.get_level_values(0) == problem].droplevel(0).iterrows()
        ):
            theirs = published.get(str(figure), np.nan)
            missed = ours < 0.98 * theirs if volumes else ours > 1.1 * theirs
            cells = [theirs, marked(ours, missed)]
            if paper.deviations:
                limit = theirs + 2 * paper.deviations[problem].get(str(figure), np.nan)
                shown = f"**{ours:.3g}**" if missed else f"{ours:.3g}"
                cells = [theirs, limit, f"{shown} †" if ours > limit else shown]
            lines.append([problem + f", {figure}" * several, *cells, *others])
    seeds = rows.groupby("method")["seed"].nunique().reindex(wide.columns, fill_value=0)
    given = ["Published", "Plus two deviations"] if paper.deviations else ["Published"]
    last = ["Seeds", *[""] * len(given), *seeds]
    return markdown(["Problem", *given, *(f"`{m}`" for m in wide)], [*lines, last])


def _beside_nsga2(rows: pd.DataFrame) -> str:
    """Mean hypervolumes, and the runs that end feasible. A ratio below 0.95 is marked."""
    names, lines = ["ec-moead", "nsga2"], []
    for problem, runs in _wide(rows, ["problem", "seed"], "figure").groupby("problem", sort=False):
        ours, theirs = runs[names].mean()
        ratio = ours / theirs if theirs else np.nan
        feasible = [f"{runs[f'{name} feasible'].sum():.0f} of {len(runs)}" for name in names]
        means = [_with_error(runs[name]) for name in names]
        lines.append([problem, *means, marked(ratio, ratio < 0.95), *feasible])
    header = ["`ec-moead`", "`nsga2`", "Ratio", "Feasible, `ec-moead`", "Feasible, `nsga2`"]
    return markdown(["Problem", *header], lines)


def _means(rows: pd.DataFrame) -> str:
    """Each figure's mean and standard error, by problem and method."""
    keys = ["problem", "method"] if rows["method"].nunique() > 1 else ["problem"]
    wide = _wide(rows, [*keys, "seed"], "figure")
    groups = dict(list(wide.groupby(keys, sort=False)))
    lines = [
        [", ".join(map(str, key)), *(_with_error(runs[figure]) for figure in wide), len(runs)]
        for key, runs in sorted(groups.items())
    ]
    return markdown(["", *wide.columns, "seeds"], lines)


def _with_error(values: "pd.Series[float]") -> str:
    if values.isna().all():
        return "–"
    error = np.format_float_positional(values.agg("sem"), 1, fractional=False, trim="-")
    return f"{values.mean():.3g} ± {error}"


def _wide(
    rows: pd.DataFrame, keys: Sequence[str], across: str | list[str], summary: Any = "median"
) -> pd.DataFrame:
    return rows.pivot_table("value", list(keys), across, summary, sort=False).astype(float)


def _table(wide: pd.DataFrame) -> str:
    names = [", ".join(key) if isinstance(key, tuple) else key for key in wide.index]
    rows = [[name, *row] for name, row in zip(names, wide.itertuples(index=False), strict=True)]
    return markdown(["", *wide.columns], rows)
