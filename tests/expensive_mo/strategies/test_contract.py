"""What every built-in strategy owes a study."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
import torch

import expensive_mo as emo
from expensive_mo.strategies.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore:Failed to compile")
SQUARE = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
GOALS = [emo.Minimize("f"), emo.Minimize("g")]


@pytest.fixture(params=BUILT_IN)
def strategy(request):
    kind = BUILT_IN[request.param]
    return kind(initial_points=6) if hasattr(kind, "initial_points") else kind()


def square_study(strategy, results, points=None):
    study = emo.Study(SQUARE, GOALS, strategy=strategy)
    for x, y in np.random.default_rng(0).random((10, 2)) if points is None else points:
        study.add({"x": x, "y": y}, dict(zip("fg", results(x, y), strict=True)))
    return study


def assert_valid_batch(study, count=2):
    before = study.trials()[["x", "y"]].to_numpy().tolist()
    batch = [list(trial.params.values()) for trial in study.ask(count)]
    assert len({tuple(point) for point in batch}) == count
    assert all(0 <= value <= 1 for point in batch for value in point)
    assert not any(point in before for point in batch)


def test_reopening_after_every_batch_changes_no_proposal(
    strategy, mixed_study, experiment, tmp_path
):
    path = tmp_path / "study.db"
    unbroken = mixed_study(strategy=strategy, seed=3)
    mixed_study(strategy=strategy, seed=3, path=path)
    for count in (4, 3, 2, 2):
        batch = unbroken.ask(count)
        assert emo.Study.load(path).ask(count) == batch
        for trial in reversed(batch[1:]):  # out of order, and one stays pending
            for study in (unbroken, emo.Study.load(path)):
                study.tell(trial.id, experiment(trial.params))
    table = unbroken.trials()
    pd.testing.assert_frame_equal(emo.Study.load(path).trials(), table)
    assert not table.iloc[:, 2:7].duplicated().any()


def test_a_finite_space_is_used_up_without_a_repeat(strategy):
    variables = [emo.Integer("n", 1, 4), emo.Choice("c", ["a", "b", "c"])]
    study = emo.Study(variables, GOALS, strategy=strategy)
    for trial in study.ask(6):
        study.tell(trial.id, {"f": trial.params["n"], "g": ord(trial.params["c"])})
    failed, abandoned, _ = study.ask(3)
    study.fail(failed.id)
    study.abandon(abandoned.id)

    with pytest.warns(emo.ExpensiveMOWarning, match="Only 4 of the 5"):
        last = study.ask(5)
    with pytest.warns(emo.ExpensiveMOWarning, match="Only 0 of the 1"):
        assert study.ask(1) == []

    assert abandoned.params in [trial.params for trial in last]
    assert not study.trials().drop(abandoned.id).duplicated(["n", "c"]).any()


@pytest.mark.parametrize(
    "results",
    [
        lambda x, y: (1e9 * (1 + x), 1e-9 * (y - x)),
        lambda x, y: (1e9 if x > 0.7 else 1e-9 * y, 1 - x),
        lambda x, y: (1e150 * x, -1e-300 * y),
        lambda x, y: (x, None if y > 0.5 else 1 - x),
        lambda x, y: (None, None),
    ],
    ids=["scales", "outliers", "extremes", "gaps", "failures"],
)
@pytest.mark.filterwarnings("ignore:Suspect.*= 1e.09:expensive_mo.ExpensiveMOWarning")
def test_awkward_results_give_a_valid_batch(strategy, results):
    assert_valid_batch(square_study(strategy, results))


def test_repeated_and_outlying_points_give_a_valid_batch(strategy):
    noise = np.random.default_rng(0).normal
    points = [(0.5, 0.5)] * 6 + [(-0.2, 1.3)] * 2
    assert_valid_batch(square_study(strategy, lambda x, y: (x + noise(), y), points))


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (lambda x, y: (x, 7), "Objective 2 of 2"),
        (lambda x, y: (0, 7), "All results"),
        (lambda x, y: (x, None), "Only 0 of 10 results"),
    ],
)
def test_uninformative_objectives_give_a_valid_batch_and_a_warning(strategy, results, message):
    study = square_study(strategy, results)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", emo.ExpensiveMOWarning)
        assert_valid_batch(study)
    assert any(message in str(w.message) for w in caught) == (strategy.name != "random")


def test_one_objective_and_one_variable_work(strategy):
    result = emo.minimize(
        lambda x: (x[0] - 0.3) ** 2, [(0, 1)], budget=12, batch_size=2, strategy=strategy
    )
    assert result.pareto_X[0, 0] == pytest.approx(
        0.3, abs=0.1 if strategy.name == "random" else 0.02
    )


def test_global_state_is_left_alone(strategy):
    def state():
        generators = random.getstate(), str(np.random.get_state()), torch.get_rng_state().tolist()  # noqa: NPY002
        return generators, torch.get_default_dtype(), torch.get_num_threads(), warnings.filters[:]

    study = square_study(strategy, lambda x, y: (x, y - x))
    study.ask(1)  # libraries add warning filters when they are first imported
    torch.set_num_threads(2)
    before = state()
    with torch.no_grad():
        study.ask(1)
    after = state()
    torch.set_num_threads(1)
    assert after == before


def test_objectives_by_formula_are_searched_or_refused_by_name(strategy):
    goals = [emo.Minimize("f", formula="x + y"), emo.Maximize("g", formula="mass / (1 + x)")]

    def search():
        study = emo.Study(SQUARE, goals, strategy=strategy)
        for x, y in np.random.default_rng(0).random((10, 2)):
            study.add({"x": x, "y": y}, {"mass": x * y})
        assert_valid_batch(study)

    if strategy.name in ("ammcs", "random"):
        search()
    else:
        with pytest.raises(ValueError, match=f"'{strategy.name}' cannot handle .* by formula"):
            search()
