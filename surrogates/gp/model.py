"""An independent GP for each output: its loss, and its posterior for given hyperparameters."""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from gpytorch.kernels import AdditiveKernel, Kernel
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import pad

from surrogates.gp.hyperparameters import Hyperparameters, Layout, Prior
from surrogates.gp.kernel import Points, terms_of
from surrogates.gp.likelihood import GaussianLikelihood
from surrogates.gp.settings import GPSettings
from surrogates.gp.transfer import Sources
from surrogates.gp.warps import OutputWarp, Targets
from surrogates.matern import gaussian_loss
from surrogates.protocol import TrainingSet

_Array = NDArray[np.float64]


class GP:
    """A kernel, a likelihood and an output warp, on some data."""

    def __init__(
        self, data: TrainingSet, sources: Sources | None = None, settings: GPSettings | None = None
    ) -> None:
        settings = settings or GPSettings()
        self.sources, self.settings = sources, settings
        self.data, self.inputs = data, Points(data.X, data.blocks)
        self._has_gaps = bool(data.Y.isnan().any())
        self.terms = terms_of(data, sources, settings)
        self.likelihood = GaussianLikelihood()
        self.warp = OutputWarp(data, settings)
        parts: list[Any] = [*self.terms, self.likelihood, self.warp]
        priors = {name: each for part in parts for name, each in part.priors.items()}
        self.layout = Layout(priors)
        # A lower level leaves very little for the Matérn term, in the outputs that it has.
        self.leaning = Layout(priors | {"outputscale": Prior([-2.0], 2.0)})
        self._leans = np.array([each.outputs for each in data.below]).max(axis=0, initial=-1) >= 0

    def kernel(self, h: Hyperparameters, A: Points, B: Points) -> tuple[Tensor, list[Any]]:
        """The sum of the terms, shape (b, k, n), and what each saved for its gradient."""
        K = A.X.new_zeros(len(h.outputs), len(A.X), len(B.X))
        return K, [term.add_value(K, h, A, B) for term in self.terms]

    def covariance(self, h: Hyperparameters, targets: Targets) -> tuple[Tensor, list[Any]]:
        """The same among the targets, with noise. An unmeasured one is an independent N(0, 1)."""
        K, saved = self.kernel(h, self.inputs, self.inputs)
        noise = self.likelihood.variances(h, targets)
        self._mask(K, targets).diagonal(dim1=-2, dim2=-1).add_(noise.where(targets.seen > 0, 1))
        return K, saved

    def loss(self, theta: _Array, outputs: NDArray[np.intp]) -> tuple[_Array, _Array]:
        """Minus the log posterior of each row of θ, for the output given, and its gradient."""
        with torch.inference_mode():
            X = self.data.X
            h = self.layout.unpack(X.new_tensor(theta), torch.as_tensor(outputs, device=X.device))
            targets = self.warp.targets(h)
            K, saved = self.covariance(h, targets)
            loss, alpha, W = gaussian_loss(K, targets.values)
            jacobian, gradients = self.warp.loss(self._mask(W, targets), alpha, h, targets)
            gradients |= self.likelihood.gradient(W, h)
            for term, own in zip(self.terms, saved, strict=True):
                gradients |= term.gradient(W, h, own)
            loss, gradient = loss + jacobian, self.layout.pack(gradients)
        prior, slope = self.layout.prior_loss(theta)
        if self.data.below:
            rows = self._leans[outputs]
            prior[rows], slope[rows] = (each[rows] for each in self.leaning.prior_loss(theta))
        return loss.cpu().numpy() + prior, gradient.cpu().numpy() + slope

    def _mask(self, matrix: Tensor, targets: Targets) -> Tensor:
        """Clear, in place, the rows and columns of unmeasured values."""
        seen = targets.seen
        return matrix.mul_(seen[:, :, None] * seen[:, None, :]) if self._has_gaps else matrix


