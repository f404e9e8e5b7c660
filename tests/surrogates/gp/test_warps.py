import numpy as np
import pytest
import scipy.stats
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from surrogates.gp.settings import GPSettings
from surrogates.gp.warps import floor_factors, least_knees, squash, unsquash, warp_inputs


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


def test_a_cliff_limits_the_warp_and_a_shared_best_value_is_a_floor():
    even = torch.linspace(0, 1, 201, dtype=torch.float64)
    cliff = torch.where(even > 0.5, even, even / 10)  # a heap 0.05 wide, then a gap of 0.455
    Y = torch.stack([even**4, cliff, (2 * even - 1).clamp_min(0)])
    assert least_knees(Y, torch.ones_like(Y), GPSettings.least_knee).tolist() == pytest.approx(
        [0.03, 1.22, 0.03], abs=0.01
    )
    assert floor_factors(even[:, None], Y, torch.ones_like(Y), GPSettings.floor_power)[
        1:
    ].tolist() == pytest.approx([1, 101**-2])
    assert (
        floor_factors(0 * even[:, None], Y, torch.ones_like(Y), GPSettings.floor_power).tolist()
        == [1] * 3
    )  # replicates
