import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks import RESULTS, summary
from benchmarks.ablations import ABLATIONS, Variant
from benchmarks.tables.markdown import with_tables
from benchmarks.tables.published import ABLATED, SEVEN, with_default_tasks
from expensive_mo import benchmark
from expensive_mo.benchmark import coupled, methods, names
from expensive_mo.benchmark.suites import SUITES
from expensive_mo.strategies import AMMCS

ROOT = Path(__file__).parents[2]


def short(case):
    return dataclasses.replace(case, budget=case.initial + 3)


@pytest.mark.parametrize("name", coupled.CASES)
def test_a_coupled_problems_front_lies_inside_the_cube_and_off_its_centre(name):
    case = coupled.CASES[name]()
    rng = np.random.default_rng(0)
    origin, rotation, length = coupled.placement(case.dim, coupled.PROBLEMS[name].seed)
    t = np.linspace(0, 1, 2000)[:, None]
    optimal = origin + (t - 0.5) * length * rotation[0]
    if name == "valley":
        optimal += 0.1 * np.sin(2 * np.pi * t) * rotation[1]

    assert 0.02 < optimal.min() < optimal.max() < 0.98
    assert case.score(case.evaluate(optimal)) == pytest.approx(0, abs=1e-3)
    assert case.score(case.evaluate(np.vstack([optimal, rng.random((5000, case.dim))]))) > -1e-3
    assert np.linalg.norm(optimal - 0.5, axis=1).min() > 0.2


def test_noise_is_a_twentieth_of_the_range():
    case = coupled.CASES["noisy-bowl"]()
    X = np.random.default_rng(0).random((4000, case.dim))
    noise = case.observer(0)(X) - case.evaluate(X)
    assert noise.std(axis=0) / np.ptp(case.evaluate(X), axis=0) == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize("name", SUITES["practical"])
def test_random_points_miss_some_but_not_all_of_a_practical_front(name):
    case = SUITES["practical"][name]()
    assert 0.1 < case.judge(np.random.default_rng(0).random((300, case.dim))) < 0.7


@pytest.mark.parametrize("method", ["ammcs", "ammcs-paper", "gpsampler"])
def test_methods_share_the_design_and_spend_the_budget(method):
    case = short(coupled.CASES["wells"]())
    X = methods.evaluated(names.methods_of(method)[method], case, seed=1)
    assert len(X) == case.budget
    np.testing.assert_array_equal(X[: case.initial], case.design(1))


@pytest.mark.parametrize("ablation", ABLATIONS)
def test_an_ablation_changes_the_run_and_only_that_run(ablation):
    wells = coupled.CASES["wells"]()
    floor = np.median(wells.evaluate(wells.design(0)), axis=0)
    floor[1:] = -np.inf

    def floored(X):
        return np.maximum(wells.evaluate(X), floor)

    case = dataclasses.replace(wells, evaluate=floored, budget=wells.initial + 3, batch=1)
    before, ablated, after = (
        methods.evaluated(m, case, 0) for m in (AMMCS(), Variant(of=ablation), AMMCS())
    )
    assert not np.array_equal(ablated, before)
    np.testing.assert_array_equal(after, before)


def test_the_committed_comparison_has_enough_seeds_on_every_problem():
    runs = with_default_tasks(benchmark.read(RESULTS / "paper.csv"))
    seeds = runs.pivot_table("seed", "problem", "strategy", "nunique", fill_value=0)
    assert sorted(seeds.index) == sorted(SUITES["paper"])
    assert seeds[["ammcs", "ammcs-paper"]].min(axis=None) >= 20
    assert seeds[[*SEVEN, *ABLATED.values()]].min(axis=None) >= 10


def test_the_docs_show_the_tables_of_the_committed_results():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    tables = summary.tables()
    assert sorted(re.findall(r"<!-- (\S+) -->", manual)) == sorted(tables)
    assert with_tables(manual, tables) == manual, "Run `python -m benchmarks.summary --write`"
