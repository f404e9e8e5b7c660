"""Results know what produced them, and what only looks like a result is found out."""

import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo import origin
from expensive_mo.data.observations import data_of
from expensive_mo.errors import StorageError, collected_warnings
from expensive_mo.running import outputs, supervisor, worker
from expensive_mo.running.launcher import Launcher
from expensive_mo.storage import Storage

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the solvers are cat and sh")
DECK = "f = {x}\nS 1\nS 3\nS 2\nz = 7\n"
STRESS = {"pattern": r"^S (\S+)", "take": "max"}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Its trials are supervised within the test's process, which saves starting a Python."""

    def run_command(job):
        return supervisor.once(job, lambda folder: supervisor.supervise(job, folder, b""))

    monkeypatch.setattr(worker, "run_command", run_command)
    monkeypatch.chdir(tmp_path)
    Path("deck").write_text(DECK)
    goals = map(emo.Minimize, "fg")
    return emo.Study([emo.Real("x", 1, 2)], goals, budget=2, strategy="random", path="s.db")


def command(g=STRESS, **options):
    return emo.Command(["cat", "deck"], template="deck", results={"g": g}, **options)


def said(call, *arguments, **options):
    with collected_warnings() as messages:
        call(*arguments, **options)
    return "\n".join(messages)


def marks(study):
    return [trial.outdated for trial in study._contents()[1]]


@pytest.fixture
def edited(study):
    """Trials 0 and 1 are from before a correction of the deck, and trial 2 from after it."""
    study.run(command())
    Path("deck").write_text(DECK.replace("{x}", "{x}e3"))
    study.redefine(budget=3)
    with pytest.warns(emo.ExpensiveMOWarning, match="template deck changed after trials 0, 1 ran"):
        study.run(command())
    return study


def test_a_run_goes_on_after_a_change_and_marks_the_older_results(edited):
    assert edited.trials()["outdated"].tolist() == ["the template deck"] * 2 + [""]
    Path("deck").write_text(DECK)
    assert "after trial 2 ran" in said(edited.run, command())
    assert marks(edited) == ["", "", "the template deck"]


def test_kept_results_lose_their_mark_until_the_next_change(edited):
    before = edited.trials()
    assert [trial.id for trial in edited.keep([1, 2])] == [1]
    assert [trial.id for trial in edited.keep()] == [0]
    edited.run(command())
    assert edited.trials().equals(before.drop(columns="outdated"))
    assert edited.undo(0).outdated == "the template deck"
    said(edited.run, command({**STRESS, "take": "min"}))
    assert marks(edited)[1] == "the rule for g"


def test_results_that_are_run_again_are_replaced_at_the_same_designs(edited):
    assert [trial.id for trial in edited.rerun()] == [3, 4]
    assert edited.rerun([0]) == []
    edited.run(command())
    table = edited.trials()
    assert table["x"][3:].tolist() == table["x"][:2].tolist()
    assert table["f"][3:].tolist() == pytest.approx((1000 * table["f"][:2]).tolist())
    assert table["excluded"][0] == "replaced by trial 3; the template deck changed"
    assert edited.pareto()["f"].min() >= 1000


