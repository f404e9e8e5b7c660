"""What the rows of a table do to a study."""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.definition.schema import Schema
from expensive_mo.sheets.entries import Results
from expensive_mo.sheets.files import Format

VARIABLES = [emo.Real("x", 0, 100), emo.Real("y", 0, 1), emo.Choice("c", ["a", "b", None])]
GOALS = [emo.Maximize("f"), emo.Minimize("g")]
PAST = [
    [10, 0.5, "a", 1, 2],
    [20, 0.5, "b", 3, 4],
    [20, 0.5, "b", 3, 4],
    [20, 0.5, "b", 5, 4],
    [30, 0, "a", 7, 8],
]


def table(rows):
    return pd.DataFrame(rows, columns=["x", "y", "c", "f", "g"])


@pytest.fixture
def study(tmp_path):
    return emo.Study(VARIABLES, GOALS, path=tmp_path / "s.db")


@pytest.fixture
def sheet(study):
    study.ask(5)
    return study.trials().drop(columns="state").astype(object).assign(f=[1, 2, 3, 4, 5], g=0.5)


def test_a_filled_sheet_tells_fails_waits_and_keeps_edits_and_notes(study, sheet):
    sheet = sheet.astype(object).assign(f_sem=[0.1, None, None, None, None])
    sheet.loc[0, ["x", "note"]] = 55.5, "ran hot"
    sheet.loc[1, ["f", "g"]] = "Failed", None
    sheet.loc[2, ["f", "g"]] = "PENDING", None
    sheet.loc[3, "g"] = None
    done = study.read(sheet[::-1])
    after = study.trials()
    assert after["state"].tolist() == ["completed", "failed", "pending", "completed", "completed"]
    assert after.loc[0, ["x", "f", "f_sem", "note"]].tolist() == [55.5, 1, 0.1, "ran hot"]
    assert "4 told, 1 of those failed, 1 without a result" in str(done)
    assert "the ones that were run, for trial 0." in str(done)

    sheet.loc[2:3, ["f", "g"]] = [[3, 1], [None, 9]]
    done = study.read(sheet)
    assert (done.told, done.updated, done.unchanged) == (1, 1, 3)
    assert study.trials().loc[3, ["f", "g"]].tolist() == [4, 9]


def test_digits_that_a_spreadsheet_drops_are_no_edit(study, sheet, tmp_path):
    before = study.trials()[["x", "y"]]
    sheet.infer_objects().to_csv(tmp_path / "saved.csv", index=False, float_format="%.9g")
    study.read(tmp_path / "saved.csv")
    assert study.read(sheet.drop(columns="trial")).unchanged == 5
    pd.testing.assert_frame_equal(study.trials()[["x", "y"]], before, check_exact=True)


def test_a_typo_needs_overwrite_and_stays_on_record(study, sheet, tmp_path):
    study.read(sheet)
    sheet.loc[1, "f"] = 20
    with pytest.raises(ValueError, match=r"row 1, column E \('f'\).*2.0, not 20.0.*overwrite"):
        study.read(sheet)
    assert study.read(sheet, overwrite=True).corrected == 1
    assert study.trials()["f"].tolist() == [1, 20, 3, 4, 5]
    with closing(sqlite3.connect(tmp_path / "s.db")) as connection:
        *_, (old,) = connection.execute("SELECT outcomes FROM revisions")
    assert json.loads(old) == {"f": 2, "g": 0.5}


def test_an_old_blank_sheet_erases_nothing(study, sheet):
    blank = study.trials().drop(columns="state")
    study.read(sheet.assign(note="fine"))
    before = study.trials()
    study.read(blank, overwrite=True)
    pd.testing.assert_frame_equal(study.trials(), before)


def test_rows_without_ids_find_their_pending_trials(study, sheet):
    assert study.read(sheet.drop(columns="trial")[::-1]).told == 5
    assert study.trials()["f"].tolist() == [1, 2, 3, 4, 5]


@given(
    st.lists(
        st.tuples(
            st.sampled_from([1, 2]), st.sampled_from([5, 6, "failed"]), st.sampled_from([7, None])
        ),
        min_size=1,
        max_size=8,
    ),
    st.randoms(use_true_random=False),
)
def test_reading_again_in_any_order_adds_nothing_and_replicates_stay(rows, random):
    study = emo.Study(VARIABLES, GOALS)
    rows = [[x, 0, "a", f, g] for x, f, g in rows]
    assert study.read(table(rows)).added == len(rows)
    before = study.trials()
    random.shuffle(rows)
    assert study.read(table(rows)).unchanged == len(rows)
    pd.testing.assert_frame_equal(study.trials(), before)


