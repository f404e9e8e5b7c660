"""Conditional variables, objectives by formula, and the user's own trials."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import optuna
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.insight.effects import effect
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.integrations.optuna import AMMCSSampler

TREE = [
    emo.Integer("turns", 1, 9, when="ligand != 'A'"),
    emo.Choice("catalyst", ["none", "Pd", "Ni"]),
    emo.Real("loading", 1, 5, when="catalyst != 'none'"),
    emo.Choice("ligand", ["A", "B"], when="catalyst == 'Pd'"),
    emo.Real("t", 0, 4),
]
F, AB = [emo.Minimize("f")], [emo.Real("a", 0, 1), emo.Real("b", 0, 1)]
GOALS = [emo.Maximize("rate", formula="mass / a"), emo.Minimize("cost", formula="3 * a + 12 * b")]
TOML = """
budget = 2
strategy = "random"
[variables]
catalyst = { choices = ["none", "Pd"] }
loading = { low = 1, high = 5, when = "catalyst == 'Pd'" }
[objectives]
f = { goal = "minimize" }
cost = { goal = "minimize", formula = "2 + 3 * loading + f" }
[simulator]
command = ["echo", "f = 1, seen = {loading:.1f}"]
"""


def active(p):
    ligand = p["catalyst"] == "Pd"
    return {
        "turns": ligand and p["ligand"] == "B",
        "loading": p["catalyst"] != "none",
        "ligand": ligand,
    }


@settings(max_examples=8, deadline=None)
@given(seed=st.integers(0, 1000))
def test_every_proposal_has_its_active_variables_and_keeps_the_rules(seed):
    rules = ["loading >= 2", "t + loading <= 3.5"]
    study = emo.Study(TREE, F, constraints=rules, seed=seed)
    designs = [trial.params for _ in range(4) for trial in study.ask()]
    for p in designs:
        assert {name: p[name] is not None for name in active(p)} == active(p)
        assert (p["loading"] or 2) >= 2
        assert p["t"] + (p["loading"] or 0) <= 3.5 + 1e-9
    assert len({tuple(active(p).values()) for p in designs}) == 4


@pytest.mark.parametrize("name", emo.strategies.registry.BUILT_IN)
def test_each_strategy_keeps_to_the_branches_or_refuses_by_name(name):
    try:
        study = emo.Study(TREE, map(emo.Minimize, "fg"), strategy=name, budget=12)
    except emo.ExpensiveMOError as error:
        study = str(error)
    if isinstance(study, str):
        assert name in study
        return
    for count in (12, 1):
        for trial in study.ask(count):
            p = trial.params
            assert {name: p[name] is not None for name in active(p)} == active(p)
            study.tell(trial.id, {"f": p["t"] + (p["loading"] or 3), "g": -p["t"]})


def test_designs_that_differ_only_in_inactive_values_are_one():
    variables = [emo.Choice("on", [False, True]), emo.Ordinal("n", [1, 2, 3], when="on")]
    study = emo.Study(variables, F)
    assert study.add({"on": False, "n": 3}, {"f": 1}).params == {"on": False, "n": None}
    with warnings.catch_warnings(action="ignore"):
        assert sorted(trial.params["n"] for trial in study.ask(9)) == [1, 2, 3]
    with pytest.raises(emo.ExpensiveMOError, match="'n' needs a value, since on"):
        study.add({"on": True}, {"f": 1})


def test_a_sum_within_a_branch_holds_there_and_leaves_the_other_branch_open():
    parts = [emo.Real(name, 0, 1, when="mixed") for name in "ab"]
    variables = [emo.Choice("mixed", [False, True]), emo.Real("t", 0, 1), *parts]
    batch = [t.params for t in emo.Study(variables, F, constraints=["a + b == 1"]).ask(6)]
    assert {p["mixed"] for p in batch} == {False, True}
    assert all(math.isclose(p["a"] + p["b"], 1) for p in batch if p["mixed"])


@pytest.mark.parametrize(
    ("whens", "message"),
    [
        (("b > 0.5", "a > 0.5"), "cycle.*'a' needs 'b'|cycle.*'b' needs 'a'"),
        ((None, "a > 2"), "'b' is never active"),
        ((None, "f > 2"), "`when` of 'b'.*'f', which is no variable"),
        ((None, "a +"), "`when` of 'b'.*cannot be read"),
        ((None, True), "must be text"),
    ],
)
def test_a_bad_condition_is_named(whens, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        emo.Study([emo.Real(n, 0, 1, when=when) for n, when in zip("ab", whens, strict=True)], F)


def test_a_variable_that_becomes_active_in_past_trials_needs_its_past_value():
    study = emo.Study([AB[0], emo.Real("b", 0, 1, when="a > 0.5")], F)
    study.read(pd.DataFrame({"a": [0.2, 0.7], "b": [None, 0.9], "f": [1, 2]}))
    with pytest.raises(emo.ExpensiveMOError, match=r"Trial 0.*no value for 'b'.*past={'b'"):
        study.redefine(variables=AB)
    study.redefine(variables=AB, past={"b": 0})
    assert study.trials()["b"].tolist() == [0, 0.9]


def test_a_formula_is_computed_checked_and_recomputed(tmp_path):
    study = emo.Study(AB, GOALS, path=tmp_path / "s.db")
    table = pd.DataFrame({"a": [0.5, 0.1], "b": [0.0, 0.5], "mass": [5, 2], "cost": [1.5, 6.3]})
    with pytest.raises(emo.ExpensiveMOError, match=r"cost is given as 7, but .* gives 1\.5"):
        study.read(table.assign(cost=7))
    assert (study.read(table).added, study.read(table).unchanged) == (2, 2)
    assert study.pareto()["rate"].tolist() == [10, 20]
    study.read(study.trials().assign(mass=[6, 2]), overwrite=True)
    study.redefine(objectives=[GOALS[0], emo.Minimize("cost", formula="30 * a + b")])
    (row,) = emo.Study.load(tmp_path / "s.db").pareto().to_dict("records")
    assert (row["trial"], row["cost"], study.trials()["rate"][0]) == (1, 3.5, 12)


def test_a_result_for_which_a_formula_is_undefined_is_named_and_kept():
    study = emo.Study(AB, GOALS)
    with pytest.warns(emo.ExpensiveMOWarning, match="In trial 0, rate = mass / a is undefined"):
        trial = study.add({"a": 0, "b": 1}, {"mass": 2})
    assert trial.outcomes == {"rate": None, "cost": 12, "mass": 2}


def test_a_formula_does_not_replace_what_was_measured():
    study = emo.Study(AB, F)
    study.add({"a": 0.5, "b": 0.5}, {"f": 9})
    with pytest.raises(emo.ExpensiveMOError, match="another name"):
        study.redefine(objectives=[emo.Minimize("f", formula="a + b")])


def test_a_limit_on_a_known_cost_always_holds_and_nonzero_is_not_reserved():
    batch = emo.Study(AB, GOALS, constraints=["cost <= 2"]).ask(6)
    assert all(3 * t.params["a"] + 12 * t.params["b"] <= 2 + 1e-9 for t in batch)
    named = emo.Study([emo.Real("nonzero", 0, 1)], F, constraints=["nonzero <= 0.2"])
    assert named.ask()[0].params["nonzero"] <= 0.2


def test_an_enqueued_trial_is_checked_kept_clear_of_and_run_first():
    study = emo.Study([emo.Integer("n", 1, 4)], F, constraints=["n != 2"], budget=2)
    for n, message in ((2, "breaks 'n != 2'"), (5, "not allowed by")):
        with pytest.raises(emo.ExpensiveMOError, match=message):
            study.enqueue({"n": n})
    assert study.enqueue({"n": 4}).state == "pending"
    calls = []
    with ThreadPoolExecutor(1) as pool:
        study.run(lambda p: calls.append(p["n"]) or {"f": 1}, executor=pool)
    assert calls in ([4, 1], [4, 3])


def test_all_of_it_works_from_the_file_the_sheets_and_the_runner(cli):
    Path("s.toml").write_text(TOML)
    assert cli("enqueue", "s.toml", "catalyst=none").code == 0
    assert cli("enqueue", "s.toml", "catalyst=Pd", "loading=2").code == 0
    header, first, _ = cli("ask", "s.toml", "--pending").out.splitlines()
    assert (header, first[:10]) == ("trial,catalyst,loading,f,note,study_id", "0,none,,,,")
    assert cli("run", "s.toml").code == 0
    assert "seen = null" in Path("s.runs/trial-0000/stdout.txt").read_text()
    cli("export", "s.toml", "-o", "all.csv")
    assert pd.read_csv("all.csv")["cost"].tolist() == [3, 9]
    assert "2 already recorded" in cli("tell", "s.toml", "all.csv").err


def test_optunas_conditional_parameters_are_searched_and_not_drawn():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "rich"]) == "plain":
            return 1 + trial.suggest_float("a", 0, 1)
        return (trial.suggest_float("b", 0, 1) - 0.3) ** 2 + trial.suggest_float("c", 0, 1)

    study = optuna.create_study(sampler=AMMCSSampler(seed=0, n_startup_trials=6))
    study.optimize(objective, n_trials=16)
    assert study.best_value < 1e-3


def test_a_result_that_has_only_a_formulas_value_is_refused_and_not_lost():
    study = emo.Study(AB, GOALS)
    row = {"a": 0.5, "b": 0.5}
    with pytest.raises(emo.ExpensiveMOError, match=r"rate is given as 0\.04"):
        study.add(row, {"mass": None, "rate": 0.04})
    with pytest.raises(emo.ExpensiveMOError, match=r"rate is given as 0\.04"):
        study.read(pd.DataFrame([row | {"mass": None, "rate": 0.04}]))
    with pytest.raises(emo.ExpensiveMOError, match="rate has a formula"):
        study.add(row, {"mass": 1}, sem={"rate": 0.1})
    assert study.trials().empty


def test_a_blank_is_inactive_beside_an_option_called_none_and_a_dropped_value_is_named():
    study = emo.Study([AB[0], emo.Choice("ligand", ["None", "L"], when="a > 0.5")], F)
    table = pd.DataFrame({"a": [0.1, 0.2, 0.7], "ligand": [None, "L", "None"], "f": [1, 2, 3]})
    assert "inactive variable was left out in trial 1." in str(study.read(table))
    assert study.trials()["ligand"].tolist() == [None, None, "None"]
    with pytest.warns(emo.ExpensiveMOWarning, match="ligand = 'None' in trial 2"):
        study.redefine(variables=[AB[0], emo.Choice("ligand", ["None", "L"], when="a > 0.8")])


def test_a_count_holds_exactly_beside_a_conditional_variable():
    parts = [emo.Real(name, -0.7, 1.9) for name in "abc"]
    variables = [*parts, emo.Real("t", 0, 1, when="a != 0")]
    study = emo.Study(variables, F, constraints=["nonzero(a, b, c) <= 1"], budget=12)
    for count in (10, 2):
        for trial in study.ask(count):
            p = trial.params
            assert sum(p[name] != 0 for name in "abc") <= 1
            assert (p["t"] is None) == (p["a"] == 0)
            study.tell(trial.id, {"f": (p["a"] - 1) ** 2 + p["b"] + (p["t"] or 0)})


def test_a_conditional_variables_effect_is_taken_where_it_is_active():
    goals = [*F, emo.Minimize("cost", formula="2 * b")]
    study = emo.Study([AB[0], emo.Real("b", 0, 1, when="a > 0.5")], goals)
    for trial in study.ask(6):
        study.tell(trial.id, {"f": trial.params["a"]})
    values, means = effect(Snapshot.of(study._storage), 1)
    assert means[:, 1] == pytest.approx([2 * value for value in values])
