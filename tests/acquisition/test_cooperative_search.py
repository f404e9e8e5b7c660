import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from acquisition.search.cooperative import cooperative_search, single_population_search
from acquisition.space.fss import distinct, filter_similar
from acquisition.space.protocol import distances
from tests.helpers import box

SPACE = box(
    [
        emo.Real("a", 0, 1),
        emo.Real("b", 0, 1),
        emo.Integer("n", 0, 4),
        emo.Choice("c", list("uvwxyz")),
    ]
)
TARGETS = np.array([[0.2, 0.9, 0.25, 5], [0.7, 0.1, 1, 2], [0.5, 0, 0.5, 3]])


def gaps_after(search):
    rng = np.random.default_rng(0)
    population = SPACE.sample(150, rng)
    population[:, 2:] = 0  # the right level and option must come from mutation

    def utility(points):
        np.testing.assert_array_equal(points, SPACE.snap(points))
        return distances(points, TARGETS, SPACE.categories)

    found = search(SPACE, utility, population, np.split(np.arange(150), 3), population[:5], rng)
    return utility(found).diagonal()


def test_each_population_finds_its_tasks_optimum_among_runnable_points():
    assert gaps_after(cooperative_search).max() < 0.01


def test_a_single_population_serves_distant_tasks_worse():
    assert 0.01 < gaps_after(single_population_search).max() < 1.5


@given(st.integers(0, 1000), st.floats(0, 0.6))
def test_fss_equals_the_papers_loop(seed, radius):
    candidates, taken = np.random.default_rng(seed).random((2, 12, 2))
    kept = []
    for i, point in enumerate(candidates):
        if all(math.dist(point, other) > radius for other in [*taken[:3], *candidates[kept]]):
            kept.append(i)
    assert filter_similar(candidates, taken[:3], (0, 0), radius).tolist() == kept


def test_options_are_one_apart_whatever_their_index():
    gaps = distances(np.array([[0.0, 0]]), np.array([[0.0, 1], [0, 5], [0.3, 0]]), (0, 6))
    assert gaps[0] == pytest.approx([1, 1, 0.3])


def test_distinct_sees_through_rounding():
    candidates = np.array([[0.1 + 0.2], [0.5], [0.5], [0.3000001]])
    assert distinct(candidates, np.array([[0.3]])).tolist() == [False, True, False, True]
