"""Turning objective vectors into the values of single-objective subproblems."""

import numpy as np

from mo_core.arrays import Floats


def tchebycheff(objectives: Floats, weights: Floats, ideal: Floats) -> Floats:
    """Scalarize every point under every weight vector; lower is better.

    g(y | w) = max_j w_j (y_j - z_j), with z the ideal point (Zhang and Li, 2007).

    Args:
        objectives: Shape (..., n, m), for n points and m objectives.
        weights: Shape (k, m), non-negative.
        ideal: Shape (m,). A point beyond it in every objective gets a negative value.

    Returns:
        Shape (..., n, k).
    """
    gaps = objectives - ideal
    values: Floats = gaps[..., 0, None] * weights[:, 0]
    for j in range(1, weights.shape[1]):  # one objective at a time: no (n, k, m) array
        np.maximum(values, gaps[..., j, None] * weights[:, j], out=values)
    return values
