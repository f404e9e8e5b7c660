"""One strategy's score over another's, on the seeds that both have run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from expensive_mo.benchmark.case import MISSED
from expensive_mo.benchmark.pairs import half_width
from mo_core.arrays import Floats

DEFAULT = "ammcs"
# Added to a missed hypervolume, so that 0.0001 against 0.001 does not count as tenfold.
OFFSET = 0.01
# From two seeds, an interval spans orders of magnitude and says nothing.
_FEWEST_SEEDS = 3


class Ratio(NamedTuple):
    """A ratio, and its 95% interval, which is NaN where there are too few values."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        value, low, high = (f"{x:.2f}" if x < 10 else f"{x:,.0f}" for x in self)
        return f"{value}×" if np.isnan(self.low) else f"{value}× ({low} to {high})"


def pairs(runs: pd.DataFrame, top: str, bottom: str = DEFAULT) -> dict[str, Floats]:
    """By problem, the two strategies' scores with the offset, shape (shared seeds, 2)."""
    offset = OFFSET * runs["metric"].str.startswith(MISSED)
    scores = runs.assign(score=runs["score"] + offset).set_index(["problem", "seed", "strategy"])
    both = scores["score"].unstack().reindex(columns=[top, bottom]).dropna()
    return {str(problem): own.to_numpy(float) for problem, own in both.groupby("problem")}


def of_means(scores: Floats) -> Ratio:
    """The ratio of the means of two paired columns.

    To first order, log(mean a / mean b) varies as the mean of a_i / mean a - b_i / mean b does.
    """
    means = scores.mean(axis=0)
    shares = scores / means
    half = half_width(shares[:, 0] - shares[:, 1]) if len(scores) >= _FEWEST_SEEDS else np.nan
    return _ratio(np.log(means[0] / means[1]), half)


def over_problems(by_problem: dict[str, Floats]) -> Ratio:
    """The geometric mean of the problems' ratios. Its interval comes from their spread."""
    logs = np.log([of_means(scores).value for scores in by_problem.values()])
    return _ratio(logs.mean(), half_width(logs))


def geometric(by_problem: dict[str, Floats]) -> tuple[float, float]:
    """The geometric mean over seeds and problems, and its relative standard error over seeds."""
    logs = [pd.Series(np.log(scores[:, 0] / scores[:, 1])) for scores in by_problem.values()]
    means, errors = np.array([each.agg(["mean", "sem"]) for each in logs]).T
    return float(np.exp(means.mean())), float(np.linalg.norm(errors) / len(logs))


def seed_range(by_problem: dict[str, Floats]) -> str:
    """The fewest and the most seeds of a problem, as in '3 to 4'."""
    counts = sorted(map(len, by_problem.values()))
    return " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))


def _ratio(log: float, half: float) -> Ratio:
    return Ratio(*np.exp([log, log - half, log + half]).tolist())
