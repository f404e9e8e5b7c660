"""Kills, other processes, lost workers and failing disks."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest

import expensive_mo as emo
from benchmarks.experiments import signoff, unattended

X, GOAL = emo.Real("x", 0, 1), emo.Minimize("f")
SIMULATOR = """
import os, sys, time
print(sys.argv[1], os.getpid(), file=open("../../started", "a"), flush=True)
while not os.path.exists("../../go"):
    time.sleep(0.05)
print('{"f": %s}' % sys.argv[2])
"""
STUDY = f"""
budget = 4
strategy = "random"
[variables]
x = {{ low = 0, high = 1 }}
[objectives]
f = {{ goal = "minimize" }}
[simulator]
command = [{json.dumps(sys.executable)}, "sim.py", "{{trial}}", "{{x}}"]
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def started(folder):
    lines = (folder / "started").read_text().splitlines() if (folder / "started").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def test_kills_at_random_moments_lose_nothing(tmp_path):
    found = unattended.kills(tmp_path, count=4, seconds=0.3)
    assert (found["exit code"], found["lost"], found["run twice"]) == (0, 0, 0)
    assert found["completed"] == found["budget"]


def test_a_resumed_run_waits_for_the_living_and_reruns_only_the_lost(tmp_path):
    (tmp_path / "sim.py").write_text(SIMULATOR)
    (tmp_path / "s.toml").write_text(STUDY)
    command = [sys.executable, "-m", "expensive_mo", "run", tmp_path / "s.toml", "--workers", "2"]
    with subprocess.Popen(command) as first:
        until(lambda: len(started(tmp_path)) == 2)
        first.kill()
    simulator = psutil.Process(dict(started(tmp_path))[1])
    for process in (simulator.parent(), simulator):
        process.kill()
    with subprocess.Popen(command) as second:
        until(lambda: len(started(tmp_path)) == 3)
        (tmp_path / "go").touch()
    assert second.returncode == 0
    assert sorted(trial for trial, _ in started(tmp_path)) == [0, 1, 1, 2, 3]
    table = emo.Study.load(tmp_path / "s.db").trials()
    assert table["f"].tolist() == table["x"].tolist()


def test_eight_processes_share_one_file(tmp_path):
    assert unattended.sharing(tmp_path) == {"trials": 400, "distinct": 400, "completed": 400}


def test_a_slow_ask_blocks_no_tell_and_its_crash_frees_the_turn(tmp_path):
    class Quick:
        name = "own"

        def propose(self, request):
            return emo.strategies.Proposal([])

    study = emo.Study([X], [GOAL], strategy=Quick(), path=tmp_path / "s.db")
    study.ask(1)
    code = "import sys, time, expensive_mo as emo\n"
    code += "class Own:\n name = 'own'\n def propose(self, _): print(flush=True); time.sleep(60)\n"
    code += "emo.Study.load(sys.argv[1], strategy=Own()).ask(1)"
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path / "s.db"], stdout=subprocess.PIPE
    ) as slow:
        slow.stdout.readline()
        study.tell(0, {"f": 1})
        waiting = threading.Thread(target=study.ask)
        waiting.start()
        waiting.join(0.5)
        assert (waiting.is_alive(), slow.poll()) == (True, None)
        slow.kill()
    waiting.join()
    assert study.trials()["state"].tolist() == ["completed", "pending"]


@pytest.mark.parametrize(
    "obstacle",
    [
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))",
        "os.chmod('.', 0o555); os.chmod('s.db', 0o444); os.getuid() or os.setuid(65534)",
    ],
    ids=["full disk", "read-only folder"],
)
def test_a_study_that_cannot_be_written_is_explained_and_still_reads(obstacle):
    code = f"""
import os, resource, expensive_mo as emo
study = emo.Study.load("s.db")
{obstacle}
try:
    study.tell(0, {{"f": 1}})
except emo.ExpensiveMOError as error:
    print(error, emo.Study.load("s.db"))
"""
    with tempfile.TemporaryDirectory() as folder:
        emo.Study([X], [GOAL], path=Path(folder, "s.db")).ask(1)
        before = Path(folder, "s.db").read_bytes()
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True
        )
        assert ("Nothing was changed" in done.stdout, "1 pending" in done.stdout) == (True, True)
        assert Path(folder, "s.db").read_bytes() == before


