"""A change applies only to what was seen, and can be read and taken back."""

import io
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.errors import ConflictError, collected_warnings
from expensive_mo.trial import Update
from tests.expensive_mo import formats

X, GOALS = emo.Real("x", 0, 100), [emo.Minimize("f"), emo.Minimize("g")]
TOML = """\
[variables]
x = { low = 0, high = 100 }
[objectives]
f = { goal = "minimize" }
"""


@pytest.fixture
def study():
    """Trial 0 is completed, and trial 1 is pending."""
    study = emo.Study([X], GOALS, strategy="random")
    study.tell(study.enqueue({"x": 10}).id, {"f": 1, "g": 2})
    study.enqueue({"x": 20})
    return study


def now(study, trial_id):
    return study._contents()[1][trial_id]


CHANGES = {
    "tell": lambda s, r: s.tell(0, {"f": 7, "g": 2}, overwrite=True, revision=r),
    "fail": lambda s, r: s.fail(0, overwrite=True, revision=r),
    "exclude": lambda s, r: s.exclude(0, revision=r),
    "include": lambda s, r: s.include(0, revision=r),
    "undo": lambda s, r: s.undo(0, revision=r),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_of_a_trial_that_has_moved_on_is_refused_with_the_new_values(study, change):
    seen = now(study, 0).revision
    theirs = study.tell(0, {"f": 3, "g": 2}, overwrite=True)
    with pytest.raises(ConflictError, match=r"f = 3 \(was 1\).*pass revision=2") as caught:
        change(study, seen)
    assert pickle.loads(pickle.dumps(caught.value)).trials == [theirs] == [now(study, 0)]

    assert change(study, theirs.revision).revision == theirs.revision + 1
    assert study.undo(0, to=theirs.revision) == theirs


def test_a_repeated_change_passes_and_a_revision_must_exist(study):
    assert study.abandon(1, revision=0) == study.abandon(1, revision=0)
    assert now(study, 1).revision == 1
    with pytest.raises(ConflictError, match=r"abandoned \(was pending\)"):
        study.tell(1, {"f": 1, "g": 1}, revision=0)
    for wrong, message in ((9, "has no revision 9"), (-1, "at least 0"), ("1", "whole number")):
        with pytest.raises(ValueError, match=message):
            study.undo(1, to=wrong)


def test_each_undo_goes_back_one_more_and_the_history_keeps_all(study):
    study._tell(0, Update(None, origin={"command": "ab12"}), overwrite=False)
    states = [now(study, 0)]
    states.append(study.tell(0, {"f": 5, "g": 2}, params={"x": 11}, note="typo", overwrite=True))
    states.append(study.exclude(0, "spilt"))
    assert [study.undo(0), study.undo(0)] == [states[1], states[0]]
    assert now(study, 0).origin == {"command": "ab12"}
    assert [study.undo(0).state, study.undo(0).state] == ["completed", "pending"]
    with pytest.raises(ValueError, match=r"no change to take back.*abandon trial 0"):
        study.undo(0)

    table = study.history(0)
    assert table["trial_revision"].tolist() == [*range(9)]
    assert table["f"].fillna(0).tolist() == [0, 1, 1, 5, 5, 5, 1, 1, 0]
    assert table["change"][3] == "f = 5 (was 1), x = 11 (was 10), note = 'typo'"
    assert table["change"][5] == "undo: no longer excluded"


def test_abandon_and_a_failure_that_teaches_nothing_are_undone_whole(study):
    waiting = now(study, 1)
    study.abandon(1)
    assert study.undo(1) == waiting
    failed = study.fail(1, "power cut", learn=False)
    study.tell(1, {"f": 1, "g": 1}, overwrite=True)
    assert study.undo(1) == failed


def test_an_undo_follows_the_definition_of_today(study):
    study.tell(0, {"f": 5, "g": 2}, overwrite=True)
    goals = [*GOALS, emo.Minimize("sum", formula="f + y")]
    study.redefine(variables=[X, emo.Real("y", 0, 9)], objectives=goals, past={"y": 3})
    back = study.undo(0)
    assert (back.params, back.outcomes) == ({"x": 10, "y": 3}, {"f": 1, "g": 2, "sum": 4})
    assert study.history(0)["y"].tolist() == [3] * 5

    study.tell(0, {"f": 2, "g": 2}, overwrite=True)
    study.redefine(objectives=[emo.Minimize("f", within=(1.5, None)), GOALS[1]])
    with pytest.raises(ValueError, match=r"does not fit today's definition. f = 1.0 is outside"):
        study.undo(0)


def test_a_result_from_an_earlier_release_can_be_made_pending_again(tmp_path):
    shutil.copy(Path(formats.__path__[0], "v1", "study.db"), tmp_path)
    study = emo.Study.load(tmp_path / "study.db")
    told = now(study, 9)
    assert (told.state, told.revision) == ("completed", 0)
    back = study.undo(9)
    assert (back.state, back.params, back.outcomes) == ("pending", told.params, {})
    assert study.undo(9, to=0).outcomes == told.outcomes
    with pytest.raises(ValueError, match="no change to take back"):
        study.undo(0)  # it was added


def test_a_table_from_before_a_correction_leaves_it_or_says_that_it_does_not(study):
    sheet = pd.DataFrame({"trial": [0, 1], "f": [1, 8], "g": [2, 9]})
    study.tell(0, {"f": 3, "g": 2}, overwrite=True)
    with pytest.warns(emo.ExpensiveMOWarning, match="trial 0 had before a correction.*stays"):
        study.read(sheet)
    assert study.trials()["f"].tolist() == [3, 8]
    with pytest.warns(emo.ExpensiveMOWarning, match="They replace the correction"):
        study.read(sheet, overwrite=True)
    assert study.trials()["f"].tolist() == [1, 8]


def test_a_row_can_correct_a_setting_alone(study):
    def row(x):
        return pd.DataFrame({"trial": [0], "x": [x], "f": [None], "g": [None]})

    with pytest.raises(ValueError, match=r"recorded with 10.0, not 11.0"):
        study.read(row(11))
    assert study.read(row(11), overwrite=True).corrected == 1
    assert study.read(row(10), overwrite=True).corrected == 0  # the sheet as it was asked for
    assert (now(study, 0).params, now(study, 0).outcomes) == ({"x": 11}, {"f": 1, "g": 2})


def test_enqueue_can_leave_out_a_design_that_is_pending(study):
    assert study.enqueue({"x": 20}, unless_pending=True).id == 1
    study.abandon(1)
    assert study.enqueue({"x": 20}, unless_pending=True).id == 2
    with collected_warnings() as messages:
        study.undo(1)
    assert "Trial 2 has the same settings, and is pending" in messages[0]


def test_the_shell_reads_a_history_and_undoes_what_it_saw(cli, tmp_path):
    (path := tmp_path / "s.toml").write_text(TOML)
    cli("enqueue", path, "x=5")
    assert "pending already" in cli("enqueue", path, "x=5", "--unless-pending").err
    cli("abandon", path, "0", "--revision", "0")
    late = cli("undo", path, "0", "--revision", "0")
    assert late.code == 2
    assert "add --revision 1" in late.err
    assert "pending (was abandoned)" in cli("undo", path, "0", "--revision", "1").err
    table = pd.read_csv(io.StringIO(cli("history", path, "0").out))
    assert table["state"].tolist() == ["pending", "abandoned", "pending"]


def test_a_pending_trial_that_a_new_definition_rules_out_is_named_with_its_sheet(cli, tmp_path):
    (path := tmp_path / "s.toml").write_text(TOML)
    cli("enqueue", path, "x=90")
    assert "does not allow" not in cli("ask", path, "--pending").err
    path.write_text(TOML.replace("100", "50"))
    cli("ask", path, "--pending", "--redefine")
    assert "does not allow the settings of pending trial 0" in cli("ask", path, "--pending").err


def test_an_export_with_marks_changes_only_the_rows_that_were_edited_and_seen(study):
    study.tell(1, {"f": 2, "g": 3}, note="a long note")
    study.include(1)
    sheet = study.trials(marks=True)
    assert sheet["trial_marks"].tolist() == ["front", "vouched for"]
    study.tell(0, {"f": 0.5, "g": 2}, overwrite=True)
    sheet.loc[1, ["f", "note"]] = 2.5, "long"
    done = study.read(sheet, overwrite=True)
    assert (done.corrected, done.unchanged, done.remarks) == (1, 1, ())
    assert study.trials()[["f", "note"]].values.tolist() == [[0.5, ""], [2.5, "long"]]

    sheet.loc[0, "g"] = 9
    with pytest.raises(ValueError, match=r"f = 0.5 \(was 1\).*write 2 under 'trial_revision'"):
        study.read(sheet, overwrite=True)


def test_a_variable_may_have_the_name_of_a_mark():
    study = emo.Study([emo.Integer("trial_revision", 0, 9)], [emo.Minimize("trial_marks")])
    study.enqueue({"trial_revision": 7})
    study.read(pd.DataFrame({"trial": [0], "trial_revision": [7], "trial_marks": [3]}))
    assert study.trials(marks=True).equals(study.trials())
    assert study.history(0)["trial_marks"].tolist()[-1] == 3
