import numpy as np
import pytest
import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import ModelListGP, SingleTaskGP
from gpytorch.mlls import SumMarginalLogLikelihood

import expensive_mo as emo
from acquisition.ammcs.default import DefaultSteps
from acquisition.ammcs.settings import Settings
from acquisition.ammcs.steps import propose
from acquisition.outcome_model import Dataset, OutcomeModel
from tests.helpers import box, observations_of

SPACE = box([emo.Real(name, 0, 1) for name in "ab"])
X, NEW = np.split(np.random.default_rng(0).random((44, 2)), [24])


def costs(X):
    return np.column_stack([X[:, 0], 1 - np.sqrt(X[:, 0])]) + 3 * (X[:, 1:] - 0.3) ** 2


class Wrapped:
    """Stock BoTorch GPs as a `Surrogate`."""

    def __init__(self, data):
        self.data, self.centre, self.scale = data, data.Y.mean(0), data.Y.std(0)
        columns = ((data.Y - self.centre) / self.scale).T[:, :, None]
        self.model = ModelListGP(
            *(SingleTaskGP(data.X, y, outcome_transform=None) for y in columns)
        )
        fit_gpytorch_mll(SumMarginalLogLikelihood(self.model.likelihood, self.model))
        self.noise = torch.hstack([gp.likelihood.noise for gp in self.model.models]).detach()

    def outputs(self, latent):
        return self.centre + self.scale * latent

    def marginals(self, X):
        posterior = self.model.posterior(X)
        return posterior.mean, posterior.variance

    def medians(self, X):
        return self.outputs(self.marginals(X)[0])

    def sample(self, X, normal):
        posterior = self.model.posterior(X)
        return self.outputs(posterior.rsample_from_base_samples(normal.shape[:1], normal))

    def leave_one_out(self):
        gps = self.model.models
        K = torch.stack([gp.likelihood(gp.forward(self.data.X)).covariance_matrix for gp in gps])
        y = torch.stack([gp.train_targets - gp.mean_module.constant for gp in gps])
        precision = K.inverse().diagonal(dim1=-2, dim2=-1)
        return y.T, (y - torch.linalg.solve(K, y) / precision).T, 1 / precision.T


def by_botorch(data, _):
    return Wrapped(data), {}


@pytest.mark.filterwarnings("ignore:A not p.d.")
def test_a_botorch_model_can_stand_in_for_the_search_and_for_predictions():
    steps = DefaultSteps(
        observations_of(X, costs(X)), SPACE, {}, np.random.default_rng(0), Settings(fit=by_botorch)
    )
    assert propose(steps, 4, 2)[:, 1] == pytest.approx(0.3, abs=0.1)

    model = steps.model(steps.tasks())
    assert isinstance(model.surrogate, Wrapped)
    truth = costs(NEW)
    mean, _, low, high = model.intervals(NEW)
    assert np.median(np.abs(mean - truth) / np.ptp(costs(X), axis=0)) < 0.02
    assert ((low < truth) & (truth < high)).mean() > 0.7


def test_a_sign_turns_the_whole_prediction_round():
    Y = np.exp(3 * costs(X))
    plain, turned = (
        OutcomeModel(Dataset(X, sign * Y, 0 * Y), SPACE, {}, signs=sign) for sign in (1.0, -1.0)
    )
    median, low, high = plain.predict(NEW)
    assert ((low < median) & (median < high)).all()
    np.testing.assert_array_equal(turned.predict(NEW), [-median, -high, -low])
    mean, std, low, high = plain.intervals(NEW)
    np.testing.assert_array_equal(turned.intervals(NEW), [-mean, std, -high, -low])


def test_only_columns_with_enough_varying_results_are_modelled():
    rare = np.where(np.arange(len(X)) < 2, X[:, 0], np.nan)
    Y = np.column_stack([rare, np.full(len(X), 7.0), X[:, 0]])
    model = OutcomeModel(Dataset(X, Y, 0 * Y), SPACE, {})
    expected = np.column_stack([np.full((len(NEW), 2), [np.nan, 7]), NEW[:, 0]])
    for found in (model.medians(NEW), *model.sample(NEW, 2, np.random.default_rng(0))):
        np.testing.assert_allclose(found, expected, atol=0.02)
