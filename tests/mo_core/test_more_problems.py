import itertools
import json
import re

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.stats import spearmanr

from mo_core import metrics, problems
from mo_core.dominance import nondominated
from mo_core.errors import ExpensiveMOError
from mo_core.grouping import agreeing_groups, spearman
from mo_core.problems import correlated, mmf, tiled
from mo_core.relaxation import tolerated_violation


@pytest.fixture
def reference(shared):
    return json.loads(shared("reference/problem_values.json").read_text())


def test_every_problem_matches_the_reference_values(reference):
    for key, entry in reference["problems"].items():
        name = re.sub(r"_(D\d+|M6)$", "", key)
        problem = problems.get(name, n_var=entry["n_var"], n_obj=entry["n_obj"])
        points = entry["points"] + entry.get("extra_points", [])
        for got, part in zip(problem.evaluate([p["x"] for p in points]), "FG", strict=True):
            wanted = [point[part] for point in points]
            np.testing.assert_allclose(got, wanted, rtol=1e-9, atol=1e-9, err_msg=key)
        assert [problem.lower.tolist(), problem.upper.tolist()] == [entry["lower"], entry["upper"]]


def test_round_trips_match_the_reference_values(reference):
    draws = np.array([[row + [0] * (8 - len(row)) for row in u] for u in reference["MOTSP"]["U"]])
    for case in reference["MOTSP"]["cases"]:
        F, _ = correlated.round_trip(draws, case["c"]).evaluate([p["x"] for p in case["points"]])
        np.testing.assert_allclose(F, [point["F"] for point in case["points"]], rtol=1e-9)


@pytest.mark.parametrize("name", ["c1-dtlz1", "c2-dtlz2", "c3-dtlz1", "c3-dtlz4"])
def test_constrained_dtlz_equals_pymoos(name):
    ours, X = problems.get(name, n_var=7), np.random.default_rng(0).random((40, 7))
    theirs = get_problem(name.replace("-", ""), n_var=7, n_obj=3).evaluate(X)
    for got, wanted in zip(ours.evaluate(X), theirs, strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-9)


@pytest.mark.parametrize("name", mmf.NAMES + tiled.NAMES)
def test_the_optimal_designs_reach_the_front(name):
    problem = problems.get(name)
    F, front = problem.evaluate(problem.reference_set())[0], problem.reference_front()
    assert metrics.igd(F, front) < 4e-3  # Omni-test has only 370 points on each segment
    assert metrics.igd(front, F[::7]) < 2e-3


@pytest.mark.parametrize("name", [n for n in problems.names() if n.startswith(("lz", "c"))])
def test_no_random_feasible_point_beats_the_front(name):
    problem = problems.get(name, **({"n_var": 5} if name.startswith("cf") else {}))
    X = np.random.default_rng(0).uniform(problem.lower, problem.upper, (3000, problem.n_var))
    (F, G), front = problem.evaluate(X), problem.reference_front()[::10]
    assert nondominated(np.vstack([front - 1e-9, F[(G <= 0).all(axis=1)]]))[: len(front)].all()


def test_metrics_equal_their_definitions():
    rng = np.random.default_rng(0)
    F, front = rng.random((9, 3)), rng.random((14, 3)) + 0.2
    gaps = np.linalg.norm(F[:, None] - front, axis=-1)
    nearest = np.sort(np.abs(F[:, None] - F).sum(axis=-1))[:, 1]
    assert metrics.gd(F, front) == pytest.approx(np.sqrt((gaps.min(1) ** 2).sum()) / 9)
    assert metrics.igd_rss(F, front) == pytest.approx(np.sqrt((gaps.min(0) ** 2).sum()) / 14)
    assert metrics.igdx(F, front) == pytest.approx(gaps.min(0).mean())
    assert metrics.spacing(F) == pytest.approx(np.sqrt(((nearest - nearest.mean()) ** 2).sum() / 8))
    half = metrics.maximum_spread([[0, 5], [0.5, 0.5]], [[0, 2], [1, 0]])
    assert half == pytest.approx(np.sqrt((0.5**2 + 0.75**2) / 2))


def test_rank_correlations_equal_scipys_with_ties():
    F = np.random.default_rng(0).integers(5, size=(30, 4)).astype(float)
    np.testing.assert_allclose(spearman(F), spearmanr(F).statistic, atol=1e-12)


def test_grouping_finds_the_split_that_brute_force_does():
    rng = np.random.default_rng(0)
    table = spearman(rng.normal(size=(60, 3))[:, [0, 1, 2, 1, 0, 2]] + rng.normal(size=(60, 6)))
    best = max(itertools.permutations(range(6)), key=lambda p: table[p[::2], p[1::2]].sum())
    assert agreeing_groups(table, 3, rng) == sorted(sorted(best[i : i + 2]) for i in (0, 2, 4))


def test_the_tolerance_follows_the_paper():
    assert [tolerated_violation(10, t) for t in (0, 0.4, 0.41)] == pytest.approx([4, 1.44, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problems.get("cplx3"), "get_tasks"),
        (lambda: problems.get("polygon", n_var=3), "even"),
        (lambda: problems.get("motsp").reference_front(), "not known"),
        (lambda: problems.get("motsp", n_var=3).evaluate([[0, 1, 1]]), "once"),
        (lambda: problems.from_function(sum, [(1, 0)], n_obj=1), "low, high"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ExpensiveMOError, match=message):
        call()