def test_each_part_that_changes_is_named_and_nothing_else(study):
    for name in ("case/mesh", "case/out.csv", "case/U", "lib.inc", "sim.sh", "more"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("one")
    Path("main.in").write_text('include "lib.inc"')
    first = emo.Command(
        ["sh", "sim.sh", "main.in"],
        copy="case",
        template="case/U",
        results={"g": {"file": "case/out.csv", "column": "g"}},
    )

    def changes(write=None, **options):
        before = Launcher(first, study._contents()[0], Path("s.runs"), local=True).origin()
        if write:
            Path(write).write_text("two")
        after = Launcher(
            replace(first, **options), study._contents()[0], Path("s.runs"), local=True
        )
        return origin.changes(before, after.origin())

    rule = first.results["g"]
    assert changes("case/mesh") == ["the copied file case"]
    assert changes("case/model.db") == ["the copied file case"]
    Path("case/other.runs").mkdir()
    assert changes("case/other.db") == changes("case/other.toml") == []
    assert changes("case/U") == ["the template case/U"]
    assert changes("lib.inc") == ["the copied file lib.inc"]
    assert changes("sim.sh") == ["the script sim.sh"]
    assert changes(arguments=["sh", "sim.sh", "main.in", "-v"]) == ["the command"]
    assert changes(copy=["case", "more"]) == ["the copied file more"]
    assert changes(results={"g": rule | {"take": "max"}}) == ["the rule for g"]
    assert changes(output="other.json") == ["the rule for f"]
    assert changes(fail_on="diverged") == ["the pattern fail_on"]
    assert changes(results={"g": rule | {"take": "last", "count": "any"}}) == []
    assert changes("case/out.csv") == changes("case/.DS_Store") == changes(unavailable="busy") == []
    shutil.copytree(".", "../moved")
    assert changes(base="../moved") == []


def test_a_result_that_waited_in_its_folder_keeps_the_digests_that_it_ran_with(study):
    study.run(command())
    study.undo(1)
    Path("deck").write_text(DECK + "\n")
    said(study.run, command())
    assert marks(study) == ["the template deck"] * 2


def test_a_file_that_changes_during_a_run_is_noticed(study):
    Path("data").write_text(DECK.replace("{x}", "1"))
    Path("sim.sh").write_text("cat data; echo >> ../../data")
    changing = emo.Command(["sh", "sim.sh"], copy="data", results={"g": STRESS})
    assert "the copied file data changed after trial 0 ran" in said(study.run, changing)


def test_results_without_digests_raise_no_alarm(study):
    study.add({"x": 1.5}, {"f": 1, "g": 1})
    study.run(lambda p: {"f": 1, "g": 1})
    study.redefine(budget=3)
    study.run(command())
    assert [trial.origin.get("by") for trial in study._contents()[1]] == [
        None,
        "function",
        "command",
    ]
    assert "outdated" not in study.trials()


def test_a_changed_rule_is_read_again_but_a_changed_deck_stays_outdated(edited):
    lowest = command({**STRESS, "take": "min"})
    assert "the template deck changed" in said(edited.reread, lowest)
    assert edited.trials()["g"].tolist() == [1, 1, 1]
    assert marks(edited) == ["the template deck"] * 2 + [""]


def test_a_new_outcome_is_read_from_the_folders_and_typed_values_stay(study):
    study.redefine(budget=3)
    study.run(command())
    study.tell(0, {"f": 99, "g": 3}, overwrite=True)
    study.redefine(constraints=["z <= 8"])
    study.tell(1, {"z": 5})
    assert re.search(r"no z on record for trials 0, 2.*reread", said(study.run, command()))
    assert [trial.id for trial in study.reread(command())] == [0, 2]
    table = study.trials()
    assert (table["z"].tolist(), table["f"][0]) == ([7, 5, 7], 99)
    study.run(command())


def test_results_of_an_earlier_release_are_read_again_and_their_inputs_stay_unknown(study):
    study.run(command())
    with study._storage.records(write=True) as records:
        for trial in records.trials():
            records.update(replace(trial, origin={}))
    for path in Path("s.runs").glob("*/.report.json"):
        report = json.loads(path.read_text())
        path.write_text(json.dumps({key: report[key] for key in ("outcomes", "token", "attempt")}))
    Path("deck").write_text("another")
    study.reread(command({**STRESS, "take": "sum"}))
    assert (study.trials()["g"].tolist(), marks(study)) == ([6, 6], ["", ""])


def test_reading_again_loses_no_result_to_a_slip_or_a_missing_folder(study):
    study.run(command())
    before = study.trials()
    shutil.rmtree("s.runs/trial-0000")
    messages = said(study.reread, command({"pattern": r"typo (\S+)"}))
    assert re.search("trial 0: there is no finished run.*trial 1: .*no match of typo", messages)
    assert study.trials().drop(columns="outdated").equals(before)


def test_a_wrong_count_fails_a_trial_and_a_mended_rule_brings_it_back(study):
    with pytest.raises(emo.ExpensiveMOError, match=r"(?s)g needs 4 values.* has 3.*reread"):
        study.run(command({**STRESS, "count": 4}))
    study.reread(command({**STRESS, "count": 3}))
    assert study.trials()[["state", "g", "note"]].values.tolist() == [["completed", 3, ""]] * 2
    study.reread(command(fail_on="^Z ="))
    assert study.trials()["note"].tolist() == ["stdout.txt matches fail_on: z = 7"] * 2


@pytest.mark.parametrize("take", outputs.TAKES)
def test_every_take_counts_all_values(tmp_path, take):
    (tmp_path / "stdout.txt").write_text(DECK)
    rules = command({**STRESS, "take": take, "count": 2}).results
    with pytest.raises(outputs.RefusedError, match=r"needs 2 values, and stdout\.txt has 3"):
        outputs.read(tmp_path, "output.json", ["g"], rules)


@pytest.mark.parametrize("count", [0, 2.5, "3", "all", True])
def test_a_count_is_a_whole_number(count):
    with pytest.raises(emo.ExpensiveMOError, match="count of the result 'g'"):
        command({**STRESS, "count": count})


@pytest.mark.parametrize(
    ("script", "rule", "expected"),
    [
        (
            "echo S 1; [ {trial} = 1 ] || echo S 2",
            STRESS,
            "2 values in trial 0; 1 value in trial 1",
        ),
        ("echo S 1; [ {trial} = 1 ] || echo S 2", STRESS | {"count": "any"}, "^$"),
        ("echo S 1; echo S 2", {"pattern": r"S (\S+)"}, "^g has 2 values in trial 0, and the last"),
        ("echo S 1; echo f = 2", STRESS, "^f has 2 values in trial 0, and the last"),
        ("echo S 1; echo Error: no crossing >&2", STRESS, "trial 0.*'Error: no crossing'.*fail_on"),
        ("echo S 1; echo Error estimate: 1e-9 >&2", STRESS, "^$"),
    ],
)
def test_doubtful_output_is_named_once_without_any_option(study, script, rule, expected):
    messages = said(
        study.run, emo.Command(["sh", "-c", f"echo f = 1; {script}"], results={"g": rule})
    )
    assert re.search(expected, messages)
    assert "\n" not in messages
    assert study.trials()["state"].tolist() == ["completed"] * 2


def test_an_outcome_that_is_dropped_is_no_longer_spoken_of(study):
    assert "g has 3 values" in said(study.run, command({"pattern": r"^S (\S+)"}))
    study.redefine(objectives=[emo.Minimize("f")])
    assert said(study.run, emo.Command(["cat", "deck"], template="deck")) == ""


def test_an_exported_table_can_be_told_again_and_keeps_its_marks(edited):
    edited.trials().to_csv("all.csv", index=False)
    before = edited._contents()[1]
    edited.read("all.csv")
    assert (edited._contents()[1], marks(edited)) == (before, ["the template deck"] * 2 + [""])


def test_the_shell_checks_against_the_study_and_offers_each_way_out(study, cli):
    text = """budget = 2\nstrategy = "random"\n[variables]\nx = { low = 1, high = 2 }
[objectives]\ng = { goal = "minimize" }\n[simulator]\ncommand = ["cat", "deck"]\ntemplate = "deck"
[simulator.results]\ng = { pattern = '^S (\\S+)', take = "max" }\n"""
    Path("t.toml").write_text(text)
    Path("deck").write_text("S 1\n{x:.0f} 5\nS 3")
    assert cli("run", "t.toml").code == 0
    Path("t.toml").write_text(text.replace("max", "min"))
    assert "the rule for g changed after trials 0, 1 ran" in cli("check", "t.toml").err
    assert "Trial 1 now has g = 1.0" in cli("reread", "t.toml").err
    Path("deck").write_text("S 4")
    assert "Kept trial 0, though the template deck changed" in cli("keep", "t.toml", 0).err
    assert "Queued trial 2" in cli("rerun", "t.toml").err
    assert "Outdated" not in cli("run", "t.toml").err
    assert emo.Study.load("t.db").trials()["g"].tolist() == [1, 1, 4]


def test_check_names_a_count_that_differs_from_the_trials(study, cli):
    Path(
        "t.toml"
    ).write_text("""budget = 1\nstrategy = "random"\n[variables]\nx = { low = 1, high = 2 }
[objectives]\ng = { goal = "minimize" }\n[simulator]\nresults = { g = { take = "max" } }
command = ["sh", "-c", "echo g = 1; [ {x} = 2.0 ] || echo g = 2"]""")
    cli("run", "t.toml")
    checked = cli("check", "t.toml", "--fixed", "x=2")
    assert "2 values in trial 0; 1 value in this check" in checked.err
    assert "works" not in checked.err


def test_a_corrected_result_stays_outdated_while_a_value_is_from_the_run(edited):
    assert not said(edited.read, pd.DataFrame({"trial": [0], "f": [2.5]}), overwrite=True)
    edited.tell(1, edited._contents()[1][1].outcomes, params={"x": 1.5}, overwrite=True)
    assert marks(edited) == ["the template deck"] * 2 + [""]
    edited.keep([1])
    said(edited.reread, command({**STRESS, "take": "min"}))
    assert edited.trials().loc[0, ["f", "g"]].tolist() == [2.5, 1]
    assert marks(edited) == ["the template deck", "", ""]
    assert data_of(*edited._contents()).typed.tolist() == [True, True, False]
    assert edited.tell(0, {"f": 2.5, "g": 4}, overwrite=True).outdated == ""
    added = pd.DataFrame({"x": [1.25], "f": [2.5]})
    assert "no column 'g', so it is unmeasured" in said(edited.read, added)


def test_a_rerun_that_is_taken_back_leaves_one_replacement(edited):
    def pending():
        return edited.trials().query("state == 'pending'")["trial"].tolist()

    edited.rerun([0])
    replaced = edited._contents()[1][0].revision
    assert "Trial 3, which was queued" in said(edited.undo, 0)
    assert pending() == []
    said(edited.undo, 0, to=replaced)
    assert pending() == [3]
    said(edited.undo, 0, to=replaced - 1)
    edited.rerun([0])
    assert pending() == [4]
    edited.include(0)
    edited.rerun([0])
    assert pending() == [4]


@pytest.mark.parametrize("read_only", [False, True])
def test_the_shell_notices_a_changed_rule_without_a_run(study, cli, monkeypatch, read_only):
    study.run(command())
    text = """strategy = "random"
        variables.x = { low = 1, high = 2 }
        objectives = { f = { goal = "minimize" }, g = { goal = "minimize" } }
        [simulator]
        command = ["cat", "deck"]
        template = "deck"
        results.g = { pattern = '^S (\\S+)', take = "max" }
    """
    Path("s.toml").write_text(text)
    assert "Outdated" not in cli("status", "s.toml").out
    records = Storage.records

    def refusing(self, *, write=False):
        if write and self.path and read_only:
            raise StorageError("read-only")
        return records(self, write=write)

    monkeypatch.setattr(Storage, "records", refusing)
    Path("s.toml").write_text(text.replace('"max"', '"mean"'))
    assert "the rule for g changed after trials 0, 1" in cli("status", "s.toml").out
    assert cli("export", "s.toml").out.count("the rule for g") == 2
    assert marks(study) == ["" if read_only else "the rule for g"] * 2
    Path("deck").unlink()
    assert cli("status", "s.toml").code == 0
