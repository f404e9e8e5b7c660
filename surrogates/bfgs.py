"""Minimizing a batch of independent smooth functions, with one call for all at each step."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
Losses = Callable[[_Array, NDArray[np.intp]], tuple[_Array, _Array]]
"""Takes points (k, p) and which k members they belong to; returns losses (k,) and gradients."""

_LONGEST_STEP = 1.5


def minimize_batch(
    losses: Losses, start: _Array, evaluations: NDArray[np.intp], tolerance: float
) -> tuple[_Array, _Array]:
    """BFGS with backtracking, with separate curvature and step length for each member.

    SciPy's minimizers would have to take the members one by one, or as a sum in which the worst
    conditioned slows all. An infinite loss just shortens the step.

    Args:
        losses: The functions.
        start: Shape (b, p).
        evaluations: Shape (b,): how many steps each member may try.
        tolerance: A member stops after two steps in a row that each gained less than this.

    Returns:
        The best points, shape (b, p), and their losses.
    """
    x, members = start.copy(), np.arange(len(start))
    value, gradient = losses(x, members)
    inverse_hessian = np.tile(np.eye(x.shape[1]), (len(x), 1, 1))
    inverse_hessian /= np.maximum(np.abs(gradient).max(axis=1), 1)[:, None, None]
    length, slow = np.ones(len(x)), np.where(np.isfinite(value), 0, 2)
    for tried in range(evaluations.max()):
        live = members[(slow < 2) & (length > 1e-4) & (tried < evaluations)]
        if len(live) == 0:
            break
        step = -np.einsum("bij,bj->bi", inverse_hessian[live], gradient[live])
        step *= (length[live] / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1))[:, None]
        new_value, new_gradient = losses(x[live] + step, live)
        accepted = new_value <= value[live] + 1e-4 * (step * gradient[live]).sum(axis=1)
        length[live] = np.where(accepted, 1, 0.3 * length[live])
        moved, step = live[accepted], step[accepted]
        change = new_gradient[accepted] - gradient[moved]
        inverse_hessian[moved] = _updated(inverse_hessian[moved], step, change)
        slow[moved] = np.where(value[moved] - new_value[accepted] < tolerance, slow[moved] + 1, 0)
        x[moved] += step
        value[moved], gradient[moved] = new_value[accepted], new_gradient[accepted]
    return x, value


def _updated(H: _Array, s: _Array, y: _Array) -> _Array:
    """The BFGS update, first enlarging an H that has proved too timid."""
    Hy = np.einsum("bij,bj->bi", H, y)
    sy, yHy = (s * y).sum(axis=1), (y * Hy).sum(axis=1)
    convex = sy > 1e-12
    growth = np.where(convex, np.clip(sy / np.maximum(yHy, 1e-300), 1, 4), 2)
    rho = np.where(convex, 1 / np.maximum(sy, 1e-12), 0)
    half = (rho * (1 + rho * growth * yHy) / 2)[:, None] * s - (rho * growth)[:, None] * Hy
    outer = half[:, :, None] * s[:, None, :]
    return np.asarray(growth[:, None, None] * H + outer + outer.transpose(0, 2, 1))
