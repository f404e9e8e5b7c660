"""Tables for publication: mean and deviation, Wilcoxon rank-sum marks, and mean ranks."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from expensive_mo.sheets.writing import Grid, as_csv
from mo_core.arrays import Floats
from mo_core.errors import InputError, suggest

MEASURES, FORMATS = ("score", "hypervolume", "cpu_seconds"), ("markdown", "csv", "latex")
_LEVEL = 0.05
_MARKS = "+", "−", "≈"
_LATEX_MARKS = dict(zip(_MARKS, ("$+$", "$-$", r"$\approx$"), strict=True))
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its options
    "*": "{*}",
}


def holm_adjusted(p: Floats) -> Floats:
    """Holm's step-down correction: the k-th smallest of n is multiplied by n - k + 1."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def compare(runs: pd.DataFrame, *, measure: str = "score", holm: bool = False) -> pd.DataFrame:
    """A row for each problem and strategy: runs, mean, deviation, rank, p and mark.

    Each strategy is tested against the first, by a two-sided Wilcoxon rank-sum test. At the 5%
    level its mark is + if it is better, − if it is worse, and else ≈. With `holm`, p is
    corrected for all the tests in the table.
    """
    check_choice(measure, MEASURES, "measure")
    if (runs := runs.dropna(subset=[measure])).empty:
        raise InputError(f"No run has a {measure}. Run some, or choose another measure.")
    sign, strategies = -1 if measure == "hypervolume" else 1, runs["strategy"].unique()
    rows: list[dict[str, Any]] = []
    for problem, own in runs.groupby("problem", sort=False):
        samples = {name: part.to_numpy(float) for name, part in own.groupby("strategy")[measure]}
        for strategy in (name for name in strategies if name in samples):
            values, first = samples[strategy], samples.get(strategies[0])
            p, lead = np.nan, 0.0
            if first is not None and strategy != strategies[0]:
                u, p = mannwhitneyu(values, first)
                p, lead = 1.0 if np.isnan(p) else p, sign * (len(values) * len(first) / 2 - u)
            spread = len(values) > 1 and np.isfinite(values).all()
            deviation = values.std(ddof=1) if spread else np.nan
            row = {"problem": problem, "strategy": strategy, "runs": len(values)}
            rows.append(row | {"mean": values.mean(), "deviation": deviation, "p": p, "lead": lead})
    frame = pd.DataFrame(rows)
    tested = frame["p"].notna()
    if holm:
        frame.loc[tested, "p"] = holm_adjusted(frame.loc[tested, "p"].to_numpy())
    frame.insert(5, "rank", (sign * frame["mean"]).groupby(frame["problem"]).rank())
    conditions = [~tested, frame["p"] >= _LEVEL, frame.pop("lead") > 0]
    return frame.assign(mark=np.select(conditions, ["", _MARKS[2], _MARKS[0]], _MARKS[1]))


def table(
    runs: pd.DataFrame, *, measure: str = "score", holm: bool = False, format: str = "markdown"
) -> str:
    """The comparison as text. "latex" needs the package booktabs; "csv" keeps every digit."""
    check_choice(format, FORMATS, "format")
    frame = compare(runs, measure=measure, holm=holm)
    present = set(frame["strategy"])
    strategies = [name for name in runs["strategy"].unique() if name in present]
    # Ranks compare only where every strategy ran.
    whole = frame[frame.groupby("problem")["rank"].transform("size") == len(strategies)]
    ranks = whole.groupby("strategy")["rank"].mean().reindex(strategies)
    if format == "csv":
        words = dict(zip(_MARKS, ("better", "worse", "same"), strict=True))
        frame = frame.assign(
            mark=frame["mark"].replace(words), mean_rank=frame["strategy"].map(ranks)
        )
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return as_csv(Grid(list(frame.columns), cells))

    latex = format == "latex"
    text, marks = _latex if latex else _markdown, _LATEX_MARKS if latex else {}
    absent = "--" if latex else "–"

    def cell(row: Any, best: float) -> str:
        shown = _figure(row.mean) + (
            "" if pd.isna(row.deviation) else f" ({_figure(row.deviation)})"
        )
        if row.rank == best:
            shown = rf"\textbf{{{shown}}}" if latex else f"**{shown}**"
        return f"{shown} {marks.get(row.mark, row.mark)}".strip()

    body = []
    for problem, own in frame.groupby("problem", sort=False):
        best = own["rank"].min() if own["rank"].nunique() > 1 else 0
        found = {row.strategy: cell(row, best) for row in own.itertuples()}
        body.append([text(str(problem)), *(found.get(name, absent) for name in strategies)])
    columns = [frame[frame["strategy"] == name] for name in strategies]
    counts = [" / ".join(str((c["mark"] == mark).sum()) for mark in _MARKS) for c in columns[1:]]
    spans = [dict.fromkeys([c["runs"].min(), c["runs"].max()]) for c in columns]
    foot = [
        [" / ".join(marks.get(mark, mark) for mark in _MARKS), "", *counts],
        ["Mean rank", *(absent if np.isnan(rank) else f"{rank:.2f}" for rank in ranks)],
        ["Runs", *(" to ".join(map(str, span)) for span in spans)],
    ]
    header, foot = ["Problem", *map(text, strategies)], foot if counts else foot[2:]
    if not latex:
        return markdown_rows([header, ["---"] * len(header), *body, *foot]) + "\n"
    top, middle, bottom = (
        [" & ".join(row) + r" \\" for row in part] for part in ([header], body, foot)
    )
    start = rf"\begin{{tabular}}{{{'l' * len(header)}}}"
    lines = [start, r"\toprule", *top, r"\midrule", *middle, r"\midrule", *bottom, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def markdown_rows(rows: Iterable[Iterable[str]]) -> str:
    """Cells between bars."""
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def check_choice(given: str, known: Sequence[str], what: str) -> None:
    """Raise an error unless the option is a known one."""
    if given not in known:
        raise InputError(f"There is no {what} {given!r}. {suggest(given, known)}")


def _figure(value: float) -> str:
    return f"{value:.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}" if value else "0"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&$~])", r"\\\1", " ".join(text.split()))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))
