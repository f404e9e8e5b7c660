"""Scenarios and builds in `run`, `check`, `confirm`, `enqueue` and `rerun`."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo.errors import collected_warnings
from expensive_mo.running.launcher import Launcher

CORNERS = {"cold": {"celsius": -40, "model": "ss"}, "hot": {"celsius": 85.5, "model": "ss"}}
CORNERS |= {"fast": {"celsius": 85.5, "model": "ff"}}
SIMULATOR = """import json, sys
p = json.load(open("input.json"))
assert [float(sys.argv[1]), open("deck.txt").read()] == [p["celsius"], f"{p['model']} {p['r']}"]
print(json.dumps({"gain": p["r"], "heat": p["r"] * (100 + p["celsius"]) / 100}))
"""
STUDY = """strategy = "random"
budget = 1
constraints = ["heat <= 500"]
[variables]
r = { levels = [100, 220, 470], tolerance = "5%" }
n = { low = 1, high = 9, integer = true, tolerance = 0.3 }
[variables.corner.scenarios]
cold = { celsius = -40, model = "ss" }
hot = { celsius = 85.5, model = "ff" }
[objectives]
gain = { goal = "maximize" }
[simulator]
command = ["python", "sim.py", "{celsius}"]
template = "deck.txt"
"""


def write(study=STUDY):
    for name, text in (("s.toml", study), ("sim.py", SIMULATOR), ("deck.txt", "{model} {r}")):
        Path(name).write_text(text)


def trials():
    return emo.Study.load("s.db")._contents()[1]


def launcher(*words, tolerance=None):
    variables = [emo.Real("x", 0, 1, tolerance=tolerance), emo.Scenario("corner", CORNERS)]
    schema = emo.Study(variables, [emo.Minimize("f")])._contents()[0]
    return Launcher(emo.Command(["solver", *words]), schema, Path("runs"), local=False)


def test_check_fills_in_the_scenario_and_takes_values_as_built(cli):
    write()
    done = cli("check", "s.toml", "--fixed", "r=223.4", "--fixed", "n=3.1", "--fixed", "corner=hot")
    assert (done.code, "Warning" in done.err) == (0, False), done.err
    given = json.loads(next(Path("s.runs").rglob("input.json")).read_text())
    assert given == {"r": 223.4, "n": 3.1, "corner": "hot", "celsius": 85.5, "model": "ff"}
    assert "  ff 223.4\n" in done.out
    assert "celsius = -40" in cli("check", "s.toml").out
    assert "r cannot be fixed at 330" in cli("check", "s.toml", "--fixed", "r=330").err


def test_what_confirm_queues_is_run_past_the_budget_and_a_rerun_build_stays_one(cli):
    write()
    queued = cli("confirm", "s.toml", "r=220", "n=3", "--builds", 1)
    assert "2 of the design itself and 2 of its builds" in queued.err
    done = cli("run", "s.toml", "--workers", 2)
    assert (done.code, "4 trials are completed" in done.err) == (0, True), done.err
    assert [(t.params["corner"], t.build_of) for t in trials()] == [
        (corner, of) for of in (None, 0) for corner in ("cold", "hot")
    ]
    build = trials()[3]
    assert build.outcomes["heat"] == pytest.approx(1.855 * build.params["r"])
    assert build.params["r"] != 220
    assert "Nothing was queued" in cli("confirm", "s.toml", 3).err
    assert cli("rerun", "s.toml", 3).code == 0
    assert (trials()[4].params, trials()[4].build_of) == (build.params, 0)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((0, 20), "one design, not '0 20'"),
        ((7,), "7"),
        (("r=220",), "'n'"),
        (("r=330", "n=3"), "r cannot be fixed at 330"),
        (("first",), "NAME=VALUE, not 'first'"),
    ],
)
def test_confirm_refuses_what_is_no_design(cli, words, message):
    write()
    done = cli("confirm", "s.toml", *words)
    assert (done.code, message in done.err) == (2, True), done.err


def test_enqueue_takes_values_as_built(cli):
    write()
    assert cli("enqueue", "s.toml", "r=478.2", "n=2.95", "corner=cold").code == 0
    assert [t.params for t in trials()] == [
        {"r": 478.2, "n": 2.95, "corner": "cold", "celsius": -40, "model": "ss"}
    ]


def test_a_run_ends_with_the_front_of_designs(cli):
    write(STUDY.replace(', tolerance = "5%"', "").replace(", tolerance = 0.3", ""))
    cli("confirm", "s.toml", "r=470", "n=3")  # it holds only in the cold
    assert "each of the 1 designs has failed or broken a limit" in cli("run", "s.toml").err
    cli("confirm", "s.toml", "r=220", "n=3")
    assert "To see the 1 design on the front" in cli("run", "s.toml").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["{x}"], "{corner} or {celsius} or {model}, so it may run the same way in every scenario"),
        (["{x}", "{celsius}"], "{corner} or {model}, so it may run the same way in the scenarios"),
        (["{x}", "{celsius}", "{model}", "{own}"], None),
        (["{x}", "{corner}"], None),
        (["{x}", "{input}"], None),
    ],
)
def test_a_simulator_that_cannot_tell_scenarios_apart_gets_a_warning(words, message):
    with collected_warnings() as found:
        launcher(*words)
    assert [message in str(each) for each in found] == [True] * bool(message)


@pytest.mark.parametrize(
    ("word", "message"), [("{celsius:d}", "cannot show 85.5"), ("{celcius}", "mean {celsius}")]
)
def test_a_placeholder_must_suit_every_scenario(word, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        launcher("{input}", word)


def test_a_format_that_rounds_away_the_error_of_a_build_gets_one_warning():
    own = launcher("{corner}", "{x:.1f}", "{x:.4f}", tolerance=0.03)
    with collected_warnings() as found:
        for x in (0.5, 0.512345, 0.48):
            own.fill({"x": x, "corner": "hot"}, 0, Path("runs"))
    assert ["{x:.1f} gives the simulator 0.5 for 0.512345" in str(each) for each in found] == [True]


def test_successes_in_other_scenarios_do_not_hide_one_that_always_fails():
    def simulate(p):
        return {"f": p["x"] * {"ss": 1}[p["model"]]}

    variables = [emo.Real("x", 0, 1), emo.Scenario("corner", CORNERS)]
    study = emo.Study(variables, [emo.Minimize("f")], strategy="random", budget=6)
    for x in (0.1, 0.2):
        study.confirm({"x": x})
    stop = pytest.raises(emo.ExpensiveMOError, match="2 trials in the scenario 'fast' all failed")
    with ThreadPoolExecutor(1) as executor, stop:
        study.run(simulate, executor=executor, patience=2, progress=False)


def test_minimize_does_not_resume_a_study_that_has_gained_a_tolerance(tmp_path):
    options = {"budget": 2, "strategy": "random", "path": tmp_path / "s.db", "progress": False}
    study = emo.minimize(sum, [(0, 1)], **options).study
    study.redefine(variables=[emo.Real("x1", 0, 1, tolerance=0.1)])
    with pytest.raises(emo.ExpensiveMOError, match=r"(?s)different study.*tolerance"):
        emo.minimize(sum, [(0, 1)], **options)
