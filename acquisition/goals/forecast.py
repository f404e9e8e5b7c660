"""What a model says of some goals: its outcomes, pushed through their functions.

A line in one outcome takes that outcome's quantiles. Any other goal is summarized from samples, in
which the errors of different outcomes are independent.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from acquisition.goals.goals import Goal, needed_by
from acquisition.model.outcomes import SLICE, Model, left_out
from mo_core.arrays import Floats

# The search asks about many points and needs only their order. A user reads the intervals.
_SEARCH_NODES = 32
_INTERVAL_NODES = 512
# A ratio has no mean if its divisor may be 0. So moments count this share of each tail at its edge.
_TAIL = 0.005
# A divisor comes no nearer to 0 than this share of its nearest result.
_NEAREST = 0.5
# The chance of a formula that no sample defines: less than any other, but with a logarithm.
_NEVER = 1e-300


class Prediction(NamedTuple):
    """The median at some points, and the values one deviation below and above it: (k, q) each."""

    median: Floats
    low: Floats
    high: Floats


class Forecast:
    """q goals under a model. A summary covers the samples at which its goal is defined.

    Attributes:
        known: Marks the goals whose outcomes the model knows. The others are NaN.
        modelled: Marks the lines in an outcome that has a surrogate.
    """

    def __init__(
        self, model: Model, goals: Sequence[Goal], settings_of: Callable[[Floats], Floats]
    ) -> None:
        self.model, self.goals, self._settings_of = model, goals, settings_of
        self.known = np.array([model.known[list(goal.needs)].all() for goal in goals], dtype=bool)
        self.modelled = np.array([bool(g.line and model.modelled[g.needs[0]]) for g in goals], bool)
        self._lines = [j for j, goal in enumerate(goals) if goal.line]
        self._others = [j for j, goal in enumerate(goals) if not goal.line]
        self._columns = [goals[j].needs[0] for j in self._lines]
        self._origins, self._slopes = np.reshape([g.line for g in goals if g.line], (-1, 2)).T
        self._sampled = needed_by([goals[j] for j in self._others], len(model.known))
        self._sampled &= model.modelled
        self._off_zero = _off_zero(model.data.Y)

    def values(self, points: Floats, Y: Floats) -> Floats:
        """The goals (..., k, q), for outcomes (..., k, p) that come from the model."""
        found = self._of_lines(Y)
        if self._others:
            found[..., self._others] = self._of_others(points, Y)
        return found

    def medians(self, points: Floats) -> Floats:
        """The goals of the outcomes' medians, which is quicker than `predict`."""
        return self.values(points, self.model.medians(points))

    def sample(self, points: Floats, count: int, rng: Generator, *, paired: bool = False) -> Floats:
        """Joint samples without noise, shape (count, k, q); if `paired`, antithetic ones."""
        return self.values(points, self.model.sample(points, count, rng, paired=paired))

    def predict(self, points: Floats) -> tuple[Prediction, Floats]:
        """The goals without noise, and the log of the chance that all are defined."""
        steps = np.outer([0, -1, 1], np.ones(len(self._sampled)))
        if self._others:
            steps = np.vstack([steps, ndtri(self._shares(_SEARCH_NODES))])
        Y = self.model.quantiles(points, steps)
        bands, defined = self._of_lines(Y[:3]), np.ones(len(points))
        bands[1:] = np.fmin(*bands[1:]), np.fmax(*bands[1:])
        if self._others:
            samples = self._of_others(points, Y[3:])
            bands[..., self._others] = _quantiles(samples, ndtr([0, -1, 1]))
            defined -= np.isnan(samples).any(axis=-1).mean(axis=0)
        return Prediction(*bands), np.log(np.maximum(defined, _NEVER))

    def intervals(self, points: Floats, level: float = 0.9) -> Floats:
        """A new measurement's mean, deviation, and the ends of its interval: shape (4, k, q)."""
        found = self._line_intervals(self.model.intervals(points, level))
        for start in range(0, len(points) if self._others else 0, SLICE):
            own = points[start : start + SLICE]
            draws = self.model.draws(own, self._shares(_INTERVAL_NODES))
            found[:, start : start + SLICE, self._others] = self._summary(own, draws, level)
        return found

    def leave_one_out(self, level: float = 0.9) -> Floats:
        """`intervals` for each result, from the others; NaN where it did not train the model."""
        model = self.model
        found = self._line_intervals(model.intervals(None, level))
        if self._others:
            draws = model.draws(None, self._shares(_INTERVAL_NODES))
            found[..., self._others] = self._summary(model.data.X[model.rows], draws, level)
        return left_out(model, found)

    def _of_lines(self, Y: Floats) -> Floats:
        found = np.full((*Y.shape[:-1], len(self.goals)), np.nan)
        found[..., self._lines] = (Y[..., self._columns] - self._origins) * self._slopes
        return found

    def _of_others(self, points: Floats, Y: Floats) -> Floats:
        settings, levels = self._settings_of(points), self.model.data.levels
        last = True if levels is None else levels.of(points) == levels.last
        found = np.empty((*Y.shape[:-1], len(self._others)))
        for place, goal in enumerate(self.goals[j] for j in self._others):
            inputs, divisors = Y.copy() if goal.divisors else Y, list(goal.divisors)
            if divisors:
                inputs[..., divisors] = Y[..., divisors].clip(*self._off_zero[:, divisors])
            values = goal.compute(settings, inputs)
            if goal.needs and np.isfinite(goal.limits).any():  # a lower level may give any value
                values = np.where(last, values.clip(*goal.limits), values)
            found[..., place] = values
        return found

    def _line_intervals(self, parts: Floats) -> Floats:
        found = self._of_lines(parts)
        found[1][:, self._lines] = parts[1][:, self._columns] * np.abs(self._slopes)
        found[2:] = np.sort(found[2:], axis=0)
        return found

    def _shares(self, count: int) -> Floats:
        """Quantiles (s, p) that are evenly spread in the outcomes that need samples."""
        nodes = _nodes(count, int(self._sampled.sum()))
        shares = np.full((len(nodes), len(self._sampled)), 0.5)
        shares[:, self._sampled] = nodes
        return shares

    def _summary(self, points: Floats, draws: Floats, level: float) -> Floats:
        """Mean, deviation and the interval's ends, from the three sets of a model's `draws`."""
        samples = self._of_others(points, draws)
        plain, wide = (each.clip(*_quantiles(each, [_TAIL, 1 - _TAIL])) for each in samples[:2])
        median = _quantiles(plain, [0.5])[0]
        mean = median + _mean(plain - median)  # so that equal samples give exactly their value
        low, high = _quantiles(samples[2], [(1 - level) / 2, (1 + level) / 2])
        deviation = np.sqrt(_mean(np.square(wide - mean)))
        return np.stack([mean, deviation, np.minimum(low, mean), np.maximum(high, mean)])


