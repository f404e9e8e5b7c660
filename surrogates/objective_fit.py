"""Fitting the objectives' GPs, as one batch, to the mode of their hyperparameters' posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from surrogates.bfgs import minimize_batch
from surrogates.effects import effect_kernels
from surrogates.errors import FitError
from surrogates.hyperparameters import SCALARS, cold_start, prior_loss, unpack
from surrogates.kernels import feature_gradient, features, gaussian_loss, matern, owners
from surrogates.objective_gp import ObjectiveGP
from surrogates.transfer import Sources
from surrogates.warps import (
    error_variances,
    least_knees,
    standardized,
    unit_errors,
    unit_outputs,
    warp_inputs,
)

_Array = NDArray[np.float64]

_COLD_STEPS, _WARM_STEPS, _TOLERANCE = 60, 20, 0.01


def fit_objectives(
    X: Tensor,
    Y: Tensor,
    categories: Sequence[int],
    *,
    sem: Tensor | None = None,
    warm: _Array | None = None,
    restart: bool = False,
    settled: int = 0,
    sources: Sources | None = None,
) -> ObjectiveGP:
    """Fit a GP to each column of Y, shape (n, m) and NaN where unmeasured, at inputs X (n, d).

    `sem` holds the known standard errors of Y, which add to the noise that is learned.
    The search starts from `warm`, an earlier model's `theta`. If there is none of the right shape,
    or with `restart`, it also starts afresh, and each objective keeps its better result. The first
    `settled` rows of `warm` were fitted to these very data, and are not searched further.
    """
    m = Y.shape[1]
    cold = np.tile(cold_start(X.shape[1], sources.count if sources else 0), (m, 1))
    steps = np.where(np.arange(m) < settled, 0, _WARM_STEPS)
    starts = [(warm, steps)] if warm is not None and warm.shape == cold.shape else []
    if restart or not starts:
        starts.append((cold, np.full(m, _COLD_STEPS)))
    loss = Loss(X, Y, categories, sem, sources)
    theta, values = minimize_batch(
        lambda rows, members: loss(rows, members % m),
        np.vstack([start for start, _ in starts]),
        np.hstack([steps for _, steps in starts]),
        _TOLERANCE,
    )
    best = np.where(np.isfinite(values), values, np.inf).reshape(-1, m).argmin(0) * m + np.arange(m)
    if not np.isfinite(values[best]).all():
        raise FitError("no start gave a finite likelihood")
    return ObjectiveGP(X, Y, categories, torch.as_tensor(theta[best]).to(X), sem, sources)


def fit_sources(
    data: Sequence[tuple[Tensor, Tensor]], categories: Sequence[int], warm: Sequence[Any] = ()
) -> tuple[Sources | None, list[Any]]:
    """Fit the (X, Y) of related tasks, in those columns of Y that vary.

    Returns:
        The sources, or None if no column varies; and plain data for the next call's `warm`.
    """
    models: list[tuple[Any, list[int]]] = []
    for X, Y in data:
        columns = [j for j, y in enumerate(Y.T) if len(y[~y.isnan()].unique()) > 1]
        if columns:
            start = np.array(warm[len(models)] if len(models) < len(warm) else [])
            models.append((fit_objectives(X, Y[:, columns], categories, warm=start), columns))
    thetas = [model.theta.tolist() for model, _ in models]
    return Sources(models, data[0][1].shape[1]) if models else None, thetas


class Loss:
    """Minus the log posterior of θ on some data, up to a constant, with a closed-form gradient."""

    def __init__(
        self,
        X: Tensor,
        Y: Tensor,
        categories: Sequence[int],
        sem: Tensor | None = None,
        sources: Sources | None = None,
    ) -> None:
        self._Y, self._seen, _, span = unit_outputs(Y)
        self._least = least_knees(self._Y, self._seen)
        self._errors = unit_errors(sem, span, self._seen)
        self._has_gaps = bool(Y.isnan().any())
        self._features, self._owner = features(X, categories), owners(categories, X.device)
        self._warped = X.new_tensor([options == 0 for options in categories])[self._owner]
        self._effects = effect_kernels(X, X).flatten(1)
        bases = sources.features(X) if sources else X.new_zeros(Y.shape[1], 0, len(X), 0)
        self._borrowed = bases @ bases.mT

    def __call__(self, theta: _Array, objectives: NDArray[np.intp]) -> tuple[_Array, _Array]:
        """Loss and gradient of each row of θ, as the model of the objective given for that row."""
        with torch.inference_mode():
            rows = torch.as_tensor(objectives, device=self._Y.device)
            loss, gradient = self._likelihood(torch.as_tensor(theta).to(self._Y), rows)
        prior, slope = prior_loss(theta, self._borrowed.shape[1])
        return loss.cpu().numpy() + prior, gradient.cpu().numpy() + slope

    def _likelihood(self, theta: Tensor, rows: Tensor) -> tuple[Tensor, Tensor]:
        extra = self._borrowed.shape[1]
        theta, shares = theta.split_with_sizes([theta.shape[1] - extra, extra], 1)
        borrowed = self._borrowed[rows] * shares.exp()[:, :, None, None]
        h, Y, seen = unpack(theta, self._owner, self._least[rows]), self._Y[rows], self._seen[rows]
        warped, by_a, by_b = warp_inputs(self._features, h.a, h.b, self._warped)
        Z, knee = warped / h.lengths, h.knee[:, 0]
        targets, _, std = standardized(Y, seen, knee)
        shape, slope = matern(Z, Z)
        K = (h.effects[:, 0] @ self._effects).view_as(shape).add_(1)
        gain = torch.addcmul(h.amplitude, h.modulated, self._effects[-1].view_as(shape[0]))
        K.addcmul_(shape, gain)
        if extra:
            K += borrowed.sum(1)
        if self._has_gaps:  # an unmeasured value becomes an independent 0 of variance 1
            pairs = seen[:, :, None] * seen[:, None, :]
            K *= pairs
        given = error_variances(self._errors[rows], Y, knee, std)
        K.diagonal(dim1=-2, dim2=-1).add_(h.noise[:, 0] * seen + (1 - seen) + given)
        loss, alpha, W = gaussian_loss(K, targets)
        if self._has_gaps:
            W *= pairs

        by_Z = feature_gradient(Z, slope.mul_(W).mul_(gain))
        by_warped = by_Z / h.lengths
        by_feature = torch.stack([-by_Z * Z, by_warped * by_a, by_warped * by_b], dim=1).sum(-2)
        by_variable = torch.zeros_like(theta[:, :-SCALARS]).view(len(theta), 3, -1)
        by_variable.index_add_(-1, self._owner, by_feature)

        # The output warp moves targets and errors, and adds its Jacobian Π 1 / ((y + knee) std).
        count, shifted = seen.sum(-1, keepdim=True), Y + knee
        moved = -Y / (shifted * knee * std)
        stretch = (targets * moved).sum(-1, keepdim=True) / count
        by_target = moved - moved.sum(-1, keepdim=True) / count - targets * stretch
        steepness = (stretch + 1 / shifted) * (1 - W.diagonal(dim1=-2, dim2=-1) * given)
        by_knee = ((alpha * by_target + steepness) * seen).sum(-1)

        weighted = shape.mul_(W)
        by_scalar = torch.column_stack(
            [
                weighted.sum((-2, -1)) / 2,
                W.flatten(1) @ self._effects.T / 2,
                weighted.flatten(1) @ self._effects[-1] / 2,
                W.diagonal(dim1=-2, dim2=-1).sum(-1) / 2,
                by_knee,
            ]
        )
        by_share = (borrowed * W[:, None]).sum((-2, -1)) / 2
        gradient = torch.hstack(
            [by_variable.flatten(1), by_scalar * theta[:, -SCALARS:].exp(), by_share]
        )
        return loss + ((shifted * std).log() * seen).sum(-1), gradient
