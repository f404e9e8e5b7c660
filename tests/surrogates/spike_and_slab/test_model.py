import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
import torch
from botorch.acquisition import LogExpectedImprovement
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.objective import ScalarizedPosteriorTransform
from gpytorch.kernels import MaternKernel
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.testing import assert_close

from surrogates.matern import features, matern
from surrogates.modules import holding
from surrogates.spike_and_slab.model import SpikeAndSlabGP, fit_spike_and_slab
from surrogates.spike_and_slab.variational import VariationalEM
from surrogates.training_set import best_ranked

MIXED = (0, 0, 3)


def matern_module(lengthscales):
    shape = {"ard_num_dims": lengthscales.shape[-1], "batch_shape": lengthscales.shape[:-1]}
    return holding(MaternKernel(2.5, **shape), lengthscale=lengthscales[:, None])


def data(n, tasks, seed=0, noise=0.05):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.random((n, 2)), rng.integers(3, size=n)])
    latent = np.column_stack([np.sin(5 * X[:, 0]), (X[:, 1] - 0.4) ** 2 * 4 + (X[:, 2] == 1)])
    mixing = np.array([[1, 0.6, -0.3, 0], [0, 0.5, 1, 1]])[:, :tasks]
    return torch.tensor(X), torch.tensor(latent @ mixing + noise * rng.normal(size=(n, tasks)))


def test_closed_form_kernel_equals_the_gpytorch_module():
    Z = features(data(12, 1)[0], MIXED)
    lengthscales = torch.tensor(np.random.default_rng(0).uniform(0.2, 2, (2, 5)))
    scaled = Z / lengthscales[:, None]
    assert_close(matern(scaled, scaled)[0], matern_module(lengthscales)(Z).to_dense())


def test_options_of_a_choice_are_equally_far_apart():
    Z = features(torch.arange(4.0)[:, None], [4])
    assert_close(torch.pdist(Z), torch.ones(6))


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(1, 4), st.sampled_from([0.0, 0.05, 3.0]))
def test_no_update_lowers_the_bound(seed, tasks, noise):
    X, Y = data(20, tasks, seed, noise)
    fit = VariationalEM(X, (Y - Y.mean(0)) / Y.std(0), MIXED)
    bounds = [fit.bound()]
    for _ in range(6):
        for m in range(tasks):
            for update in (fit.update_weights, fit.update_function, fit.update_kernel):
                update(m)
                bounds.append(fit.bound())
        for update in (fit.update_priors, fit.update_noise):
            update()
            bounds.append(fit.bound())
    assert np.diff(bounds).min() > -1e-6
    assert bounds[-1] > bounds[0]


def test_bound_never_falls_over_a_whole_fit():
    X, Y = data(40, 3, noise=0)
    fit = VariationalEM(X, (Y - Y.mean(0)) / Y.std(0), MIXED)
    bounds = []
    for number in range(100):
        fit.sweep(number)
        bounds.append(fit.bound())
    assert np.diff(bounds).min() > -1e-6


def test_bound_lies_a_little_below_the_evidence_by_quadrature():
    X, Y = data(6, 1)
    fit = VariationalEM(X, Y, MIXED)
    for number in range(8):
        fit.sweep(number)
    K = (
        matern_module(torch.tensor(fit.log_lengthscales).exp()[:, fit.owners])(fit.features)
        .to_dense()[0]
        .numpy()
    )

    def density(w):
        return scipy.stats.multivariate_normal.pdf(
            Y[:, 0], cov=w**2 * K + fit.noise.item() * np.eye(6)
        )

    slab = scipy.stats.norm(0, math.sqrt(fit.slab)).pdf
    on = scipy.integrate.quad(lambda w: density(w) * slab(w), -20, 20, points=[-1, 0, 1])[0]
    evidence = math.log(fit.sparsity * on + (1 - fit.sparsity) * density(0))
    assert evidence - 5 < fit.bound() < evidence


def test_one_task_with_its_weight_fixed_is_exact_gp_regression():
    (X, Y), (new, _) = data(25, 1), data(7, 1, seed=1)
    fit = VariationalEM(X, Y, MIXED)
    fit.mu[:], fit.v[:] = 1, 0
    fit.update_kernel(0)
    model = SpikeAndSlabGP(fit, MIXED, Y.new_zeros(1), Y.new_ones(1))

    K = model.kernel(features(torch.cat([X, new]), MIXED)).to_dense()[0]
    gain = torch.linalg.solve(K[:25, :25] + torch.tensor(fit.noise) * torch.eye(25), K[:25, 25:]).T
    covariance = K[25:, 25:] - gain @ K[:25, 25:]

    posterior = model.posterior(new)
    assert_close(posterior.mean, gain @ Y)
    assert_close(posterior.distribution.covariance_matrix, covariance)
    assert_close(model.marginals(new), (gain @ Y, covariance.diagonal()[:, None]))


