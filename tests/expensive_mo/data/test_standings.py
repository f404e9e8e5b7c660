"""What needs no model counts whole designs, and says so."""

import json

import pytest

import expensive_mo as emo
from expensive_mo.cli.output import show_designs
from expensive_mo.cli.results import status
from expensive_mo.insight.agreement import agreement


def loads(over="worst", tolerance=None, goals=("f", "g"), **options):
    variables = [
        emo.Real("x", 0, 9, tolerance=tolerance),
        emo.Scenario("load", ["a", "b"], over=over),
    ]
    objectives = [emo.Maximize("f", threshold=0), emo.Minimize("g", threshold=10)][: len(goals)]
    study = emo.Study(variables, objectives, constraints=["s <= 1"], strategy="random", **options)
    for x, load, f, g, s in [
        (1, "a", 4, 1, 0.5),
        (1, "b", 2, 3, 0.9),
        (2, "a", 9, 0, 0.1),  # the best single run, whose other scenario is missing
        (3, "a", 8, 0, 0.1),
        (3, "b", 8, 0, 1.5),  # it breaks the limit
        (4, "a", 3, 5, 0.2),
        (4, "b", 4, 6, 0.1),
        (4, "b", 6, 8, 0.1),  # a replicate
    ]:
        study.add({"x": x, "load": load}, {"f": f, "s": s} | ({"g": g} if "g" in goals else {}))
    return study


@pytest.mark.parametrize(
    ("over", "values", "volume"),
    [
        ("worst", [(2, 3, 0.9), (3, 7, 0.2)], 2 * 7 + 3),
        ("mean", [(3, 2, 0.9), (4, 6, 0.2)], 3 * 8 + 4),
    ],
)
def test_only_designs_that_were_run_in_every_scenario_count(over, values, volume):
    study = loads(over)
    now = study._now()
    assert [tuple(t.outcomes[name] for name in "fgs") for t in now.front] == values
    assert now.status.hypervolume == volume
    assert over in now.status.standing
    assert study.trials(marks=True).query("trial_marks == 'front'")["x"].tolist() == [1, 1, 4, 4, 4]
    assert "run in every scenario" in study._repr_html_()


def test_the_best_value_is_a_designs(monkeypatch, capsys):
    monkeypatch.setattr("expensive_mo.cli.results.opened", lambda *_, **__: loads(goals="f"))
    status("s.toml")
    assert "f 3 (trial 5) (worst of all scenarios)" in capsys.readouterr().out
    status("s.toml", as_json=True)
    assert json.loads(capsys.readouterr().out)["best"]["value"] == 3


def test_with_tolerances_the_front_is_nominal_and_has_no_builds():
    study = loads(tolerance=0.1)
    for trial in study.confirm(0, builds=1):
        study.tell(trial.id, {"f": 9, "g": 0, "s": 0})
    assert [trial.id for trial in study._now().front] == [0, 5]
    assert "nominal" in study._now().status.standing
    assert set(study.trials(marks=True)["trial_marks"]) == {"", "nominal front"}


def test_objectives_agree_or_conflict_among_designs_and_not_among_scenarios():
    variables = [emo.Real("x", 0, 1), emo.Scenario("load", [0, 10, 20, 30])]
    study = emo.Study(variables, [emo.Minimize("f"), emo.Minimize("g")], strategy="random")
    study.add({"x": 0, "load": 0}, {"f": 0, "g": 1})
    assert "no design has yet been run in every scenario" in study._repr_html_()
    for x in (i / 10 for i in range(1, 10)):
        for load in variables[1].choices:
            study.add({"x": x, "load": load}, {"f": load + x, "g": load + 1 - x})
    found = agreement(*study._contents())
    assert (found.agree, found.conflict) == ([], [("f", "g", -1)])


def test_a_terminal_gets_designs_in_parts_that_fit(capsys, monkeypatch):
    study = loads()
    study.fail(study.enqueue({"x": 2, "load": "b"}).id)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "50")
    show_designs(study, study.pareto(), None)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 50
    assert lines[1].split() == ["0", "1", "2", "3", "0.9", "100.0%", "b", "b"]
    assert lines[-1].split() == ["5", "a", "none"]
