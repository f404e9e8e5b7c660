"""A definition means what its author thinks, or the author is told."""

from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo.definition.schema import Schema

F = [emo.Maximize("f")]
CATALYST = emo.Choice("cat", ["Pd", "Ni"])


def parts(*names):
    return [emo.Real(name, 0, 100) for name in names]


@pytest.mark.parametrize("unit", [" (%)", " [wt%]", " / g", ", mL", " wt%"])
def test_a_variable_without_its_unit_is_no_new_outcome(unit):
    variables = parts(f"PEG{unit}", f"Oil{unit}")
    with pytest.raises(emo.ExpensiveMOError) as caught:
        emo.Study(variables, F, constraints=["PEG + Oil <= 100"])
    assert f"in backticks: `PEG{unit}`" in str(caught.value)
    emo.Study(variables, F, constraints=["PEG <= 100"], outcomes=["PEG"])


def test_a_study_that_was_stored_with_such_a_rule_opens_and_can_be_mended(tmp_path):
    study = emo.Study(parts("PEG (%)"), F, path=tmp_path / "s.db")
    with study._storage.records(write=True) as records:
        records.set("schema", Schema(parts("PEG (%)"), F, constraints=["PEG <= 5"]).to_data())
    with pytest.warns(emo.ExpensiveMOWarning, match="Did you mean 'PEG \\(%\\)'"):
        study = emo.Study.load(tmp_path / "s.db")
    study.redefine(constraints=["`PEG (%)` <= 5"])
    assert study.ask()[0].params["PEG (%)"] <= 5


@pytest.mark.parametrize(("name", "meant"), [("EtOH", "ethanol"), ("Mg", "Mn")])
def test_a_part_of_a_sum_that_resembles_a_variable_gets_a_warning(name, meant):
    with pytest.warns(emo.ExpensiveMOWarning, match=f"{name}.*Did you mean the variable '{meant}'"):
        emo.Study(parts("water", "ethanol", "Mn"), F, constraints=[f"water + {name} <= 100"])


@pytest.mark.parametrize(
    ("rule", "new"),
    [
        ("stress <= 600", ["stress"]),
        ("Mg <= 0.3", ["Mg"]),
        ("slack + speed <= 1", ["slack"]),
        ("min(y_s1, y_s12) >= 1", ["y_s1", "y_s12"]),
        ("y0 + y10 <= 1", ["y0", "y10"]),
    ],
)
def test_an_ordinary_new_outcome_is_quiet_in_python_until_a_result_lacks_it(rule, new):
    study = emo.Study(parts("speed", "Mn"), F, constraints=[rule])
    assert list(study.trials())[5:-1] == new
    with pytest.raises(emo.ExpensiveMOError, match=f"'{new[0]}' in .* is no variable"):
        study.add({"speed": 1, "Mn": 1}, {"f": 1})


def test_formulas_may_share_a_numbered_series():
    goals = [emo.Minimize("a", formula="y1 + 1"), emo.Minimize("b", formula="y12 + y2")]
    assert list(Schema(parts("x"), goals).introduced) == ["y1", "y12", "y2"]


STUDY = """\
strategy = "random"
constraints = []
[variables]
Mn = { low = 0, high = 10 }
n = { levels = [1, 2] }
[objectives]
f = { goal = "maximize" }
"""


def changed(cli, old, new, *options):
    """What the shell says of a change to a study with one result."""
    if not Path("s.db").exists():
        Path("s.toml").write_text(STUDY)
        Path("r.csv").write_text("Mn,n,f\n5,1,3\n")
        cli("tell", "s.toml", "r.csv")
    Path("s.toml").write_text(Path("s.toml").read_text().replace(old, new))
    return cli("export", "s.toml", "--redefine", *options).err


