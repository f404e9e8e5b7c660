import pandas as pd
import pytest

import expensive_mo as emo

X, KIND, LID = emo.Real("x", 0, 10), emo.Choice("kind", ["a", "b"]), emo.Integer("lid", 0, 1)
F, G = emo.Minimize("f"), emo.Maximize("g")


@pytest.fixture
def study(tmp_path):
    study = emo.Study([X, KIND, LID], [F, G], outcomes=["pH"], path=tmp_path / "s.db")
    for i in range(10):
        params = {"x": i / 2, "kind": "ab"[i % 2], "lid": 1}
        study.add(params, {"f": (i - 3) ** 2, "g": i, "pH": 7 - i / 4})
    study.ask(1, fixed={"lid": 1})
    return study


@pytest.mark.parametrize(
    ("change", "holds"),
    [
        ({"variables": [emo.Real("x", 20, 30), KIND, LID]}, lambda p: 20 <= p["x"] <= 30),
        ({"variables": [emo.Real("x", 1, 2, step=0.1), KIND, LID]}, lambda p: 1 <= p["x"] <= 2),
        ({"variables": [X, emo.Choice("kind", ["c", "b"]), LID]}, lambda p: p["kind"] != "a"),
        ({"variables": [KIND, X]}, lambda p: "lid" not in p),
        ({"variables": [X, KIND, LID, emo.Real("p", 1, 5)], "past": {"p": 1}}, lambda p: "p" in p),
        ({"objectives": [F]}, bool),
        ({"objectives": [F, emo.Target("pH", 6)]}, bool),
        ({"outcomes": [], "constraints": ["x >= 8", "pH <= 6"]}, lambda p: p["x"] >= 8),
        (
            {"candidates": pd.DataFrame({"x": [7, 8, 9], "kind": "a", "lid": 0})},
            lambda p: p["x"] % 1 == 0,
        ),
        ({"strategy": "random", "seed": 3, "budget": 50}, bool),
    ],
)
def test_a_change_keeps_every_result_and_reaches_other_users_of_the_file(
    study, change, holds, tmp_path
):
    study.abandon(10)
    before, other = study.trials(), emo.Study.load(tmp_path / "s.db")
    study.redefine(**change)
    after = other.trials()
    assert set(before) - set(after) <= {"lid"}
    shared = [name for name in before if name in after]
    pd.testing.assert_frame_equal(after[shared], before[shared])
    assert all(holds(trial.params) for trial in other.ask(3))


def test_the_new_definition_resumes_and_the_old_points_to_redefine(study, tmp_path):
    with pytest.warns(emo.ExpensiveMOWarning, match="pending trial 10"):
        study.redefine(variables=[X, emo.Choice("kind", ["b"]), LID], objectives=[F])
    again = emo.Study(
        [X, emo.Choice("kind", ["b"]), LID], [F], outcomes=["pH"], path=tmp_path / "s.db"
    )
    assert again.tell(10, {"f": 1, "pH": None}).outcomes == {"f": 1, "pH": None, "g": None}
    with pytest.raises(
        ValueError, match=r"(?s)objectives: stored nothing; given g \(maximize\).*redefine"
    ):
        emo.Study([X, KIND, LID], [F, G], outcomes=["pH"], path=tmp_path / "s.db")


def test_a_new_objective_is_unmeasured_until_it_is_filled_in(study):
    study.redefine(objectives=[F, G, emo.Minimize("cost")])
    with pytest.warns(emo.ExpensiveMOWarning, match="10 lack 'cost'"):
        assert study.pareto().empty
    study.tell(4, {"f": None, "g": None, "pH": None, "cost": 2})
    assert study.pareto()[["f", "g", "cost"]].values.tolist() == [[1, 4, 2]]


def test_a_dropped_objective_comes_back_with_its_results(study):
    front = study.pareto()["trial"].tolist()
    study.redefine(objectives=[F])
    assert study.pareto()["trial"].tolist() == [3]
    study.redefine(objectives=[F, G])
    assert study.pareto()["trial"].tolist() == front


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variables": [X, LID]}, "'kind' cannot be removed.*'a', 'b'"),
        ({"variables": [X, KIND, LID, emo.Real("p", 1, 5)]}, "new variable 'p' has no value"),
        ({"variables": [emo.Integer("x", 0, 10), KIND, LID]}, "Trial 1.*whole number"),
        ({"variables": [emo.Real("x", 1, 10, log=True), KIND, LID]}, "Trial 0.*positive"),
        ({"variables": [emo.Choice("x", ["low", "high"]), KIND, LID]}, "Trial 0.*cannot be 0.0"),
        (
            {"variables": [X, KIND, LID, emo.Real("pH", 1, 9)], "outcomes": [], "past": {"pH": 7}},
            "holds measured",
        ),
        ({"past": {"x": 1}}, "not a new variable"),
        ({"constraints": ["x >= 11"]}, "No point"),
        ({"budget": 0}, "budget"),
    ],
)
def test_an_ambiguous_change_is_refused_and_changes_nothing(study, change, message, tmp_path):
    before = (tmp_path / "s.db").read_bytes()
    with pytest.raises(ValueError, match=message):
        study.redefine(**change)
    assert (tmp_path / "s.db").read_bytes() == before


def test_a_renamed_objective_is_announced_and_the_formula_brings_its_values_back():
    study = emo.Study([emo.Real("x", 0, 1)], [emo.Maximize("Yield (%)")], strategy="random")
    study.add({"x": 0.5}, {"Yield (%)": 70})
    with pytest.warns(emo.ExpensiveMOWarning, match="give 'y' the formula '`Yield \\(%\\)`'"):
        study.redefine(objectives=[emo.Maximize("y")])
    study.redefine(objectives=[emo.Maximize("y", formula="`Yield (%)`")], outcomes=["Yield (%)"])
    assert study.pareto()["y"].tolist() == [70]
