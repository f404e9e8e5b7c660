"""A model for each level of fidelity, each built on those below it, and how well they agree."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.stats import rankdata

from acquisition.data.data import FEWEST_RESULTS, Columns, Data
from acquisition.model.outcomes import Fitting, Lower, Model
from acquisition.space.levels import USEFUL, Levels
from mo_core.arrays import Floats, Mask

Build = Callable[[Data, Mapping[str, Any], Fitting], Model]
"""Makes the model of one level's data, from a memory."""

# Levels are compared at so many designs at most, in so many samples of the last level.
_DESIGNS, _SAMPLES = 64, 64


class LevelModel:
    """A `Model` that answers each point with that of its level. Samples are joint within a level.

    `data`, `doubted` and `rows` cover all levels, and the other attributes are those of the last.
    """

    def __init__(self, data: Data, memory: Mapping[str, Any], how: Fitting, build: Build) -> None:
        assert data.levels is not None
        self._levels, self.parts = data.levels, list[Model]()
        self.doubted = np.zeros(data.Y.shape, dtype=bool)
        rows, memories, fitted = [], dict(memory.get("levels", {})), dict[str, Any]()

        def built(key: str, own: Data, below: Sequence[Lower]) -> Model:
            warm = {**memories.get(key, {}), "fitted": memory.get("fitted", {})}
            # Each level has results to spare or not by itself, so it chooses its own rows.
            part = build(own, warm, how._replace(rows=None, below=below))
            fitted.update(part.memory.get("fitted", {}))
            memories[key] = {name: each for name, each in part.memory.items() if name != "fitted"}
            return part

        for level in range(len(data.levels.costs)):
            here = data.levels.of(data.X) == level
            own, below = self._data_at(data.take(here), level), self._below()
            part = built(str(level), own, below)
            if (fewer := self._without_useless(below, part, level)) is not None:
                part = built(f"{level} again", own, fewer)
            self.parts.append(part)
            self.doubted[here] = part.doubted
            rows.append(np.flatnonzero(here)[part.rows])
        self.data, self.rows = data.without(self.doubted), np.sort(np.hstack(rows))
        self.modelled, self.known = part.modelled, part.known
        self.surrogate, self.signs = part.surrogate, part.signs
        self.memory = {"theta": part.memory["theta"], "levels": memories, "fitted": fitted}

    def medians(self, points: Floats) -> Floats:
        return self._joined(points, lambda part, own: part.medians(own))

    def quantiles(self, points: Floats, steps: Floats) -> Floats:
        def found(part: Model, own: Floats) -> Floats:
            here = self._levels.of(points) == self.parts.index(part)
            return part.quantiles(own, steps[:, here] if steps.ndim == 3 else steps)

        return self._joined(points, found, len(steps))

    def sample(self, points: Floats, count: int, rng: Generator, *, paired: bool = False) -> Floats:
        return self._joined(points, lambda m, own: m.sample(own, count, rng, paired=paired), count)

    def intervals(self, points: Floats | None, level: float = 0.9) -> Floats:
        return self._joined(points, lambda part, own: part.intervals(own, level), 4)

    def draws(self, points: Floats | None, shares: Floats) -> Floats:
        return self._joined(points, lambda part, own: part.draws(own, shares), 3, len(shares))

    def signal(self, points: Floats) -> Floats:
        return self._joined(points, lambda part, own: part.signal(own))

    def _joined(
        self, points: Floats | None, compute: Callable[[Model, Any], Floats], *shape: int
    ) -> Floats:
        levels = self._levels.of(self.data.X[self.rows] if points is None else points)
        found = np.empty((*shape, len(levels), len(self.known)))
        for level in np.unique(levels):
            here = levels == level
            found[..., here, :] = compute(
                self.parts[level], None if points is None else points[here]
            )
        return found

    def _data_at(self, data: Data, level: int) -> Data:
        """One level's results as a study without levels. A lower level may give any value."""
        columns = data.columns
        if level < self._levels.last:
            columns = columns._replace(limits=Columns.plain(data.Y.shape[1]).limits)
        related = _related_at(data.related, self._levels, level)
        return replace(data, columns=columns, related=related, levels=None)

    def _below(self) -> list[Lower]:
        # The nearest level resembles the next most, and the fullest knows most. Since each model
        # calls those below it, all of them would take a time that doubles with every level.
        lower = [part for part in self.parts if part.surrogate is not None]
        fullest = sorted(lower, key=lambda part: len(part.rows))[-1:]
        used = [part for part in lower if part in fullest + lower[-1:] or len(lower) == 2]
        return [Lower(part, self._levels.column, part.modelled) for part in used]

    def _without_useless(self, below: list[Lower], model: Model, level: int) -> list[Lower] | None:
        """The levels with no outcome learning from one that says little of it; None if none does.

        A few results always follow a useless level a little, which would mislead the search.
        """
        kept, changed = [], False
        for each in below:
            lower = each.model.data
            found = _correlations(model, self._levels.moved(lower.X, level), lower.Y)
            useful = each.used & (np.abs(found) >= USEFUL)
            changed |= bool((each.used & model.modelled & ~useful).any())
            if useful.any():
                kept.append(each._replace(used=useful))
        return kept if changed else None


