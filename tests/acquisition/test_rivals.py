import numpy as np
import pytest

import expensive_mo as emo
from acquisition.rivals.csea import radial_selection
from acquisition.rivals.krvea import penalized_distances
from acquisition.rivals.moead_ego import largest_of
from surrogates.kriging import Kriging


def test_the_largest_of_two_normal_terms_has_the_sampled_moments():
    means, stds = np.array([0.3, 0.5]), np.array([0.4, 0.1])
    draws = np.random.default_rng(0).normal(means, stds, (400_000, 2)).max(axis=1)
    assert largest_of(means, stds) == pytest.approx((draws.mean(), draws.std()), abs=1e-3)


def test_the_penalty_grows_with_the_angle():
    F, vectors = np.array([[0.0, 2], [np.sqrt(3), 1], [1, 0]]), np.eye(2)
    nearest, distances = penalized_distances(F, vectors, 0.5)
    assert nearest.tolist() == [1, 0, 0]
    assert distances == pytest.approx([2, 2 * (1 + 2 * 0.25 / 3), 1])


def test_radial_selection_takes_the_front_first_and_spreads_over_it():
    t = np.array([0, 0.01, 0.02, 0.5, 0.51, 0.99, 1])
    F = np.vstack([np.column_stack([t, 1 - t]), [[0.6, 0.6]]])
    assert np.sort(F[radial_selection(F, 3), 0]) == pytest.approx([0, 0.5, 1], abs=0.025)
    assert 7 not in radial_selection(F, 7)


def test_kriging_interpolates_and_its_gradient_is_that_of_its_loss():
    X = np.random.default_rng(0).random((40, 3))
    X[:, 2] = np.arange(40) % 3
    Y = np.column_stack([np.sin(4 * X[:, 0]) + (X[:, 2] == 1), 50 * X[:, 1] ** 2])
    model = Kriging(X[:30], Y[:30], (0, 0, 3))
    assert np.abs(model(X[30:])[0] - Y[30:]).mean(axis=0) / Y.std(axis=0) == pytest.approx(
        [0, 0], abs=0.05
    )

    theta, steps, first = (
        np.array([[-0.5, 0.2, 0.4, 0.1, -4]]),
        1e-6 * np.eye(5),
        np.zeros(5, dtype=int),
    )
    numeric = (model.loss(theta + steps, first)[0] - model.loss(theta - steps, first)[0]) / 2e-6
    np.testing.assert_allclose(model.loss(theta, first[:1])[1][0], numeric, rtol=1e-4, atol=1e-5)

    far = np.array([[1.5, 1.5, 0]])
    mean, std = model(far)
    np.testing.assert_allclose(model.believe(far), mean)
    assert (model(far)[1] < std / 2).all()


@pytest.mark.parametrize("name", ["parego", "moead-ego", "krvea", "sms-ego", "csea", "gcs-moe"])
def test_a_rival_beats_random_points(name):
    # A classifier learns little from each result, so CSEA gets the paper's whole budget.
    n_var, budget = (8, 200) if name == "csea" else (4, 40)
    problem = emo.problems.get("zdt1", n_var=n_var)
    ours, random = (
        emo.metrics.igd(
            emo.minimize(problem, budget=budget, strategy=each, progress=False).F,
            problem.reference_front(),
        )
        for each in (name, "random")
    )
    assert ours < 0.7 * random
