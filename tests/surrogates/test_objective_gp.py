import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import torch
from botorch.acquisition.multi_objective.logei import qLogExpectedHypervolumeImprovement
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from surrogates.bfgs import minimize_batch
from surrogates.hyperparameters import cold_start, prior_loss
from surrogates.objective_fit import Loss, fit_objectives
from surrogates.objective_gp import ObjectiveGP
from surrogates.training_set import best_and_random, best_ranked
from surrogates.warps import floor_give, least_knees, squash, unsquash, warp_inputs

MIXED = (0, 0, 3)


def data(n, seed=0):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.random((n, 2)), rng.integers(3, size=n)])
    Y = np.column_stack([np.exp(2 * X[:, 0]) + (X[:, 2] == 1), np.sin(4 * X[:, 0] * X[:, 1])])
    return torch.tensor(X), torch.tensor(Y)


@pytest.fixture(params=["complete", "with gaps"])
def case(request):
    """Data with a point outside the bounds, and arbitrary hyperparameters."""
    X, Y = data(14)
    X[0, 0] = 1.1
    if request.param == "with gaps":
        Y[[2, 5], 0] = Y[7, 1] = torch.nan
    return X, Y, cold_start(3) + np.random.default_rng(1).normal(0, 0.5, (2, 15))


@pytest.mark.parametrize("error", [0, 0.3])
def test_loss_and_gradient_equal_autograd_through_the_gpytorch_modules(case, error):
    X, Y, start = case
    sem = error * X[:, :2]
    theta = torch.tensor(start, requires_grad=True)
    model = ObjectiveGP(X, Y, MIXED, theta.detach())
    values = theta.exp()[:, None]
    lengths, model.a, model.b = (values[..., [j, j + 1, j + 2, j + 2, j + 2]] for j in (0, 3, 6))
    del model.local_kernel.raw_lengthscale
    model.local_kernel.raw_lengthscale = lengths.log()
    model.amplitude, model.effects = values[..., 9:10], values[..., 10:12]
    model.modulated = values[..., 12:13]
    least = (model.knee.flatten() - values[:, 0, 14]).detach()
    K, losses = model.prior_covariance(X, X), []
    for j in range(2):
        seen = ~Y[:, j].isnan()
        y = Y[seen, j]
        errors = sem[seen, j] / (y.max() - y.min())
        y = (y - y.min()) / (y.max() - y.min())
        noise, knee = values[j, 0, 13] + 1e-6, values[j, 0, 14] + least[j]
        warped = (y + knee).log()
        std = warped.std(correction=0)
        law = torch.distributions.MultivariateNormal(
            0 * y, K[j][seen][:, seen] + (noise + (errors / ((y + knee) * std)) ** 2).diag()
        )
        jacobian = -((y + knee) * std).log().sum()
        density = law.log_prob((warped - warped.mean()) / std) + jacobian
        losses.append(-density - len(y) * np.log(2 * np.pi) / 2)
    expected = torch.autograd.grad(sum(losses), theta)[0]

    loss, gradient = Loss(X, Y, MIXED, sem)(start, np.arange(2))

    prior, slope = prior_loss(start)
    np.testing.assert_allclose(loss - prior, torch.stack(losses).detach(), rtol=1e-7)
    np.testing.assert_allclose(gradient - slope, expected, rtol=1e-5, atol=1e-7)


def test_prior_gradient_equals_finite_differences():
    theta = np.random.default_rng(0).normal(size=15)
    expected = scipy.optimize.approx_fprime(theta, lambda t: prior_loss(t[None])[0][0], 1e-7)
    np.testing.assert_allclose(prior_loss(theta[None])[1][0], expected, atol=1e-5)


def test_marginals_and_draws_equal_exact_regression_on_the_measured_points(case):
    X, Y, theta = case
    model, new = ObjectiveGP(X, Y, MIXED, torch.tensor(theta)), data(5, seed=2)[0]
    K = model.prior_covariance(torch.cat([new, X]), torch.cat([new, X]))
    mean, variance = model.marginals(new)
    unit = torch.eye(5, dtype=X.dtype)[:, :, None].expand(5, 5, 2)
    unwarped = squash(
        (model.draws(new, 1e-3 * unit) - model.low) / model.span, model.knee.flatten()
    )
    factor = ((unwarped - model.centre) / model.scale - mean) / 1e-3
    joint = model.posterior(new)._posterior.distribution.covariance_matrix
    for j in range(2):
        seen = torch.arange(14)[~Y[:, j].isnan()]
        noisy = K[j][5 + seen][:, 5 + seen] + model.noise[j] * torch.eye(len(seen))
        gain = torch.linalg.solve(noisy, K[j][5 + seen, :5]).T
        covariance = K[j, :5, :5] - gain @ K[j][5 + seen, :5]
        assert_close(mean[:, j], gain @ model.targets[j, seen])
        assert_close(variance[:, j], covariance.diagonal())
        assert_close(factor[..., j].T @ factor[..., j], covariance, atol=1e-6, rtol=0)
        assert_close(joint[5 * j : 5 * j + 5, 5 * j : 5 * j + 5], covariance)


def test_draws_at_a_repeated_point_agree_even_under_a_huge_amplitude():
    X, Y = data(10)
    theta = torch.tensor(np.tile(cold_start(3), (2, 1)))
    theta[:, :3], theta[:, 9] = 5, 20
    normal = torch.tensor(np.random.default_rng(0).normal(size=(4, 40, 2)))
    draws = ObjectiveGP(X, Y, MIXED, theta).draws(data(1, 1)[0].repeat(40, 1), normal)
    assert draws.std(1).max() < 0.01 < draws.std(0).min()