def test_kernel_gradient_equals_autograd_through_gpytorch():
    X, Y = data(15, 1)
    fit, precision = VariationalEM(X, Y, MIXED), 40.0
    log_lengthscales = np.log([0.3, 0.8, 2.0])
    kernel = matern_module(
        torch.tensor(log_lengthscales, requires_grad=True).exp()[None, fit.owners]
    )
    covariance = kernel(fit.features).to_dense()[0] + torch.eye(15, dtype=X.dtype) / precision
    loss = -torch.distributions.MultivariateNormal(0 * Y[:, 0], covariance).log_prob(Y[:, 0]) / 15
    by_feature = torch.autograd.grad(loss, kernel.raw_lengthscale)[0].flatten().numpy()

    value, gradient = fit.kernel_loss(log_lengthscales, precision, precision * Y[:, 0].numpy())

    assert value + math.log(2 * math.pi) / 2 == pytest.approx(loss.item())
    np.testing.assert_allclose(gradient, [*by_feature[:2], by_feature[2:].sum()], rtol=1e-6)


@pytest.fixture(scope="module")
def model():
    X, Y = data(50, 3)
    return fit_spike_and_slab(X, 1000 + 10 * Y, MIXED)


def test_predicts_held_out_tasks_and_learns_the_noise(model):
    new, truth = data(200, 3, seed=1, noise=0)
    error = (model.marginals(new)[0] - 1000) / 10 - truth
    assert error.square().mean().sqrt() < 0.08
    assert ((model.noise.sqrt() / 10 - 0.05).abs() < 0.025).all()


def test_joint_moments_equal_those_of_draws_from_the_approximation():
    (X, Y), (new, _) = data(8, 2, noise=0.5), data(2, 2, seed=3)
    fit = VariationalEM(X, Y, MIXED)
    fit.mu[:], fit.v[:] = [[1.0, -0.5], [0.7, 1.2]], 0.2
    fit.gamma[:] = [[0.9, 0.5], [0.6, 0.8]]
    model = SpikeAndSlabGP(fit, MIXED, Y.new_zeros(2), Y.new_ones(2))
    K = model.kernel(features(torch.cat([X, new]), MIXED)).to_dense().numpy()
    rng, size, draws = np.random.default_rng(0), 400_000, 0
    for m in range(2):
        cross, noisy = K[m, 8:, :8], K[m, :8, :8] + np.eye(8) / fit.precision[m].item()
        covariance = K[m, 8:, 8:] - cross @ np.linalg.solve(noisy, cross.T)
        phi = rng.multivariate_normal(cross @ fit.alpha[m], covariance, size)
        on = rng.random((size, 2)) < fit.gamma[:, m]
        weights = on * rng.normal(fit.mu[:, m], math.sqrt(0.2), (size, 2))
        draws = draws + weights[:, :, None] * phi[:, None, :]

    posterior = model.posterior(new)
    np.testing.assert_allclose(posterior.mean, draws.mean(0).T, atol=0.01)
    sampled = np.cov(draws.reshape(size, 4).T)
    np.testing.assert_allclose(posterior.distribution.covariance_matrix, sampled, atol=0.02)


def test_posterior_agrees_with_marginals_for_any_batch_shape_and_outputs(model):
    new = data(24, 3, seed=2)[0]
    mean, variance = model.marginals(new)
    assert_close(model.means(new), mean)
    posterior = model.posterior(new.view(2, 3, 4, 3), [2, 0], observation_noise=True)
    assert_close(posterior.mean.reshape(24, 2), mean[:, [2, 0]])
    assert_close(posterior.variance.reshape(24, 2), (variance + model.noise)[:, [2, 0]])


@pytest.mark.filterwarnings("ignore:Failed to compile", "ignore:`cache_root`")
def test_botorch_acquisition_functions_accept_the_model(model):
    baseline = data(10, 3)[0]
    total = ScalarizedPosteriorTransform(torch.ones(3, dtype=torch.float64))
    for utility, q in [
        (LogExpectedImprovement(model, 3020.0, posterior_transform=total), 1),
        (qLogNoisyExpectedHypervolumeImprovement(model, [980.0] * 3, baseline), 2),
    ]:
        points = data(4 * q, 3, seed=5)[0].view(4, q, 3).requires_grad_()
        values = utility(points)
        gradient = torch.autograd.grad(values.sum(), points)[0]
        assert values.shape == (4,)
        assert gradient.isfinite().all()
        assert gradient.abs().sum() > 0


def test_constant_and_identical_tasks_at_repeated_points_are_fitted():
    X, Y = data(10, 1, noise=0)
    X, Y = X.repeat(2, 1), torch.cat([Y, Y, 0 * Y + 7], dim=1).repeat(2, 1)
    assert_close(fit_spike_and_slab(X, Y, MIXED).marginals(X)[0], Y, atol=0.05, rtol=0)


@given(st.integers(0, 1000), st.integers(1, 15))
def test_training_set_is_the_head_of_the_dictionary_order(seed, size):
    values = np.random.default_rng(seed).random((12, 3))
    words = [sorted((values < row).sum(axis=0)) for row in values]
    assert [words[i] for i in best_ranked(values, size)] == sorted(words)[:size]
