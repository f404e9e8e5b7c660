"""The default's fitted GP as a BoTorch model, in which gpytorch does all of the computing."""

from typing import Any

import torch
from botorch.models import ModelListGP, SingleTaskGP
from botorch.models.transforms.input import AppendFeatures
from botorch.models.transforms.outcome import OutcomeTransform
from botorch.posteriors import TransformedPosterior
from gpytorch.means import ZeroMean
from torch import Tensor

from surrogates.gp.intervals import expectation
from surrogates.gp.model import FittedGP


def to_botorch(model: FittedGP) -> ModelListGP:
    """An exact GP for each output. The output warp suits it to Monte Carlo acquisition."""
    targets, parts = model.targets, []
    noise = model.gp.likelihood.variances(model.h, targets)
    X, blocks, no_block = model.data.X, model.data.blocks, None
    if blocks is not None:  # a further input, which is -1 for the points that are predicted
        X, no_block = torch.column_stack([X, blocks]), AppendFeatures(X.new_full((1, 1), -1))
    for j, kernel in enumerate(model.modules()):
        seen = targets.seen[j] > 0
        data = X[seen], targets.values[j, seen, None], noise[j, seen, None]
        part = SingleTaskGP(*data, None, kernel, ZeroMean(), None, no_block)
        part.outcome_transform = _Unwarp(model, j)
        parts.append(part)
    return ModelListGP(*parts).eval()


class _Unwarp(OutcomeTransform):  # type: ignore[misc]
    """From one output's latent values to its units."""

    def __init__(self, model: FittedGP, output: int) -> None:
        super().__init__()
        self._model, self._output = model, output

    def forward(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("This model takes no new results. Tell them to the study.")

    def _outputs(self, latent: Tensor) -> Tensor:
        return self._model.outputs(latent)[..., self._output, None]

    def untransform_posterior(self, posterior: Any, X: Tensor | None = None) -> Any:
        def mean(centre: Tensor, variance: Tensor) -> Tensor:
            return expectation(self._outputs, centre, variance.sqrt())

        def spread(centre: Tensor, variance: Tensor) -> Tensor:
            middle = mean(centre, variance)
            return expectation(lambda t: (self._outputs(t) - middle) ** 2, centre, variance.sqrt())

        return TransformedPosterior(posterior, self._outputs, mean, spread)
