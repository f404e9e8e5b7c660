"""The hyperparameters of an objective's GP, and their prior.

Each objective has one vector θ of logarithms: d lengths, d input-warp exponents a, d exponents b,
the Matérn kernel's amplitude, the two amplitudes of the separate effects, that of the modulated
effects, the noise, and the output warp's knee. Amplitudes and noise are variances, on outputs of
variance 1. A model with related tasks has the amplitudes of their kernels after those.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

_Array = NDArray[np.float64]

# Keeps the kernel matrix invertible.
_NOISE_FLOOR = 1e-6
# Centre and scale of the prior on each entry after the 3 d of the variables.
_SCALAR_PRIORS = ((0.0, 0.6), (-3.0, 3.0), (-4.0, 3.0), (-4.0, 3.0), (-8.0, 4.0), (1.0, 2.0))
_LENGTH_SPREAD, _WARP_SPREAD = 1.0, 2.0
_DEGREES_OF_FREEDOM = 6
_PEAK_WIDTH, _PEAK_WEIGHT = 0.2, 1.5
_SOURCE_PRIOR, _RESIDUAL_PRIOR = (-2.0, 3.0), (-0.5, 1.2)

SCALARS = len(_SCALAR_PRIORS)


class Hyperparameters(NamedTuple):
    """θ for b objectives, unpacked. Each part has the shape (b, 1, its size)."""

    lengths: Tensor
    a: Tensor
    b: Tensor
    amplitude: Tensor
    effects: Tensor
    modulated: Tensor
    noise: Tensor
    knee: Tensor


def unpack(theta: Tensor, owner: Tensor, least_knees: Tensor) -> Hyperparameters:
    """Split θ, giving each feature the length and the warp of the variable that owns it."""
    values = theta.exp()[:, None]
    lengths, a, b = values[..., :-SCALARS].reshape(len(theta), 1, 3, -1)[..., owner].unbind(-2)
    amplitude, effects, modulated, noise, knee = values[..., -SCALARS:].split_with_sizes(
        [1, 2, 1, 1, 1], -1
    )
    noise, knee = noise + _NOISE_FLOOR, knee + least_knees[:, None, None]
    return Hyperparameters(lengths, a, b, amplitude, effects, modulated, noise, knee)


def cold_start(dim: int, borrowed: int = 0) -> _Array:
    """The prior's mode, but with more noise: from there a fit finds smooth structure first."""
    theta: _Array = _centres_and_scales(dim, borrowed)[0]
    theta[-2 - borrowed] = -4.0
    return theta


def prior_loss(theta: _Array, borrowed: int = 0) -> tuple[_Array, _Array]:
    """Minus the log prior of each row of θ, up to a constant, and its gradient.

    Each entry follows Student's t. Its narrow core keeps a fit to few results from claiming a
    smoothness that would end the exploration, and its tails give way to many results. Each input
    warp also has a sharp peak at the identity, so it stays off until the evidence pays for it.
    """
    dim = (theta.shape[1] - SCALARS - borrowed) // 3
    centre, spread = _centres_and_scales(dim, borrowed)
    z = (theta - centre) / spread
    warps = theta[:, dim : 3 * dim].reshape(-1, 2, dim) / _PEAK_WIDTH
    size = 1 + (warps**2).sum(axis=1, keepdims=True)
    tail = _DEGREES_OF_FREEDOM + z**2
    gradient = (_DEGREES_OF_FREEDOM + 1) * z / (tail * spread)
    gradient[:, dim : 3 * dim] += (
        2 * _PEAK_WEIGHT / _PEAK_WIDTH * (warps / size).reshape(len(z), -1)
    )
    loss = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log(tail).sum(axis=1)
    return loss + _PEAK_WEIGHT * np.log(size).sum(axis=(1, 2)), gradient


def _centres_and_scales(dim: int, borrowed: int) -> _Array:
    """Two rows as long as θ. Lengths grow as distances do, with √d."""
    length, warp = (math.log(0.5 * math.sqrt(dim)), _LENGTH_SPREAD), (0.0, _WARP_SPREAD)
    scalars = [*_SCALAR_PRIORS, *[_SOURCE_PRIOR] * borrowed]
    if borrowed:  # the sources may leave little for the Matérn kernel to explain
        scalars[0] = _RESIDUAL_PRIOR
    priors: _Array = np.array([length] * dim + [warp] * (2 * dim) + scalars)
    return priors.T
