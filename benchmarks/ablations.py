"""Variants of the default that each lack one of its parts.

To run one:
expensive-mo benchmark FILE -s 'no-floors=benchmarks.ablations:Variant(of="no-floors")' -p ...
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.ammcs.settings import Settings
from acquisition.ammcs.tasks import Tasks, correlated_tasks
from acquisition.focus.focus import FocusSettings
from acquisition.search.criteria import log_expected_improvement
from acquisition.space.variation import by_mutation
from expensive_mo.strategies import AMMCS
from mo_core.arrays import Floats
from mo_core.errors import InputError, suggest
from mo_core.weights import weight_vectors
from surrogates.gp.fit import fit_gp
from surrogates.gp.settings import GPSettings


def _with_gp(**settings: Any) -> Settings:
    return Settings(fit=partial(fit_gp, settings=GPSettings(**settings)))


def _any_candidates() -> Settings:
    rng = np.random.default_rng(0)
    return Settings(choose=lambda gain, count: rng.permutation(gain.count)[:count])


def _random_tasks(values: Floats, weights: Floats, count: int, rng: Generator) -> Tasks:
    return correlated_tasks(rng.normal(size=values.shape), weights, count, rng)


def _only_ei(
    mean: Floats, std: Floats, best: Floats, _: float, log_chance: Floats, __: float
) -> Floats:
    return -log_expected_improvement(mean, std, best) - log_chance


ABLATIONS: dict[str, Callable[[], Settings]] = {
    "no-clustering": lambda: Settings(cluster=_random_tasks),
    "no-hybrid": lambda: Settings(criterion=_only_ei),
    "one-population": lambda: Settings(tasks=1),
    "no-fss": lambda: Settings(radius=1e-12),  # a study refuses exact duplicates
    "no-input-warps": lambda: _with_gp(input_warps=False),
    "no-output-warp": lambda: _with_gp(least_knee=1e4),
    "no-separate-effects": lambda: _with_gp(effect_lengthscales=(math.inf, math.inf)),
    "no-modulation": lambda: _with_gp(modulation_prior=(-40.0, 0.01)),
    "fixed-weights": lambda: Settings(
        focus=FocusSettings(weights=lambda front, n, _: weight_vectors(n, front.shape[1]))
    ),
    "no-wide-view": lambda: Settings(focus=FocusSettings(wide_subproblems=0, wide_samples=0)),
    "no-floors": lambda: _with_gp(floor_power=0),
    "no-warm-start": lambda: Settings(
        fit=lambda data, memory: fit_gp(data, {**memory, "theta": ()})
    ),
    "no-redrawing": lambda: Settings(redraw=by_mutation),
    "no-volume": _any_candidates,
    "no-refinement": lambda: Settings(refinements=0),
}


@dataclass(frozen=True, kw_only=True)
class Variant(AMMCS):
    """The default, with the change that `of` names."""

    of: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.of not in ABLATIONS:
            raise InputError(f"There is no variant {self.of!r}. {suggest(self.of, ABLATIONS)}")

    def _settings(self) -> Settings:
        return ABLATIONS[self.of]()
