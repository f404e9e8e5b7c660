"""The chance that a point passes, from points that passed or failed: a probit GP.

Expectation propagation (EP) replaces each label by a Gaussian measurement, its site. Unlike
Laplace's method it stays confident when a sharp border parts the labels, as it does for a solver
that crashes. With the sites fixed, the hyperparameters are fitted as in a regression on them.
"""

import math
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from surrogates.bfgs import minimize_batch
from surrogates.matern import feature_gradient, features, gaussian_loss, matern, owners

_ROUNDS, _SWEEPS, _STEPS = 6, 6, 8
# Centre and deviation of the prior on the log variance of the Matérn part and of the linear part.
_OUTPUTSCALE_PRIOR, _LENGTH_SPREAD = (3.0, 3.0), 1.0


class Classifier:
    """The latent function has a Matérn part, a linear part for flat borders, and a level.

    Args:
        X: Inputs, shape (n, d).
        passed: Their labels.
        categories: The number of options of each variable, or 0 if it is ordered.
    """

    def __init__(self, X: Tensor, passed: Tensor, categories: Sequence[int]) -> None:
        self._categories, self._owner = categories, owners(categories, X.device)
        self._X, self._signs = features(X, categories) - 0.5, 2 * passed.to(X) - 1
        dim = X.shape[1]
        length = (math.log(0.5 * math.sqrt(dim)), _LENGTH_SPREAD)
        self._centre, self._spread = np.array([length] * dim + [_OUTPUTSCALE_PRIOR] * 2).T
        self._theta = self._centre
        self._means, self._precisions = self._signs.clone(), torch.full_like(self._signs, 0.1)
        for _ in range(_ROUNDS):
            self._propagate()
            thetas, _ = minimize_batch(self._loss, self._theta[None], np.array([_STEPS]), 0.01)
            self._theta = thetas[0]
        self._inverse = self._propagate()

    def log_chance(self, X: Tensor) -> Tensor:
        """The log of the chance that each point passes: (k, d) to (k,)."""
        points = features(X, self._categories) - 0.5
        local, linear = np.exp(self._theta[-2:]).tolist()
        cross = self._kernel(points, self._theta)[0]
        prior = 2 * local + linear * (points.square().sum(-1) + 1) + 1
        variance = prior - ((cross @ self._inverse) * cross).sum(-1)
        mean = cross @ (self._inverse @ self._means)
        log_chance: Tensor = torch.special.log_ndtr(mean / (1 + variance.clamp_min(0)).sqrt())
        return log_chance

    def _kernel(self, points: Tensor, theta: NDArray[np.float64]) -> tuple[Tensor, ...]:
        """Between points and inputs: the kernel, its two parts, and the Matérn part's slope."""
        lengthscales = points.new_tensor(np.exp(theta[:-2]))[self._owner]
        shape, slope = matern((points / lengthscales)[None], (self._X / lengthscales)[None])
        local, linear = np.exp(theta[-2:]).tolist()
        parts = local * (shape[0] + 1), linear * (points @ self._X.T + 1)
        return parts[0] + parts[1] + 1, *parts, local * slope[0]

    def _propagate(self) -> Tensor:
        """Update all sites at once, several times and damped. Returns (K + site variances)⁻¹."""
        K = self._kernel(self._X, self._theta)[0]

        def inverse() -> Tensor:
            return torch.cholesky_inverse(torch.linalg.cholesky(K + (1 / self._precisions).diag()))

        for _ in range(_SWEEPS):
            A = inverse()
            # What all other sites say of each point.
            variance = (1 / A.diagonal() - 1 / self._precisions).clamp_min(1e-9)
            mean, width = self._means - A @ self._means / A.diagonal(), (1 + variance).sqrt()
            z = self._signs * mean / width
            ratio = (-(z**2 + math.log(2 * math.pi)) / 2 - torch.special.log_ndtr(z)).exp()
            shrink = ratio * (z + ratio) / width**2
            precisions = (shrink / (1 - variance * shrink)).clamp(1e-7, 1)
            means = mean + self._signs * width / (z + ratio)
            both = self._precisions + precisions
            self._means = (self._precisions * self._means + precisions * means) / both
            self._precisions = both / 2
        return inverse()

    def _loss(
        self, thetas: NDArray[np.float64], _: object
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        K, local, linear, slope = self._kernel(self._X, theta := thetas[0])
        loss, _, W = gaussian_loss((K + (1 / self._precisions).diag())[None], self._means[None])
        Z = self._X / K.new_tensor(np.exp(theta[:-2]))[self._owner]
        by_feature = -(feature_gradient(Z, slope * W[0]) * Z).sum(0)
        by_length = K.new_zeros(len(theta) - 2).index_add_(0, self._owner, by_feature)
        by_scale = torch.stack([(W * part).sum() / 2 for part in (local, linear)])
        gradient = torch.cat([by_length, by_scale])
        z = (theta - self._centre) / self._spread
        return loss.cpu().numpy() + z @ z / 2, (gradient.cpu().numpy() + z / self._spread)[None]
