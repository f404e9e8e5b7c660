import gpytorch
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from torch.testing import assert_close

from surrogates.botorch_model import BoTorchGP
from surrogates.gaps import complements
from surrogates.gp.clustering import _chance, fit_multitask
from surrogates.gp.coregional import CoregionalGP
from surrogates.gp.fit import fit_gp
from surrogates.gp.follower import _Bend, _Weights, one_output
from surrogates.gp.hyperparameters import Layout
from surrogates.gp.model import GP, FittedGP
from surrogates.protocol import TrainingSet

X, NEW = torch.tensor(np.random.default_rng(0).random((260, 3))).split([60, 200])


def wave(X):
    return (5 * X[:, 0]).sin() + (4 * X[:, 1] + 3 * X[:, 2]).cos()


def other(X):
    return (6 * X[:, 2]).cos() * (1 + X[:, 0]) + 2 * (X[:, 1] - 0.5).abs()


def slow_and_quick(slow, *quick, **more):
    Y = torch.column_stack([each(X) for each in (slow, *quick)])
    Y[12:, 0] = torch.nan
    return TrainingSet(X, Y, (0, 0, 0), **more)


def reversed_wave(X):
    return 5 - 2 * wave(X) + 0.5 * X[:, 0]


@pytest.fixture(scope="module")
def joint():
    return fit_multitask(slow_and_quick(reversed_wave, wave), {})[0]


class Multitask(gpytorch.models.ExactGP):
    """gpytorch's own linear model of coregionalization, with the cluster's hyperparameters."""

    def __init__(self, cluster, Y):
        likelihood = gpytorch.likelihoods.MultitaskGaussianLikelihood(
            2, has_global_noise=False, noise_constraint=gpytorch.constraints.Positive()
        )
        super().__init__(X, Y, likelihood)
        self.kernel = gpytorch.kernels.LCMKernel([p.modules[0] for p in cluster.parts], 2)
        self.double()
        for term, column in zip(self.kernel.covar_module_list, cluster.mixing.T, strict=True):
            term.task_covar_module.covar_factor.data = column[:, None].clone()
            term.task_covar_module.raw_var.data.fill_(-100)
        likelihood.task_noises = torch.hstack([part.noise for part in cluster.parts])

    def forward(self, X):
        return gpytorch.distributions.MultitaskMultivariateNormal(X[:, :2] * 0, self.kernel(X))


def test_the_posterior_is_that_of_gpytorchs_multitask_model(joint):
    values, new = joint.leave_one_out()[0], NEW[:4]
    with torch.no_grad():
        theirs = Multitask(joint.clusters[0], values)
        prior = theirs.kernel(torch.vstack([X, new])).to_dense()
        noisy = theirs.likelihood(theirs.forward(X)).covariance_matrix
        with gpytorch.settings.observation_nan_policy("mask"):
            mean = theirs.eval()(new).mean
    # gpytorch masks the gaps only in its mean, so the covariance is conditioned here.
    seen = (~values.isnan()).flatten().nonzero()[:, 0]
    K, cross = noisy[seen][:, seen], prior[-8:, seen]
    covariance = prior[-8:, -8:] - cross @ torch.linalg.solve(K, cross.T)
    assert_close(joint.marginals(new), (mean, covariance.diag().view(4, 2)), atol=1e-5, rtol=1e-4)

    steps = joint.clusters[0].sample(new, torch.eye(8).to(X).view(8, 4, 2)) - mean
    assert_close(steps.flatten(1).T @ steps.flatten(1), covariance, atol=1e-5, rtol=1e-3)

    rest, y = seen[1:], values.flatten()
    left_out = noisy[0, rest] @ torch.linalg.solve(noisy[rest][:, rest], y[rest])
    assert_close(joint.leave_one_out()[1][0, 0], left_out, atol=1e-5, rtol=1e-4)