def test_a_table_that_has_grown_adds_only_its_new_rows(study):
    study.read(table(PAST))
    assert (
        study.read(table([*PAST, PAST[1], [10, 0.5, "a", 9, 9], [11, 0.5, "a", 1, 2]])).added == 3
    )


@pytest.mark.parametrize(
    "changed", [[10, 0.5, "a", 1.5, 2], [100, 0.5, "a", 1, 2]], ids=["result", "setting"]
)
@pytest.mark.parametrize(("choice", "count"), [("overwrite", 5), ("replicates", 6)])
def test_the_user_says_whether_a_changed_row_corrects_or_repeats(study, changed, choice, count):
    study.read(table(PAST))
    edited = table([changed, *PAST[1:]])
    with pytest.raises(ValueError, match=r"row 0: trial 0 has .*overwrite=True.*replicates=True"):
        study.read(edited)
    for _ in range(2):
        study.read(edited, **{choice: True})
    found = study.trials()[list(edited)].to_numpy().tolist()
    assert (len(found), changed in found, PAST[0] in found) == (count, True, choice == "replicates")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s.assign(trial=[0, 1, 2, 3, 9]), "no trial 9"),
        (lambda s: pd.concat([s, s[:1].assign(f=8)]), "trial 0 is in row 0 too"),
        (lambda s: s.assign(trial=[0, 1, 2, 3, "A5"]), "'A5' is no trial id"),
        (lambda s: s.assign(trial=[1, 0, 2, 3, 4]), "only some columns sorted"),
        (lambda s: s.assign(study_id="study-00000000"), "belongs to another study"),
        (lambda s: s.assign(x=(s["x"] + 40) % 100, y=(s["y"] + 0.3) % 1), "another study"),
        (lambda s: s.assign(f_sem=-1), "Give 0 or more"),
    ],
)
def test_a_sheet_whose_ids_cannot_be_right_is_refused_whole(study, sheet, spoil, message):
    with pytest.raises(ValueError, match=message):
        study.read(spoil(sheet))
    assert set(study.trials()["state"]) == {"pending"}


def test_a_labs_own_numbering_is_not_taken_for_ids(study):
    numbered = table(PAST).assign(Trial=range(1, 6))
    assert (study.read(numbered).added, study.read(numbered).unchanged) == (5, 5)


def test_a_missing_outcome_and_a_wrong_unit_are_warned_of(study):
    with pytest.warns(emo.ExpensiveMOWarning) as caught:
        study.read(table([[353, 0, "a", 1, 2]]).drop(columns="g"))
    assert ["no column 'g'" in str(caught[0].message), "far outside" in str(caught[1].message)] == [
        True
    ] * 2


@pytest.mark.filterwarnings("ignore::expensive_mo.ExpensiveMOWarning")
@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("correction", [{"x": 60}, {"f": 9}, {"x": 60, "y": 0.1, "f": 9}])
def test_a_run_that_was_corrected_since_is_not_added_again(study, correction, count):
    study.read(rows := table([[i, 0.5, "a", 1, 2] for i in range(count)]))
    for i in range(count):
        run = rows.loc[i].to_dict() | correction
        outcomes = {name: run.pop(name) for name in "fg"}
        study.tell(i, outcomes, params=run, overwrite=True)
    assert study.read(rows).added == 0
    assert study.trials()[list(correction)].to_dict("records") == [correction] * count


@pytest.mark.parametrize("loading", [None, "NA"])
def test_only_rows_that_lack_an_active_setting_are_skipped(loading):
    variables = [emo.Choice("metal", ["none", "Pd"]), emo.Real("load", 1, 5, when="metal == 'Pd'")]
    schema = Schema([*variables, emo.Real("oven", 20, 90)], [emo.Maximize("f")])
    rows = [["Pd", 2, 30, 1], ["none", loading, 30, 2], ["Pd", loading, 30, 3], ["air", 2, None, 4]]
    frame = pd.DataFrame(rows, columns=["metal", "load", "oven", "f"])
    results = Results(frame, Format(skip_incomplete=True), schema, [])
    assert [entry.outcomes["f"] for entry in results.entries] == [1, 2]
    assert results.doubts == ["The DataFrame, rows 2, 3: skipped, because a setting is missing."]
    assert results.table.faults == []
