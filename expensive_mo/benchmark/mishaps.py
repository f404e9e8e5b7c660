"""Campaigns in which something ordinary goes wrong, each beside the same one mended by hand.

Every score is judged on the true values. A problem's name is its bench, its mishap and, for the
mended campaign, "by-hand".
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from expensive_mo.benchmark.case import Case, Limit, missed_volume_of
from mo_core.arrays import Floats, Indices
from mo_core.dominance import nondominated

_DECADES = 10
_RESPONDING = 0.04  # the share of the space that yields something


def kiln(X: Floats) -> Floats:
    """Minus a strength and an energy, for heat, time and moisture."""
    off = (X[:, 1] - 0.3 - 0.3 * X[:, 0]) ** 2 + 1.5 * (X[:, 2] - 0.25) ** 2
    return np.column_stack([-40 * (0.3 + X[:, 0]) / (1 + 8 * off), 2 + 10 * X[:, 0] ** 2 + 6 * off])


def truss(X: Floats) -> Floats:
    """A mass and a deflection, for a size and five shapes that are coupled."""
    z = X[:, 1:] - [0.3, 0.65, 0.4, 0.7, 0.35]
    off = ((z + 0.4 * np.roll(z, 1, axis=1)) ** 2).sum(axis=1)
    return np.column_stack([2000 + 1000 * (X[:, 0] + 0.8 * off), 1 - np.sqrt(X[:, 0]) + off])


class Bench(NamedTuple):
    """Two objectives on the unit cube, and the size and place of their mishaps.

    Attributes:
        axis: A variable on which the front lies below the `cut`.
        slip: The error of a wrong value, in ranges of its objective, and the `trial` that has it.
        penalty: What the simulator returns beyond the cut.
    """

    function: Callable[[Floats], Floats]
    dim: int
    axis: int
    cut: float
    slip: float
    trial: int
    penalty: float


BENCHES = {
    "kiln": Bench(kiln, 3, axis=2, cut=0.6, slip=3, trial=14, penalty=9999),
    "truss": Bench(truss, 6, axis=1, cut=0.65, slip=1.5, trial=2, penalty=1e10),
}


def too_good(bench: Bench, by_hand: bool) -> Case:
    """One result looks far better than it was."""
    return _one_wrong(bench, [0 if by_hand else -bench.slip, 0])


def too_bad(bench: Bench, by_hand: bool) -> Case:
    """One result is in the wrong unit."""
    return _one_wrong(bench, [0, 0 if by_hand else 100 * bench.slip])


def penalty(bench: Bench, by_hand: bool) -> Case:
    """The simulator returns a huge number where it diverges. By hand, that is a failure."""

    def told(_: Indices, X: Floats, F: Floats) -> Floats:
        return np.where(X[:, [bench.axis]] > bench.cut, np.nan if by_hand else bench.penalty, F)

    return replace(_case(bench, 0, bench.cut), told=told)


def decades(bench: Bench, by_hand: bool) -> Case:
    """One objective spans ten decades. By hand, its logarithm is told."""
    low, span = _sample(bench).min(axis=0), np.ptp(_sample(bench), axis=0)

    def exponent(F: Floats) -> Floats:
        return np.asarray(_DECADES * ((F - low) / span).mean(axis=1, keepdims=True))

    best = exponent(_front(bench, 0, 1)).min()
    return replace(
        _case(bench),
        evaluate=lambda X: exponent(bench.function(X)),
        score=lambda F: max(float(F.min() - best), 0.0),
        metric="decades from the optimum",
        told=lambda _, __, F: F if by_hand else 10**F,
    )


def plateau(bench: Bench, by_hand: bool) -> Case:
    """Most of the space yields exactly nothing. By hand, a constraint asks for some yield."""
    edge, best = np.quantile(_sample(bench)[:, 0], _RESPONDING), _front(bench, 0, 1)[:, 0].min()

    def evaluate(X: Floats) -> Floats:
        F = bench.function(X)
        return np.column_stack([np.minimum(F[:, 0] - edge, 0) / (edge - best), F[:, 1]])

    return replace(
        _case(bench),
        evaluate=evaluate,
        score=lambda F: max(1 + float(F[:, 0].min()), 0.0),
        metric="missed share of the best yield",
        budget=48,
        rules=("f0 <= -0.01",) * by_hand,
    )


def narrowed(bench: Bench, by_hand: bool) -> Case:
    """After 28 results a bound moves past the best of them. By hand, it is a constraint."""
    limit = Limit(28, bench.axis, bench.cut, 1, by_hand)
    return replace(_case(bench, bench.cut, 1), budget=44, limit=limit)


def held_fixed(bench: Bench, by_hand: bool) -> Case:
    """After 28 results a variable is held at a poorer value. By hand, that is a constraint."""
    value = (1 + bench.cut) / 2
    limit = Limit(28, bench.axis, value, value, by_hand)
    return replace(_case(bench, value, value), budget=44, limit=limit)


def _one_wrong(bench: Bench, error: list[float]) -> Case:
    shift = np.ptp(_sample(bench), axis=0) * error
    return replace(_case(bench), told=lambda ids, _, F: F + (ids == bench.trial)[:, None] * shift)


def _case(bench: Bench, low: float = 0, high: float = 1) -> Case:
    """The campaign without a mishap. Only points between these values of its axis are scored."""

    def counts(X: Floats) -> Indices:
        return np.flatnonzero((low - 1e-9 <= X[:, bench.axis]) & (X[:, bench.axis] <= high + 1e-9))

    score = missed_volume_of(_front(bench, low, high))
    return Case(bench.dim, bench.function, score, initial=8, batch=4, budget=40, counts=counts)


@cache
def _sample(bench: Bench) -> Floats:
    return bench.function(qmc.Sobol(bench.dim, rng=0).random(4096))


@cache
def _front(bench: Bench, low: float, high: float) -> Floats:
    """The true front. Both objectives rise with one distance, which does not need the others."""
    from scipy.optimize import minimize

    bounds = [(low, high) if j == bench.axis else (0, 1) for j in range(1, bench.dim)]

    def best(first: float) -> Floats:
        found = minimize(
            lambda x: bench.function(np.r_[first, x][None])[0, 1], np.mean(bounds, 1), bounds=bounds
        )
        return np.asarray(np.r_[first, found.x])

    F = bench.function(np.array([best(first) for first in np.linspace(0, 1, 201)]))
    return np.asarray(F[nondominated(F)])


MISHAPS = {
    mishap.__name__.replace("_", "-"): mishap
    for mishap in (too_good, too_bad, penalty, decades, plateau, narrowed, held_fixed)
}


def cases(*, by_hand: bool) -> dict[str, Callable[[], Case]]:
    """Each mishap on each bench."""
    return {
        f"{name}-{kind}{'-by-hand' * by_hand}": partial(mishap, bench, by_hand)
        for kind, mishap in MISHAPS.items()
        for name, bench in BENCHES.items()
    }
