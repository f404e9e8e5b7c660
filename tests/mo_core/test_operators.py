import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial.distance import pdist

from mo_core.scalarizing import tchebycheff
from mo_core.variation import differential, polynomial_mutation, sbx
from mo_core.weights import simplex_lattice, weight_vectors


def test_lattice_equals_pymoos():
    theirs = get_reference_directions("das-dennis", 4, n_partitions=5)
    ours = simplex_lattice(4, 5)
    assert sorted(ours.round(9).tolist()) == sorted(theirs.round(9).tolist())


@given(st.integers(2, 240), st.integers(2, 15))
def test_weight_vectors_are_as_many_as_asked_distinct_and_on_the_simplex(count, n_obj):
    weights = weight_vectors(count, n_obj)
    assert weights.shape == (count, n_obj)
    assert (weights >= 0).all()
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert pdist(weights).min() > 1e-3
    assert (weights == 1).sum() == min(count, n_obj)


def test_many_objectives_get_weights_inside_the_simplex():
    assert (weight_vectors(100, 10) > 0).all(axis=1).sum() >= 10


def test_tchebycheff_equals_pymoos():
    F, weights, ideal = np.random.default_rng(0).random((9, 3)), weight_vectors(10, 3), -np.ones(3)
    theirs = Tchebicheff().do(F, weights, _type="many_to_many", ideal_point=ideal)
    np.testing.assert_allclose(tchebycheff(F, weights, ideal), theirs)


def test_sbx_spread_follows_its_law():
    parents, mates = np.full((20_000, 1), 0.49), np.full((20_000, 1), 0.51)
    children = sbx(parents, mates, np.random.default_rng(0), index=5)
    crossed = children[children != 0.49]

    def law(beta):
        return np.where(beta <= 1, beta**6 / 2, 1 - beta**-6.0 / 2)

    assert scipy.stats.kstest(np.abs(crossed - 0.5) / 0.01, law).pvalue > 0.01
    assert len(crossed) / 20_000 == pytest.approx(0.5, abs=0.02)
    assert (crossed > 0.5).mean() == pytest.approx(0.5, abs=0.02)


def test_mutation_steps_follow_their_law():
    steps = polynomial_mutation(np.full((10_000, 4), 0.5), np.random.default_rng(0)) - 0.5
    moved = steps[steps != 0]
    assert scipy.stats.kstest(np.abs(moved), scipy.stats.beta(1, 21).cdf).pvalue > 0.01
    assert len(moved) / steps.size == pytest.approx(0.25, abs=0.01)
    assert (moved > 0).mean() == pytest.approx(0.5, abs=0.02)


def test_differential_step_stops_at_the_bounds():
    base, first, second = np.array([[[0.5, 0.9, 0.1]], [[0.6, 1, 0]], [[0.2, 0, 1]]])
    np.testing.assert_allclose(differential(base, first, second), [[0.7, 1, 0]])