def test_botorchs_posterior_agrees_with_blocks_and_a_third_output():
    data = slow_and_quick(reversed_wave, other, wave, blocks=torch.arange(60) % 3)
    model, _ = fit_multitask(data, {})
    assert [cluster.outputs for cluster in model.clusters] == [[0, 2]]
    new = NEW[:5].clone().requires_grad_()
    latent = BoTorchGP(model, [2, 1, 0]).posterior(new)._posterior
    ours = torch.stack(model.marginals(NEW[:5])).flip(-1)
    assert_close(torch.stack([latent.mean, latent.variance]), ours, atol=1e-5, rtol=1e-4)

    step = 1e-4 * torch.eye(3).to(X)[0]
    ahead, behind = (model.marginals(NEW[:5] + each)[0][:, 0] for each in (step, -step))
    slope = torch.autograd.grad(latent.mean[:, 2].sum(), new)[0][:, 0]
    assert_close(slope, (ahead - behind) / 2e-4, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize(
    ("slow", "quick"),
    [
        (reversed_wave, [wave]),
        (wave, [lambda X: (0.7 * wave(X)).tanh()]),
        (lambda X: wave(X) - 0.5 * other(X), [wave, other]),
    ],
)
def test_quick_outputs_lower_the_error_of_a_related_slow_one(slow, quick):
    data = slow_and_quick(slow, *quick)
    (alone, memory), truth = fit_gp(data, {}), slow(NEW)
    errors = [
        (m.medians(NEW)[:, 0] - truth).norm() for m in (fit_multitask(data, memory)[0], alone)
    ]
    assert errors[0] < 0.5 * errors[1]


def test_outputs_that_share_no_point_learn_from_each_other():
    Y = torch.column_stack([reversed_wave(X), wave(X)])
    Y[20:, 0], Y[:20, 1] = torch.nan, torch.nan
    data = TrainingSet(X, Y, (0, 0, 0))
    (alone, memory), truth = fit_gp(data, {}), torch.column_stack([reversed_wave(NEW), wave(NEW)])
    errors = [(m.medians(NEW) - truth).norm(dim=0) for m in (fit_multitask(data, memory)[0], alone)]
    assert (errors[0] < errors[1]).all()


def test_complete_or_unrelated_outputs_keep_their_own_gps(joint):
    complete = TrainingSet(X, torch.column_stack([reversed_wave(X), wave(X)]), (0, 0, 0))
    assert isinstance(joint, CoregionalGP)
    assert isinstance(fit_multitask(complete, {})[0], FittedGP)
    assert isinstance(fit_multitask(slow_and_quick(other, wave), {})[0], FittedGP)


def test_the_gradient_of_a_followers_loss_is_that_of_finite_differences(joint):
    leaders = [one_output(joint.independent, 1)]
    gp = GP(joint.data.of_output(0))
    gp.terms += [_Bend(leaders, 3), _Weights(leaders, gp.data.X)]
    parts = [*gp.terms, gp.likelihood, gp.warp]
    gp.layout = Layout({name: prior for part in parts for name, prior in part.priors.items()})
    theta, size = gp.layout.cold_start, len(gp.layout.cold_start)
    steps, outputs = 1e-5 * np.eye(size), np.zeros(size, dtype=np.intp)
    ahead, behind = (gp.loss(theta + each, outputs)[0] for each in (steps, -steps))
    slope = gp.loss(theta[None], outputs[:1])[1][0]
    assert slope == pytest.approx((ahead - behind) / 2e-5, abs=1e-5)


def test_the_chance_of_a_correlation_is_scipys():
    a, b = wave(X[:12]), X[:12, 1]
    found = _chance(a[:, None], b[:, None], torch.ones(12, 1).to(X))
    assert found == pytest.approx(stats.pearsonr(a.numpy(), b.numpy()).pvalue)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 40), st.booleans(), st.booleans()), min_size=10))
def test_an_output_complements_another_by_the_distinct_points_that_it_adds(rows):
    table = np.array(rows, dtype=float)
    points = [{row[0] for row in rows if row[j]} for j in (1, 2)]
    expected = [[len(b - a) >= max(5, len(a) / 4) for b in points] for a in points]
    assert complements(table[:, :1], table[:, 1:] > 0).tolist() == expected
