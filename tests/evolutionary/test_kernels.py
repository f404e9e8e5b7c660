import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy.stats import ks_2samp

from evolutionary.kernels import decomposition, islands, ranking, variation
from evolutionary.kernels.matching import stable_matching
from mo_core.dominance import nondominated
from mo_core.variation import polynomial_mutation, sbx

tables = arrays(
    np.int64, st.tuples(st.integers(1, 25), st.integers(2, 4)), elements=st.integers(0, 4)
)
seeds = st.integers(0, 10**6)


@given(tables)
def test_ranks_equal_pymoos_even_with_ties(table):
    F = table.astype(float)
    wanted = NonDominatedSorting().do(F, return_rank=True)[1]
    assert ranking.ranks_of(F, np.zeros(len(F))).tolist() == wanted.tolist()


def test_infeasible_rows_follow_by_violation():
    F = np.array([[0.0, 0], [5, 5], [1, 1], [6, 6], [2, 2]])
    assert ranking.ranks_of(F, np.array([np.inf, 0, 0.5, 0, 0.2])).tolist() == [4, 0, 3, 1, 2]


@given(tables)
def test_the_distinct_front_is_the_front_without_repeats(table):
    F = table.astype(float)
    kept = ranking.distinct_front(np.zeros((len(F), 1)), F)
    assert sorted(F[kept].tolist()) == np.unique(F[nondominated(F)], axis=0).tolist()


@given(seeds, st.booleans())
def test_thinning_equals_recomputing_pymoos_crowding(seed, stepwise):
    F, left = np.random.default_rng(seed).random((20, 3)), list(range(20))
    distances = calc_crowding_distance(F)
    while len(left) > 10:
        crowding = calc_crowding_distance(F[left]) if stepwise else distances[left]
        left.pop(int(crowding.argmin()))
    assert sorted(ranking.least_crowded(F, np.arange(20), 10, stepwise)) == left


@given(seeds)
def test_no_pair_would_rather_leave_a_stable_matching(seed):
    theirs, costs = np.random.default_rng(seed).random((2, 7, 7))
    partners = stable_matching(theirs.argsort(axis=1), costs)
    assert sorted(partners) == list(range(7))
    for a, b in itertools.permutations(range(7), 2):
        p = partners[b]
        assert theirs[a, p] > theirs[a, partners[a]] or costs[a, p] > costs[b, p]


def test_compiled_variation_has_the_laws_of_the_array_version():
    rng, n = np.random.default_rng(0), 4000
    a, b = np.full((n, 2), 0.4), np.full((n, 2), 0.6)
    crossed, mutated = np.empty((n, 2)), a.copy()
    for i in range(n):
        variation.cross(a[i], b[i], crossed[i], crossed[i], 2, 20.0, rng)
        variation.mutate(mutated[i], 2, 20.0, rng)
    for ours, wanted in ((crossed, sbx(a, b, rng)), (mutated, polynomial_mutation(a, rng))):
        assert ks_2samp(ours[:, 0].round(9), wanted[:, 0].round(9)).pvalue > 0.01


@given(seeds, st.integers(2, 12))
def test_children_of_permutations_are_permutations(seed, d):
    rng = np.random.default_rng(seed)
    parents, children = rng.random((2, 5, d)).argsort(axis=-1).astype(float)
    variation.breed(parents, children, d, True, 20.0, 20.0, rng)
    assert (np.sort(children) == np.arange(d)).all()


@pytest.mark.parametrize(
    ("violation", "tolerance", "most", "replaced"),
    [(0, 0, 2, 2), (0, 0, 0, 1), (1, 0, 2, 0), (1, 1, 3, 3)],
)
def test_a_better_child_replaces_as_the_rule_allows(violation, tolerance, most, replaced):
    members, child = np.array([[0.5, 2, 2, 0]] * 4), np.array([[0.1, 1, 1, violation]])
    state = np.full((4, 2), 0.5), np.tile(np.arange(4), (4, 1)), np.zeros((1, 2))
    rule, plan = (float(tolerance), 0.0, False), np.zeros((1, 2), dtype=np.intp)
    decomposition.replace(members, *state, child, plan, 1, most, rule, np.random.default_rng(0))
    assert (members[:, 0] == 0.1).sum() == replaced


def test_an_island_sees_its_own_objectives_and_a_summary():
    rows, own = np.array([[9.0, 1, 3, 2, 3, 0]]), np.array([True, False, True, False])
    values = islands.subproblem(rows, 1, own, np.array([0.0, 0, 0, -1]))
    assert values.tolist() == [[1, 2, 5 / 2]]
