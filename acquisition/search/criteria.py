"""How promising a predicted value is. Values and utilities are both minimized."""

import numpy as np
from scipy.special import erfcx, ndtr

from mo_core.arrays import Floats

# The paper's C. It parts the hybrid's two branches, as asinh and log of a float stay within 750.
_BRANCH_GAP = 1e5


def confidence_bound(mean: Floats, std: Floats, alpha: float | Floats) -> Floats:
    """The paper's "UCB", μ + ασ: cautious for α > 0, optimistic for α < 0."""
    return mean + alpha * std


def log_expected_improvement(mean: Floats, std: Floats, best: Floats) -> Floats:
    """log E[max(best - y, 0)] for y ~ N(mean, std²), finite however far the mean is from best.

    EI = σ h(z), with z = (best - μ) / σ and h = φ + zΦ. For z < 0 the sum cancels, so there
    h = φ(z) (1 - |z| √(π / 2) erfcx(|z| / √2)), whose bracket tends to z⁻² (1 - 3 z⁻²).
    """
    std = np.maximum(std, 1e-300)
    z = np.clip(best - mean, -1e100 * std, 1e100 * std) / std
    log_density = -(z**2 + np.log(2 * np.pi)) / 2
    above, near, far = np.maximum(z, 0), np.clip(-z, 0, 1e3), np.maximum(-z, 1e3)
    exact = 1 - near * np.sqrt(np.pi / 2) * erfcx(near / np.sqrt(2))
    bracket = np.where(z > -1e3, exact, (1 - 3 / far**2) / far**2)
    direct = np.exp(log_density * (z > 0)) + above * ndtr(above)
    return np.asarray(np.log(std) + np.where(z > 0, np.log(direct), log_density + np.log(bracket)))


def hybrid(
    mean: Floats,
    std: Floats,
    best: Floats,
    alpha: float | Floats,
    log_chance: float | Floats = 0.0,
    confidence: float = 0.5,
) -> Floats:
    """Equation 7 of Cai et al. (2021): UCB where the mean beats `best`, and C - EI elsewhere.

    C - EI would round a small EI away, and fail for values beyond C. This gives the order that
    the equation intends: every improving point by its bound, then the others by log EI.

    With a chance of being feasible, a point improves only if that reaches `confidence`, and its
    EI is multiplied by it.
    """
    bound = np.arcsinh(confidence_bound(mean, std, alpha))
    log_gain = log_expected_improvement(mean, std, best) + log_chance
    improves = (mean < best) & (log_chance >= np.log(confidence))
    return np.where(improves, bound, _BRANCH_GAP - log_gain)
