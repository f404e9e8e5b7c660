import numpy as np
import pytest
import scipy.optimize
import torch
from torch.testing import assert_close

from surrogates.gp.fit import fit_gp
from surrogates.gp.model import GP, FittedGP
from surrogates.gp.warps import squash
from surrogates.protocol import TrainingSet
from tests.helpers import MIXED, arbitrary_gp, mixed_data

BOTH = np.arange(2)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("error", "related"), [(0, False), (0.3, False), (0.3, True)])
def test_loss_and_gradient_equal_autograd_through_the_gpytorch_modules(gaps, error, related):
    gp, start = arbitrary_gp(gaps, error, related)
    (X, Y, _, sem, *_), theta, losses = gp.data, start.clone().requires_grad_(), []
    h = gp.layout.unpack(theta, torch.arange(2))
    least = (gp.warp.targets(h).knee[:, 0] - theta[:, 14].exp()).detach()
    for j in range(2):
        seen = ~Y[:, j].isnan()
        K, y = sum(term.module(h, j)(X[seen]).to_dense() for term in gp.terms), Y[seen, j]
        errors = sem[seen, j] / (y.max() - y.min())
        y = (y - y.min()) / (y.max() - y.min())
        noise, knee = theta[j, 13].exp() + 1e-6, theta[j, 14].exp() + least[j]
        warped = (y + knee).log()
        std = warped.std(correction=0)
        law = torch.distributions.MultivariateNormal(
            0 * y, K + (noise + (errors / ((y + knee) * std)) ** 2).diag()
        )
        jacobian = -((y + knee) * std).log().sum()
        density = law.log_prob((warped - warped.mean()) / std) + jacobian
        losses.append(-density - len(y) * np.log(2 * np.pi) / 2)
    expected = torch.autograd.grad(sum(losses), theta)[0]

    loss, gradient = gp.loss(start.numpy(), BOTH)

    prior, slope = gp.layout.prior_loss(start.numpy())
    np.testing.assert_allclose(loss - prior, torch.stack(losses).detach(), rtol=1e-7)
    np.testing.assert_allclose(gradient - slope, expected, rtol=1e-5, atol=1e-7)


def test_prior_gradient_equals_finite_differences():
    theta, prior = np.random.default_rng(0).normal(size=15), arbitrary_gp()[0].layout.prior_loss
    expected = scipy.optimize.approx_fprime(theta, lambda t: prior(t[None])[0][0], 1e-7)
    np.testing.assert_allclose(prior(theta[None])[1][0], expected, atol=1e-5)


def test_theta_has_the_order_in_which_released_studies_store_it():
    layout = arbitrary_gp(related=True)[0].layout
    h = layout.unpack(torch.arange(1.0, 20).log()[None], torch.arange(1))
    first = {name: round(value[0, 0, 0].item()) for name, value in h.values.items()}
    assert first == {"lengthscales": 1, "warp_a": 4, "warp_b": 7, "outputscale": 10} | {
        "effects": 11,
        "modulation": 13,
        "noise": 14,
        "knee": 15,
        "sources": 16,
    }


@pytest.mark.parametrize("gaps", [False, True])
def test_marginals_and_samples_equal_exact_regression_on_the_measured_points(gaps):
    model, new = FittedGP(*arbitrary_gp(gaps)), mixed_data(5, seed=2)[0]
    (X, Y, *_), t = model.data, model.targets
    mean, variance = model.marginals(new)
    unit = torch.eye(5, dtype=X.dtype)[:, :, None].expand(5, 5, 2)
    low, high = (Y.new_tensor(end(Y.numpy(), axis=0)) for end in (np.nanmin, np.nanmax))
    unwarped = squash((model.sample(new, 1e-3 * unit) - low) / (high - low), t.knee[:, 0])
    factor = ((unwarped - t.centre[:, 0]) / t.std[:, 0] - mean) / 1e-3
    for j, kernel in enumerate(model.modules):
        seen = ~Y[:, j].isnan()
        K = kernel(torch.cat([new, X[seen]])).to_dense()
        gain = torch.linalg.solve(K[5:, 5:] + model.noise[j] * torch.eye(seen.sum()), K[5:, :5]).T
        covariance = K[:5, :5] - gain @ K[5:, :5]
        assert_close(mean[:, j], gain @ t.values[j, seen])
        assert_close(variance[:, j], covariance.diagonal())
        assert_close(factor[..., j].T @ factor[..., j], covariance, atol=1e-6, rtol=0)


