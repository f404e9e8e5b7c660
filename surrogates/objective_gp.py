"""The tuned model: a latent GP for each objective, which every task shares."""

from collections.abc import Sequence
from typing import Any

import torch
from botorch.models.model import Model
from botorch.posteriors import TransformedPosterior
from torch import Tensor

from surrogates.effects import EffectKernels, effect_kernels
from surrogates.hyperparameters import unpack
from surrogates.kernels import features, matern, matern_module, owners
from surrogates.posterior import added_noise, gaussian_posterior
from surrogates.transfer import Sources
from surrogates.warps import (
    error_variances,
    floor_give,
    least_knees,
    standardized,
    unit_errors,
    unit_outputs,
    unsquash,
    warp_inputs,
)


class ObjectiveGP(Model):  # type: ignore[misc]
    """GPs on warped outputs, conditioned on data.

    The kernel is a Matérn kernel on warped inputs, plus the variables' separate effects, plus 1
    for the unknown level. The fine effects also enter times the Matérn kernel: so modulated, a
    ripple along one variable may grow or shrink with the others. "Latent" values are those that
    the GP models; `outputs` maps them to the objectives' units.

    Args:
        X: Inputs, shape (n, d).
        Y: Outputs, shape (n, m), NaN where unmeasured.
        categories: The number of options of each variable, or 0 if it is ordered.
        theta: A row of hyperparameters for each objective.
        sem: The known standard errors of Y.
        sources: Related tasks, whose kernels are added.
    """

    def __init__(
        self,
        X: Tensor,
        Y: Tensor,
        categories: Sequence[int],
        theta: Tensor,
        sem: Tensor | None = None,
        sources: Sources | None = None,
    ) -> None:
        super().__init__()
        self.categories = tuple(categories)
        owner = owners(categories, X.device)
        scaled, seen, low, span = unit_outputs(Y)
        own = theta.shape[1] - (sources.count if sources else 0)
        h, self._sources = unpack(theta[:, :own], owner, least_knees(scaled, seen)), sources
        self._keep(shares=theta[:, own:].exp())
        self._keep(bases=self._bases(X))
        self.local_kernel = matern_module(h.lengths[:, 0])
        self.effect_kernels = EffectKernels(X)
        targets, mean, std = standardized(scaled, seen, h.knee[:, 0])
        warped = X.new_tensor([options == 0 for options in categories])[owner]
        self._keep(**h._asdict(), theta=theta, inputs=X, warped=warped, targets=targets)
        self._keep(low=low, span=span, centre=mean.flatten(), scale=std.flatten())
        self._keep(scaled_inputs=self._warp(X) / h.lengths, give=floor_give(X, scaled, seen))

        K = self._kernel(X, self.bases) * seen[:, :, None] * seen[:, None, :]
        given = error_variances(unit_errors(sem, span, seen), scaled, h.knee[:, 0], std)
        K.diagonal(dim1=-2, dim2=-1).add_(h.noise[:, 0] * seen + (1 - seen) + given)
        self._keep(usual_error=given.sum(-1) / seen.sum(-1))
        L, identity = torch.linalg.cholesky(K), torch.eye(len(X)).to(X)
        root = torch.linalg.solve_triangular(L, identity, upper=False).mT * seen[:, :, None]
        # root rootᵀ is K⁻¹ among the measured values, and 0 elsewhere.
        self._keep(root=root, alpha=root @ (root.mT @ targets[:, :, None]))

    @property
    def num_outputs(self) -> int:
        """The number of objectives."""
        return len(self.theta)

    @property
    def batch_shape(self) -> torch.Size:
        """Empty: this is one model."""
        return torch.Size()

    def outputs(self, latent: Tensor) -> Tensor:
        """Latent values (..., m) in the objectives' units; the map is increasing."""
        unit = unsquash(torch.addcmul(self.centre, self.scale, latent), self.knee.flatten())
        return torch.addcmul(self.low, self.span, torch.where(unit < 0, unit * self.give, unit))

    def marginals(self, X: Tensor) -> tuple[Tensor, Tensor]:
        """Latent mean and noiseless variance at the points X: (k, d) to (k, m) twice."""
        cross = self._kernel(X, bases := self._bases(X))
        prior = (self.amplitude + self.modulated)[:, 0] + self.effects.sum(-1) + 1
        prior = prior + bases.square().sum(-1)
        variance = prior - (cross @ self.root).square_().sum(-1)
        return (cross @ self.alpha).squeeze(-1).T, variance.clamp_min(1e-12).T

    def left_out(self) -> tuple[Tensor, Tensor, Tensor]:
        """Each training value, and its mean and noisy variance given all the others.

        All are latent, of shape (n, m), and NaN where unmeasured. The hyperparameters are held
        (Rasmussen and Williams, 2006, equation 5.12).
        """
        precision = self.root.square().sum(-1)
        precision = precision.masked_fill(precision == 0, torch.nan)
        errors = self.alpha.squeeze(-1) / precision
        return (self.targets + 0 * errors).T, (self.targets - errors).T, (1 / precision).T

    def medians(self, X: Tensor) -> Tensor:
        """The objectives' medians at X, (k, d) to (k, m)."""
        return self.outputs((self._kernel(X, self._bases(X)) @ self.alpha).squeeze(-1).T)

    def draws(self, X: Tensor, normal: Tensor) -> Tensor:
        """Joint draws of the objectives at X, from standard normal ones; both (s, k, m)."""
        cross = self._kernel(X, bases := self._bases(X))
        explained = cross @ self.root
        covariance = torch.baddbmm(
            self._kernel(X, bases, own=True), explained, explained.mT, alpha=-1
        )
        latent = cross @ self.alpha + _square_root(covariance) @ normal.permute(2, 1, 0)
        return self.outputs(latent.permute(2, 1, 0))

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: Any = None,
    ) -> Any:
        """The objectives' joint law at X, shape (..., q, d), by the gpytorch modules.

        The output warp makes it non-Gaussian, so it suits BoTorch's Monte Carlo acquisition
        functions. A tensor of observation noise is taken in latent units.
        """
        cross = self.prior_covariance(X, self.inputs.expand(*X.shape[:-2], -1, -1))
        explained = cross @ self.root
        blocks = (self.prior_covariance(X, X) - explained @ explained.mT).movedim(-3, -1)
        latent = gaussian_posterior(
            (cross @ self.alpha).squeeze(-1).mT,
            torch.diag_embed(blocks, dim1=-3, dim2=-1),
            added_noise(observation_noise, self.noise.flatten()),
            None,
        )
        kept = slice(None) if output_indices is None else output_indices
        posterior = TransformedPosterior(latent, lambda values: self.outputs(values)[..., kept])
        return posterior if posterior_transform is None else posterior_transform(posterior, X=X)

    def prior_covariance(self, A: Tensor, B: Tensor) -> Tensor:
        """The model's kernel between (..., n, d) and (..., k, d): shape (..., m, n, k)."""
        local = self.local_kernel(self._warp(A), self._warp(B)).to_dense()
        parts = self.effect_kernels.forward(A, B)
        effects = torch.einsum("mc,...cij->...mij", self.effects[:, 0], parts)
        local = (self.amplitude + self.modulated * parts[..., -1:, :, :]) * local
        left, right = (
            torch.unflatten(self._bases(X.flatten(0, -2)), 1, X.shape[:-1]).movedim(0, -3)
            for X in (A, B)
        )
        total: Tensor = effects + 1 + local + left @ right.mT
        return total

    def _kernel(self, X: Tensor, bases: Tensor, *, own: bool = False) -> Tensor:
        """`prior_covariance` in closed form, between X and the training inputs, or X itself."""
        Z = self._warp(X) / self.lengths
        local = matern(Z, Z if own else self.scaled_inputs)[0]
        parts = effect_kernels(X, X if own else self.inputs)
        effects: Tensor = (self.effects[:, 0] @ parts.flatten(1)).view_as(local)
        gain = torch.addcmul(self.amplitude, self.modulated, parts[-1])
        if self._sources:
            effects.baddbmm_(bases, (bases if own else self.bases).mT)
        return effects.add_(1).addcmul_(gain, local)

    def _bases(self, X: Tensor) -> Tensor:
        """Features (m, k, any), whose inner product is the sum of the sources' kernels."""
        if self._sources is None:
            return X.new_zeros(len(self.shares), len(X), 0)
        weighted: Tensor = self._sources.features(X) * self.shares.sqrt()[:, :, None, None]
        return weighted.movedim(1, 2).flatten(2)

    def _warp(self, X: Tensor) -> Tensor:
        Z = features(X, self.categories).unsqueeze(-3)
        return warp_inputs(Z, self.a, self.b, self.warped)[0]

    def _keep(self, **buffers: Tensor) -> None:
        for name, value in buffers.items():
            self.register_buffer(name, value)


def _square_root(covariance: Tensor) -> Tensor:
    """A factor A with A Aᵀ = covariance, which rounding may have left slightly indefinite."""
    jitter = 1e-9 * torch.eye(covariance.shape[-1]).to(covariance)
    factor: Tensor
    factor, failed = torch.linalg.cholesky_ex(covariance + jitter)
    if failed.any():
        values, vectors = torch.linalg.eigh(covariance[failed > 0])
        factor[failed > 0] = vectors * values.clamp_min(0).sqrt().unsqueeze(-2)
    return factor
