import numpy as np
import scipy.optimize
import torch

from surrogates.classifier import Classifier


def fitted(n, label):
    X = np.random.default_rng(0).random((n, 2))
    return Classifier(torch.tensor(X), torch.tensor(label(X)), (0, 0))


def test_chances_equal_those_of_the_exact_posterior():
    """Draws from the prior that reproduce the labels are draws from the posterior."""
    model, rng = fitted(6, lambda X: X[:, 0] < 0.6), np.random.default_rng(1)
    new = torch.tensor(rng.random((5, 2)))
    chances, signs = model.log_chance(new).exp().numpy(), model._signs.numpy()
    model._X = torch.cat([model._X, new - 0.5])
    K = model._kernel(model._X, model._theta)[0].numpy()
    passed = rng.multivariate_normal(np.zeros(11), K + np.eye(11), 400_000) > 0
    exact = passed[(passed[:, :6] == (signs > 0)).all(axis=1), 6:].mean(axis=0)
    np.testing.assert_allclose(chances, exact, atol=0.03)


def test_gradient_equals_finite_differences():
    model = fitted(20, lambda X: X.sum(axis=1) < 1)
    theta = np.array([0.1, -0.4, 1.0, 2.0])
    expected = scipy.optimize.approx_fprime(theta, lambda t: model._loss(t[None], None)[0][0], 1e-6)
    np.testing.assert_allclose(model._loss(theta[None], None)[1][0], expected, atol=1e-4)


def test_a_border_is_sharp_and_chance_failures_are_flat():
    probes = torch.tensor([[0.5, 0.5], [0.7, 0.5]], dtype=torch.float64)
    inside, outside = fitted(60, lambda X: X[:, 0] < 0.6).log_chance(probes).exp()
    assert outside < 0.1 < 0.9 < inside
    flaky = fitted(100, lambda X: np.arange(100) % 4 > 0).log_chance(probes).exp()
    np.testing.assert_allclose(flaky, 0.75, atol=0.12)
