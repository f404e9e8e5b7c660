import math
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from gest_api.vocs import VOCS
from xopt import AsynchronousXopt, Evaluator, Xopt
from xopt.stopping_conditions import MaxEvaluationsCondition

import expensive_mo as emo
from expensive_mo.integrations.gest import AMMCSGenerator


def generator(**options):
    vocs = VOCS(
        variables={"x": [0, 1], "n": {1, 2, 4}},
        objectives={"f": "MINIMIZE", "g": "MAXIMIZE"},
        constraints={"c": ["GREATER_THAN", 0]},
    )
    return AMMCSGenerator(vocs, **options)


def measure(p):
    return {"f": p["x"] ** 2 + p["n"], "g": p["x"], "c": 1 + p["x"]}


def by_keyword(p):
    return (lambda x, n: measure({"x": x, "n": n}))(**p)


def stepped(steps, function=measure, gen=None, **options):
    X = Xopt(generator=gen or generator(), evaluator=Evaluator(function=function), **options)
    for _ in range(steps):
        X.step()
    return X


def trials(X):
    return X.generator.study.trials()


def test_a_run_leaves_xopts_data_in_the_study():
    X = stepped(0, stopping_condition=MaxEvaluationsCondition(max_evaluations=7))
    X.random_evaluate(2, seed=0)
    X.run()
    columns = ["x", "n", "f", "g", "c"]
    assert trials(X)[columns].to_numpy().tolist() == X.data[columns].to_numpy().tolist()


def test_an_error_is_a_failure_with_its_message():
    X = stepped(2, lambda p: measure(p) | {"f": 1 / p["_id"]}, strict=False)
    assert trials(X)["state"].tolist() == ["failed", "completed"]
    assert "ZeroDivisionError" in trials(X)["note"][0]


@pytest.mark.parametrize(("name", "bad"), [("f", math.inf), ("g", -math.inf), ("c", -1e300)])
def test_infinity_is_a_failure_on_the_bad_side_and_refused_on_the_good(name, bad):
    X = stepped(1, lambda p: measure(p) | {name: bad})
    assert trials(X)[["state", "note"]].to_numpy().tolist() == [["failed", f"{name} = {bad}"]]
    with pytest.raises(ValueError, match=f"{name} = .* Return a finite value"):
        stepped(1, lambda p: measure(p) | {name: -bad})


def test_a_function_with_keyword_arguments():
    X = stepped(2, by_keyword, generator(returns_id=False))
    assert trials(X)["state"].tolist() == ["completed"] * 2
    with pytest.raises(ValueError, match="returns_id=False"):
        stepped(1, by_keyword, strict=False)


def test_another_runs_data_is_added_whatever_its_ids():
    other = stepped(2, gen=generator(seed=5))
    other.random_evaluate(1, seed=0)
    assert len(trials(stepped(1, data=other.data))) == 4
    X = stepped(0, data=None)
    X.generator.suggest(1)
    X.add_data(other.data)
    assert trials(X)["state"].tolist() == ["pending"] + ["completed"] * 3


def test_a_restart_does_not_repeat_the_history(tmp_path):
    path, csv = tmp_path / "study.db", tmp_path / "data.csv"
    first = stepped(3, gen=generator(path=path), data_dump_file=str(csv))
    first.generator.suggest(1)
    dumped = first.data[["x", "n", "f", "g", "c"]].round(10)
    for data in (first.data, pd.read_csv(csv), dumped, trials(first)):
        X = stepped(0, gen=generator(path=path), data=data)
        assert trials(X)["state"].tolist() == ["completed"] * 3 + ["pending"]


def test_lists_and_equal_repeats_are_replicates():
    X = stepped(1, lambda p: {"f": [1.0, 1.0, 2.0], "g": [3.0] * 3, "c": [1.0] * 3})
    X.evaluate_data(X.data[["x", "n"]][:1])
    assert trials(X)["f"].tolist() == [1, 1, 2] * 2
    assert trials(X)["x"].nunique() == 1


def test_removed_rows_leave_the_front_and_others_stay(tmp_path):
    def trade_off(p):
        return {"f": p["x"], "g": p["x"], "c": 1.0}

    stepped(1, trade_off, generator(path=tmp_path / "study.db"))
    X = stepped(3, trade_off, generator(path=tmp_path / "study.db"))
    removed = X.data[1:2]
    X.remove_data([1])
    assert sorted(X.generator.study.pareto()["trial"]) == [0, 1, 3]
    assert X.generator.data["x"].tolist() == X.data["x"].tolist()
    X.add_data(removed)
    assert sorted(X.generator.study.pareto()["trial"]) == [0, 1, 3, 4]
    X.reset_data()
    assert X.generator.study.pareto()["trial"].tolist() == [0]


def test_asynchronous_xopt():
    with ThreadPoolExecutor(2) as pool:
        evaluator = Evaluator(function=by_keyword, executor=pool, max_workers=2)
        X = AsynchronousXopt(generator=generator(), evaluator=evaluator)
        for _ in range(3):
            X.step()
    assert sorted(trials(X).query("state == 'completed'")["x"]) == sorted(X.data["x"])


def test_a_changed_vocs_is_not_passed_over_in_silence():
    X = stepped(1)
    X.vocs.variables["x"].domain = [0, 2]
    with pytest.warns(emo.ExpensiveMOWarning, match="VOCS has changed"):
        X.step()


@pytest.mark.parametrize("option", [{"zeros": "fail"}, {"returns_id": "no"}])
def test_a_wrong_option_is_named(option):
    with pytest.raises(ValueError, match=repr(*option.values())):
        generator(**option)
