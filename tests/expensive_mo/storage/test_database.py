import copy
import json
import os
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

import expensive_mo as emo
from expensive_mo.storage import FORMAT_VERSION
from expensive_mo.storage.database import uri_of

X, GOAL = emo.Real("x", 0, 1), emo.Minimize("f")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX names and modes")


@pytest.fixture
def path(tmp_path):
    path = tmp_path / ("100% résumé?#.db" if os.name == "posix" else "100% résumé#.db")
    emo.Study([X], [GOAL], budget=20, path=path).add({"x": 0.5}, {"f": 1})
    return path


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def test_the_same_definition_resumes_and_may_change_the_budget(path):
    assert len(emo.Study([X], [GOAL], path=path).trials()) == 1
    assert query(path, "SELECT value FROM study WHERE key = 'budget'") == [("20",)]
    assert len(emo.Study([X], [GOAL], budget=30, path=str(path)).trials()) == 1
    assert query(path, "SELECT value FROM study WHERE key = 'budget'") == [("30",)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variables": [emo.Real("x", 0, 2)]}, "from 0 to 1.*given.*from 0 to 2"),
        ({"objectives": [emo.Maximize("f")]}, r"stored f \(minimize\); given f \(maximize\)"),
        ({"outcomes": ["pH"]}, "stored nothing; given pH"),
        ({"seed": 1}, "seed: stored 0; given 1"),
        ({"strategy": "random"}, "stored 'ammcs'; given 'random'"),
    ],
)
def test_another_definition_is_refused_with_the_difference(path, change, message):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        emo.Study(**({"variables": [X], "objectives": [GOAL], "budget": 9, "path": path} | change))
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.write_text("x,f\n0.5,1\n" * 50), "not a study file"),
        (lambda p: p.write_text("x"), "not a study file"),
        (lambda p: (p.unlink(), query(p, "CREATE TABLE mine (x)")), "not a study file"),
        (lambda p: query(p, f"PRAGMA user_version = {FORMAT_VERSION + 1}"), "Upgrade"),
        (lambda p: p.write_bytes(p.read_bytes()[:5000]), "damaged"),
    ],
)
@pytest.mark.parametrize("opener", [emo.Study.load, lambda p: emo.Study([X], [GOAL], path=p)])
def test_a_file_that_cannot_be_used_is_explained_and_left_alone(path, spoil, message, opener):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(emo.ExpensiveMOError, match=message) as caught:
        opener(path)
    assert isinstance(caught.value, OSError)
    assert path.read_bytes() == before


def test_wrong_paths_are_explained_and_create_nothing(tmp_path):
    with pytest.raises(OSError, match="no study file"):
        emo.Study.load(tmp_path / "typo.db")
    with pytest.raises(OSError, match="does not exist"):
        emo.Study([X], [GOAL], path=tmp_path / "absent" / "study.db")
    with pytest.raises(OSError, match="is a folder"):
        emo.Study([X], [GOAL], path=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_relative_path_survives_a_change_of_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = emo.Study([X], [GOAL], path="study.db")
    monkeypatch.chdir(tmp_path.parent)
    study.ask(1)
    assert len(emo.Study.load(tmp_path / "study.db").trials()) == 1


def test_a_copy_of_a_study_in_memory_goes_on_by_itself():
    study = emo.Study([X], [GOAL])
    study.ask(2)
    twin = copy.deepcopy(study)
    twin.tell(0, {"f": 1})
    assert twin.trials()["state"].tolist() == ["completed", "pending"]
    assert study.trials()["state"].tolist() == ["pending", "pending"]


def test_an_overwritten_result_stays_on_record(path):
    emo.Study.load(path).tell(0, {"f": 2}, overwrite=True)
    assert [json.loads(row[0]) for row in query(path, "SELECT outcomes FROM revisions")] == [
        {"f": 1}
    ]


def test_a_result_survives_a_process_that_dies_straight_after_telling(path):
    code = "import os, sys, expensive_mo as emo\n"
    code += "emo.Study.load(sys.argv[1]).add({'x': 0.1}, {'f': 0.1 + 0.2}); os._exit(9)"
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 9
    assert emo.Study.load(path).trials()["f"].tolist() == [1, 0.1 + 0.2]


@pytest.mark.parametrize("in_memory", [True, False])
def test_threads_can_share_a_study(tmp_path, in_memory):
    study = emo.Study([X], [GOAL], strategy="random", path=None if in_memory else tmp_path / "s.db")

    def work(_):
        (trial,) = study.ask(1)
        study.tell(trial.id, {"f": trial.params["x"]})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(24)))
    table = study.trials()
    assert table["x"].nunique() == 24
    assert table["f"].equals(table["x"])


@posix
@pytest.mark.parametrize(
    "name", [r"\\server\share\50% é#.db", r"C:\lab\s.db", r"\\?\UNC\server\share\s.db"]
)
def test_sqlite_is_given_a_windows_path_as_it_was_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).touch()  # here that is the name of one file in this folder
    with closing(sqlite3.connect(uri_of(PureWindowsPath(name)), uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert Path(name).stat().st_size > 0


@posix
@pytest.mark.parametrize(("umask", "mode"), [(0o002, 0o664), (0o022, 0o644), (0o077, 0o600)])
def test_a_new_study_and_its_lock_honour_the_umask(tmp_path, umask, mode):
    before = os.umask(umask)
    try:
        emo.Study([X], [GOAL], strategy="random", path=tmp_path / "s.db").ask(1)
    finally:
        os.umask(before)
    modes = {file.name: file.stat().st_mode & 0o777 for file in tmp_path.iterdir()}
    assert modes == {"s.db": mode, "s.db.lock": mode}


def test_a_name_that_the_system_refuses_is_explained(tmp_path):
    with pytest.raises(emo.ExpensiveMOError, match="Cannot use the study file"):
        emo.Study([X], [GOAL], path=tmp_path / ("s" * 300))


def test_a_commit_is_synced_through_the_drives_cache(path):
    with emo.Study.load(path)._storage._transaction("rw") as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)
        assert connection.execute("PRAGMA synchronous").fetchone() == (3,)


def test_a_call_waits_for_a_long_transaction(path):
    study = emo.Study.load(path)
    with closing(sqlite3.connect(path, check_same_thread=False)) as other:
        other.execute("BEGIN EXCLUSIVE")
        threading.Timer(1.2, other.rollback).start()
        study.add({"x": 0.1}, {"f": 2})
    assert study.trials()["f"].tolist() == [1, 2]
