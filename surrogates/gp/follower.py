"""One output as a weighted sum of better measured outputs, its leaders, and a GP of its own.

On the scale of the targets, f(x) = Σ_p ρ_p g_p(x) + r(x). The leaders g_p keep the hyperparameters
of their own fits. Those of r maximize the likelihood of the follower's values given the leaders'.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from gpytorch import kernels
from torch import Tensor

from surrogates.bfgs import minimize_batch
from surrogates.gp.fit import COLD_STEPS, TOLERANCE
from surrogates.gp.hyperparameters import Hyperparameters, Layout, Prior
from surrogates.gp.kernel import Points, Term
from surrogates.gp.model import GP, FittedGP
from surrogates.modules import Mapped, holding, scaled

# In deviations of a leader: enough for a relation that saturates or bends, but not for a wavy one.
_BEND_LENGTHSCALE = 1.5


class Follower(NamedTuple):
    """The follower's own part r, its weights ρ, and the log likelihood of its values."""

    own: FittedGP
    weights: Tensor
    evidence: float


def one_output(model: FittedGP, output: int) -> FittedGP:
    """The same GP of one output, on only the points where that was measured."""
    gp, data = model.gp, model.data.of_output(output)
    sources = None if gp.sources is None else gp.sources.of_output(output)
    return FittedGP(GP(data, sources, gp.settings), model.theta[[output]])


def evidence(gp: GP, theta: Tensor) -> float:
    """The log likelihood of one output's values, which compares across output warps."""
    row = theta.cpu().numpy()
    return float(gp.layout.prior_loss(row)[0][0] - gp.loss(row, np.zeros(1, np.intp))[0][0])


def fit_follower(alone: FittedGP, leaders: Sequence[FittedGP]) -> Follower | None:
    """Fit the output of `alone` given its leaders; None if no likelihood is finite."""
    gp = GP(alone.data, alone.gp.sources, alone.gp.settings)
    bend, weights = _Bend(leaders, len(gp.data.categories)), _Weights(leaders, gp.data.X)
    own_terms = [*gp.terms, bend]
    gp.terms = [*own_terms, weights]
    parts: list[Any] = [*gp.terms, gp.likelihood, gp.warp]
    priors = {name: prior for part in parts for name, prior in part.priors.items()}
    # The leaders may leave anything from all to nearly nothing for the follower's own kernel.
    gp.layout = gp.leaning = Layout(priors | {"outputscale": Prior([-2.0], 1.5)})
    found, loss = minimize_batch(
        gp.loss, gp.layout.cold_start[None], np.array([COLD_STEPS]), TOLERANCE
    )
    if not np.isfinite(loss[0]):
        return None
    theta = gp.data.X.new_tensor(found)
    h = gp.layout.unpack(theta, torch.zeros(1, dtype=torch.long, device=theta.device))
    targets, likelihood = gp.warp.targets(h), evidence(gp, theta)
    alpha = torch.linalg.solve(gp.covariance(h, targets)[0][0], targets.values[0])
    gp.terms = own_terms
    return Follower(FittedGP(gp, theta), weights.posterior_mean(h, alpha), likelihood)


class _Weights(Term):
    """k = Σ_p v_p (μ_p μ_pᵀ + Σ_p), among the follower's training points only.

    That is the covariance of Σ_p ρ_p g_p, for ρ_p ~ N(0, v_p) and a leader with the posterior mean
    μ_p and covariance Σ_p. With ρ integrated out, the evidence pays for each weight and both signs
    count alike.
    """

    def __init__(self, leaders: Sequence[FittedGP], X: Tensor) -> None:
        means, covariances = map(torch.cat, zip(*(each.joint(X) for each in leaders), strict=True))
        self._means, self._moments = means[..., 0], means @ means.mT + covariances
        self.priors = {"weights": Prior([-0.5] * len(leaders), 1.5)}

    def add_value(self, K: Tensor, h: Hyperparameters, A: Points, B: Points) -> Tensor:
        parts = h["weights"][:, 0, :, None, None] * self._moments
        K += parts.sum(1)
        return parts

    def gradient(self, W: Tensor, h: Hyperparameters, saved: Tensor) -> dict[str, Tensor]:
        return {"weights": (saved * W[:, None]).sum((-2, -1)) / 2}

    def posterior_mean(self, h: Hyperparameters, alpha: Tensor) -> Tensor:
        """E ρ_p = cov(ρ_p, y) K⁻¹ y = v_p μ_pᵀ α."""
        return h["weights"][0, 0] * (self._means @ alpha)

    def diagonal(self, h: Hyperparameters, A: Points) -> Tensor:
        return h["weights"][:, 0] @ self._moments.diagonal(dim1=-2, dim2=-1)

    def module(self, h: Hyperparameters, row: int) -> kernels.Kernel:
        raise TypeError("The fitted weights take this term's place.")


class _Bend(Term):
    """k = v exp(-|μ(x) - μ(x')|² / 2 l²), with the leaders' posterior means μ.

    A quick assay often saturates, and each output has its own warp, so a relation that is close
    need not be straight. This term is the part of r that is a smooth function of the leaders.
    """

    def __init__(self, leaders: Sequence[FittedGP], dim: int) -> None:
        self._leaders, self._dim = leaders, dim
        self.priors = {"bend": Prior([-3.0], 2.0)}

    def add_value(self, K: Tensor, h: Hyperparameters, A: Points, B: Points) -> Tensor:
        left, right = A.cached(self._means), B.cached(self._means)
        squares = (left[:, None] - right).square().sum(-1)
        shape: Tensor = (squares / (-2 * _BEND_LENGTHSCALE**2)).exp()
        K.addcmul_(h["bend"], shape)
        return shape

    def diagonal(self, h: Hyperparameters, A: Points) -> Tensor:
        return h["bend"][:, 0]

    def gradient(self, W: Tensor, h: Hyperparameters, saved: Tensor) -> dict[str, Tensor]:
        return {"bend": (W * saved).sum((-2, -1))[:, None] / 2 * h["bend"][:, 0]}

    def module(self, h: Hyperparameters, row: int) -> kernels.Kernel:
        def means(X: Tensor) -> Tensor:
            return self._means(X.flatten(0, -2)[:, : self._dim]).reshape(*X.shape[:-1], -1)

        lengthscale = h["bend"].new_tensor([[_BEND_LENGTHSCALE]])
        smooth = holding(kernels.RBFKernel(), lengthscale=lengthscale)
        return scaled(Mapped(smooth, means), h["bend"][row, 0, 0])

    def _means(self, X: Tensor) -> Tensor:
        return torch.hstack([leader.means(X) for leader in self._leaders])
