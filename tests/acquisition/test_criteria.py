import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
import torch
from botorch.acquisition.analytic import _log_ei_helper
from hypothesis import given
from hypothesis import strategies as st

from acquisition.search.criteria import confidence_bound, hybrid, log_expected_improvement


@pytest.mark.parametrize("best", [-6.0, -1.0, 0.4, 0.5, 9.0])
def test_expected_improvement_equals_its_defining_integral(best):
    density = scipy.stats.norm(0.4, 0.7).pdf
    integral = scipy.integrate.quad(lambda y: (best - y) * density(y), -30, best, epsabs=0)[0]
    value = log_expected_improvement(np.array(0.4), np.array(0.7), np.array(best))
    assert math.exp(value) == pytest.approx(integral, rel=1e-7)


def test_far_tail_equals_botorchs_and_keeps_falling():
    gaps = np.geomspace(1e-3, 1e9, 400)
    ours = log_expected_improvement(gaps, np.ones(1), np.zeros(1))
    np.testing.assert_allclose(ours, _log_ei_helper(torch.tensor(-gaps)), rtol=1e-9)
    assert (np.diff(ours) < 0).all()


@given(st.floats(-1e150, 1e150), st.floats(0, 1e150), st.floats(-1e150, 1e150))
def test_utilities_are_always_finite(mean, std, best):
    assert np.isfinite(hybrid(np.array(mean), np.array(std), np.array(best), 5.0))


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_hybrid_orders_improvers_by_bound_then_the_rest_by_improvement(scale):
    # The last two have an EI below 1e-100, which C - EI could not tell apart.
    mean = np.array([0.9, 0.2, 1.5, 1.1, 30, 40]) * scale
    std = np.array([0.01, 0.5, 2.0, 0.1, 1, 1]) * scale
    assert (np.diff(hybrid(mean, std, np.array(scale), 5.0)) > 0).all()


def test_the_papers_bound_penalizes_uncertainty():
    assert confidence_bound(np.array(1.0), np.array(0.2), 5.0) == 2
