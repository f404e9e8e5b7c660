"""A batch from BoTorch's qLogNEHVI, set up as its documentation recommends."""

import os
import shutil
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from operator import itemgetter
from typing import Any

import numpy as np
import torch
from botorch.acquisition.logei import qLogNoisyExpectedImprovement
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.acquisition.multi_objective.utils import get_default_partitioning_alpha
from botorch.acquisition.objective import GenericMCObjective
from botorch.exceptions import BotorchWarning, ModelFittingError
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.hypervolume import infer_reference_point
from gpytorch.mlls import ExactMarginalLogLikelihood
from linear_operator.utils.errors import NanError, NotPSDError
from linear_operator.utils.warnings import NumericalWarning
from numpy.random import Generator
from torch import Tensor

from acquisition.goals.campaign import Campaign
from acquisition.space.fss import distinct
from acquisition.space.protocol import Space
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from surrogates.errors import FitError

_SAMPLES, _RESTARTS, _RAW_SAMPLES, _LISTED = 128, 10, 512, 2048


def propose_by_nehvi(seen: Campaign, space: Space, count: int, rng: Generator) -> Floats:
    """Choose points one at a time, each with the earlier ones as pending."""
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings():
        # BoTorch draws from torch's global generator, and reports retries that it recovers from.
        torch.default_generator.manual_seed(int(rng.integers(2**32)))
        for category in (BotorchWarning, NumericalWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        batch = np.empty((0, space.dim))
        try:
            with _finding_ninja():
                utility = _utility(seen, space)
            for _ in range(count):
                if len(waiting := np.vstack([seen.pending, batch])):
                    utility.set_X_pending(_one_hot(space, waiting))
                best = _maximize(space, utility, np.vstack([seen.taken, batch]), rng)
                batch = np.vstack([batch, best])
        except (ModelFittingError, NanError, NotPSDError) as error:
            raise FitError(str(error)) from error
        return batch


@contextmanager
def _finding_ninja() -> Iterator[None]:
    """BoTorch builds its fast kernel only if ninja is on the PATH. It installs one beside Python,
    which is not on it unless the environment was activated.
    """
    before = os.environ.get("PATH")
    if before is None or shutil.which("ninja"):
        yield
        return
    os.environ["PATH"] = os.pathsep.join([before, sysconfig.get_path("scripts")])
    try:
        yield
    finally:
        os.environ["PATH"] = before


def _utility(seen: Campaign, space: Space) -> Any:
    inputs = _one_hot(space, seen.X[seen.complete])
    F, G = seen.F[seen.complete], seen.G[seen.complete]
    low, span, m = F.min(axis=0), np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), 1), F.shape[1]
    gains = (low - F) / span  # BoTorch maximizes
    model = SingleTaskGP(inputs, torch.as_tensor(np.hstack([gains, G / _sizes(G)])))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    sampler = SobolQMCNormalSampler(torch.Size([_SAMPLES]))
    constraints = [itemgetter((..., m + j)) for j in range(G.shape[1])] or None
    if m == 1:
        first = GenericMCObjective(lambda samples, X=None: samples[..., 0])
        return qLogNoisyExpectedImprovement(
            model, inputs, sampler=sampler, objective=first, constraints=constraints
        )
    if (feasible := (G <= 0).all(axis=1)).any():
        gains = gains[feasible]
    inferred = infer_reference_point(torch.as_tensor(gains[nondominated(-gains)])).numpy()
    thresholds = (low - seen.thresholds) / span
    return qLogNoisyExpectedHypervolumeImprovement(
        model,
        np.where(np.isfinite(thresholds), thresholds, inferred).tolist(),
        inputs,
        sampler=sampler,
        objective=IdentityMCMultiOutputObjective(list(range(m))),
        constraints=constraints,
        prune_baseline=True,
        alpha=get_default_partitioning_alpha(m),
    )


def _sizes(G: Floats) -> Floats:
    """BoTorch softens a constraint's border over a fixed width, which suits values of size 1."""
    return np.asarray(np.maximum(np.abs(G).max(axis=0), 1e-300))


def _maximize(space: Space, utility: Any, taken: Floats, rng: Generator) -> Floats:
    """The best new point as one row, or no row if none is left."""
    candidates = space.sample_new(_LISTED if space.size <= _LISTED else _RESTARTS, taken, rng)
    if space.size > _LISTED:
        width = sum(max(options, 1) for options in space.categories)
        box = torch.tensor([[0.0] * width, [1.0] * width], dtype=torch.float64)
        relaxed, _ = optimize_acqf(
            utility, box, 1, _RESTARTS, _RAW_SAMPLES, {"maxiter": 200}, return_best_only=False
        )
        rounded = space.snap(_from_one_hot(space, relaxed.squeeze(1).detach().numpy()))
        candidates = np.vstack([rounded[distinct(rounded, taken)], candidates])
    if len(candidates) == 0:
        return candidates
    with torch.no_grad():
        parts = torch.split(_one_hot(space, candidates).unsqueeze(1), 128)
        return candidates[[int(torch.cat([utility(part) for part in parts]).argmax())]]


def _one_hot(space: Space, points: Floats) -> Tensor:
    columns = [
        points[:, [j]] == np.arange(options) if options else points[:, [j]]
        for j, options in enumerate(space.categories)
    ]
    return torch.as_tensor(np.hstack(columns), dtype=torch.float64)


def _from_one_hot(space: Space, relaxed: Floats) -> Floats:
    blocks = np.split(relaxed, np.maximum(space.categories, 1).cumsum()[:-1], axis=1)
    pairs = zip(blocks, space.categories, strict=True)
    return np.column_stack([block.argmax(axis=1) if n else block[:, 0] for block, n in pairs])
