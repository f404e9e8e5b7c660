import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from acquisition.space.design import fill, latin_hypercube
from tests.helpers import box

SPACE = box([emo.Real("a", 0, 1), emo.Real("b", 0, 1), emo.Choice("c", list("xyz"))])


@given(st.integers(0, 1000), st.sampled_from([1, 3, 4, 12]))
def test_a_design_asked_for_in_batches_is_one_latin_hypercube(seed, batch):
    rng, points = np.random.default_rng(seed), np.empty((0, 3))
    while len(points) < 12:
        points = np.vstack([points, latin_hypercube(SPACE, batch, 12, points, rng)])
    for column in points.T[:2]:
        assert sorted((column * 12).astype(int)) == list(range(12))
    assert np.bincount(points[:, 2].astype(int)).tolist() == [4, 4, 4]


def test_the_design_goes_where_added_results_are_not():
    placed = np.array([[0.1, 0.9, 0], [0.2, 1.4, 0], [0.3, 0.6, 1]])
    new = latin_hypercube(SPACE, 3, 6, placed, np.random.default_rng(0))
    assert (new[:, 0] >= 0.5).all()
    assert (new[:, 1] <= 0.5).all()
    assert sorted(new[:, 2]) == [1, 2, 2]


def test_fill_goes_to_the_widest_gaps():
    line = box([emo.Integer("n", 0, 8)])
    batch = fill(line, np.array([[1.0]]), 2, np.array([[0.0]]), np.random.default_rng(0))
    assert batch.tolist() == [[1.0], [0.5]]