class FittedGP:
    """A GP conditioned on its data, with a row of θ for each output. It is a `Surrogate`."""

    def __init__(self, gp: GP, theta: Tensor) -> None:
        X = gp.data.X
        self.gp, self.data, self.theta = gp, gp.data, theta
        self.h = gp.layout.unpack(theta, torch.arange(len(theta), device=X.device))
        self.targets = gp.warp.targets(self.h)
        self.noise = gp.likelihood.new_variance(self.h, self.targets)
        if "offsets" in self.h.values:  # a new measurement is in a new block
            self.noise = self.noise + self.h["offsets"].flatten()
        L = torch.linalg.cholesky(gp.covariance(self.h, self.targets)[0])
        inverse = torch.linalg.solve_triangular(L, torch.eye(len(X)).to(X), upper=False)
        # root rootᵀ is K⁻¹ among the measured values, and 0 elsewhere.
        self._root: Tensor = inverse.mT * self.targets.seen[:, :, None]
        self._alpha = self._root @ (self._root.mT @ self.targets.values[:, :, None])

    def outputs(self, latent: Tensor) -> Tensor:
        return self.gp.warp.outputs(self.targets, latent)

    def marginals(self, X: Tensor) -> tuple[Tensor, Tensor]:
        cross = self._cross(points := Points(X))
        variance = self.prior_variances(points) - (cross @ self._root).square_().sum(-1)
        return (cross @ self._alpha).squeeze(-1).T, variance.clamp_min(1e-12).T

    def prior_variances(self, points: Points) -> Tensor:
        """The kernel's diagonal, shape (m, k)."""
        zeros = points.X.new_zeros(len(self.theta), len(points.X))
        return zeros + sum(term.diagonal(self.h, points) for term in self.gp.terms)

    def conditioned(self, X: Tensor) -> tuple[Points, Tensor, Tensor]:
        """The points, their latent means (m, k), and a factor (m, k, n) of what is explained."""
        cross = self._cross(points := Points(X))
        return points, (cross @ self._alpha).squeeze(-1), cross @ self._root

    def factors(self, output: int) -> tuple[Tensor, Tensor]:
        """A factor (n, n) of one output's K⁻¹, and K⁻¹ times its targets, (n, 1)."""
        return self._root[output], self._alpha[output]

    def means(self, X: Tensor) -> Tensor:
        """The latent means, shape (k, m)."""
        if X.requires_grad:  # the closed forms work in place, which autograd cannot follow
            A, B = (pad(each, (0, 1), value=-1) for each in (X, self.data.X))  # in no block
            cross = torch.stack([kernel(A, B).to_dense() for kernel in self.modules])
        else:
            cross = self._cross(Points(X))
        return cross.matmul(self._alpha).squeeze(-1).T

    def medians(self, X: Tensor) -> Tensor:
        return self.outputs(self.means(X))

    def joint(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """The latent means, (m, k, 1), and the noiseless covariances, (m, k, k)."""
        cross = self._cross(points := Points(X))
        explained, prior = cross @ self._root, self.gp.kernel(self.h, points, points)[0]
        return cross @ self._alpha, torch.baddbmm(prior, explained, explained.mT, alpha=-1)

    def latent_sample(self, X: Tensor, normal: Tensor) -> Tensor:
        """`sample`, before the inverse of the output warp."""
        mean, covariance = self.joint(X)
        return (mean + square_root(covariance) @ normal.permute(2, 1, 0)).permute(2, 1, 0)

    def sample(self, X: Tensor, normal: Tensor) -> Tensor:
        return self.outputs(self.latent_sample(X, normal))

    def leave_one_out(self) -> tuple[Tensor, Tensor, Tensor]:
        """The hyperparameters are held (Rasmussen and Williams, 2006, equation 5.12)."""
        precision = self._root.square().sum(-1)
        precision = precision.masked_fill(precision == 0, torch.nan)
        values, errors = self.targets.values, self._alpha.squeeze(-1) / precision
        return (values + 0 * errors).T, (values - errors).T, (1 / precision).T

    def without_offsets(self) -> Tensor:
        """The training outputs, less the offsets that their blocks most likely have."""
        shared = self.gp.kernel(self.h, self.gp.inputs, self.gp.inputs)[0]
        offsets = ((shared - self._cross(Points(self.data.X))) @ self._alpha).squeeze(-1)
        return self.outputs((self.targets.values - offsets).T) + 0 * self.data.Y

    @cached_property
    def modules(self) -> list[Kernel]:
        """Each output's kernel in gpytorch."""
        rows = range(len(self.theta))
        return [AdditiveKernel(*(term.module(self.h, j) for term in self.gp.terms)) for j in rows]

    def _cross(self, points: Points) -> Tensor:
        return self.gp.kernel(self.h, points, self.gp.inputs)[0]


def square_root(covariance: Tensor) -> Tensor:
    """A factor A with A Aᵀ = covariance, which rounding may have left slightly indefinite."""
    jitter = 1e-9 * torch.eye(covariance.shape[-1]).to(covariance)
    factor: Tensor
    factor, failed = torch.linalg.cholesky_ex(covariance + jitter)
    if failed.any():
        values, vectors = torch.linalg.eigh(covariance[failed > 0])
        factor[failed > 0] = vectors * values.clamp_min(0).sqrt().unsqueeze(-2)
    return factor
