"""Variational EM for the spike-and-slab multi-task GP (Titsias and Lázaro-Gredilla, 2011).

The model is y_nq = Σ_m s_qm w_qm φ_m(x_n) + noise of variance σ_q², with w ~ N(0, σ_w²),
s ~ Bernoulli(π) and φ_m ~ GP(0, k_m). The approximation keeps each weight with its switch:
q(s = 1) = γ, q(w | s = 1) = N(μ, v), and q(φ_m) = N(f_m, Σ_m).

Every task is known at every point, so the data give φ_m the same precision λ_m everywhere. One
eigendecomposition K_m = U diag(e) Uᵀ then serves all sweeps until the kernel changes.

The state is NumPy: a sweep is many operations on a few numbers, where torch's overhead dominates.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.optimize
import torch
from numpy.typing import NDArray
from scipy.special import expit, xlogy
from torch import Tensor

from surrogates.matern import feature_gradient, features, gaussian_loss, matern, owners

_Array = NDArray[np.float64]

_NOISE_FLOOR = 1e-6
_LOG_LENGTH_BOUNDS = (math.log(0.02), math.log(100.0))
# The noise is held at first, so that it cannot explain everything. Only every tenth sweep takes
# steps on the kernels, as they cost ten times as much as the rest of a sweep.
_FIRST_NOISE, _HELD_SWEEPS, _KERNEL_PERIOD, _KERNEL_STEPS = 0.01, 10, 10, 5


class VariationalEM:
    """The state of a fit to standardized outputs Y, shape (n, Q), with Q latent functions.

    Each `update_` method maximizes the bound over its own part, so none lowers it.
    """

    def __init__(self, X: Tensor, Y: Tensor, categories: Sequence[int]) -> None:
        n, Q = Y.shape
        self.Y: _Array = Y.numpy()
        self.features, self.owners = features(X, categories), owners(categories, X.device)
        self.log_lengthscales = np.full((Q, X.shape[1]), math.log(0.5 * math.sqrt(X.shape[1])))
        self.noise: _Array = np.full(Q, _FIRST_NOISE)
        self.sparsity, self.slab = 0.5, 1.0
        # Zero means are a fixed point. Principal components are a start away from it, with the
        # uncorrelated functions that mean field assumes.
        spread, axes = (part.numpy() for part in torch.linalg.eigh(Y.T @ Y / n))
        self.mu: _Array = (axes * np.sqrt(spread.clip(_NOISE_FLOOR)))[:, ::-1].copy()
        self.v, self.gamma = np.full((Q, Q), _NOISE_FLOOR), np.ones((Q, Q))
        self.f, self.alpha = np.zeros((Q, n)), np.zeros((Q, n))
        self.precision, self.energy = np.zeros(Q), np.zeros(Q)  # λ_m and E[φ_mᵀ φ_m]
        self.e, self.U = np.zeros((Q, n)), np.zeros((Q, n, n))
        for m in range(Q):
            self._decompose(m)
            self.update_function(m)

    @property
    def a(self) -> _Array:
        """E[sw], shape (tasks, functions)."""
        return self.gamma * self.mu

    @property
    def b(self) -> _Array:
        """E[(sw)²], shape (tasks, functions)."""
        return np.asarray(self.gamma * (self.mu**2 + self.v))

    def sweep(self, number: int) -> None:
        """One iteration of EM; `number` counts from 0."""
        for m in range(len(self.f)):
            self.update_weights(m)
            if number % _KERNEL_PERIOD == 0:
                self.update_kernel(m)
            else:
                self.update_function(m)
        self.update_priors()
        if number >= _HELD_SWEEPS:
            self.update_noise()

    def update_weights(self, m: int) -> None:
        """q(w, s) of function m, for all tasks."""
        v = 1 / (1 / self.slab + self.energy[m] / self.noise)
        mu = v * (self.f[m] @ self._residual(m)) / self.noise
        odds = math.log(self.sparsity / (1 - self.sparsity)) + np.log(v / self.slab) / 2
        self.v[:, m], self.mu[:, m], self.gamma[:, m] = v, mu, expit(odds + mu**2 / (2 * v))

    def update_function(self, m: int) -> None:
        """q(φ_m): Σ = (K⁻¹ + λI)⁻¹ and f = Σh = Kα."""
        precision, h = self._message(m)
        shrink = 1 / (1 + precision * self.e[m])
        rotated = shrink * (h @ self.U[m])
        self.alpha[m], self.f[m] = self.U[m] @ rotated, self.U[m] @ (self.e[m] * rotated)
        self.precision[m], self.energy[m] = precision, self.f[m] @ self.f[m] + self.e[m] @ shrink

    def update_kernel(self, m: int) -> None:
        """The lengthscales of k_m together with q(φ_m), by the GP evidence of the targets h / λ."""
        precision, h = self._message(m)
        if precision * len(h) > 1e-3:  # else no task uses this function, and any kernel will do
            start = self.log_lengthscales[m]
            result = scipy.optimize.minimize(
                self.kernel_loss,
                start,
                (precision, h),
                method="L-BFGS-B",
                jac=True,
                bounds=[_LOG_LENGTH_BOUNDS] * len(start),
                options={"maxfun": _KERNEL_STEPS},
            )
            self.log_lengthscales[m] = result.x
            self._decompose(m)
        self.update_function(m)

    def update_priors(self) -> None:
        """The sparsity π and the slab's variance σ_w²."""
        self.sparsity = min(max(float(self.gamma.mean()), 1e-6), 1 - 1e-6)
        self.slab = max(float(self.b.sum() / max(self.gamma.sum(), 1e-300)), _NOISE_FLOOR)

    def update_noise(self) -> None:
        """Each task's noise: equation 5 of Cai et al. (2021)."""
        self.noise = (self._squared_error() / len(self.Y)).clip(_NOISE_FLOOR)

    def kernel_loss(
        self, log_lengthscales: _Array, precision: float, h: _Array
    ) -> tuple[float, _Array]:
        """-log N(h / λ | 0, K + I / λ) for each point, up to a constant, and its gradient."""
        Z = self._scaled(log_lengthscales)
        K, slope = matern(Z, Z)
        K.diagonal(dim1=-2, dim2=-1).add_(1 / precision)
        loss, _, W = gaussian_loss(K, torch.from_numpy(h / precision)[None])
        by_feature = -(feature_gradient(Z, W * slope) * Z).sum((0, 1))
        gradient = np.bincount(self.owners.numpy(), by_feature.numpy())
        return float(loss) / len(h), gradient / len(h)

    def bound(self) -> float:
        """The lower bound on the log evidence."""
        fit = len(self.Y) * np.log(2 * math.pi * self.noise) + self._squared_error() / self.noise
        on, off = self.gamma, 1 - self.gamma
        switches = xlogy(on, on / self.sparsity) + xlogy(off, off / (1 - self.sparsity))
        slabs = self.b / self.slab - on * (1 + np.log(self.v / self.slab))
        B = 1 + self.precision[:, None] * self.e
        functions = np.log(B) + 1 / B - 1 + self.alpha * self.f
        return -float(switches.sum() + (fit.sum() + slabs.sum() + functions.sum()) / 2)

    def _residual(self, m: int) -> _Array:
        a = self.a
        a[:, m] = 0
        return self.Y - self.f.T @ a.T

    def _message(self, m: int) -> tuple[float, _Array]:
        """What the data say of φ_m: the precision λ and the linear term h."""
        return (self.b[:, m] / self.noise).sum(), self._residual(m) @ (self.a[:, m] / self.noise)

    def _squared_error(self) -> _Array:
        a = self.a
        misfit = ((self.Y - self.f.T @ a.T) ** 2).sum(0)
        return np.asarray(misfit + self.b @ self.energy - a**2 @ (self.f**2).sum(1))

    def _scaled(self, log_lengthscales: _Array) -> Tensor:
        return (self.features / torch.from_numpy(np.exp(log_lengthscales))[self.owners])[None]

    def _decompose(self, m: int) -> None:
        Z = self._scaled(self.log_lengthscales[m])
        e, U = torch.linalg.eigh(matern(Z, Z)[0][0])
        self.e[m], self.U[m] = e.clamp_min(0).numpy(), U.numpy()
