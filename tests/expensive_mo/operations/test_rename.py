import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.toml_text import with_keys_renamed

NEW = {"T": "T (°C)", "cat": "metal", "mass": "mass (g)", "y": "yield", "plate": "tray"}


def made(path, T="T", cat="cat", mass="mass", y="y", plate="plate", Pd="Pd"):
    """The same study under any names, so that a renamed one has something to be equal to."""
    T_, mass_ = (f"`{name}`" if " " in name else name for name in (T, mass))
    variables = [
        emo.Integer(T, 20, 90),
        emo.Choice(cat, [Pd, "Ni"], descriptors={Pd: [1], "Ni": [2]}),
        emo.Choice("wall", ["Pd", "glass"]),
        emo.Real("load", 1, 5, when=f"{cat} == '{Pd}'"),
    ]
    goals = [emo.Maximize(y), emo.Minimize("cost", formula=f"{mass_}/{T_} + ({cat} in ['{Pd}'])")]
    rows = [[t, c, "Pd", 2 if c == Pd else None] for t in (30, 40, 50) for c in (Pd, "Ni")]
    options = {
        "constraints": [f"not ({cat} != '{Pd}' and wall == 'Pd' and {T_} > 45)", f"{mass_} <= 9"],
        "candidates": pd.DataFrame(rows, columns=[T, cat, "wall", "load"]),
        "block": plate,
        "strategy": "random",
    }
    return emo.Study(variables, goals, path=path, **options)


def filled(study, T="T", cat="cat", mass="mass", y="y", plate="plate", Pd="Pd"):
    design = {T: 30, cat: Pd, "wall": "Pd", "load": 2}
    study.add(design, {y: 1, mass: 3}, sem={y: 0.5}, labels={plate: "A"})
    study.tell(0, {y: 2, mass: 3}, overwrite=True)
    study.ask(2)
    return study


def histories(study):
    with study._storage.records() as records:
        return [[each.trial for each in records.history(i)] for i in range(records.count())]


def test_a_renamed_study_equals_one_that_always_had_those_names(tmp_path):
    study = filled(made(tmp_path / "old.db"))
    names = NEW | {"Pd": "palladium"}
    twin = filled(made(tmp_path / "twin.db", **names), **names)
    study.rename(NEW | {"metal": {"Pd": "palladium"}})

    study = made(tmp_path / "old.db", **names)  # it resumes only if all of the definition is equal
    pd.testing.assert_frame_equal(study.trials(), twin.trials())
    assert histories(study) == histories(twin)
    assert study.ask(1) == twin.ask(1)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"mas": "m"}, "no name 'mas'. Did you mean 'mass'"),
        ({"T": "load"}, "'load' is taken"),
        ({"T": "state"}, "is taken"),
        ({"T": 3}, "must be text"),
        ({"T": "a`b"}, "cannot be read"),
        ({"cat": {"Pd": "Ni"}}, "'Ni' already"),
        ({"cat": {"pd": "x"}}, "no option 'pd'. Did you mean 'Pd'"),
        ({"T": {30: "warm"}}, "holds numbers"),
        ("T", "each old name"),
    ],
)
def test_a_bad_renaming_is_refused_and_changes_nothing(tmp_path, names, message):
    study = filled(made(tmp_path / "s.db"))
    before = (tmp_path / "s.db").read_bytes()
    with pytest.raises(emo.ExpensiveMOError, match=message):
        study.rename(names)
    assert (tmp_path / "s.db").read_bytes() == before


@pytest.mark.parametrize(
    ("names", "old", "new"),
    [
        ({"a": "b", "b": "a"}, "a≤2*b AND `a`>ab", "b≤2*a AND b>ab"),
        ({"min": "t"}, "min(min, 3) < 1", "min(t, 3) < 1"),
        ({"a b": "c"}, "not`a b`or é > -1", "not c or é > -1"),
        ({"a": "or"}, "c == 'a' or a > 1", "c == 'a' or `or` > 1"),
        (
            {"c": {2: "it's"}},
            "2 == c or n == 2 or c == '2.0'",
            "\"it's\" == c or n == 2 or c == '2.0'",
        ),
        ({"c": {None: "no"}}, "c not in [None, ‘x’]", "c not in ['no', ‘x’]"),
    ],
)
def test_only_the_names_in_a_rule_change(names, old, new):
    assert Renaming.of(names).text(old) == new


