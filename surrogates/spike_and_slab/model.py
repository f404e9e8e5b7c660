"""The multi-task GP of the published AMMCS: tasks are sparse mixtures of latent functions."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from botorch.models.model import Model
from botorch.posteriors import GPyTorchPosterior
from gpytorch.distributions import MultitaskMultivariateNormal, MultivariateNormal
from gpytorch.kernels import MaternKernel
from linear_operator import to_linear_operator
from torch import Tensor

from surrogates.errors import FitError
from surrogates.matern import features, matern
from surrogates.modules import holding
from surrogates.spike_and_slab.variational import VariationalEM

_SWEEPS = 100


class SpikeAndSlabGP(Model):  # type: ignore[misc]
    """A fitted model. Its predictions are the exact moments under the variational approximation.

    With latent means f and variances u at x, task q has mean Σ_m a_qm f_m and variance
    Σ_m [b_qm u_m + (b_qm - a_qm²) f_m²], and two tasks have covariance Σ_m a_qm a_pm u_m.
    """

    def __init__(
        self, fit: VariationalEM, categories: Sequence[int], centre: Tensor, scale: Tensor
    ) -> None:
        super().__init__()
        self.categories = tuple(categories)
        lengthscales = torch.from_numpy(fit.log_lengthscales).exp()[:, None, fit.owners]
        shape = {"ard_num_dims": len(fit.owners), "batch_shape": lengthscales.shape[:1]}
        self.kernel = holding(MaternKernel(2.5, **shape), lengthscale=lengthscales)
        precision, unit = fit.precision[:, None], scale.numpy()
        shrink = precision / (1 + precision * fit.e)
        buffers = {
            "inputs": fit.features,
            "alpha": fit.alpha[:, :, None],
            "root": fit.U * shrink[:, None] ** 0.5,  # of (K + I/λ)⁻¹
            "centre": centre,
            "a": fit.a * unit[:, None],
            "b": fit.b * unit[:, None] ** 2,
            "noise": fit.noise * unit**2,
        }
        for name, value in buffers.items():
            self.register_buffer(name, torch.as_tensor(value))

    @property
    def num_outputs(self) -> int:
        """The number of tasks."""
        return len(self.centre)

    @property
    def batch_shape(self) -> torch.Size:
        """Empty: this is one model."""
        return torch.Size()

    def means(self, X: Tensor) -> Tensor:
        """Each task's mean at the points X, at half the cost of `marginals`: (k, d) to (k, Q)."""
        return torch.addmm(self.centre, (self._cross(X) @ self.alpha).squeeze(-1).T, self.a.T)

    def marginals(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """Each task's mean and noiseless variance at the points X: (k, d) to (k, Q) twice."""
        cross = self._cross(X)
        f = (cross @ self.alpha).squeeze(-1).T
        u = (1 - (cross @ self.root).square().sum(-1)).clamp_min(0).T
        return self.centre + f @ self.a.T, u @ self.b.T + f**2 @ self._weight_variance.T

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: Any = None,
    ) -> Any:
        """The Gaussian with the joint moments of all tasks at X, shape (..., q, d)."""
        Z = features(X, self.categories).unsqueeze(-3)
        cross = self.kernel(Z, self.inputs.expand(*Z.shape[:-2], -1, -1)).to_dense()
        f, explained = cross @ self.alpha, cross @ self.root
        u = self.kernel(Z).to_dense() - explained @ explained.mT
        own = torch.diag_embed(self._weight_variance.T)
        covariance = torch.einsum("...mij,qm,pm->...iqjp", u, self.a, self.a)
        covariance = covariance + torch.einsum("...mij,mqp->...iqjp", u + f @ f.mT, own)
        mean = self.centre + f.squeeze(-1).mT @ self.a.T
        noise = (
            observation_noise
            if isinstance(observation_noise, Tensor)
            else self.noise * observation_noise
        )
        kept = list(range(self.num_outputs)) if output_indices is None else output_indices
        covariance = covariance[..., kept][..., kept, :, :]
        posterior = _gaussian(mean[..., kept], covariance, noise.expand_as(mean)[..., kept])
        return posterior if posterior_transform is None else posterior_transform(posterior, X=X)

    def _cross(self, X: Tensor) -> Tensor:
        lengthscales = self.kernel.lengthscale
        return matern(features(X, self.categories) / lengthscales, self.inputs / lengthscales)[0]

    @property
    def _weight_variance(self) -> Tensor:
        variance: Tensor = self.b - self.a**2
        return variance.clamp_min(0)


def fit_spike_and_slab(X: Tensor, Y: Tensor, categories: Sequence[int]) -> SpikeAndSlabGP:
    """Fit as many latent functions as there are tasks to inputs (n, d) and outputs (n, Q)."""
    centre, scale = Y.mean(0), Y.std(0)
    scale = torch.where(scale > 0, scale, 1.0)
    with torch.no_grad():
        fit = VariationalEM(X, (Y - centre) / scale, categories)
        for number in range(_SWEEPS):
            fit.sweep(number)
    if not math.isfinite(fit.bound()):
        raise FitError("the variational bound is not finite")
    return SpikeAndSlabGP(fit, categories, centre, scale)


def _gaussian(mean: Tensor, covariance: Tensor, noise: Tensor) -> Any:
    """A posterior from a mean and noise (..., q, m), and a covariance (..., q, m, q, m)."""
    # BoTorch's cached Cholesky factors expect all points of one output before the next output.
    matrix = covariance.transpose(-1, -2).transpose(-3, -4).flatten(-4, -3).flatten(-2)
    operator = to_linear_operator(matrix + torch.diag_embed(noise.mT.flatten(-2)))
    if mean.shape[-1] == 1:
        return GPyTorchPosterior(MultivariateNormal(mean.squeeze(-1), operator))
    return GPyTorchPosterior(MultitaskMultivariateNormal(mean, operator, interleaved=False))
