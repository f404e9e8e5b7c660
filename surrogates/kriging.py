"""The plain GP of the paper's rivals: a Matérn kernel on a linear trend, fitted by likelihood."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from surrogates.bfgs import minimize_batch
from surrogates.errors import FitError
from surrogates.matern import feature_gradient, features, gaussian_loss, matern, owners

_Array = NDArray[np.float64]

_COLD_STEPS, _WARM_STEPS, _TOLERANCE, _NUGGET = 40, 12, 0.05, 1e-7
# A wide prior stands for the bounds that kriging puts on its parameters.
_SPREAD = 2.0


class Kriging:
    """A GP for each column of Y, with the logs of d lengthscales, outputscale and noise as `theta`.

    Args:
        X: Inputs, shape (n, d).
        Y: Outputs, shape (n, m), all measured.
        categories: The number of options of each variable, or 0 if it is ordered.
        warm: An earlier `theta`, from which the fit starts if it has the right shape.
    """

    def __init__(self, X: _Array, Y: _Array, categories: Sequence[int], warm: object = ()) -> None:
        self._categories, self._owner = categories, owners(categories, torch.device("cpu"))
        self._centre, self._scale = Y.mean(axis=0), np.maximum(Y.std(axis=0), 1e-12)
        self._Z, self._y = self._features(X), torch.as_tensor((Y - self._centre) / self._scale).T
        self._mode = np.array([math.log(0.5 * math.sqrt(X.shape[1]))] * X.shape[1] + [0, -8])
        start, m = np.array(warm), Y.shape[1]
        fits = start.shape == (m, len(self._mode))
        start = start if fits else np.tile([*self._mode[:-1], -4], (m, 1))
        steps = np.full(m, _WARM_STEPS if fits else _COLD_STEPS)
        self.theta, losses = minimize_batch(self.loss, start, steps, _TOLERANCE)
        if not np.isfinite(losses).all():
            raise FitError("no start gave a finite likelihood")
        self._parts = self._unpacked(self.theta)
        self._condition()

    def __call__(self, X: _Array) -> tuple[_Array, _Array]:
        """Mean and deviation at the points X: (k, d) to (k, m) twice."""
        Z = self._features(X)
        cross = self._kernel(Z, self._Z)
        prior = self._parts[1][:, 0] + 1 + Z.square().sum(-1)
        variance = prior - (cross @ self._root).square_().sum(-1)
        mean, std = (cross @ self._alpha).squeeze(-1).T, variance.clamp_min(1e-14).sqrt().T
        return self._centre + self._scale * mean.numpy(), self._scale * std.numpy()

    def believe(self, X: _Array) -> _Array:
        """Take the means at X for results, and return them: that is how pending points count."""
        if len(X) == 0:
            return np.empty((0, len(self.theta)))
        mean = self(X)[0]
        self._Z = torch.vstack([self._Z, self._features(X)])
        self._y = torch.hstack([self._y, torch.as_tensor((mean - self._centre) / self._scale).T])
        self._condition()
        return mean

    def loss(self, theta: _Array, columns: NDArray[np.intp]) -> tuple[_Array, _Array]:
        """Minus the log posterior of each row of θ, for these columns of Y, and its gradient."""
        lengthscales, outputscale, noise = self._unpacked(theta)
        shape, slope = matern(Z := self._Z / lengthscales, Z)
        K = torch.addcmul(1 + self._Z @ self._Z.T, outputscale, shape)
        K.diagonal(dim1=-2, dim2=-1).add_(noise[:, 0] + _NUGGET)
        loss, _, W = gaussian_loss(K, self._y[columns])
        by_feature = -(feature_gradient(Z, slope * W * outputscale) * Z).sum(-2)
        gradient = K.new_zeros(theta.shape).index_add_(1, self._owner, by_feature)
        gradient[:, -2] = (W * shape * outputscale).sum((-2, -1)) / 2
        gradient[:, -1] = (W.diagonal(dim1=-2, dim2=-1) * noise[:, 0]).sum(-1) / 2
        z = (theta - self._mode) / _SPREAD
        return loss.numpy() + (z**2).sum(axis=1) / 2, gradient.numpy() + z / _SPREAD

    def _condition(self) -> None:
        K, identity = self._kernel(self._Z, self._Z), torch.eye(len(self._Z), dtype=torch.float64)
        L = torch.linalg.cholesky(K + (self._parts[2] + _NUGGET) * identity)
        self._root: Tensor = torch.linalg.solve_triangular(L, identity, upper=False).mT
        self._alpha = self._root @ (self._root.mT @ self._y[:, :, None])

    def _kernel(self, A: Tensor, B: Tensor) -> Tensor:
        lengthscales, outputscale, _ = self._parts
        shape = matern(A / lengthscales, B / lengthscales)[0]
        return torch.addcmul(1 + A @ B.T, outputscale, shape)

    def _features(self, X: _Array) -> Tensor:
        return features(torch.as_tensor(X), self._categories) - 0.5

    def _unpacked(self, theta: _Array) -> tuple[Tensor, Tensor, Tensor]:
        values = torch.as_tensor(theta).exp()[:, None]
        return values[..., self._owner], values[..., -2:-1], values[..., -1:]