def test_leave_one_out_equals_conditioning_without_each_point():
    X = torch.tensor(np.random.default_rng(0).random((12, 2)))
    model, _ = fit_gp(TrainingSet(X, (X[:, :1] * 4).sin() + X[:, 1:], (0, 0)), {})
    K = model.modules[0](X).to_dense() + model.noise.item() * torch.eye(12)
    values, means, variances = model.leave_one_out()
    weights = torch.linalg.solve(K[1:, 1:], K[1:, 0])
    assert means[0].item() == pytest.approx((weights @ values[1:]).item(), abs=1e-5)
    assert variances[0].item() == pytest.approx((K[0, 0] - weights @ K[1:, 0]).item(), rel=1e-3)


def test_samples_at_a_repeated_point_agree_even_under_a_huge_outputscale():
    gp = GP(TrainingSet(*mixed_data(10), MIXED))
    theta = torch.tensor(np.tile(gp.layout.cold_start, (2, 1)))
    theta[:, :3], theta[:, 9] = 5, 20
    normal = torch.tensor(np.random.default_rng(0).normal(size=(4, 40, 2)))
    samples = FittedGP(gp, theta).sample(mixed_data(1, 1)[0].repeat(40, 1), normal)
    assert samples.std(1).max() < 0.01 < samples.std(0).min()


def test_fit_predicts_held_out_points():
    (model, _), (new, truth) = fit_gp(TrainingSet(*mixed_data(40), MIXED), {}), mixed_data(100, 1)
    assert (model.outputs(model.marginals(new)[0]) - truth).abs().mean(0).max() < 0.01


def test_noise_and_warps_are_learned_only_where_they_are_present():
    rng = np.random.default_rng(0)
    X = rng.random((80, 2))
    smooth = np.sin(3 * X[:, 0] + 2 * X[:, 1])
    bent = np.sin(3 * X[:, 0] ** 0.2 + 2 * X[:, 1])
    Y = np.column_stack([smooth, smooth, bent, smooth])
    Y += [0.003, 0.1, 0.003, 0.003] * rng.normal(size=(80, 4))
    Y[:, 3] = np.exp(3 * Y[:, 3])
    model, _ = fit_gp(TrainingSet(torch.tensor(X), torch.tensor(Y), (0, 0)), {})
    noise, knees = model.noise.sqrt() * torch.tensor(Y.std(axis=0)), model.targets.knee
    assert noise[0] < 0.01
    assert noise[1].item() == pytest.approx(0.1, rel=0.3)
    assert model.h["warp_a"][:, 0, 0].tolist() == pytest.approx([1, 1, 0.2, 1], abs=0.1)
    assert knees[3].item() == pytest.approx(0.03, rel=0.1)  # the sharpest warp allowed
    assert knees[0] > 3


def test_a_warm_start_goes_on_from_the_last_fit_and_a_stale_one_is_ignored():
    first, memory = fit_gp(data := TrainingSet(*mixed_data(30), MIXED), {})
    del memory["fitted"]
    before, after = (
        first.gp.loss(model.theta.numpy(), BOTH)[0] for model in (first, fit_gp(data, memory)[0])
    )
    assert (after < before).all()
    stale = memory | {"theta": memory["theta"][:1]}
    np.testing.assert_array_equal(fit_gp(data, stale)[0].theta, first.theta)


def test_a_fit_is_taken_as_it_is_for_the_same_data_in_any_units_and_for_no_other():
    X, Y = mixed_data(30)
    first, memory = fit_gp(TrainingSet(X, Y, MIXED), {})
    other = 1000 * Y + 5
    other[3, 1] += 1
    again, _ = fit_gp(TrainingSet(X, other, MIXED), memory)
    assert (again.theta == first.theta).all(1).tolist() == [True, False]