def _off_zero(Y: Floats) -> Floats:
    """Limits (2, p) that keep an outcome away from 0, if all of its results lie on one side.

    A GP gives any amount some chance of being 0 or less, where a ratio would promise anything.
    """
    low, high = np.fmin.reduce(Y, initial=np.inf), np.fmax.reduce(Y, initial=-np.inf)
    positive, negative = (low > 0) & (low < np.inf), (high < 0) & (high > -np.inf)
    nearest = np.where(positive, low, -np.inf), np.where(negative, high, np.inf)
    return np.asarray(_NEAREST * np.array(nearest))


@cache
def _nodes(count: int, dim: int) -> Floats:
    """Evenly spread points of the unit cube in mirrored pairs, the same at every call."""
    if dim == 0:
        return np.empty((1, 0))
    cells = np.floor(qmc.Sobol(dim, rng=0).random(count // 2) * (count // 2))
    # Each pair takes two of `count` equal cells in each coordinate, and no cell is taken twice.
    half = (2 * cells + 0.5) / count
    return np.vstack([half, 1 - half])


def _quantiles(samples: Floats, shares: Any) -> Floats:
    """Quantiles along the first axis, of the values that are not NaN. `nanquantile` is slow."""
    ordered, count = np.sort(samples, axis=0), (~np.isnan(samples)).sum(axis=0)
    places = (np.multiply.outer(shares, count) - 0.5).clip(0, np.maximum(count - 1, 0))
    below, above = (
        np.take_along_axis(ordered, rounded(places).astype(np.intp), axis=0)
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray(below + places % 1 * (above - below))


def _mean(samples: Floats) -> Floats:
    return np.asarray(torch.as_tensor(samples).nanmean(0).numpy())
