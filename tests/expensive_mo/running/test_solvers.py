"""Case folders, several steps, licences and time-outs."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import expensive_mo as emo

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the solvers are shell scripts")
RESULT = "echo f = $1; echo g = 1"
STUDY = """
[variables]
x = { low = 0, high = 1 }
[objectives]
f = { goal = "minimize" }
g = { goal = "minimize" }
"""


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(budget, files):
        for name, data in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
        goals = map(emo.Minimize, "fg")
        return emo.Study(
            [emo.Real("x", 0, 1)], goals, budget=budget, strategy="random", path="s.db"
        )

    return make


def assert_right(study, count):
    table = study.trials()
    assert table["state"].tolist() == ["completed"] * count, table["note"].tolist()
    assert table["f"].tolist() == table["x"].tolist()


def test_trials_share_no_file_that_an_argument_names(make):
    script = 'echo $1 > "$2"; touch "$2.log"; sleep 0.3; echo f = $(cat "$2"); echo g = 1'
    study = make(3, {"raw.txt": "by hand", "sim.sh": script})
    study.run(["sh", "sim.sh", "{x}", "raw.txt"], workers=3)
    assert_right(study, 3)
    assert [path.read_text() for path in Path().glob("raw*")] == ["by hand"]


@pytest.mark.parametrize("library", ["lib/a.inc", "../a.inc"])
def test_a_named_deck_keeps_its_includes_and_a_script_its_modules(make, library):
    script = "import sys, os, helper\nos.chdir(os.path.dirname(sys.argv[2]))\n"
    script += "print('f =', sys.argv[1], ', g =', open(open(sys.argv[2]).read().split()[1]).read())"
    files = {"deck": f".include {library}", library: "7", "sim.py": script, "helper.py": ""}
    study = make(1, {f"job/{name}": text for name, text in files.items()})
    study.run(emo.Command(["python", "sim.py", "{x}", "deck"], base="job"))
    assert study.trials()["g"].tolist() == [7]


def test_steps_run_in_a_copy_of_a_case_with_its_templates_filled_in(make):
    files = {
        "case/0/U": "{x} ${x}",
        "case/old/U": "{x:.1f}",
        "case/mesh": b"\0{x}",
        "deck": "{x}\n",
    }
    files |= {"case/Allrun": "#!/bin/sh\nread v; printf 't,C\\n1,%s\\n' $v >> case/out.csv"}
    study = make(1, files | {"case/out.csv": "t,C\n0,9\n"})
    Path("case/Allrun").chmod(0o755)
    results = {"f": {"file": "case/out.csv", "column": "C", "take": "max"}}
    command = emo.Command(
        steps=[["case/Allrun"], ["echo", "MASS is 2.5D0"]],
        copy="case",
        template=["case/0/U", "case/old/U", "case/mesh", "deck"],
        stdin="deck",
        results=results | {"g": {"pattern": r"MASS is (\S+)"}},
    )
    study.run(command)
    assert_right(study, 1)
    case, (x, g) = Path("s.runs/trial-0000/case"), study.trials().loc[0, ["x", "g"]]
    assert ((case / "0/U").read_text(), g) == (f"{x} ${{x}}", 2.5)
    assert (case / "mesh").read_bytes() == b"\0{x}"
    assert Path("case/out.csv").read_text() == "t,C\n0,9\n"


def test_a_step_that_fails_is_named_and_ends_the_trial(make):
    study = make(1, {})
    with pytest.raises(emo.ExpensiveMOError, match=r"step 2 \(false\): exit code 1"):
        study.run(emo.Command(steps=[["true"], ["false"], ["touch", "late"]]))
    assert not Path("s.runs/trial-0000/late").exists()


def test_a_large_function_reaches_a_python_that_starts_slowly(make, monkeypatch):
    study, data = make(1, {"slow/sitecustomize.py": "import time; time.sleep(0.3)"}), bytes(2**21)
    monkeypatch.setenv("PYTHONPATH", str(Path("slow").absolute()))
    study.run(lambda p: {"f": p["x"], "g": len(data)}, timeout=30)
    assert_right(study, 1)


def test_an_outage_costs_no_budget_and_no_retry_and_the_delay_grows(make):
    script = "echo >> ../calls; n=$(wc -l < ../calls); echo '2 LICENSES in use'\n"
    study = make(2, {"sim.sh": script + f"[ $n -ge 2 ] && [ $n -le 4 ] && exit; {RESULT}"})
    start = time.monotonic()
    study.run(["sh", "sim.sh", "{x}"], unavailable="licenses? in use", retry_delay=0.2, patience=1)
    assert time.monotonic() - start > 0.2 + 0.4 + 0.8
    assert_right(study, 2)
    assert len(list(Path("s.runs").glob("trial*"))) == 2


def test_an_outage_past_the_time_limit_leaves_the_trial_pending_for_the_next_run(make):
    def busy(_):
        raise RuntimeError("no seat is free")

    study, options = make(1, {}), {"unavailable": "no seat", "retry_delay": 0.05}
    with ThreadPoolExecutor(1) as pool:
        study.run(busy, executor=pool, time_limit=0.5, **options)
        assert study.trials()["state"].tolist() == ["pending"]
        study.run(lambda p: {"f": p["x"], "g": 1}, executor=pool, **options)
    assert_right(study, 1)


def test_an_undeclared_licence_outage_stops_the_run_and_teaches_nothing(make):
    study = make(20, {"sim.sh": f"[ $2 = 0 ] || {{ echo 'licence busy'; exit 1; }}; {RESULT}"})
    with pytest.raises(emo.ExpensiveMOError, match="set `unavailable`"):
        study.run(["sh", "sim.sh", "{x}", "{trial}"], patience=2)
    assert [trial.learn for trial in study._contents()[1][1:]] == [False, False]


def test_a_solver_can_clean_up_after_a_time_out(make):
    study = make(1, {"sim.sh": "trap 'sleep 0.3; touch released; exit' TERM; sleep 30 & wait"})
    with pytest.raises(emo.ExpensiveMOError, match="timed out"):
        study.run(["sh", "sim.sh"], timeout=0.5)
    assert Path("s.runs/trial-0000/released").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arguments": ["true", "&&", "true"]}, "`steps`.*`stdin`"),
        ({"arguments": ["cat", "<", "deck"]}, "`steps`.*`stdin`"),
        ({"steps": [["true"]]}, "both"),
        ({"arguments": [], "steps": ["gmsh a.geo"]}, "list of such lists"),
        ({"copy": "absent"}, "no file or folder"),
        ({"copy": "."}, "holds the study too"),
        ({"stdin": "absent"}, "no file or folder"),
        ({"template": "case"}, "Put it in `copy`"),
        ({"unavailable": "(busy"}, "no regular expression"),
        ({"unavailable": "busy|"}, "an empty text matches"),
        ({"results": {"F": {"column": "a"}}}, "'F' is no outcome"),
        ({"results": {"f": {"colum": "a"}}}, "Did you mean 'column'"),
        ({"results": {"f": {"file": "../a"}}}, "all trials would share"),
    ],
)
def test_a_bad_command_is_refused_before_any_trial(make, options, message):
    study = make(1, {"case/a": ""})
    with pytest.raises(emo.ExpensiveMOError, match=message):
        study.run(emo.Command(**{"arguments": ["true"]} | options))
    assert study.trials().empty


def test_check_shows_inputs_and_sources_and_records_nothing(cli):
    simulator = '[simulator]\nsteps = [["cat", "deck"]]\ntemplate = "deck"\n[simulator.results]\n'
    Path("s.toml").write_text(STUDY + simulator + "g = { pattern = 'MASS (\\S+)' }")
    Path("deck").write_text("f = {x}\nMASS 3 kg")
    done = cli("check", "s.toml", "--fixed", "x=0.25")
    assert "deck, filled in:\n  f = 0.25\n" in done.out
    assert "g = 3.0    from stdout.txt, line 2: MASS 3 kg" in done.out
    assert not Path("s.db").exists()
    Path("deck").write_text("f = nan\nMASS 3 kg")
    failed = cli("check", "s.toml")
    assert (done.code, failed.code, "would fail: f is NaN" in failed.err) == (0, 1, True)


def test_a_forgotten_template_is_named_and_so_is_the_solvers_own_error(make):
    script = "echo 'error = 0.1'; echo ' *ERROR  in $1'; echo 'The solver stops.'; exit 3"
    study = make(1, {"sim.sh": script, "deck": "{x:.2f}"})
    with (
        pytest.warns(emo.ExpensiveMOWarning, match="deck has {x}, but is copied as it is"),
        pytest.raises(emo.ExpensiveMOError, match=r"exit code 3: \*ERROR in"),
    ):
        study.run(["sh", "sim.sh", "deck"])


def test_a_named_file_keeps_the_folders_and_stems_that_it_names(make):
    script = 'cd "$(dirname "$2")"; echo f = $1; echo g = $(cat data/a mat.csv)'
    files = {"cfg": 'folder = data\n"mat"', "data/a": "1", "mat.csv": "2", "sim.sh": script}
    study = make(1, files)
    study.run(["sh", "sim.sh", "{x}", "cfg"])
    assert study.trials()["g"].tolist() == [12]


def test_a_script_that_writes_beside_itself_is_found_out_and_can_be_copied(cli):
    Path("sim.sh").write_text(f'cd "$(dirname "$0")"; echo $1 > deck; {RESULT}')
    text = STUDY + '[simulator]\ncommand = ["sh", "sim.sh", "{x}"]\n'
    Path("s.toml").write_text(text + 'copy = "sim.sh"')
    assert (cli("check", "s.toml").code, Path("deck").exists()) == (0, False)
    Path("s.toml").write_text("budget = 1\n" + text)
    assert cli("check", "s.toml").code == 1
    assert "deck changed beside the simulator's script" in cli("run", "s.toml").err


def test_a_placeholder_that_a_rename_left_behind_is_named(make, cli):
    Path("t.toml").write_text(STUDY + '[simulator]\ncommand = ["echo", "f = 1, g = 1, at {x}"]\n')
    assert cli("rename", "t.toml", "x", "width").code == 0
    assert "has {x}, which is now called 'width'" in cli("check", "t.toml").err
    with pytest.warns(emo.ExpensiveMOWarning, match="no placeholder {x}, and its {T} is no var"):
        make(1, {}).run(["echo", "f = 1, g = 1, at {T}"])
