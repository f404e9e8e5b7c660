"""What the shell and the report say of results: the best value, digits, and what was looked at."""

import json
import sys
from dataclasses import replace

import pytest

import expensive_mo as emo
from expensive_mo.cli import results
from expensive_mo.cli.output import show
from expensive_mo.report import figures, page
from expensive_mo.sheets.writing import Grid

LASER = "[variables]\nTime = { low = 1, high = 9 }\n[objectives]\nnm = { target = 1550.25 }\n"
RUNS = "Time,nm\n7,1549.8\n7.1,1550.31\n7,1550.09\n2,1550.6\n"


@pytest.fixture
def laser(tmp_path):
    (tmp_path / "runs.csv").write_text(RUNS)
    (path := tmp_path / "laser.toml").write_text(f'results = "runs.csv"\n{LASER}')
    return path


def test_status_gives_the_best_value_of_one_objective(laser, capsys):
    results.status(laser)
    text = capsys.readouterr().out
    assert "Best:        nm 1550.31 (0.06 from the target 1550.25, trial 1)" in text
    assert "Hypervolume" not in text
    results.status(laser, as_json=True)
    assert json.loads(capsys.readouterr().out)["best"]["value"] == 1550.31


def test_a_fixed_value_says_how_few_results_it_leaves(laser, capsys):
    results.pareto(laser, fixed=["Time=7"])
    printed = capsys.readouterr()
    assert "1550.09" in printed.out
    assert "Only results with exactly Time = 7 were looked at: 2 of 4." in printed.err


def study_of(*goals):
    study = emo.Study([emo.Real("x", 0, 9)], goals)
    for x, nm in enumerate((1549.8, 1550.31, 1550.09, 1550.6)):
        study.add({"x": x}, {goal.name: nm if goal.name == "nm" else x for goal in goals})
    return study


def test_the_figures_of_a_target_give_values_and_not_distances():
    target = emo.Target("nm", 1550.25)
    ((_, best),) = figures.progress(study_of(target)._now())
    assert (best.data[0].x, best.data[0].y) == ((1, 2, 4), (1549.8, 1550.31, 1550.31))
    ((_, volume),) = figures.progress(study_of(target, emo.Minimize("cost"))._now())
    assert "measured from nm 1550.25 ± 0.489, cost 3.3." in volume.layout.meta


def test_an_impossible_limit_is_refused_in_words():
    study = study_of(emo.Maximize("nm"), emo.Minimize("cost"))
    with pytest.raises(emo.ExpensiveMOError, match=r"nm of at least 1550\.7; .* reaches 1550\.6\."):
        study.compromise(limits={"nm": 1550.7})


def test_the_report_gives_a_suspect_the_range_that_status_gives(tmp_path):
    study = emo.Study([emo.Real("x", 0, 20)], [emo.Minimize("f")])
    for x in range(14):
        study.add({"x": x}, {"f": 50.0 + x})
    with pytest.warns(emo.ExpensiveMOWarning, match="expected 50 to 63"):
        study.add({"x": 6.5}, {"f": 5650})
    report = study.report(tmp_path / "report.html").read_text(encoding="utf-8")
    (kept,) = study._now().suspects
    assert kept.doubt in report
    assert 55 < kept.low < 56.5 < kept.high < 58


def test_a_terminal_shows_a_narrow_interval_and_a_pipe_gets_every_digit(capsys, monkeypatch):
    grid = Grid(
        ["nm_mean", "nm_low", "nm_high"], [[1550.091234567, 1550.090123456, 1550.092345678]]
    )
    show(grid)
    assert "1550.091234567" in capsys.readouterr().out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show(grid)
    assert capsys.readouterr().out.split()[3:] == ["1550.0912", "1550.0901", "1550.0923"]


def test_an_outdated_result_is_marked_in_status_and_the_report(laser, capsys, monkeypatch):
    now = study_of(emo.Maximize("nm"))._now()
    now.trials[3] = now.done[3] = replace(now.trials[3], outdated="the command")
    monkeypatch.setattr(emo.Study, "_now", lambda _: now)
    results.status(laser)
    for text in (capsys.readouterr().out, page.rendered(now, []).decode()):
        assert "nm 1550.6 (trial 3, outdated)" in text
        assert "Outdated: the command changed after trial 3 ran" in text
