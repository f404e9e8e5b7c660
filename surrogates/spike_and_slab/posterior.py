"""Joint posteriors of independent latent GPs, in the form that BoTorch takes."""

from typing import Any

import torch
from botorch.posteriors import GPyTorchPosterior
from gpytorch.distributions import MultitaskMultivariateNormal, MultivariateNormal
from linear_operator import to_linear_operator
from torch import Tensor


def gaussian_posterior(
    mean: Tensor, covariance: Tensor, noise: Tensor | None, outputs: list[int] | None
) -> Any:
    """Wrap the moments of m outputs at q points.

    Args:
        mean: Shape (..., q, m).
        covariance: Shape (..., q, m, q, m).
        noise: Variances to add, broadcast against the mean, or None.
        outputs: The outputs to keep, or None for all.
    """
    variance = torch.zeros_like(mean) if noise is None else noise.expand_as(mean)
    if outputs is not None:
        mean, variance = mean[..., outputs], variance[..., outputs]
        covariance = covariance[..., outputs][..., outputs, :, :]
    # BoTorch's cached Cholesky factors expect all points of one output before the next output.
    matrix = covariance.transpose(-1, -2).transpose(-3, -4).flatten(-4, -3).flatten(-2)
    operator = to_linear_operator(matrix + torch.diag_embed(variance.mT.flatten(-2)))
    if mean.shape[-1] == 1:
        return GPyTorchPosterior(MultivariateNormal(mean.squeeze(-1), operator))
    return GPyTorchPosterior(MultitaskMultivariateNormal(mean, operator, interleaved=False))


def added_noise(observation_noise: bool | Tensor, learned: Tensor) -> Tensor | None:
    """The variances that BoTorch's `observation_noise` argument asks for."""
    if isinstance(observation_noise, Tensor):
        return observation_noise
    return learned if observation_noise else None