def _related_at(related: Sequence[Data], levels: Levels, level: int) -> tuple[Data, ...]:
    """Of each related study, the results at this level, or else at the highest that has enough."""
    found = []
    for data in related:
        enough = np.flatnonzero(np.bincount(levels.of(data.X)) >= FEWEST_RESULTS)
        if len(enough):
            own = data.take(levels.of(data.X) == (level if level in enough else enough[-1]))
            found.append(replace(own, X=levels.moved(own.X, level)))
    return tuple(found)


def agreement(model: Model, levels: Levels) -> Floats:
    """How well each lower level ranks designs as the last does, shape (levels - 1, p).

    It is Spearman's correlation between a level's results and the last level at the same designs,
    averaged over samples of the model. So it is near 0 while the model is unsure of the sign. It
    is NaN for an outcome that is not modelled at both levels.
    """
    found = np.full((levels.last, len(model.known)), np.nan)
    for level in range(levels.last):
        own = model.data.take(levels.of(model.data.X) == level)
        part = model.parts[level] if isinstance(model, LevelModel) else model
        Y = np.where(part.modelled, own.Y, np.nan)
        found[level] = _correlations(model, levels.moved(own.X, levels.last), Y)
    return found


def _correlations(model: Model, points: Floats, Y: Floats) -> Floats:
    """The expected rank correlation of each column of Y with the model at the same points."""
    rows, found = _earliest(Y), np.full(Y.shape[1], np.nan)
    samples = model.sample(points[rows], _SAMPLES, np.random.default_rng(0), paired=True)
    for j in np.flatnonzero(model.modelled):
        measured = ~np.isnan(y := Y[rows, j])
        if measured.sum() >= FEWEST_RESULTS:
            found[j] = (_unit_ranks(samples[:, measured, j]) @ _unit_ranks(y[measured])).mean()
    return found


def resolved(model: Model, levels: Levels, agree: Floats, points: Floats, counted: Mask) -> Floats:
    """The share of the last level's variance at k designs that a run at each lower level removes.

    Each of the `counted` outcomes is in units of its spread at that level. A run removes the part
    of the level's own variance that is not noise, times `agree` squared. Shape (levels - 1, k).
    """
    shares, columns, X = (
        np.zeros((levels.last, len(points))),
        counted & model.modelled,
        model.data.X,
    )
    for level in np.flatnonzero(~np.isnan(agree).all(axis=1)).tolist():
        designs = X[levels.of(X) == level][:_DESIGNS]
        truth, own = (_variances(model, levels, at, points, designs) for at in (levels.last, level))
        signal = model.signal(levels.moved(points, level))
        removed = np.minimum(np.nan_to_num(agree[level] ** 2 * own * signal), truth)
        total = np.maximum(truth[:, columns].sum(axis=1), 1e-300)
        shares[level] = removed[:, columns].sum(axis=1) / total
    return shares


def _earliest(Y: Floats) -> Mask:
    """Mark the rows with each column's earliest results, which are the most widely spread."""
    measured = ~np.isnan(Y)
    return np.asarray((measured & (measured.cumsum(axis=0) <= _DESIGNS)).any(axis=1))


def _unit_ranks(values: Floats) -> Floats:
    centred = rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-9))


def _variances(model: Model, levels: Levels, level: int, points: Floats, designs: Floats) -> Floats:
    """The variances at the points, as shares of the squared spread among the designs."""
    steps = np.outer([-1, 1], np.ones(len(model.known)))
    low, high = model.quantiles(levels.moved(points, level), steps)
    ends = np.quantile(model.medians(levels.moved(designs, level)), [0.15, 0.85], axis=0)
    spread = np.maximum(ends[1] - ends[0], (high - low).max(axis=0) / 2)
    return np.asarray(((high - low) / np.where(spread > 0, spread, 1.0)) ** 2)
