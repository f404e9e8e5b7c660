"""The model of the measured outcomes, which the search, predictions, advice and the report use."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from acquisition.data.data import FEWEST_RESULTS, Data
from acquisition.data.decades import decades_of
from acquisition.data.stretches import stretches
from acquisition.space.protocol import Space, described
from mo_core.arrays import Floats, Indices, Mask
from surrogates.gp.clustering import fit_multitask, independent
from surrogates.gp.intervals import draws, intervals
from surrogates.protocol import Below, Surrogate, TrainingSet
from surrogates.threads import one_thread
from surrogates.training_set import TRAINING_SIZE, best_and_random

Fit = Callable[[TrainingSet, Mapping[str, Any]], tuple[Surrogate, dict[str, Any]]]
"""From data and the memory of the last fit, to a model and its memory."""

# Points are predicted so many at a time. Larger slices cost more memory, and are slower.
SLICE = 128


class Model(Protocol):
    """A posterior of p outcomes. One with too few results is NaN, and a constant one stays so.

    Where `points` may be None, that stands for the results in `rows`, each given all the others.

    Attributes:
        data: What it was given, less the values that it doubts.
        doubted: Marks those values, shape (n, p).
        rows: The results that it was trained on, in order.
        modelled: Marks the outcomes that the `surrogate` predicts.
        known: Marks those, and the constant ones.
        signs: The factors from the surrogate's outputs to the modelled outcomes.
        memory: Plain data for the next model.
    """

    data: Data
    doubted: Mask
    rows: Indices
    modelled: Mask
    known: Mask
    surrogate: Surrogate | None
    signs: Floats
    memory: dict[str, Any]

    def medians(self, points: Floats) -> Floats:
        """The outcomes without noise, shape (k, p)."""

    def quantiles(self, points: Floats, steps: Floats) -> Floats:
        """The same at `steps`, (s, p) or (s, k, p), deviations above the median: (s, k, p)."""

    def sample(self, points: Floats, count: int, rng: Generator, *, paired: bool = False) -> Floats:
        """Joint samples without noise, shape (count, k, p); if `paired`, antithetic ones."""

    def intervals(self, points: Floats | None, level: float = 0.9) -> Floats:
        """A new measurement's mean, deviation, and the ends of its interval: shape (4, k, p)."""

    def draws(self, points: Floats | None, shares: Floats) -> Floats:
        """The quantiles `shares` (s, p) of the three laws behind `intervals`: (3, s, k, p)."""

    def signal(self, points: Floats) -> Floats:
        """The share of a new measurement's variance that is not noise, shape (k, p)."""


class Lower(NamedTuple):
    """The model of a lower level, the level's coordinate, and the outcomes that may lean on it."""

    model: Model
    column: int
    used: Mask


class Fitting(NamedTuple):
    """How a model is made of some data.

    Attributes:
        fit: Makes the surrogate. With None, only constant outcomes are predicted.
        device: Where torch computes.
        rows: The results to train on. By default `training_rows`, or those of the earlier model
            if no result was added since.
        below: If the data are those of one level, the models of lower ones.
    """

    fit: Fit | None = fit_multitask
    device: str = "cpu"
    rows: Indices | None = None
    below: Sequence[Lower] = ()


