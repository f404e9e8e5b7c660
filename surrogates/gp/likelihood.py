"""The noise of a measurement, on the scale of the GP's targets."""

from torch import Tensor

from surrogates.gp.hyperparameters import Hyperparameters, Prior
from surrogates.gp.warps import Targets

# Keeps the kernel matrix invertible.
_FLOOR = 1e-6


class GaussianLikelihood:
    """A learned variance for each output, plus that of each standard error which the user gave."""

    def __init__(self) -> None:
        # A fit that starts with much noise finds smooth structure first.
        self.priors = {"noise": Prior([-8.0], 4.0, start=-4.0)}

    def variances(self, h: Hyperparameters, targets: Targets) -> Tensor:
        """The noise of each training value, shape (b, n)."""
        return h["noise"][:, 0] + _FLOOR + targets.errors

    def new_variance(self, h: Hyperparameters, targets: Targets) -> Tensor:
        """The noise of a new measurement, shape (b,): the mean of those so far."""
        return (self.variances(h, targets) * targets.seen).sum(-1) / targets.seen.sum(-1)

    def gradient(self, W: Tensor, h: Hyperparameters) -> dict[str, Tensor]:
        """As for a term of the kernel, here v I."""
        return {"noise": W.diagonal(dim1=-2, dim2=-1).sum(-1, keepdim=True) / 2 * h["noise"][:, 0]}
