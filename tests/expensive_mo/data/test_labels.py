from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo.data.observations import blocks_of

X, GOAL = [emo.Real("x", 0, 1)], [emo.Minimize("f")]


def test_labels_are_kept_as_text_and_shown_in_the_tables(tmp_path):
    study = emo.Study(X, GOAL, labels=["run", "day"], block="plate", path=tmp_path / "s.db")
    study.add({"x": 0.5}, {"f": 1}, labels={"run": 7, "day": date(2026, 3, 1), "plate": " A "})
    study.tell(study.ask()[0].id, {"f": 2})
    table = emo.Study.load(tmp_path / "s.db").trials()
    assert table[["run", "day", "plate"]].to_numpy().tolist() == [
        ["7", "2026-03-01", "A"],
        [""] * 3,
    ]
    assert study.pareto()["run"].tolist() == ["7"]
    assert study.read(table).unchanged == 2
    study.redefine(labels=[], block=None)
    assert study.trials()["run"][0] == "7"


def test_a_label_can_be_added_freely_but_changed_only_on_purpose():
    study = emo.Study(X, GOAL, labels=["plate"])
    study.add({"x": 0.5}, {"f": 1})
    assert study.tell(0, {"f": 1}, labels={"plate": "A"}).labels == {"plate": "A"}
    with pytest.raises(emo.ExpensiveMOError, match="already has plate = 'A', not 'B'"):
        study.tell(0, {"f": 1}, labels={"plate": "B"})
    assert study.tell(0, {"f": 2}, overwrite=True).labels == {"plate": "A"}


def test_the_same_settings_on_another_plate_are_another_run():
    study = emo.Study(X, GOAL, block="plate")
    for plate, value in (("A", 1.0), ("B", 1.2), ("b", 1.2), ("C", 1.2)):
        study.read(pd.DataFrame({"x": [0.5], "f": value, "plate": plate}))
    assert study.trials()["plate"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: emo.Study(X, GOAL, labels=["x"]), "used twice"),
        (lambda: emo.Study(X, GOAL, labels="plate"), "must be a list"),
        (lambda: emo.Study(X, GOAL, block="p", constraints=["p <= 3"]), "names the label 'p'"),
        (lambda: emo.Study(X, GOAL).add({"x": 0}, {"f": 0}, labels={"p": "A"}), "no label 'p'"),
        (
            lambda: emo.Study(X, GOAL, block="plate").add({"x": 0}, {"f": 0}, labels={"plat": 1}),
            "Did you mean 'plate'",
        ),
        (
            lambda: emo.Study(X, GOAL, block="p").add({"x": 0}, {"f": 0}, labels={"p": [1]}),
            "must be text",
        ),
    ],
)
def test_bad_labels_are_named(call, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        call()


def test_a_sheet_has_a_column_for_each_label(cli):
    toml = 'labels = ["sample"]\nblock = "plate"\n[variables]\nx = { low = 0, high = 1 }\n'
    Path("s.toml").write_text(toml + '[objectives]\nf = { goal = "minimize" }')
    cli("ask", "s.toml", "-n", 2, "-o", "b.xlsx")
    sheet = pd.read_excel("b.xlsx")
    assert list(sheet)[:5] == ["trial", "x", "f", "sample", "plate"]
    sheet.assign(f=[1, 2], sample=["'=1+1", "007"], plate=3).to_csv("b.csv", index=False)
    assert cli("tell", "s.toml", "b.csv").err == "Read b.csv: 2 told.\n"
    rows = [line.split(",")[4:6] for line in cli("export", "s.toml").out.splitlines()[1:]]
    assert rows == [["'=1+1", "3"], ["007", "3"]]


@pytest.mark.parametrize("labelled", [True, False], ids=["by label", "by ask"])
def test_the_offsets_of_blocks_are_told_from_the_function(labelled):
    errors, grid = [], np.linspace(0, 1, 21)
    for block in (None, "day"):
        study = emo.Study(X, GOAL, labels=["day"], block=block, strategy="random")
        for day, offset in enumerate([0.5, -0.4, 0.1, -0.6, 0.4]):
            for trial in study.ask(4):
                told = {"f": np.sin(5 * trial.params["x"]) + offset}
                study.tell(trial.id, told, labels={"day": day} if labelled else None)
        found = study.predict({"x": grid})
        errors.append(np.std(found["f_mean"] - np.sin(5 * grid)))
    assert errors[1] < 0.2 * errors[0]
    assert found["f_std"].min() > 0.3  # a new measurement is on a new day


def test_a_label_that_is_mended_in_a_table_without_ids_adds_no_run():
    study = emo.Study(X, GOAL, block="plate")
    table = pd.DataFrame({"x": [0.1, 0.5, 0.9], "f": [1.0, 2, 3], "plate": [*"AAB"]})
    study.read(table)
    with pytest.raises(emo.ExpensiveMOError, match="one other setting or label"):
        study.read(table.assign(plate=[*"AAC"]))
    assert study.read(table.assign(plate=[*"DDC"]), overwrite=True).corrected == 3
    assert study.trials()["plate"].tolist() == [*"DDC"]


def test_a_block_is_the_same_however_a_spreadsheet_writes_it():
    study = emo.Study(X, GOAL, block="day")
    for day in ("01", 1, 1.0, "2026-03-01", datetime(2026, 3, 1), "0", "00", None):
        study.add({"x": 0.5}, {"f": 1}, labels={"day": day})
    blocks = blocks_of(*study._contents())
    assert np.flatnonzero(np.diff(blocks)).tolist() == [2, 4, 6]