@pytest.mark.parametrize(
    ("names", "rule"), [({"a": "pi"}, "a < pi"), ({"a": {"x": "y"}}, "a == b")]
)
def test_a_renaming_cannot_change_what_a_rule_means(names, rule):
    with pytest.raises(emo.ExpensiveMOError, match=rule):
        Renaming.of(names).text(rule)


def test_runs_that_a_respelling_left_behind_can_be_brought_along():
    study = emo.Study([emo.Choice("s", ["thf", "DMF"])], [emo.Maximize("y")])
    study.add({"s": "thf"}, {"y": 1})
    with pytest.warns(emo.ExpensiveMOWarning, match="'thf' do not count for 'THF'.*`rename`"):
        study.redefine(variables=[emo.Choice("s", ["THF", "DMF"])])
    study.rename({"s": {"thf": "THF"}})
    assert study.pareto(runnable=True)["s"].tolist() == ["THF"]


def test_levels_and_related_results_follow():
    variables = [emo.Real("x", 0, 1), emo.Fidelity("mesh", {"a": 1, "b": 5})]
    earlier = emo.Study(variables, [emo.Maximize("y")])
    earlier.add({"x": 0.5, "mesh": "b"}, {"y": 3})
    study = emo.Study(variables, [emo.Maximize("y")], related=[earlier])
    study.rename({"x": "z", "y": "w", "mesh": {"b": "fine"}})
    ((trial,),) = study._now().related
    assert (trial.params, trial.outcomes) == ({"z": 0.5, "mesh": "fine"}, {"w": 3})


@pytest.mark.parametrize(
    "variables",
    [
        '[variables]\nx = {low=0,high=1}  # x = mine\nc = {choices=["x = 1"]}\n',
        '[variables]\nx.low = 0\n"x".high = 1  # x = mine\nc.choices = ["x = 1"]\n',
        '[variables.x]  # x = mine\nlow = 0\nhigh = 1\n[variables.c]\nchoices = ["x = 1"]\n',
    ],
)
def test_a_key_is_renamed_in_its_place(variables):
    text = with_keys_renamed(f"{variables}[other]\nx = 2\n", "variables", {"x": "a b"})
    data = tomllib.loads(text)
    assert [*data["variables"].items()] == [
        ("a b", {"low": 0, "high": 1}),
        ("c", {"choices": ["x = 1"]}),
    ]
    assert (data["other"], "# x = mine" in text) == ({"x": 2}, True)


STUDY = """\
strategy = "random"
constraints = ["T <= 80 or s == 'thf'"]
[variables]
T = { low = 20, high = 90 }  # the bath
s = { choices = ["thf", "DMF"] }
[objectives]
y = { goal = "maximize" }
"""


def test_the_command_renames_in_the_file_and_in_the_study(cli):
    Path("s.toml").write_text(STUDY)
    cli("enqueue", "s.toml", "T=85", "s=thf")
    for arguments in (["T", "heat"], ["heat", "temp"], ["thf", "THF", "--of", "s"], ["s", "solv"]):
        assert cli("rename", "s.toml", *arguments).code == 0
    assert (
        Path("s.toml")
        .read_text()
        .startswith(
            STUDY.replace("T ", "temp ")
            .replace("\ns =", "\nsolv =")
            .replace(" s ", " solv ")
            .replace("thf", "THF")
        )
    )
    assert "0,pending,85.0,THF" in cli("export", "s.toml").out
    assert cli("rename", "s.toml", "temp", "T").code == 0
    assert list(emo.Study.load("s.db").trials())[2:4] == ["T", "solv"]


