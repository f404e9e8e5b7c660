"""A cheaper level of fidelity as a part of an output's kernel.

The target is f(x) = g(s(x)) + r(x), where s is the lower level's latent function and r the target's
own (Kennedy and O'Hagan, 2000). The map g is a line with a Gaussian slope of either sign, plus a
smooth bend. Given the lower level's results, s has a mean μ and a covariance Σ. To first order in
s - μ, each part of g then has the kernel

    k(μ(x), μ(x')) + E[g'²] Σ(x, x'),

whose amplitude the evidence sets. Unlike a related study in `transfer`, a level keeps its Σ: the
search must know where the cheap runs have not been.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from gpytorch.kernels import Kernel
from torch import Tensor

from surrogates.protocol import Below

# Both are in deviations of the lower level's targets: the lengthscale of the bend, and the least
# spread of μ over the target's results by which the slope is scaled.
_BEND, _LEAST_SPREAD = 1.5, 0.2


class Belief(NamedTuple):
    """The lower level at k designs, for each of its m outputs.

    Attributes:
        points: The designs at that level, as the kernel's `Points`.
        mean: μ, shape (m, k).
        explained: Shape (m, k, n). Σ is the prior covariance less the products of these.
    """

    points: Any
    mean: Tensor
    explained: Tensor


class LowerLevel:
    """The line and the bend, for a target with results at X. `seen` (m, n) marks those."""

    def __init__(self, below: Below, X: Tensor, seen: Tensor) -> None:
        self._model, self._column = below.model, below.column
        self._level = self._model.data.X[0, below.column]
        outputs = torch.tensor(below.outputs, device=X.device)
        self._outputs, self._present = outputs.clamp_min(0), (outputs >= 0).to(X)
        mean, weights = self.belief(X).mean[self._outputs], seen / seen.sum(-1, keepdim=True)
        self._centre = (weights * mean).sum(-1, keepdim=True)
        spread = (weights * (mean - self._centre).square()).sum(-1, keepdim=True).sqrt()
        self._spread = spread.clamp_min(_LEAST_SPREAD)

    def belief(self, X: Tensor) -> Belief:
        """What the lower level's model says of these designs."""
        return Belief(*self._model.conditioned(self._moved(X)))

    def kernels(self, A: Belief, B: Belief) -> Tensor:
        """Both parts for each output of the target, shape (m, 2, k, n)."""
        prior = self._model.gp.kernel(self._model.h, A.points, B.points)[0]
        covariance = torch.baddbmm(prior, A.explained, B.explained.mT, alpha=-1)
        left, right = A.mean[self._outputs, :, None], B.mean[self._outputs, None, :]
        return self._parts(left, right, covariance[self._outputs], slice(None))

    def diagonals(self, A: Belief) -> Tensor:
        """The same between each design and itself, shape (m, 2, k)."""
        variance = self._model.prior_variances(A.points) - A.explained.square().sum(-1)
        mean, variance = A.mean[self._outputs, :, None], variance[self._outputs, :, None]
        return self._parts(mean, mean, variance, slice(None))[..., 0]

    def module(self, output: int, amplitudes: Tensor) -> Kernel:
        """The weighted sum of one output's parts, through which autograd reaches the designs."""
        own, dim = int(self._outputs[output]), self._model.data.X.shape[1]
        kernel, (root, alpha) = self._model.modules[own], self._model.factors(own)

        def prior(A: Tensor, B: Tensor) -> Tensor:
            # A last column of -1 stands for no block.
            inputs = (torch.nn.functional.pad(each, (0, 1), value=-1) for each in (A, B))
            found: Tensor = kernel(*inputs).to_dense()
            return found

        def value(A: Tensor, B: Tensor) -> Tensor:
            A, B, X = self._moved(A[..., :dim]), self._moved(B[..., :dim]), self._model.data.X
            left, right = (prior(each, X.expand(*each.shape[:-2], -1, -1)) for each in (A, B))
            covariance = prior(A, B) - (left @ root) @ (right @ root).mT
            parts = self._parts(left @ alpha, (right @ alpha).mT, covariance, output)
            return (amplitudes[:, None, None] * parts).sum(-3)

        return _Computed(value)

    def _parts(self, left: Tensor, right: Tensor, covariance: Tensor, rows: int | slice) -> Tensor:
        centre, spread = self._centre[rows, None], self._spread[rows, None]
        line = ((left - centre) * (right - centre) + covariance) / spread**2
        bend = ((left - right).square() / (-2 * _BEND**2)).exp() + covariance / _BEND**2
        return torch.stack([line, bend], dim=-3) * self._present[rows, None, None, None]

    def _moved(self, X: Tensor) -> Tensor:
        return X.where(torch.arange(X.shape[-1], device=X.device) != self._column, self._level)


class _Computed(Kernel):  # type: ignore[misc]
    """Any function of two sets of points."""

    def __init__(self, function: Callable[[Tensor, Tensor], Tensor]) -> None:
        super().__init__()
        self.function = function

    def forward(self, A: Tensor, B: Tensor, diag: bool = False, **_: Any) -> Tensor:
        values = self.function(A, B)
        return values.diagonal(dim1=-2, dim2=-1) if diag else values
