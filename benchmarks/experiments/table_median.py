"""What the focus on a table's median gains in the middle of the front, and costs on all of it.

The campaigns are those of `replay`. Each is scored twice, by the share of hypervolume missed.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from acquisition.ammcs.settings import Settings
from acquisition.focus.focus import FocusSettings
from benchmarks.experiments import replay
from expensive_mo.benchmark.case import Case, missed_volume_of
from expensive_mo.benchmark.methods import evaluated
from expensive_mo.strategies import AMMCS, Random


@dataclass(frozen=True, kw_only=True)
class _WholeFront(AMMCS):
    """The default with no reference point at the median."""

    def _settings(self) -> Settings:
        return Settings(focus=FocusSettings(central_samples=0))


METHODS = {"ammcs": AMMCS(), "no median": _WholeFront(), "random": Random()}


def measure(folder: Path, name: str, method: str, seed: int) -> dict[str, float]:
    """The score from the table's medians, and from a tenth beyond the worst end of its front."""
    case = _case(folder, name)
    assert case.pool is not None
    whole = case.front(case.evaluate(np.arange(len(case.pool.settings), dtype=float)[:, None]))
    found = case.front(case.evaluate(evaluated(METHODS[method], case, seed)))
    return {"from the medians": case.score(found), "whole front": missed_volume_of(whole)(found)}


@cache
def _case(folder: Path, name: str) -> Case:
    return replay.problems(folder, [name])[name]._case()
