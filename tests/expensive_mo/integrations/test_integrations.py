import pickle
from itertools import combinations

import numpy as np
import optuna
import pytest
import torch
from botorch.test_functions.multi_objective import BNH, BraninCurrin
from botorch.test_functions.synthetic import AckleyMixed, Cosine8
from gest_api.generator import Generator
from gest_api.vocs import VOCS
from optuna.testing import pytest_samplers
from pymoo.problems import get_problem

import expensive_mo as emo
from expensive_mo.integrations.gest import AMMCSGenerator
from expensive_mo.integrations.optuna import AMMCSSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.mark.filterwarnings("ignore:All results so far are equal")
class TestOptunasOwnSuite(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: AMMCSSampler(seed=0, n_startup_trials=8)


def spheres(x):
    return ((x - [0.2, 0.7, 0.4]) ** 2).sum(), ((x - [0.8, 0.7, 0.4]) ** 2).sum()


def objective(trial):
    f, g = spheres(np.array([trial.suggest_float(name, 0, 1) for name in ("trial", "a b", "f0")]))
    return f, -g


def optimized(function=objective, trials=30, jobs=1, **options):
    study = optuna.create_study(
        directions=["minimize", "maximize"], sampler=AMMCSSampler(seed=0, **options)
    )
    study.optimize(function, trials, n_jobs=jobs, catch=ZeroDivisionError)
    return study


def test_the_sampler_finds_as_good_a_front_as_a_study():
    theirs = [np.multiply(trial.values, [1, -1]) for trial in optimized().best_trials]
    ours = emo.minimize(spheres, [(0, 1)] * 3, budget=30, batch_size=1, progress=False).pareto_F
    assert emo.metrics.hypervolume(theirs, [0.4, 0.4]) > 0.98 * emo.metrics.hypervolume(
        ours, [0.4, 0.4]
    )


def test_the_sampler_repeats_itself_also_after_pickling():
    first, second = optimized(trials=10), optimized(trials=9)
    second.sampler = pickle.loads(pickle.dumps(second.sampler))
    second.optimize(objective, 1)
    assert [t.params for t in first.trials] == [t.params for t in second.trials]


@pytest.mark.parametrize("through_function", [False, True])
def test_the_sampler_learns_constraints(through_function):
    def limited(trial):
        values = objective(trial)
        if not through_function:
            trial.set_constraint("wall", 0.85 - trial.params["a b"])
        return values

    wall = {"constraints_func": lambda t: [0.85 - t.params["a b"]]} if through_function else {}
    late = [t.params["a b"] for t in optimized(limited, 22, **wall).trials[14:]]
    assert 0.85 <= np.median(late) < 0.87


def test_the_sampler_avoids_failures_and_survives_infinity():
    def fragile(trial):
        f, g = objective(trial)
        if trial.number and trial.params["f0"] < 0.5:
            raise ZeroDivisionError
        return f if trial.number else np.inf, g

    study = optimized(fragile, 30)
    assert sum(t.state.name == "FAIL" for t in study.trials[15:]) <= 4


def test_running_trials_are_kept_apart():
    study = optimized(trials=16, jobs=3)
    running = [study.ask() for _ in range(4)]
    for trial in running:
        trial.suggest_float("trial", 0, 1)
    points = [[t.suggest_float(name, 0, 1) for name in ("trial", "a b", "f0")] for t in running]
    assert min(np.linalg.norm(np.subtract(a, b)) for a, b in combinations(points, 2)) > 0.01


def generator(**options):
    vocs = VOCS(
        variables={"x": [0, 1], "n": {1, 2, 4}, "kind": {"a", "b"}},
        objectives={"gain": "MAXIMIZE", "cost": "MINIMIZE"},
        constraints={"heat flux": ["LESS_THAN", 0.6], "cost": ["BOUNDS", 0, 50]},
        constants={"rig": "blue"},
        observables={"log"},
    )
    return AMMCSGenerator(vocs, **options)


def result(p):
    return p | {
        "gain": p["x"] + (p["kind"] == "b"),
        "cost": p["x"] * p["n"],
        "heat flux": p["x"],
        "log": "ok",
    }


def test_the_generator_optimizes_through_suggest_and_ingest():
    gen = generator(batch_size=4, seed=1)
    assert isinstance(gen, Generator)
    for _ in range(6):
        points = gen.suggest()
        assert [set(p) for p in points] == [{"x", "n", "kind", "rig", "_id"}] * 4
        gen.ingest([result(p) for p in points])
    gen.finalize()
    front = gen.study.pareto()
    assert set(front["kind"]) == {"b"}
    assert 0.55 < front["x"].max() < 0.6


def test_the_generator_ingests_all_or_nothing():
    gen = generator()
    first, second, third = map(result, gen.suggest(3))
    with pytest.raises(ValueError, match="_id 99"):
        gen.ingest([first, second | {"_id": 99}])
    assert set(gen.study.trials()["state"]) == {"pending"}
    del second["_id"]
    nothing = dict.fromkeys(("gain", "cost", "heat flux"), np.nan)
    gen.ingest([second, third | nothing, result({"x": 0.123, "n": 2, "kind": "a"})])
    assert gen.study.trials()["state"].tolist() == ["pending", "completed", "failed", "completed"]


def test_the_generator_refuses_what_it_cannot_do():
    with pytest.raises(ValueError, match="ExploreObjective"):
        AMMCSGenerator(VOCS(variables={"x": [0, 1]}, objectives={"f": "EXPLORE"}))
    small = AMMCSGenerator(VOCS(variables={"n": {1, 2}}, objectives={"f": "MINIMIZE"}))
    with pytest.raises(ValueError, match="Only 2 of the 3"):
        small.suggest(3)
    assert len(small.suggest(2)) == 2


@pytest.mark.parametrize("problem", [get_problem("bnh"), BNH()], ids=["pymoo", "botorch"])
def test_minimize_takes_a_problem_with_its_constraints(problem):
    found = emo.minimize(problem, budget=12, progress=False)
    F, G = get_problem("bnh").evaluate(found.X)
    np.testing.assert_allclose(found.F, F)
    np.testing.assert_array_equal(found.G > 0, G > 0)
    assert (get_problem("bnh").evaluate(found.pareto_X)[1] <= 0).all()


def test_minimize_keeps_a_problems_directions_and_kinds_of_variable():
    options = {"budget": 9, "strategy": "random", "progress": False}
    plain, negated = (emo.minimize(BraninCurrin(negate=n), **options) for n in (False, True))
    np.testing.assert_allclose(plain.pareto_F, -negated.pareto_F)
    peak = emo.minimize(Cosine8(), **options)
    assert peak.pareto_F.item() == peak.F.max()
    mixed = emo.minimize(function := AckleyMixed(dim=5), **options)
    np.testing.assert_allclose(mixed.F[:, 0], function(torch.tensor(mixed.X)))
    own = emo.minimize(problem := emo.problems.get("cf6"), **options)
    np.testing.assert_allclose(own.G, problem.evaluate(own.X)[1])
    with pytest.raises(emo.ExpensiveMOError, match="bounds of its own"):
        emo.minimize(problem, [(0, 1)])