def test_the_shell_names_a_new_outcome_once_and_says_that_the_front_is_emptied(cli):
    said = changed(cli, "[]", '["Mg <= 3"]')
    assert "'Mg' in 'Mg <= 3' is no variable" in said
    assert "Did you mean the variable 'Mn'?" in said
    assert "With this change, the front is empty" in said
    assert "Note" not in changed(cli, "high = 10", "high = 20")
    Path("s.db").unlink()
    assert "'Mg' in 'Mg <= 3' is no variable" in cli("ask", "s.toml").err


def test_a_level_that_no_candidate_has_is_named(cli):
    Path("c.csv").write_text("Mn,n\n5,1\n10,2\n")
    changed(cli, "constraints = []", 'candidates = "c.csv"')
    assert "No candidate has n = 3, so that is never" in changed(cli, "[1, 2]", "[1, 2, 3]")
    assert "No candidate has Mn below 5.0 or above 10.0" in changed(cli, "10 }", "20 }")


def test_a_past_value_is_checked_and_can_be_corrected(cli):
    said = changed(cli, "[obj", "rpm = { low = 200, high = 800 }\n[obj", "--past", "rpm=4000")
    assert "4000.0 lies far outside rpm (range from 200 to 800)" in said
    study = emo.Study.load("s.db")
    with pytest.warns(emo.ExpensiveMOWarning, match="far outside"):
        study.add({"Mn": 1, "n": 1, "rpm": 4000}, {"f": 1})
    said = changed(cli, "", "", "--past", "rpm=400")
    assert "In trial 0, rpm is set to 400.0, in place of 4000.0." in said
    study.redefine(past={"rpm": 450})
    assert study.trials()["rpm"].tolist() == [450, 4000]

    study.tell(0, {"f": 3}, params={"rpm": 455}, overwrite=True)
    assert changed(cli, "", "", "--past", "rpm=450") == ""
    assert study.trials()["rpm"].tolist() == [455, 4000]


def test_values_come_back_when_a_condition_is_cleared():
    always, gated = (emo.Real("load", 0, 5, when=when) for when in (None, "cat == 'Pd'"))
    study = emo.Study([CATALYST, always], F)
    study.add({"cat": "Ni", "load": 2}, {"f": 1})
    with pytest.warns(emo.ExpensiveMOWarning, match="load = 2.0 in trial 0"):
        study.redefine(variables=[CATALYST, gated])
    study.enqueue({"cat": "Pd", "load": 3})
    study.tell(1, {"f": 2}, params={"cat": "Ni"})  # so it was never run with a load of 3
    with pytest.raises(emo.ExpensiveMOError, match=r"Trial 1 .*no value for 'load'"):
        study.redefine(variables=[CATALYST, always])
    study.redefine(variables=[CATALYST, always], past={"load": 0})
    assert study.trials()["load"].tolist() == [2, 0]


def test_an_option_that_a_condition_names_is_retired_as_the_message_says():
    gated = emo.Real("load", 0, 5, when="cat == 'Pd'")
    study = emo.Study([CATALYST, gated, *parts("x")], F, strategy="random")
    for load in (1, 2):
        study.add({"cat": "Pd", "load": load, "x": 1}, {"f": load})
    for kept in ([gated], []):
        with pytest.raises(emo.ExpensiveMOError, match="add the constraint") as caught:
            study.redefine(variables=[emo.Choice("cat", ["Ni"]), *kept, *parts("x")])
        study.redefine(constraints=[str(caught.value).split('constraint "')[-1].split('"')[0]])
        assert {trial.params["cat"] for trial in study.ask(4)} == {"Ni"}
        study.redefine(constraints=[])


@pytest.mark.parametrize(
    "change", [{"constraints": ["x <= 50"]}, {"variables": [emo.Real("x", 0, 50)]}]
)
def test_pending_trials_that_a_change_rules_out_are_named_once(change):
    study = emo.Study(parts("x"), F)
    for x in (10, 80):
        study.enqueue({"x": x})
    with pytest.warns(emo.ExpensiveMOWarning, match=r"of pending trial 1\. "):
        study.redefine(**change)
    study.redefine(seed=1)
