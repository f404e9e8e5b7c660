import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mo_core import metrics
from mo_core.dominance import nondominated

small_sets = arrays(
    np.float64, st.tuples(st.integers(1, 8), st.integers(1, 4)), elements=st.integers(0, 4)
)


@given(small_sets)
def test_dominance_equals_the_definition_and_keeps_ties(F):
    beaten = [any((other <= f).all() and (other < f).any() for other in F) for f in F]
    assert nondominated(F).tolist() == [not flag for flag in beaten]


@given(small_sets)
def test_hypervolume_counts_the_dominated_cells(F):
    cells = itertools.product(range(3), repeat=F.shape[1])
    expected = sum((cell >= F).all(axis=1).any() for cell in cells)
    assert metrics.hypervolume(F, [3] * F.shape[1]) == pytest.approx(expected)


def test_igd_and_igd_plus_equal_their_definitions():
    F, front = np.random.default_rng(0).random((2, 30, 3))
    gaps = F[None] - front[:, None]
    assert metrics.igd(F, front) == pytest.approx(np.linalg.norm(gaps, axis=2).min(1).mean())
    worse = np.linalg.norm(gaps.clip(0), axis=2)
    assert metrics.igd_plus(F, front) == pytest.approx(worse.min(1).mean())


def test_an_empty_set_scores_worst():
    assert metrics.igd([], [[0, 1]]) == metrics.igd_plus(np.empty((0, 2)), [[0, 1]]) == math.inf
    assert metrics.hypervolume([], [1, 1]) == 0


@pytest.mark.parametrize(
    ("F", "message"),
    [([[1, 2, 3]], r"shape \(1, 3\)"), ([[1, math.nan]], "nan in row 0"), ([["a", 1]], "numbers")],
)
@pytest.mark.parametrize("metric", [metrics.igd, metrics.igd_plus, metrics.hypervolume])
def test_bad_input_is_named(metric, F, message):
    with pytest.raises(ValueError, match=message):
        metric(F, [[1, 1]])
