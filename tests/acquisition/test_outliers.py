from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from acquisition.data import outliers
from acquisition.data.data import Data
from acquisition.data.decades import decades_of
from acquisition.data.stretches import stretches
from tests.helpers import box

SPACE = box([emo.Real("a", 0, 1), emo.Real("b", 0, 1), emo.Choice("c", list("xyz"))])
X = SPACE.sample(24, np.random.default_rng(0))
NOBODY = np.zeros(24, dtype=bool)


def obvious(X, Y, vouched, space):
    return outliers.obvious(replace(Data.plain(X, Y), vouched=vouched), space)


def failures(X, Y, vouched, space):
    return outliers.failures(replace(Data.plain(X, Y), vouched=vouched), space)


def plain():
    return np.column_stack([X[:, 0] + X[:, 1], 50 - 30 * X[:, 0]])


@given(st.integers(0, 23), st.floats(1, 100), st.sampled_from([-1, 1]), st.floats(-9, 9))
def test_one_far_value_is_found_on_either_side_and_in_any_unit(row, power, side, unit):
    Y = plain()
    Y[row, 1] += side * 30 * 10**power
    assert np.argwhere(obvious(X, Y * 10**unit, NOBODY, SPACE)).tolist() == [[row, 1]]


def test_far_values_on_both_sides_do_not_hide_each_other():
    Y = plain()
    Y[[3, 9], 0] = -20, 25
    assert np.flatnonzero(obvious(X, Y, NOBODY, SPACE)[:, 0]).tolist() == [3, 9]


@pytest.mark.parametrize(
    ("law", "most"), [("normal", 0.005), ("exponential", 0.01), ("lognormal", 0.03)]
)
@pytest.mark.parametrize("count", [6, 12, 40])
def test_ordinary_samples_seldom_have_a_far_value(law, most, count):
    Y = getattr(np.random.default_rng(0), law)(size=(count, 1000))
    assert stretches(Y).factor.any(axis=0).mean() <= most


def test_a_neighbour_or_the_users_word_clears_a_far_value():
    points, Y = X.copy(), plain()
    Y[3, 0] = -20
    assert not obvious(points, Y, np.arange(24) == 3, SPACE).any()
    points[4], Y[4, 0] = points[3] + [0.003, 0, 0], -18
    assert not obvious(points, Y, NOBODY, SPACE).any()


@pytest.mark.parametrize("share", [0.15, 0.7])
@pytest.mark.parametrize(
    "penalized",
    [
        lambda Y: [999, 999],
        lambda Y: np.add(Y, [1e6, 0]),
        lambda Y: Y * [0, 1] + [-9999, 0],
        lambda Y: Y * [0, 1] + [99, 0],
    ],
    ids=["all", "added", "good side", "one"],
)
def test_a_penalty_is_found_however_much_of_the_space_has_it(penalized, share):
    beyond = X[:, 1] > np.quantile(X[:, 1], 1 - share)
    Y = np.where(beyond[:, None], penalized(plain()), plain())
    np.testing.assert_array_equal(failures(X, Y, NOBODY, SPACE).any(axis=1), beyond)


def test_the_price_of_a_dear_option_is_neither_a_penalty_nor_a_suspect():
    Y = plain()
    Y[X[:, 2] == 1, 0] = 100
    assert not failures(X, Y, NOBODY, SPACE).any()
    assert not obvious(X, Y, NOBODY, SPACE).any()


def test_huge_stresses_of_the_lightest_parts_are_no_penalties():
    thickness = np.r_[1e-6, 5e-6, 3e-5, np.linspace(0.3, 1, 21)]
    Y = np.column_stack([thickness, 100 / thickness])
    assert not failures(X, Y, NOBODY, SPACE).any()
    Y[:3, 0] = 0.5  # the same stresses, with nothing gained
    assert np.flatnonzero(failures(X, Y, NOBODY, SPACE).any(axis=1)).tolist() == [0, 1, 2]


def test_decades_are_told_from_a_search_that_has_converged():
    even = np.random.default_rng(0).permutation(np.linspace(0, 10, 20))
    converged = np.r_[even[:12], np.geomspace(1e-2, 1e-9, 8)]
    scale = decades_of(Y := np.column_stack([10**even, -(10**even), even, converged]))
    assert scale.side.tolist() == [1, -1, 0, 0]
    unit = (Y - Y.min(axis=0)) / np.ptp(Y, axis=0)
    assert np.corrcoef(scale.log(unit)[:, :3].T, even)[3, :3] == pytest.approx([1, -1, 1], abs=0.03)


@pytest.mark.parametrize("crowd", [np.linspace(1e-17, 9e-17, 14), np.geomspace(1e-33, 1e-16, 14)])
@pytest.mark.parametrize("order", [1, -1], ids=["found later", "there from the start"])
def test_values_that_are_zero_but_for_rounding_make_no_penalties_of_the_others(crowd, order):
    Y = plain()
    Y[10:, 0] = crowd
    assert not failures(X[::order], Y[::order], NOBODY, SPACE).any()
    assert not obvious(X[::order], Y[::order], NOBODY, SPACE).any()