def test_damage_anywhere_in_the_file_is_found_before_anything_is_written(tmp_path):
    study = emo.Study([X], [GOAL], strategy="random", path=tmp_path / "s.db")
    study.ask(300)
    data = bytearray((tmp_path / "s.db").read_bytes())
    data[6 * 4096 : 7 * 4096] = b"\xff" * 4096
    (tmp_path / "s.db").write_bytes(data)
    with pytest.raises(OSError, match="damaged"):
        emo.Study.load(tmp_path / "s.db")
    assert (tmp_path / "s.db").read_bytes() == data


def test_a_broken_pool_ends_the_run_and_costs_no_trial(tmp_path):
    study = emo.Study([X], [GOAL], strategy="random", budget=2, path=tmp_path / "s.db")
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(emo.ExpensiveMOError, match="no longer works"),
    ):
        study.run(lambda _: os._exit(1), executor=pool)
    study.run(lambda p: {"f": p["x"]})
    assert study.trials()["state"].tolist() == ["completed"] * 2


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as started:
        yield started


def test_a_dask_worker_that_is_killed_costs_no_trial_and_none_loads_torch(cluster, tmp_path, cli):
    marker = tmp_path / "killed"

    def simulate(params):
        with contextlib.suppress(FileExistsError):
            marker.touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)
        return {"f": params["x"], "torch": int("torch" in sys.modules)}

    study = emo.Study([X], [GOAL], outcomes=["torch"], budget=8, path=tmp_path / "own.db")
    with cluster.get_client() as client:
        study.run(simulate, executor=client)
    assert marker.exists()
    assert study.trials()[["state", "torch"]].values.tolist() == [["completed", 0]] * 8

    for name, text in (("sim.py", SIMULATOR), ("s.toml", STUDY), ("go", "")):
        Path(name).write_text(text)
    done = cli("run", "s.toml", "--scheduler", cluster.scheduler_address)
    assert (done.code, "4 trials are completed" in done.err) == (0, True)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_amplifier_example_runs_in_ngspice(cli):
    for path in (Path(__file__).parents[3] / "examples").glob("amplifier.*[rl]"):
        text = path.read_text().replace("budget = 100", 'budget = 8\nstrategy = "random"')
        Path(path.name).write_text(text)
    design = {"r_upper": 130000, "r_lower": 12000, "r_collector": 6800, "r_emitter": 680}
    words = [f"{name}={ohms}" for name, ohms in design.items()]
    assert cli("confirm", "amplifier.toml", *words, "--builds", 1).code == 0
    done = cli("run", "amplifier.toml", "--workers", 2)
    assert (done.code, "Warning" in done.err) == (0, False), done.err
    _, trials = emo.Study.load("amplifier.db")._contents()
    assert [trial.state for trial in trials] == ["completed"] * 8
    # A degenerated stage cannot amplify by more than the ratio of its two resistors.
    assert all(8 < 10 ** (trial.outcomes["gain_db"] / 20) < 10 for trial in trials[:4])
    power = {trial.params["corner"]: trial.outcomes["power_mw"] for trial in trials[:4]}
    assert power["cold_low"] < min(power["cold_high"], power["hot_low"])
    # The benchmark alters one circuit from build to build, and must get what separate runs get.
    runs = trials[3], trials[7]
    builds = [[trial.params[name] for name in design] for trial in runs]
    names = list(runs[0].outcomes)
    looped = signoff.outcomes_of(builds, {"celsius": 85, "supply_v": 12.6}, names)
    assert looped.tolist() == [pytest.approx([*t.outcomes.values()], rel=1e-4) for t in runs]
