"""The hyperparameters of one output, as a vector θ of logarithms, and their prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

_Array = NDArray[np.float64]

# Studies store θ in this order. Any other name follows, in the order of its declaration.
_STORED = "lengthscales warp_a warp_b outputscale effects modulation noise knee".split()  # noqa: SIM905
_DEGREES_OF_FREEDOM = 6
# The prior's peak at the identity warp: its width in log a and log b, and its weight.
_PEAK_WIDTH, _PEAK_WEIGHT = 0.2, 1.5


class Prior(NamedTuple):
    """Student's t on the logarithms of some values. A cold fit starts at `start` or the centres."""

    centres: Sequence[float]
    scale: float
    start: float | None = None


@dataclass(frozen=True)
class Hyperparameters:
    """By name, values of shape (b, 1, size) for b rows of θ. `outputs` says whose each row is."""

    values: Mapping[str, Tensor]
    outputs: Tensor

    def __getitem__(self, name: str) -> Tensor:
        return self.values[name]


class Layout:
    """Where in θ each name lies, given the priors that the parts of a GP declare."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self._names = [*_STORED, *(name for name in priors if name not in _STORED)]
        ordered = [priors[name] for name in self._names]
        self._sizes = [len(prior.centres) for prior in ordered]
        entries = [
            (centre, scale, centre if start is None else start)
            for centres, scale, start in ordered
            for centre in centres
        ]
        self._centres, self._scales, self.cold_start = np.array(entries).T

    def unpack(self, theta: Tensor, outputs: Tensor) -> Hyperparameters:
        """Name the parts of θ, shape (b, p)."""
        parts = theta.exp()[:, None].split_with_sizes(self._sizes, -1)
        return Hyperparameters(dict(zip(self._names, parts, strict=True)), outputs)

    def pack(self, gradients: Mapping[str, Tensor]) -> Tensor:
        """Join gradients of shape (b, size) in the order of θ."""
        return torch.hstack([gradients[name] for name in self._names])

    def prior_loss(self, theta: _Array) -> tuple[_Array, _Array]:
        """Minus the log prior of each row of θ, up to a constant, and its gradient.

        The narrow core of Student's t keeps a fit to few results from claiming a smoothness that
        would end the exploration, and its tails give way to many results. Each input warp also has
        a sharp peak at the identity, so it stays off until the evidence pays for it.
        """
        dim, z = self._sizes[0], (theta - self._centres) / self._scales
        warps = theta[:, dim : 3 * dim].reshape(-1, 2, dim) / _PEAK_WIDTH
        size = 1 + (warps**2).sum(axis=1, keepdims=True)
        tail = _DEGREES_OF_FREEDOM + z**2
        gradient = (_DEGREES_OF_FREEDOM + 1) * z / (tail * self._scales)
        by_peak = 2 * _PEAK_WEIGHT / _PEAK_WIDTH * (warps / size)
        gradient[:, dim : 3 * dim] += by_peak.reshape(len(z), -1)
        loss = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log(tail).sum(axis=1)
        return loss + _PEAK_WEIGHT * np.log(size).sum(axis=(1, 2)), gradient
