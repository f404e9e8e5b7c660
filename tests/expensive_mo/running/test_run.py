"""Study.run, with functions and commands on this machine."""

import json
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import pytest

import expensive_mo as emo
from benchmarks.experiments import unattended

X, GOALS = emo.Real("x", 0, 1), [emo.Minimize("f"), emo.Minimize("g")]


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(budget, variables=(X,), **options):
        return emo.Study(variables, GOALS, budget=budget, strategy="random", path="s.db", **options)

    return make


def line(params):
    return {"f": params["x"], "g": 1 - params["x"]}


def python(code, *arguments):
    return [sys.executable, "-S", "-c", code, *arguments]


def assert_all_completed(study, count):
    table = study.trials()
    assert table["state"].tolist() == ["completed"] * count
    assert table["f"].tolist() == table["x"].tolist()


def test_a_function_without_a_module_runs_in_other_processes_up_to_the_budget(make, capsys):
    names = {"__name__": "__main__"}  # as in a notebook
    exec(
        "import os\ndef simulate(p): return {'f': p['x'], 'g': os.getpid(), 'g_sem': "
        "2, 'extra': [1]}",
        names,
    )
    study = make(5)
    study.add({"x": 0.5}, {"f": 0.5, "g": 0})
    study.run(names["simulate"], workers=3)
    assert_all_completed(study, 5)
    assert os.getpid() not in study.trials()["g"].tolist()
    assert study.trials()["g_sem"].tolist()[1:] == [2] * 4
    log = capsys.readouterr().err
    assert ("5/5 evaluations" in log, "hypervolume" in log, "\x1b" in log) == (True, True, False)


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_any_executor_serves(make, kind):
    study = make(6)
    pool = (
        ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(2, get_context("spawn"))
    )
    with pool:
        study.run(lambda p: {"f": np.array([p["x"]]), "g": np.float32(1)}, executor=pool)
    assert_all_completed(study, 6)


def test_a_free_worker_goes_on_while_another_is_slow(make):
    calls, others_done = [], threading.Event()

    def simulate(params):
        calls.append(params)
        if len(calls) == 6:
            others_done.set()
        if params is calls[0]:
            assert others_done.wait(30)
        return line(params)

    study = make(6)
    with pytest.warns(emo.ExpensiveMOWarning, match="runs on threads"):
        study.run(simulate, workers=2)
    assert_all_completed(study, 6)