@pytest.mark.filterwarnings("ignore:Failed to compile")
def test_fit_predicts_held_out_points_and_botorch_accepts_it():
    (X, Y), (new, truth) = data(40), data(100, seed=1)
    model = fit_objectives(X, Y, MIXED)
    assert (model.outputs(model.marginals(new)[0]) - truth).abs().mean(0).max() < 0.01

    reference = Y.new_tensor([0.0, -1.0])
    cells = FastNondominatedPartitioning(reference, Y)
    points = Y.new_tensor([[[0.99, 0.4, 1]], [[0.1, 0.1, 0]]]).requires_grad_()
    gains = qLogExpectedHypervolumeImprovement(model, reference, cells)(points)
    assert gains[0] > gains[1] + 5
    assert torch.autograd.grad(gains[0], points)[0][0, 0, 0] > 0


def test_noise_and_warps_are_learned_only_where_they_are_present():
    rng = np.random.default_rng(0)
    X = rng.random((80, 2))
    smooth = np.sin(3 * X[:, 0] + 2 * X[:, 1])
    bent = np.sin(3 * X[:, 0] ** 0.2 + 2 * X[:, 1])
    Y = np.column_stack([smooth, smooth, bent, smooth])
    Y += [0.003, 0.1, 0.003, 0.003] * rng.normal(size=(80, 4))
    Y[:, 3] = np.exp(3 * Y[:, 3])
    model = fit_objectives(torch.tensor(X), torch.tensor(Y), (0, 0))
    noise = model.noise.flatten().sqrt() * torch.tensor(Y.std(axis=0))
    assert noise[0] < 0.01
    assert noise[1].item() == pytest.approx(0.1, rel=0.3)
    assert model.a[:, 0, 0].tolist() == pytest.approx([1, 1, 0.2, 1], abs=0.1)
    assert model.knee[3].item() == pytest.approx(0.03, rel=0.1)  # the sharpest warp allowed
    assert model.knee[0] > 3


def test_a_warm_start_goes_on_from_the_last_fit_and_a_stale_one_is_ignored():
    X, Y = data(30)
    loss, first = Loss(X, Y, MIXED), fit_objectives(X, Y, MIXED).theta.numpy()
    again = fit_objectives(X, Y, MIXED, warm=first).theta.numpy()
    assert (loss(again, np.arange(2))[0] < loss(first, np.arange(2))[0]).all()
    np.testing.assert_array_equal(fit_objectives(X, Y, MIXED, warm=first[:1]).theta, first)


@given(st.floats(0.05, 20), st.floats(0.05, 20))
def test_input_warp_is_kumaraswamys_law_and_never_decreases(a, b):
    x = torch.linspace(-0.5, 1.5, 41, dtype=torch.float64)
    warped = warp_inputs(x, *x.new_tensor([a, b, 1]))[0]
    assert (warped.diff() >= -1e-15).all()
    np.testing.assert_allclose(warped[11:30], scipy.stats.beta(1, b).cdf(x[11:30] ** a), atol=1e-5)


@given(st.floats(0, 1), st.floats(0.1, 100))
def test_output_warp_is_undone(y, knee):
    y, knee = torch.tensor([y, knee], dtype=torch.float64)
    assert_close(unsquash(squash(y, knee), knee), y)


def test_batched_bfgs_finds_each_members_own_minimum():
    shifts = np.array([[0.0] * 4, [1.0] * 4, [-2.0] * 4])

    def losses(x, members):
        moved = x - shifts[members]
        values = np.array([scipy.optimize.rosen(row) for row in moved])
        gradients = np.array([scipy.optimize.rosen_der(row) for row in moved])
        return np.where(moved.max(axis=1) > 1.4, np.inf, values), gradients

    found, _ = minimize_batch(losses, shifts, np.array([200, 200, 0]), 1e-12)
    np.testing.assert_allclose(found, [[1] * 4, [2] * 4, [-2] * 4], atol=1e-4)


def test_a_large_training_set_keeps_the_best_and_a_rare_output():
    rng = np.random.default_rng(0)
    values, measured = rng.random((2000, 3)), np.ones((2000, 2), dtype=bool)
    measured[:1990, 1] = False
    rows = best_and_random(values, measured, 100, rng)
    assert len(set(rows)) == 100
    assert set(best_ranked(values, 50)) < set(rows)
    assert measured[rows, 1].sum() >= 8


def test_a_cliff_limits_the_warp_and_a_shared_best_value_is_a_floor():
    even = torch.linspace(0, 1, 201, dtype=torch.float64)
    cliff = torch.where(even > 0.5, even, even / 10)  # a heap 0.05 wide, then a gap of 0.455
    Y = torch.stack([even**4, cliff, (2 * even - 1).clamp_min(0)])
    assert least_knees(Y, torch.ones_like(Y)).tolist() == pytest.approx(
        [0.03, 1.22, 0.03], abs=0.01
    )
    assert floor_give(even[:, None], Y, torch.ones_like(Y))[1:].tolist() == pytest.approx(
        [1, 101**-2]
    )
    assert floor_give(0 * even[:, None], Y, torch.ones_like(Y)).tolist() == [1] * 3  # replicates
