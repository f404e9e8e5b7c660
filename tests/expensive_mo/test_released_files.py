"""What users stored with any release opens, whole. formats/write.py wrote these files."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.storage import FORMAT_VERSION
from tests.expensive_mo.formats import write


@pytest.fixture(params=range(1, FORMAT_VERSION + 1), autouse=True)
def released(request, tmp_path, monkeypatch):
    """Work on a copy of one version's folder, and give the original."""
    folder = Path(write.__file__).parent / f"v{request.param}"
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return folder


def query(path, sql):
    with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True)) as file:
        return file.execute(sql).fetchall()


def test_the_trials_are_all_there():
    table = emo.Study.load("study.db").trials().to_csv(index=False, lineterminator="\n")
    assert table == Path("study.csv").read_text(encoding="utf-8")


def test_the_defining_program_resumes_and_keeps_predictions_and_corrections(released):
    study = write.main_study("study.db")
    (waiting,) = study.trials().query("state == 'pending'").to_dict("records")
    told = study.tell(waiting["trial"], write.measured(waiting))
    ((predicted,),) = query(
        released / "study.db", f"SELECT predicted FROM trials WHERE id = {told.id}"
    )
    assert told.predicted == json.loads(predicted) != {}
    assert [trial.id for trial in study.ask(2)] == [told.id + 1, told.id + 2]
    for sql in (
        "SELECT trial, state, params, outcomes, sem, note, updated FROM revisions "
        f"WHERE trial != {told.id}",
        "SELECT value FROM study WHERE key IN ('id', 'related', 'history', 'reference')",
    ):
        assert query("study.db", sql) == query(released / "study.db", sql) != []


@pytest.mark.parametrize("name", write.OTHER_STRATEGIES)
def test_a_strategy_goes_on_from_its_stored_memory(name):
    study = write.spend(write.small_study(name, f"{name}.db"), 3, write.two_bowls)
    assert len(study.trials().drop_duplicates(["x", "y"])) == 12


def test_a_plate_that_was_out_in_the_lab_is_accepted(cli):
    write.fill("plate.xlsx")
    for line in ("tell campaign.toml plate.xlsx", "ask campaign.toml -n 7"):
        assert (done := cli(*line.split())).code == 0, done.err
    trials = emo.Study.load("campaign.db").trials()
    assert trials["state"].tolist() == ["completed"] * 9 + ["pending"] * 7
    assert trials["yield"][6:9].tolist() == pd.read_excel("plate.xlsx")["yield"].tolist()
    assert len(trials.merge(pd.read_csv("candidates.csv")).drop_duplicates(["heat", "base"])) == 16


def test_reading_changes_nothing_and_the_first_write_migrates(released):
    study = emo.Study.load("study.db")
    before = study.trials()
    assert Path("study.db").read_bytes() == (released / "study.db").read_bytes()

    study.redefine(block="day")
    assert query("study.db", "PRAGMA user_version") == [(FORMAT_VERSION,)]
    pd.testing.assert_frame_equal(study.trials().drop(columns="day"), before)
    asks = [None, 1, *[2] * 6, *[8] * 4, *[12] * 3]
    assert [trial.batch for trial in study._contents()[1]] == asks
    assert study.exclude(3, "spilt").excluded == "spilt"
    assert len(study.ask(1)) == 1


def test_a_trials_history_is_the_same_before_and_after_the_migration():
    study = emo.Study.load("study.db")
    with study._storage.records() as records:
        before = records.history(1)
    assert [each.trial.outcomes.get("yield") for each in before][-1] == 12.5
    assert before[-2].trial.outcomes["yield"] != 12.5
    assert before[-1].trial.origin == {}
    study.exclude(3)
    with study._storage.records() as records:
        assert repr(records.history(1)) == repr(before)  # version 1 gains the batch
        assert records.trial(1).revision == before[-1].trial.revision == len(before) - 1


def test_a_migration_is_undone_with_a_change_that_is_refused(released):
    with pytest.raises(emo.ExpensiveMOError, match="already has"):
        emo.Study.load("study.db").fail(0)
    assert Path("study.db").read_bytes() == (released / "study.db").read_bytes()


@pytest.mark.parametrize("released", range(2, FORMAT_VERSION + 1), indirect=True)
def test_labels_exclusions_and_suspects_are_all_there(released):
    study = write.marked_study("marked.db")
    table = study.trials().to_csv(index=False, lineterminator="\n")
    assert table == Path("marked.csv").read_text(encoding="utf-8")
    assert [trial.id for trial in study._contents()[1] if trial.vouched] == [5]
    assert study.suspects()["trial"].tolist() == [9]


@pytest.mark.parametrize("released", range(2, FORMAT_VERSION + 1), indirect=True)
def test_conditions_formulas_and_an_enqueued_trial_are_all_there(released):
    table = write.derived_study("derived.db").trials().to_csv(index=False, lineterminator="\n")
    assert table == Path("derived.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("released", range(2, FORMAT_VERSION + 1), indirect=True)
def test_levels_shorthand_and_a_keyed_batch_are_all_there(released):
    study = write.level_study("levels.db")
    table = study.trials()
    assert table.to_csv(index=False, lineterminator="\n") == Path("levels.csv").read_text("utf-8")
    assert table.loc[32, ["f", "f_written"]].tolist() == [0.01, "<0.01"]
    assert [trial.id for trial in write.keyed_batch(study)] == [33, 34]
    assert [trial.id for trial in study.ask(1)] == [35]


@pytest.mark.parametrize("released", range(2, FORMAT_VERSION + 1), indirect=True)
def test_a_study_with_an_own_model_asks_for_it_and_then_goes_on(released):
    with pytest.raises(emo.ExpensiveMOError, match="model="):
        emo.Study.load("own-model.db").ask(1)
    study = write.small_study(emo.strategies.AMMCS(model=write.own_model), "own-model.db")
    assert [trial.id for trial in study.ask(1)] == [8]


@pytest.mark.parametrize("released", range(3, FORMAT_VERSION + 1), indirect=True)
def test_origins_and_revisions_are_all_there(released):
    study = write.revised_study("revised.db")
    table = study.trials(marks=True)
    assert table.to_csv(index=False, lineterminator="\n") == Path("revised.csv").read_text("utf-8")
    assert table.query("outdated != ''")["trial"].tolist() == [2, 3]
    assert study.history(2)["change"].iloc[-1].startswith("undo: f = ")
    assert study.undo(2).state == "pending"
    assert study.history(0)["f"].iloc[1] == 9


@pytest.mark.parametrize("released", range(3, FORMAT_VERSION + 1), indirect=True)
def test_scenarios_tolerances_and_builds_are_all_there(released):
    study = write.holding_study("holding.db")
    table = study.trials()
    assert table.to_csv(index=False, lineterminator="\n") == Path("holding.csv").read_text("utf-8")
    assert table["build_of"].fillna(-1).tolist() == [-1, -1, 0, 0, 0, 0]
    assert study.tell(5, {"f": 7}).build_of == 0
    assert study.confirm(0) == []


@pytest.mark.parametrize("released", [2], indirect=True)
@pytest.mark.parametrize("name", ["study", "marked", "derived", "levels"])
def test_each_kind_of_trial_comes_back_whole_from_an_undo(released, name):
    study = emo.Study.load(f"{name}.db")
    before = study._contents()[1]
    for trial in [trial for trial in before if trial.state == "completed"][-12:]:
        assert study.fail(trial.id, "a mistake", overwrite=True).outcomes == {}
        study.undo(trial.id)
    assert study._contents()[1] == before
