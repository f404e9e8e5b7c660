"""From results as arrays to the model of the default method."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.random import Generator

from acquisition.space import described
from mo_core.arrays import Floats, Indices
from surrogates.objective_fit import fit_objectives, fit_sources
from surrogates.objective_gp import ObjectiveGP
from surrogates.training_set import TRAINING_SIZE, best_and_random


def fit(
    X: Floats,
    Y: Floats,
    sem: Floats,
    related: Sequence[tuple[Floats, Floats]],
    categories: Sequence[int],
    descriptors: Sequence[Floats | None],
    memory: Mapping[str, Any],
    *,
    restart: bool = False,
    settled: int = 0,
    device: str = "cpu",
) -> tuple[ObjectiveGP, dict[str, Any]]:
    """A model of the columns of Y on the `described` points, and the warm start of the next."""

    def tensors(points: Floats, *values: Floats) -> list[torch.Tensor]:
        arrays = described(points, descriptors), *values
        return [torch.as_tensor(array, device=device) for array in arrays]

    inputs, outputs, errors = tensors(X, Y, sem)
    kinds, data = (*categories, *[0] * (inputs.shape[1] - len(categories))), []
    for points, values in related:
        rows = training_rows(values, np.random.default_rng(0))
        first, second = tensors(points[rows], values[rows])
        data.append((first, second))
    sources, thetas = fit_sources(data, kinds, memory.get("source_thetas", ()))
    warm = np.array(memory.get("theta", []))
    model = fit_objectives(
        inputs,
        outputs,
        kinds,
        sem=errors,
        warm=warm,
        restart=restart,
        settled=settled,
        sources=sources,
    )
    return model, {"theta": model.theta.tolist(), "source_thetas": thetas}


def training_rows(Y: Floats, rng: Generator) -> Indices:
    """The rows to train on, when there are no tasks to rank them by."""
    measured = ~np.isnan(Y)
    known = measured.any(axis=0)
    if not known.any():
        return np.arange(0)
    return best_and_random(Y[:, known], measured[:, known], TRAINING_SIZE, rng)
