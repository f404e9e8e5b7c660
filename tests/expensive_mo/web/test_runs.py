"""What the page says of a run, and its decisions about outdated results."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

import expensive_mo as emo
from expensive_mo.config import read_study_file
from expensive_mo.running import supervisor, worker
from expensive_mo.running.runner import Runner
from tests.expensive_mo.web.pages import press

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solver is cat")
SIMULATOR = '[simulator]\ncommand = ["cat", "deck"]\ntemplate = "deck"\n'


@pytest.fixture
def run(call, folder, monkeypatch):
    """Run the study `s` with this deck, until it has three trials."""

    def run_command(job):
        return supervisor.once(job, lambda folder: supervisor.supervise(job, folder, b""))

    def start(deck, **options):
        (folder / "deck").write_text(deck)
        command = read_study_file(folder / "s.toml").command
        emo.Study.load(folder / "s.db").run(command, progress=False, **options)

    monkeypatch.setattr(worker, "run_command", run_command)
    (folder / "s.toml").write_text(f"budget = 3\n{(folder / 's.toml').read_text()}{SIMULATOR}")
    call("POST", "ask", {"n": 0})
    return start


@pytest.fixture
def outdated(run):
    run("f = {x}\ng = 1")
    with pytest.warns(emo.ExpensiveMOWarning, match="Outdated"):
        run("f = {x}\ng = 2")


def state(call):
    answer = call("GET", "run")
    return answer["state"], answer["active"]


def test_a_run_is_known_to_wait_and_how_it_ended(call, run, monkeypatch):
    fill = Runner._fill

    def interrupt_when_waiting(runner):
        if (answer := call("GET", "run"))["state"] == "waiting":
            assert (answer["active"], "no seat is free" in answer["message"]) == (True, True)
            raise KeyboardInterrupt
        fill(runner)

    assert state(call) == ("never", False)
    with monkeypatch.context() as patch:
        patch.setattr(Runner, "_fill", interrupt_when_waiting)
        with pytest.raises(KeyboardInterrupt):
            run("no seat is free", unavailable="no seat", retry_delay=1)
    assert state(call) == ("stopped", False)
    with pytest.raises(emo.ExpensiveMOError):
        run("nothing", retry_delay=0)
    assert state(call) == ("failed", False)
    assert "all failed" in call("GET", "run")["message"]


def test_a_run_is_known_to_be_alive_between_trials_and_to_be_killed(call, folder):
    (folder / "s.runs" / ".locks").mkdir(parents=True)
    code = "import pathlib, sys\nfrom expensive_mo.running.presence import announced\n"
    code += "with announced(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, folder / "s.runs"], **pipes) as process:
        process.stdout.readline()
        assert state(call) == ("choosing", True)
        process.kill()
    assert state(call) == ("killed", False)


def test_a_request_decides_only_about_what_was_seen_and_runs_nothing(call, outdated, folder):
    seen = call("GET", "activity")["outdated"]
    body = {"ids": [t["id"] for t in seen], "revisions": [t["revision"] for t in seen]}
    assert [trial["id"] for trial in call("POST", "keep", {"ids": [0]})["trials"]] == [0]
    call("POST", "rerun", body, status=409)
    call("POST", "reread", {"command": ["touch", "ran"]}, status=422)
    assert call("POST", "reread")["trials"] == []
    assert [trial["state"] for trial in call("POST", "rerun")["trials"]] == ["pending"] * 2
    assert len(list((folder / "s.runs").glob("trial-*"))) == 3


def test_the_page_says_how_the_run_ended_and_keeps_outdated_results(visit, call, outdated):
    page = visit("studies/s/run")
    expect(page.get_by_role("heading", name="The run has finished")).to_be_visible()
    table = page.get_by_role("table", name="Outdated results")
    expect(table).to_contain_text("the template deck")
    press(page, "Keep")
    expect(page.get_by_text("Kept 3 results.")).to_be_visible()
    expect(table).to_have_count(0)
    assert call("GET", "activity")["outdated"] == []
