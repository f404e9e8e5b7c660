import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from acquisition.ammcs.tasks import fixed_tasks, profiles, related_tasks, split
from mo_core.scalarizing import tchebycheff
from mo_core.weights import weight_vectors


def test_profiles_give_pearsons_correlation_at_any_scale():
    values = np.random.default_rng(0).random((20, 4))
    rows = profiles(values * [1e-200, 1, 1e9, 1e150])
    np.testing.assert_allclose(rows @ rows.T, np.corrcoef(values.T))


def test_a_constant_subproblem_has_no_correlation():
    assert not profiles(np.column_stack([np.full(7, 0.1), np.arange(7)]))[0].any()


@pytest.mark.parametrize("seed", range(5))
def test_tasks_partition_the_subproblems_that_correlate_with_one_pivot(seed):
    rng, weights = np.random.default_rng(seed), weight_vectors(40, 2)
    values = tchebycheff(rng.random((30, 2)), weights, np.zeros(2))
    related = [
        [j for j in range(40) if abs(scipy.stats.pearsonr(pivot, values[:, j])[0]) >= 0.8]
        for pivot in values.T
    ]

    tasks = related_tasks(values, weights, 3, rng)

    assert sorted(np.hstack(tasks.members)) in related
    assert all(r in task for r, task in zip(tasks.representatives, tasks.members, strict=True))
    assert all(np.ptp(task) == len(task) - 1 for task in tasks.members)  # neighbours stay together


def test_with_no_strong_correlation_each_task_gets_one_subproblem():
    rng = np.random.default_rng(0)
    tasks = related_tasks(rng.random((200, 30)), weight_vectors(30, 3), 5, rng)
    assert [len(task) for task in tasks.members] == [1] * 5


def test_fixed_tasks_come_from_one_partition():
    weights, rng = weight_vectors(150, 2), np.random.default_rng(0)
    seen = {tuple(task) for _ in range(100) for task in fixed_tasks(weights, 3, rng).members}
    assert sorted(j for task in seen for j in task) == list(range(150))


@given(st.lists(st.integers(0, 2), min_size=5, max_size=20), st.integers(1, 5))
def test_no_cluster_is_empty_even_among_equal_rows(values, count):
    clusters = split(np.array(values, float)[:, None], count, np.random.default_rng(0))
    assert [len(cluster) > 0 for cluster in clusters] == [True] * count
    assert sorted(np.hstack(clusters)) == list(range(len(values)))
