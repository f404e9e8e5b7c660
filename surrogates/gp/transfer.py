"""Related tasks as parts of an objective's kernel.

The target is f(x) = ρ s(x) - δ·∇s(x) + r(x), where s is a source's GP and r the target's own
(after Kennedy and O'Hagan, 2000, with s taken at its posterior mean). The second term moves the
source by a small step δ. With Gaussian priors on ρ and δ each term is a linear kernel, whose
amplitude the evidence sets: to nothing for an unrelated source. A reversed one only has ρ < 0.
"""

import copy
from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor

from surrogates.protocol import Surrogate

# Of the finite differences, in the unit cube: about as far as a source may be shifted.
_STEP = 0.05


class Sources:
    """Models of related tasks, each with the target's outputs that it stands for.

    Attributes:
        count: The number of kernels, which is two for each source.
    """

    def __init__(self, models: Sequence[tuple[Surrogate, Sequence[int]]], outputs: int) -> None:
        self._models, self._outputs, self.count = models, outputs, 2 * len(models)
        self._scales, self._kept = [], slice(None)
        for model, _ in models:
            level, slopes = _level_and_slopes(model, model.data.X)
            sizes = level.std(dim=1), slopes.square().sum(-1, keepdim=True).mean(1).sqrt()
            self._scales.append([level.mean(1), *(size.clamp_min(1e-12) for size in sizes)])

    def features(self, X: Tensor) -> Tensor:
        """Shape (m, count, k, d) for the points (k, d), so that a kernel is an inner product."""
        found = X.new_zeros(self._outputs, self.count, *X.shape)
        for i, (model, columns) in enumerate(self._models):
            centre, spread, steepness = (each[:, None] for each in self._scales[i])
            level, slopes = _level_and_slopes(model, X)
            found[list(columns), 2 * i, :, :1] = (level - centre) / spread
            found[list(columns), 2 * i + 1, :, : slopes.shape[-1]] = slopes / steepness
        return found[self._kept]

    def predictions(self, X: Tensor) -> Tensor:
        """Each source's standardized prediction, shape (m, k, sources); 0 where it has none."""
        return self.features(X)[:, ::2, :, 0].mT

    def of_output(self, output: int) -> Self:
        """The same for a model of that output alone."""
        one = copy.copy(self)
        one._kept = slice(output, output + 1)
        return one


def _level_and_slopes(model: Surrogate, X: Tensor) -> tuple[Tensor, Tensor]:
    """Shapes (outputs, k, 1) and (outputs, k, ordered variables)."""
    ordered = [j for j, options in enumerate(model.data.categories) if not options]
    level = model.medians(X).T[:, :, None]
    moved = [model.medians(X + step).T for step in _STEP * torch.eye(X.shape[1]).to(X)[ordered]]
    return level, torch.stack(moved, dim=-1) - level if moved else level[..., :0]
