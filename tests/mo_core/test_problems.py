import numpy as np
import pytest
from pymoo.problems import get_problem

from mo_core import metrics, problems
from mo_core.dominance import nondominated
from mo_core.errors import ExpensiveMOError

CLASSIC = [name for name in problems.names() if name.startswith(("zdt", "dtlz"))]
SIZES = [(name, 2) for name in CLASSIC] + [
    (name, m) for name in CLASSIC if name.startswith("dtlz") for m in (3, 6)
]


@pytest.mark.parametrize(("name", "n_obj"), SIZES)
def test_values_and_bounds_equal_pymoos(name, n_obj):
    ours = problems.get(name, n_var=9, n_obj=n_obj)
    theirs = get_problem(name, n_var=9, **({"n_obj": n_obj} if "dtlz" in name else {}))
    X = np.random.default_rng(0).uniform(theirs.xl, theirs.xu, (50, 9))
    X = np.vstack([X, theirs.xl, theirs.xu])

    F, G = ours.evaluate(X)

    np.testing.assert_allclose(F, theirs.evaluate(X), rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal([ours.lower, ours.upper], [theirs.xl, theirs.xu])
    assert G.shape == (52, 0)


@pytest.mark.parametrize("name", CLASSIC)
def test_reference_front_is_what_the_optimal_designs_reach(name):
    problem = problems.get(name, n_var=4)
    rng, free = np.random.default_rng(0), problem.n_obj - 1
    X = np.full((60_000, 4), 0.5 if name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5") else 0.0)
    X[:, :free] = rng.random((len(X), free)) ** (0.01 if name == "dtlz4" else 1)
    F = problem.evaluate(X)[0]
    reached, front = F[nondominated(F)][:4000], problem.reference_front()

    limit = 0.025 if problem.n_obj == 3 else 0.002
    assert metrics.igd(reached, front) < limit
    assert metrics.igd(front, reached) < limit
    assert nondominated(front).all()


@pytest.mark.parametrize(
    ("name", "size"), [("zdt1", 10_000), ("zdt3", 2658), ("dtlz2", 9870), ("dtlz7", 10_000)]
)
def test_reference_fronts_have_the_papers_sizes(name, size):
    assert len(problems.get(name).reference_front()) == size


@pytest.mark.parametrize("name", ["dtlz1", "dtlz5", "dtlz7"])
def test_fronts_stay_small_with_many_objectives(name):
    front = problems.get(name, n_obj=15).reference_front()
    assert front.shape[1] == 15
    assert 1000 < len(front) <= 10_000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problems.get("dtzl2"), "Did you mean 'dtlz2'"),
        (lambda: problems.get("zdt1", n_obj=3), "n_obj=3"),
        (lambda: problems.get("dtlz2", n_var=2), "at least 3"),
        (lambda: problems.get("zdt1", n_var=2).evaluate([[0.1, 0.2, 0.3]]), r"shape \(1, 3\)"),
        (lambda: problems.get("zdt1", n_var=2).evaluate([[-0.5, 0]]), "-0.5 in row 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ExpensiveMOError, match=message):
        call()
