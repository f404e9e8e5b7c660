"""Kernels without a length to learn, for structure that spans the whole domain.

A Matérn kernel learns only from nearby points, and in many variables few points are near. These
three learn from all of them: a quadratic response surface, and the variables' separate effects
at a broad and at a fine scale. Each costs one amplitude, which the evidence can set to nothing.
"""

import math
from collections.abc import Sequence

import torch
from gpytorch.kernels import Kernel, PolynomialKernel, RBFKernel
from torch import Tensor

from surrogates.kernels import features

# About three and twenty features along an axis. The indices of a choice lie so many lengths apart
# that its options are independent.
_EFFECT_LENGTHS = (0.15, 0.025)
_OFFSET = 0.5


class BackgroundKernels(Kernel):  # type: ignore[misc]
    """The three kernels as a gpytorch module, with their closed forms."""

    def __init__(self, categories: Sequence[int], like: Tensor) -> None:
        super().__init__()
        self.categories = tuple(categories)
        self.surface = PolynomialKernel(power=2).to(like)
        self.surface.offset = like.new_tensor(_OFFSET)
        self.effects = RBFKernel(batch_shape=torch.Size([2, 1])).to(like)
        self.effects.lengthscale = like.new_tensor(_EFFECT_LENGTHS).view(2, 1, 1, 1)
        middle = [math.sqrt(0.5) / n if n else 0.5 for n in categories for _ in range(max(n, 1))]
        self.register_buffer("middle", like.new_tensor(middle))
        self._radius = math.sqrt(sum((1 - 1 / n) / 2 if n else 1 / 12 for n in categories) or 1.0)
        self.requires_grad_(False)

    def forward(self, A: Tensor, B: Tensor, **_: object) -> Tensor:
        """The kernels between points (..., n, d) and (..., k, d): shape (..., 3, n, k)."""
        surface = self.surface.forward(self._centred(A), self._centred(B))
        A, B = (X.mT[..., None, :, :, None] for X in (A, B))
        effects = self.effects.forward(A, B.expand(*A.shape[:-2], -1, -1)).mean(-3)
        return torch.cat([surface.unsqueeze(-3), effects], dim=-3)

    def between(self, A: Tensor, B: Tensor) -> Tensor:
        """`forward` in closed form, for points without batch axes."""
        squares = (A.T.contiguous()[:, :, None] - B.T.contiguous()[:, None]).square_()
        effects = [
            (squares * (-0.5 / length**2)).clamp_min_(-40).exp_().mean(0)
            for length in _EFFECT_LENGTHS
        ]
        return torch.stack([(self._centred(A) @ self._centred(B).T + _OFFSET).square_(), *effects])

    def diagonal(self, X: Tensor) -> Tensor:
        """Each kernel's variance at the points X: shape (3, n)."""
        variances = X.new_ones(3, len(X))
        variances[0] = (self._centred(X).square().sum(-1) + _OFFSET).square()
        return variances

    def _centred(self, X: Tensor) -> Tensor:
        """Features about the domain's middle, scaled so that a typical point has length 1."""
        return torch.sub(features(X, self.categories), self.middle) / self._radius