class OutcomeModel:
    """A `Model` with one surrogate for all outcomes. `memory` is that of an earlier one."""

    def __init__(
        self,
        data: Data,
        space: Space,
        memory: Mapping[str, Any],
        how: Fitting,
        doubted: Mask | None = None,
    ) -> None:
        self.doubted = np.zeros(data.Y.shape, dtype=bool) if doubted is None else doubted
        self.data = data = data.without(self.doubted)
        self._space, self._device = space, how.device
        values = [y[~np.isnan(y)] for y in data.Y.T]
        enough = np.array([len(y) >= FEWEST_RESULTS for y in values], dtype=bool)
        varies = np.array([len(np.unique(y)) > 1 for y in values], dtype=bool)
        self.modelled = enough & varies & (how.fit is not None)
        first = [y[0] if len(y) else np.nan for y in values]
        self._constants = np.where(enough & ~varies, first, np.nan)
        self.known = self.modelled | ~np.isnan(self._constants)
        # An outcome that spans decades is modelled most finely where its values crowd.
        sides = np.where(decades_of(data.oriented).side < 0, -1, 1)
        self.signs: Floats = (sides * data.columns.signs)[self.modelled]
        self._origins = data.columns.origins[self.modelled]
        self.surrogate: Surrogate | None = None
        self.memory: dict[str, Any] = {"theta": []}
        if how.fit is None or not self.modelled.any():  # exact goals need these rows, and no fit
            latest = np.arange(len(data.X) * (len(data.X) >= FEWEST_RESULTS))[-TRAINING_SIZE:]
            self.rows = latest if how.rows is None else how.rows
            return
        Y, count, chosen = self._inner(data.Y), str(len(data.X)), how.rows
        if chosen is None:
            chosen = np.array(memory.get("rows", {}).get(count, []), dtype=np.intp)
            if ((~np.isnan(Y[chosen])).sum(axis=0) < FEWEST_RESULTS).any():
                chosen = training_rows(Y)
        self.rows = chosen[~np.isnan(Y[chosen]).all(axis=1)]
        if "by_outcome" in memory:  # an earlier model may have had other outcomes
            starts = [memory["by_outcome"][j] for j in np.flatnonzero(self.modelled)]
            memory = {**memory, "theta": starts}
        with one_thread():
            self.surrogate, self.memory = how.fit(self._training_set(how.below), memory)
        self.memory["rows"] = {count: chosen.tolist()} if len(chosen) < len(data.X) else {}

    def medians(self, points: Floats) -> Floats:
        parts = torch.split(self._inputs(points), SLICE)
        return self._outcomes(lambda model: torch.cat([*map(model.medians, parts)]), len(points))

    def quantiles(self, points: Floats, steps: Floats) -> Floats:
        own = self._tensor(
            (steps if steps.ndim == 3 else steps[:, None])[..., self.modelled] * self.signs
        )

        def outputs(model: Surrogate) -> Tensor:
            mean, variance = self._marginals(model, points)
            return model.outputs(mean + own * variance.sqrt())

        return self._outcomes(outputs, len(steps), len(points))

    def sample(self, points: Floats, count: int, rng: Generator, *, paired: bool = False) -> Floats:
        normal = rng.normal(size=(count // 2 if paired else count, len(points), len(self.signs)))
        inputs = self._inputs(points)
        noise = self._tensor(np.vstack([normal, -normal]) if paired else normal)
        return self._outcomes(lambda model: model.sample(inputs, noise), count, len(points))

    def intervals(self, points: Floats | None, level: float = 0.9) -> Floats:
        same: Any = slice(None)
        if points is not None:  # each design once, so that replicates tie
            points, places = np.unique(points, axis=0, return_inverse=True)
            same = places.ravel()  # numpy 2.0.0 gives a column
        deviations = np.tile(0 * self._constants, (self._count(points), 1))

        def centre_and_ends(model: Surrogate) -> Tensor:
            found = intervals(model, *self._measurement(model, points), level)
            deviations[:, self.modelled] = found[1].cpu().numpy()
            return found[[0, 2, 3]]

        mean, *ends = self._outcomes(centre_and_ends, 3, len(deviations))
        widest = np.ptp(self.data.columns.limits, axis=0) / 2  # of any law within those limits
        return np.stack([mean, np.minimum(np.abs(deviations), widest), *np.sort(ends, axis=0)])[
            :, same
        ]

    def draws(self, points: Floats | None, shares: Floats) -> Floats:
        def drawn(model: Surrogate) -> Tensor:
            return draws(model, *self._measurement(model, points), shares[:, self.modelled])

        return self._outcomes(drawn, 3, len(shares), self._count(points))

    def signal(self, points: Floats) -> Floats:
        shares = np.zeros((len(points), len(self.modelled)))
        if (model := self.surrogate) is not None:
            with torch.inference_mode():
                variance = self._marginals(model, points)[1]
                shares[:, self.modelled] = (variance / (variance + model.noise)).cpu().numpy()
        return shares

    def _outcomes(self, compute: Callable[[Surrogate], Tensor], *shape: int) -> Floats:
        """The surrogate's outputs in the user's terms, among all outcomes and within limits."""
        values = np.tile(self._constants, (*shape, 1))
        if self.surrogate is not None and values.size:
            with one_thread(), torch.inference_mode():
                outputs = compute(self.surrogate).cpu().numpy()
            values[..., self.modelled] = outputs * self.signs + self._origins
        return values.clip(*self.data.columns.limits)

    def _count(self, points: Floats | None) -> int:
        return len(self.rows if points is None else points)

    def _measurement(self, model: Surrogate, points: Floats | None) -> tuple[Tensor, Tensor]:
        """The latent mean and the noisy variance."""
        if points is None:
            return model.leave_one_out()[1:]
        mean, variance = self._marginals(model, points)
        return mean, variance + model.noise

    def _marginals(self, model: Surrogate, points: Floats) -> tuple[Tensor, Tensor]:
        parts = map(model.marginals, torch.split(self._inputs(points), SLICE))
        mean, variance = map(torch.cat, zip(*parts, strict=True))
        return mean, variance

    def _training_set(self, below: Sequence[Lower]) -> TrainingSet:
        related = []
        for each in self.data.related:
            others = self._inner(each.Y)
            others[stretches(others).factor > 0] = np.nan
            kept = training_rows(others)
            related.append(self._values(each.X[kept], others[kept]))
        data = self.data.take(self.rows)
        blocks = None if data.blocks is None else np.unique(data.blocks, return_inverse=True)[1]
        return self._values(data.X, self._inner(data.Y))._replace(
            sem=self._tensor(data.sem[:, self.modelled]),
            related=tuple(related),
            results=len(self.data.X),
            blocks=None if blocks is None else self._tensor(blocks),
            below=tuple(map(self._below, below)),
        )

    def _values(self, X: Floats, Y: Floats) -> TrainingSet:
        inputs = self._inputs(X)
        ordered = (0,) * (inputs.shape[1] - self._space.dim)  # the descriptors
        scale = decades_of(Y)
        knees = self._tensor(np.where(scale.side > 0, scale.knee, 1))
        return TrainingSet(inputs, self._tensor(Y), self._space.categories + ordered, knees=knees)

    def _below(self, lower: Lower) -> Below:
        modelled = lower.model.modelled
        outputs = np.where(modelled & lower.used, modelled.cumsum() - 1, -1)[self.modelled]
        return Below(independent(lower.model.surrogate), tuple(outputs.tolist()), lower.column)

    def _inner(self, Y: Floats) -> Floats:
        return np.ascontiguousarray((Y[:, self.modelled] - self._origins) * self.signs)

    def _inputs(self, points: Floats) -> Tensor:
        return self._tensor(described(points, self._space.descriptors))

    def _tensor(self, values: Floats | Indices) -> Tensor:
        return torch.as_tensor(values, device=self._device)


def training_rows(
    Y: Floats, ranking: Floats | None = None, rng: Generator | None = None
) -> Indices:
    """The rows of Y to train on. Of many, half are the best by the columns of `ranking`, or Y's."""
    known = Y[:, ~np.isnan(Y).all(axis=0)]
    values = known if ranking is None else ranking
    if values.size == 0:
        return np.arange(0)
    measured = ~np.isnan(known if known.size else values)
    return best_and_random(values, measured, TRAINING_SIZE, rng or np.random.default_rng(0))


def left_out(model: Model, found: Floats) -> Floats:
    """Values (..., rows, c) for the training rows, among all results; NaN for the others."""
    spread = np.full((*found.shape[:-2], len(model.data.X), found.shape[-1]), np.nan)
    spread[..., model.rows, :] = found
    return spread
