"""What a fitted model expects of points, in the terms of the search."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import log_ndtr
from torch import Tensor

from acquisition.goals import Goals
from acquisition.space import Space, described
from mo_core.arrays import Floats, Indices, Mask
from surrogates.objective_gp import ObjectiveGP

# Worse than any objective's value, which lies near [0, 1].
_INFEASIBLE = 1e30


@dataclass(frozen=True)
class Outlook:
    """For some points: each objective's median, the same one deviation better and one worse, and
    the log of the chance that the point is feasible.
    """

    points: Floats
    median: Floats
    better: Floats
    worse: Floats
    log_chance: Floats

    def __getitem__(self, rows: Indices | Mask) -> "Outlook":
        return Outlook(*(part[rows] for part in vars(self).values()))

    def likely(self) -> "Outlook":
        """The points that are feasible more likely than not, or else those nearest to that."""
        return self[self.log_chance >= min(np.log(0.5), self.log_chance.max())]


@dataclass(frozen=True)
class Forecast:
    """A model of the columns of `goals.Y`."""

    model: ObjectiveGP
    goals: Goals
    space: Space

    def __call__(self, points: Floats) -> Outlook:
        """The outlook for each point by itself."""
        with torch.inference_mode():
            # In slices, to bound the memory.
            parts = [self.model.marginals(part) for part in torch.split(self._inputs(points), 256)]
            mean, variance = (torch.cat(moment) for moment in zip(*parts, strict=True))
            latent = mean + mean.new_tensor([0, -1, 1])[:, None, None] * variance.sqrt()
            bands = self.model.outputs(latent).cpu().numpy()
        log_chance = np.zeros(len(points))
        if len(self.goals.borders) and not self.goals.seeking:
            median, low, high = self.goals.constraints(bands)
            room = self.goals.borders - median
            deviation = np.where(room > 0, high - median, median - low)
            log_chance = log_ndtr(room / np.maximum(deviation, 1e-12)).sum(axis=1)
        median, better, worse = self.goals.objective_bands(bands)
        return Outlook(points, median, better, worse, log_chance)

    def draws(
        self, points: Floats, log_weights: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        """Joint draws of the objectives in antithetic pairs, shape (count, points, m).

        Where a draw is infeasible, its objectives are too bad to add to any front. The first
        points have `log_weights`, and count in only that share of the draws.
        """
        normal = rng.normal(size=(count // 2, len(points), self.model.num_outputs))
        pairs = self.tensor(np.vstack([normal, -normal]))
        Y = self.model.draws(self._inputs(points), pairs).cpu().numpy()
        F = self.goals.objectives(Y)
        if not self.goals.seeking:
            F[(self.goals.constraints(Y) > self.goals.borders).any(axis=-1)] = _INFEASIBLE
        dropped = np.log((np.arange(count) + 0.5) / count)[:, None] > log_weights
        F[:, : len(log_weights)][dropped] = _INFEASIBLE
        return F

    def tensor(self, values: Floats) -> Tensor:
        """An array on the model's device."""
        return torch.as_tensor(values, device=self.model.theta.device)

    def _inputs(self, points: Floats) -> Tensor:
        return self.tensor(described(points, self.space.descriptors))
