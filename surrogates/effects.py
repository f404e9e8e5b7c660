"""Kernels for the variables' separate effects, at a broad and at a fine scale.

A Matérn kernel learns only from nearby points, and in many variables few points are near. A mean
of one-variable kernels learns from all of them. Each scale costs one amplitude, which the
evidence can set to nothing.
"""

import torch
from gpytorch.kernels import Kernel, RBFKernel
from torch import Tensor

# A few features along an axis, and a few tens. The indices of a choice lie so many lengths apart
# that its options are independent.
_LENGTHS = (0.15, 0.025)


class EffectKernels(Kernel):  # type: ignore[misc]
    """The two kernels as a gpytorch module, on the device and in the precision of `like`."""

    def __init__(self, like: Tensor) -> None:
        super().__init__()
        self.base = RBFKernel(batch_shape=torch.Size([len(_LENGTHS), 1])).to(like)
        self.base.lengthscale = like.new_tensor(_LENGTHS).view(-1, 1, 1, 1)
        self.requires_grad_(False)

    def forward(self, A: Tensor, B: Tensor, **_: object) -> Tensor:
        """The kernels between points (..., n, d) and (..., k, d): shape (..., 2, n, k)."""
        columns: Tensor = self.base.forward(*(X.mT[..., None, :, :, None] for X in (A, B)))
        return columns.mean(-3)


def effect_kernels(A: Tensor, B: Tensor) -> Tensor:
    """The closed form, mean_j exp(-(a_j - b_j)² / 2l²), for points without batch axes."""
    squares = (A.T.contiguous()[:, :, None] - B.T.contiguous()[:, None]).square_()
    return torch.stack(
        [(squares * (-0.5 / length**2)).clamp_min_(-40).exp_().mean(0) for length in _LENGTHS]
    )