def test_a_file_edited_by_hand_says_what_was_renamed(cli):
    Path("s.toml").write_text(STUDY)
    cli("enqueue", "s.toml", "T=85", "s=thf")
    text = STUDY.replace("T ", "temp ").replace("high = 90", "high = 95")
    Path("s.toml").write_text(text)
    assert "`expensive-mo rename`" in cli("status", "s.toml", "--redefine").err
    assert "different study" in cli("rename", "s.toml", "y", "z").err
    Path("s.toml").write_text(f'{text}[renamed]\nT = "tmp"\n')
    assert "Did you mean 'temp'" in cli("status", "s.toml", "--redefine").err
    Path("s.toml").write_text(f'{text}[renamed]\nT = "temp"\n')
    assert "'T' becomes 'temp'" in cli("status", "s.toml", "--redefine").err
    assert emo.Study.load("s.db").trials()["temp"].tolist() == [85]


def test_tables_with_the_old_names_are_still_read(cli):
    Path("c.csv").write_text("T (°C),s,y\n30,thf,1\n40,DMF,\n50,thf,\n", "utf-8")
    Path("s.toml").write_text(f'candidates = "c.csv"\nresults = "c.csv"\n{STUDY}')
    assert cli("ask", "s.toml", "-o", "plate.xlsx").code == 0
    for arguments in (["T", "heat"], ["thf", "THF", "--of", "s"], ["y", "yield"]):
        assert cli("rename", "s.toml", *arguments).code == 0
    plate = pd.read_excel("plate.xlsx").assign(y=7, y_sem=0.5)
    plate.to_excel("plate.xlsx", index=False)
    assert cli("tell", "s.toml", "plate.xlsx").code == 0
    assert "Note" not in cli("ask", "s.toml").err
    trials = emo.Study.load("s.db").trials()
    assert trials[["yield", "yield_sem"]].values.tolist()[1] == [7, 0.5]
    assert sorted(trials[["heat", "s"]].values.tolist()) == [[30, "THF"], [40, "DMF"], [50, "THF"]]


def test_a_study_of_the_first_release_can_be_renamed(cli):
    for name in ("campaign.toml", "campaign.db", "candidates.csv"):
        shutil.copy(Path(__file__).parents[1] / "formats" / "v1" / name, name)
    before = emo.Study.load("campaign.db").trials()
    assert cli("rename", "campaign.toml", "heat", "T").code == 0
    after = emo.Study.load("campaign.db").trials()
    pd.testing.assert_frame_equal(after, before.rename(columns={"heat": "T"}))
    assert cli("status", "campaign.toml", "--redefine").err == ""


def test_the_shell_leads_a_file_to_the_names_that_python_gave(cli):
    Path("s.toml").write_text(
        'strategy = "random"\n[variables]\nt = { low = 0, high = 9 }\nk = { choices = ["a", "b"] }'
        '\n[objectives]\ny = { goal = "maximize" }\n'
    )
    cli("ask", "s.toml")
    study = emo.Study.load("s.db")
    study.tell(0, {"y": 3})
    study.rename({"t": "temp", "k": {"a": "A"}})
    study.rename({"y": "yield"})
    for more in ([], ["--redefine"]):
        assert "run: expensive-mo rename s.toml t temp" in cli("status", "s.toml", *more).err
    assert cli("rename", "s.toml", "t", "temp").code == 0
    assert cli("status", "s.toml").code == 0
    renamed = tomllib.loads(Path("s.toml").read_text())["renamed"]
    assert renamed == {"t": "temp", "y": "yield", "k": {"a": "A"}}
    assert study.trials()["yield"].tolist() == [3]


def test_a_name_like_a_column_of_the_history_keeps_its_own(tmp_path):
    study = filled(made(tmp_path / "s.db"))
    study.rename({"T": "change"})
    assert study.history(0).loc[0, ["change", "trial_change"]].tolist() == [30, "first record"]
