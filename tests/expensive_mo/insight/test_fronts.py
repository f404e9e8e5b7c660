"""The front that can still be had, after a change of plan."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.insight.snapshot import Snapshot

X, METAL = emo.Real("x", 0, 1), emo.Choice("metal", ["Pd", "Ni"])
GOALS = [emo.Minimize("f"), emo.Minimize("g")]


def measured(p):
    worse = 0.5 * (p["metal"] == "Ni") + 2 * (p["y"] - 0.4) ** 2
    return {"f": p["x"] + worse, "g": (1 - p["x"]) ** 2 + worse}


@pytest.fixture
def study():
    study, rng = emo.Study([X, emo.Real("y", 0, 1), METAL], GOALS), np.random.default_rng(0)
    rows = [(x, 0.4, "Pd") for x in np.linspace(0, 1, 11)]
    rows += [(*rng.random(2), metal) for metal in ["Ni", "Pd"] * 5]
    for row in rows:
        study.add(point := dict(zip(["x", "y", "metal"], row, strict=True)), measured(point))
    return study


def brute_front(table):
    F = table[["f", "g"]].to_numpy()
    beaten = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    return table["trial"][~beaten].tolist()


def test_fixed_values_choose_among_the_results_before_the_front_is_taken(study):
    nickel, fixed = brute_front(study.trials().query("metal == 'Ni'")), {"metal": "Ni"}
    assert study.pareto(fixed=fixed)["trial"].tolist() == nickel
    assert study.pareto(fixed=fixed, by="model")["trial"].tolist() == nickel
    assert study.compromise(fixed=fixed)["trial"] in nickel
    assert set(study.predicted_front(fixed=fixed)["metal"]) == {"Ni"}
    assert study.compromise(fixed=fixed, predicted=True)["metal"] == "Ni"
    with pytest.warns(emo.ExpensiveMOWarning, match=r"no result has y = 0\.77"):
        assert study.pareto(fixed={"y": 0.77}).empty
    with pytest.raises(emo.ExpensiveMOError, match=r"no result has y = 0\.77"):
        study.compromise(fixed={"y": 0.77})


def test_runnable_designs_are_those_within_todays_bounds_choices_and_candidates(study):
    whole, table = study.pareto(), study.trials()
    study.redefine(
        variables=[emo.Real("x", 0.2, 1), emo.Real("y", 0, 1), emo.Choice("metal", ["Ni", "Cu"])]
    )
    pd.testing.assert_frame_equal(study.pareto(), whole)
    allowed = table.query("metal == 'Ni' and x >= 0.2")
    assert study.pareto(runnable=True)["trial"].tolist() == brute_front(allowed)
    study.redefine(candidates=allowed[-1:])
    assert study.compromise(runnable=True)["trial"] == allowed["trial"].iloc[-1]


@pytest.mark.parametrize("how", ["fixed", "choice removed", "bound moved"])
def test_the_search_improves_the_front_that_can_be_run(study, how):
    best = 0.8 if how == "bound moved" else 0.4
    if how == "choice removed":
        study.redefine(variables=[X, emo.Real("y", 0, 1), emo.Choice("metal", ["Ni"])])
    elif how == "bound moved":
        study.redefine(variables=[X, emo.Real("y", best, 1), METAL])
    batch = study.ask(6, fixed={"metal": "Ni"} if how == "fixed" else None)
    table = pd.DataFrame([trial.params for trial in batch])
    assert table["y"].tolist() == pytest.approx([best] * 6, abs=0.08)
    assert np.diff(np.sort([0, *table["x"], 1])).max() < 0.4


def test_the_commands_take_the_same_options(cli, study):
    study.trials().iloc[:, 2:].to_csv("past.csv", index=False)
    cli("init", "s.toml", "--from", "past.csv", "--minimize", "f", "--minimize", "g")
    for command in ("pareto", "pareto --predicted", "compromise"):
        rows = cli(*command.split(), "s.toml", "--fixed", "metal=Ni").out.splitlines()[1:]
        assert {"Ni" in row for row in rows} == {True}
    cli("tell", "s.toml", "past.csv")
    Path("s.toml").write_text(Path("s.toml").read_text().replace('"Pd"', '"Cu"'))
    assert "Pd" not in cli("pareto", "s.toml", "--runnable", "--redefine").out
    assert "Pd" in cli("pareto", "s.toml").out


def reference(study):
    study.abandon(study.ask()[0].id)
    return Snapshot.of(study._storage).get("reference")


def test_the_reference_point_stays_until_the_front_or_a_correction_leaves_it_behind(study):
    first = reference(study)
    study.add({"x": 1, "y": 1, "metal": "Ni"}, {"f": 3, "g": 3})
    assert reference(study) == first

    end = study.add({"x": 1, "y": 0.5, "metal": "Pd"}, {"f": 9, "g": -0.1})
    study.include(end.id)
    assert reference(study) == {"f": pytest.approx(9.9), "g": first["g"]}
    study.exclude(end.id)
    assert reference(study) == {"f": pytest.approx(3.3), "g": first["g"]}
