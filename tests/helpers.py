"""Inputs for the layers below a study."""

import numpy as np
import torch

from acquisition.observations import Observations, campaign_of
from expensive_mo.definition.axes import axis_of
from expensive_mo.strategies import Domain
from surrogates.gp.fit import fit_gp
from surrogates.gp.model import GP
from surrogates.gp.transfer import Sources
from surrogates.protocol import Below, TrainingSet

MIXED = (0, 0, 3)


def box(variables):
    return Domain([axis_of(variable) for variable in variables])


def plain_campaign(X, F, pending=None, failed=None):
    """Minimized objectives without errors, thresholds or constraints."""
    (n, m), none = F.shape, np.empty((len(F), 0))
    pending, failed = (X[:0] if points is None else points for points in (pending, failed))
    seen = Observations(
        X=X,
        F=F,
        G=none,
        F_sem=0 * F,
        G_sem=none,
        signed=F,
        targets=np.zeros(m, dtype=bool),
        thresholds=np.full(m, np.inf),
        allowed=np.ones(n, dtype=bool),
        pending=pending,
        failed=failed,
        telling=np.ones(len(failed), dtype=bool),
    )
    return campaign_of(seen)


def mixed_data(n, seed=0):
    """Two ordered variables and a choice, and two outputs."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.random((n, 2)), rng.integers(3, size=n)])
    Y = np.column_stack([np.exp(2 * X[:, 0]) + (X[:, 2] == 1), np.sin(4 * X[:, 0] * X[:, 1])])
    return torch.tensor(X), torch.tensor(Y)


def lower_level():
    """A model of few noisy results, at the level that is the choice's first option."""
    X, Y = mixed_data(9, 5)
    X[:, 2] = 0
    return fit_gp(TrainingSet(X, Y, MIXED, 0.1 + 0 * Y), {})[0]


def arbitrary_gp(gaps=False, error=0.0, related=False, blocks=False, below=False):
    """A GP on 14 points, of which one lies outside the bounds, and arbitrary hyperparameters."""
    (X, Y), sources = mixed_data(14), None
    X[0, 0] = 1.1
    if gaps:
        Y[[2, 5], 0] = Y[7, 1] = torch.nan
    if related:  # one source knows both outputs, and another only the second
        X2, Y2 = mixed_data(12, 3)
        Y2 += 0.05 * torch.tensor(np.random.default_rng(4).normal(size=Y2.shape))
        models = [(fit_gp(TrainingSet(X2, Y2[:, own], MIXED), {})[0], own) for own in ([0, 1], [1])]
        sources = Sources(models, 2)
    plates = torch.arange(14) % 3 if blocks else None
    lower = (Below(lower_level(), (1, 0), 2),) if below else ()
    gp = GP(TrainingSet(X, Y, MIXED, error * X[:, :2], blocks=plates, below=lower), sources)
    start = gp.layout.cold_start
    return gp, torch.tensor(start + np.random.default_rng(1).normal(0, 0.5, (2, len(start))))
