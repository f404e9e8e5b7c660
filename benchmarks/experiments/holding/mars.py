"""BoTorch's MARS (Daulton et al., ICML 2022) on the problems with tolerances.

Each point of a batch improves the value at risk of a random Chebyshev scalarization. The designs
are then listed by the same model: those that pass in 95% of its perturbed samples.

The problems have no noise, so the utility is qLogEI over the best value of the posterior mean.
qLogNEI samples all builds of all results jointly, which takes many minutes a campaign.
"""

import time
import warnings

import numpy as np
import torch
from botorch.acquisition import qLogExpectedImprovement
from botorch.acquisition.multi_objective.multi_output_risk_measures import MARS
from botorch.acquisition.multi_objective.objective import GenericMCMultiOutputObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.transforms.input import InputPerturbation
from botorch.optim.optimize import optimize_acqf_list
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective import is_non_dominated
from botorch.utils.sampling import draw_sobol_normal_samples, sample_simplex
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import qmc
from torch import Tensor

from benchmarks.experiments.holding.campaigns import BATCH, NOMINAL_RUNS
from benchmarks.experiments.holding.problems import PARTS, scored

_BUILDS, _SHARE, _FIRST = 32, 0.95, 12
# A margin this many of its standard deviations from 0 has passed or failed in the smooth weight.
_SOFTNESS = 0.005


def measure(problem: str, seed: int) -> dict[str, float]:
    """The figures of `campaigns.tolerances`."""
    part, start = PARTS[problem], time.process_time()
    X = torch.as_tensor(qmc.LatinHypercube(part.dim, rng=seed).random(_FIRST))
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings(action="ignore"):
        torch.manual_seed(seed)
        errors = part.tolerance / 3 * draw_sobol_normal_samples(part.dim, _BUILDS, dtype=X.dtype)
        while True:
            Y = -torch.as_tensor(part.nominal(X.numpy()))  # BoTorch maximizes
            model = SingleTaskGP(X, Y, input_transform=InputPerturbation(errors))
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            if len(X) >= NOMINAL_RUNS:
                break
            X = torch.vstack([X, _next_batch(model, X, Y)])
        with torch.no_grad():
            built = model.posterior(X[:, None]).rsample(torch.Size([64])).swapaxes(0, 1)
    built = built.flatten(1, 2)
    holds = (built[..., 2:] >= 0).all(dim=2).double().mean(dim=1) >= _SHARE
    listed = X[holds][is_non_dominated(built[holds, :, :2].quantile(1 - _SHARE, dim=1))]
    return {"seconds": time.process_time() - start} | scored(part.assured, np.asarray(listed))


def _next_batch(model: SingleTaskGP, X: Tensor, Y: Tensor) -> Tensor:
    worst, sizes = Y[:, :2].amin(dim=0), _SOFTNESS * Y[:, 2:].std(dim=0)

    def weighted(samples: Tensor, X: Tensor | None = None) -> Tensor:
        """A build that fails counts as the worst of all results."""
        passing = torch.sigmoid(samples[..., 2:] / sizes).prod(dim=-1, keepdim=True)
        return worst + (samples[..., :2] - worst) * passing

    with torch.no_grad():
        expected, utilities = model.posterior(X[:, None]).mean, []
    for weights in sample_simplex(2, BATCH, dtype=X.dtype):
        objective = GenericMCMultiOutputObjective(weighted)
        risk = MARS(_SHARE, _BUILDS, weights, preprocessing_function=objective)
        risk.set_baseline_Y(model, X)
        best, sampler = risk(expected[None]).max(), SobolQMCNormalSampler(torch.Size([32]))
        utilities.append(qLogExpectedImprovement(model, best, sampler, objective=risk))
    box = torch.tensor([[0], [1]]).expand(2, X.shape[1]).to(X)
    points, _ = optimize_acqf_list(utilities, box, 4, 128, {"maxiter": 20})
    return torch.as_tensor(points.detach().clamp(0, 1))