def test_values_reach_a_command_as_json_arguments_and_template_and_stay_text(make):
    Path("deck.txt").write_bytes("x = {x:.2f} µ\r\n{x_1*2} {kind}\r\n".encode("cp1252"))
    Path("sim.py").write_text(
        "import json, sys\n"
        "json.dump(sys.argv[1:], open('arguments.json', 'w'))\n"
        'print(\'{"f": -1, "g": -1}\')\n'
        "print(json.dumps({'f': json.load(open(sys.argv[1]))['x'], 'g': 0}))\n"
        "print('done')"
    )
    text = "$(touch hit); {x} 'a b'"
    study = make(1, [X, emo.Choice("kind", [text])])
    study.run(
        emo.Command(
            ["python", "sim.py", "{input}", "--x={x}", "{kind}", "deck.txt"], template="deck.txt"
        )
    )
    assert_all_completed(study, 1)
    folder, x = Path("s.runs/trial-0000").absolute(), study.trials()["x"].item()
    assert json.loads((folder / "arguments.json").read_text()) == [
        str(folder / "input.json"),
        f"--x={x}",
        text,
        "deck.txt",
    ]
    assert (folder / "deck.txt").read_bytes() == f"x = {x:.2f} µ\r\n{{x_1*2}} {text}\r\n".encode(
        "cp1252"
    )
    assert (folder / "stdout.txt").read_text().endswith("done\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_output_file_reads_in_any_encoding(make, encoding):
    study = make(1)
    study.run(
        python(
            "import sys; "
            "open(sys.argv[1], 'w', encoding=sys.argv[2]).write('{\"f\": {x},\\r\\n\"g\": 1}')",
            "{output}",
            encoding,
        )
    )
    assert_all_completed(study, 1)


@pytest.mark.parametrize(
    ("simulate", "reason"),
    [
        (python("import sys; sys.exit('mesh is broken')"), "exit code 1: mesh is broken"),
        (python("import os; os.abort()"), "killed by SIGABRT"),
        (python("print('converged')"), "unreadable output"),
        (python("""print('{"f": 1, "g": 1}'); print('{"f": 1, "g": ')"""), "unreadable output"),
        (python("open('output.json', 'w').write('[1, 2]')"), "holds no JSON object"),
        (python("""print('{"f": NaN, "g": 3}')"""), "f is NaN in {'f': nan, 'g': 3}"),
        (python("""print('{"f": "1.0", "g": 3}')"""), "must be a number"),
        (python("""print('{"F": 1, "g": 3}')"""), "lacks 'f'"),
        (lambda _: 1 / 0, "ZeroDivisionError"),
        (lambda _: os._exit(7), "exit code 7"),
        (lambda _: [1, 2], "Return a dict"),
        (lambda _: {"f": float("inf"), "g": 1}, "f is inf"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_failure_is_recorded_with_its_reason(make, simulate, reason):
    study = make(2)
    study.add({"x": 0.5}, line({"x": 0.5}))
    study.run(simulate)
    failed = study.trials().iloc[1]
    assert (failed["state"], np.isnan(failed["g"])) == ("failed", True)
    assert reason in failed["note"]


@pytest.mark.parametrize("learn", [True, False])
def test_a_time_out_ends_the_whole_process_tree(make, learn):
    child = (
        "import os, time; os.fork() and os._exit(0); open('pid', "
        "'w').write(str(os.getpid())); time.sleep(60)"
    )
    parent = (
        "import subprocess, sys, time; subprocess.run([sys.executable, '-S', '-c', "
        "sys.argv[1]], start_new_session=True); time.sleep(60)"
    )
    study = make(2)
    study.add({"x": 0.5}, line({"x": 0.5}))
    study.run(python(parent, child), timeout=1.5, learn_timeouts=learn)
    failed = study._contents()[1][1]
    assert (failed.note, failed.learn) == ("timed out after 1.5 s", learn)
    assert not alive(int(Path("s.runs/trial-0001/pid").read_text()))


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_retry_counts_once_and_keeps_the_first_attempts_files(make):
    code = "import os, sys; os.path.exists('{folder}.1') or sys.exit('licence'); "
    code += 'print(\'{"f": {x}, "g": 0}\')'
    study = make(2)
    study.run(python(code), retries=1, workers=2)
    assert_all_completed(study, 2)
    assert Path("s.runs/trial-0001.1/stderr.txt").read_text() == "licence\n"


def test_a_simulator_that_never_works_stops_the_run_with_its_own_error(make):
    study = make(100)
    with pytest.raises(
        emo.ExpensiveMOError, match=r"(?s)first 6 trials all failed.*No module named 'solver'"
    ):
        study.run(python("import solver"))
    assert [(t.state, t.learn) for t in study._contents()[1]] == [("failed", False)] * 6


def test_quick_failures_do_not_stop_a_run_whose_successes_are_slow(make):
    calls = []

    def simulate(params):
        calls.append(params)
        if params is calls[0]:
            while sum(t.state == "failed" for t in study._contents()[1]) < 2:
                time.sleep(0.05)
        elif len(calls) <= 3:
            raise ValueError
        return line(params)

    study = make(6)
    with ThreadPoolExecutor(2) as pool:
        study.run(simulate, executor=pool, patience=2)
    assert study.trials()["state"].value_counts().to_dict() == {"completed": 4, "failed": 2}


def test_a_persons_trial_is_left_alone_and_a_finite_space_ends_the_run(make):
    study = make(9, [emo.Integer("x", 1, 4)])
    study.ask(1)
    with ThreadPoolExecutor(2) as pool, pytest.warns(emo.ExpensiveMOWarning, match="stops early"):
        study.run(line, executor=pool)
    assert study.trials()["state"].tolist() == ["pending"] + ["completed"] * 3


def test_a_time_limit_lets_running_trials_finish(make):
    study = make(None)
    with ThreadPoolExecutor(2) as pool:
        study.run(lambda p: time.sleep(3) or line(p), executor=pool, time_limit=2.5)
    assert_all_completed(study, 2)


def test_folders_of_a_deleted_study_are_kept_and_not_taken_for_results(make):
    for seed in (0, 1):
        Path("s.db").unlink(missing_ok=True)
        study = make(1, seed=seed)
        study.run(line)
        assert_all_completed(study, 1)
    assert Path("s.runs/trial-0000.1/input.json").exists()


@pytest.mark.parametrize("presses", [1, 2])
def test_the_first_ctrl_c_waits_and_the_second_ends_the_trials(make, presses):
    code = "import os, time\nopen('pid', 'w').write(str(os.getpid()))\n"
    code += "while not os.path.exists('../go'): time.sleep(0.05)\nprint('{\"f\": {x}, \"g\": 0}')"

    def press():
        while len(list(Path("s.runs").glob("*/pid"))) < 2:
            time.sleep(0.05)
        for _ in range(presses):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.5)
        if presses == 1:
            Path("s.runs/go").touch()

    study, handler = make(4), signal.getsignal(signal.SIGINT)
    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        study.run(python(code), workers=2)
    assert study.trials()["state"].tolist() == ["completed" if presses == 1 else "pending"] * 2
    assert not any(alive(int(path.read_text())) for path in Path("s.runs").glob("*/pid"))
    assert signal.getsignal(signal.SIGINT) is handler
    Path("s.runs/go").touch()
    study.run(python(code), workers=2)
    assert_all_completed(study, 4)


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (["no-such-solver"], {}, "'no-such-solver' was not found"),
        ("python sim.py", {}, r'such as \["python", "sim.py"\]'),
        (["python", "{ouput}"], {}, "Did you mean {output}"),
        (["python", "{x:d}"], {}, "cannot show"),
        (emo.Command(["python"], template="absent.cir"), {}, "no file"),
        (5, {}, "function or a Command"),
        (line, {"workers": 0}, "workers"),
        (line, {"timeout": -1}, "positive"),
        (line, {"executor": "dask"}, "Executor"),
        (line, {"folder": "s.db/runs"}, "Cannot make"),
    ],
)
def test_a_bad_run_is_refused_before_any_trial(make, simulate, options, message):
    study = make(3)
    with pytest.raises(emo.ExpensiveMOError, match=message):
        study.run(simulate, **options)
    assert study.trials().empty


def test_a_run_needs_an_end(make):
    with pytest.raises(ValueError, match="would never end"):
        make(None).run(line)


@pytest.mark.parametrize("border", ["plane", "oblique"])
def test_the_search_learns_where_runs_fail_and_still_reaches_the_border(border):
    runs = [unattended.crashes(border, seed, budget=60) for seed in (100, 101, 102)]
    assert max(run["failed"] for run in runs) < 0.15
    assert sum(run["gap to the border"] for run in runs) / len(runs) < 0.03


def test_a_failure_that_is_not_to_be_learned_from_does_not_steer():
    def next_point(learn):
        study = emo.Study([X], [emo.Maximize("f")])
        for x in np.linspace(0, 0.5, 6):
            study.add({"x": x}, {"f": x})
        for x in np.linspace(0.6, 0.95, 6):
            study.fail(study.add({"x": x}, {"f": None}).id, learn=learn)
        return study.ask(1)[0].params["x"]

    assert next_point(True) < 0.6 < next_point(False)
