"""Studies on a file system without locks."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo.benchmark.results import ResultFile
from expensive_mo.storage import database

X, GOAL = emo.Real("x", 0, 1), emo.Minimize("f")
START = """
import os, sys, expensive_mo as emo
study = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("f")], strategy="random", path="s.db")
"""
# Loaded into a process, this makes every lock fail, SQLite's included.
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
static int refuse(void) { errno = atoi(getenv("LOCK_ERROR")); return -1; }
int flock(int file, int kind) { return refuse(); }
int fcntl64(int file, int command, void *argument) {
    if (command >= 5 && command <= 7) return refuse();  /* F_GETLK, F_SETLK, F_SETLKW */
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, "fcntl64"))(file, command, argument);
}
"""


@pytest.fixture
def without_locks(tmp_path_factory, tmp_path):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("library") / "no_locks.so"
    build = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library, "-ldl"]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)

    def start(code, error=errno.ENOLCK):
        return subprocess.Popen(
            [sys.executable, "-c", START + code],
            env=os.environ | {"LD_PRELOAD": str(library), "LOCK_ERROR": str(error)},
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


@pytest.fixture
def study(tmp_path):
    (tmp_path / "s.db.locks").mkdir()
    return emo.Study([X], [GOAL], strategy="random", path=tmp_path / "s.db")


def work(study):
    (trial,) = study.ask(1)
    study.tell(trial.id, {"f": trial.params["x"]})


@pytest.mark.parametrize("error", [errno.ENOLCK, errno.ENOSYS])
def test_the_error_names_a_way_out_that_works(without_locks, tmp_path, error):
    message = without_locks("", error).communicate(timeout=50)[1].splitlines()[-1]
    assert "has no locks" in message
    assert f"create the empty folder {tmp_path / 's.db.locks'}," in message
    (tmp_path / "s.db.locks").mkdir()
    assert without_locks("study.ask(2)", error).communicate()[1] == ""
    assert len(emo.Study.load(tmp_path / "s.db").trials()) == 2


def test_processes_with_and_without_locks_lose_no_result(without_locks, study, tmp_path):
    code = "for _ in range(25):\n (t,) = study.ask(1); study.tell(t.id, {'f': t.params['x']})"
    others, own = [without_locks(code) for _ in range(2)], 0
    with ThreadPoolExecutor(2) as pool:
        while any(other.poll() is None for other in others):
            own += len(list(pool.map(work, [study] * 2)))
    assert [other.communicate()[1] for other in others] == ["", ""]
    table = study.trials()
    assert table["x"].nunique() == 50 + own
    assert table["f"].equals(table["x"])
    assert not list((tmp_path / "s.db.locks").iterdir())


def test_a_crash_in_a_write_is_rolled_back_and_frees_the_locks(study, tmp_path):
    work(study)
    before = (tmp_path / "s.db").read_bytes()
    code = """
with study._storage.lease(), study._storage.records(write=True) as records:
    records.set("memory", "x" * 10**7)  # more than SQLite's cache holds, so the file changes
    os._exit(9)
"""
    assert subprocess.call([sys.executable, "-c", START + code], cwd=tmp_path) == 9
    assert (tmp_path / "s.db").read_bytes() != before
    assert len(study.trials()) == 1
    assert (tmp_path / "s.db").read_bytes() == before
    work(study)


def test_another_machines_lock_is_never_broken(study, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_WAIT_SECONDS", 0.1)
    held = tmp_path / "s.db.locks" / "transaction"
    held.mkdir()
    (held / "elsewhere-99999999-0").touch()
    with pytest.raises(emo.ExpensiveMOError, match=r"transaction for 0\.1 s.*delete it"):
        study.add({"x": 0.5}, {"f": 1})
    shutil.rmtree(held)
    assert study.trials().empty


@pytest.mark.parametrize("error", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_asks_and_result_files_do_without_flock(tmp_path, monkeypatch, error):
    def refuse(*_):
        raise OSError(error, os.strerror(error))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    study = emo.Study([X], [GOAL], strategy="random", path=tmp_path / "s.db")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, [study] * 12))
    assert study.trials()["x"].nunique() == 12
    ResultFile(tmp_path / "r.csv", ["a"]).add({"a": 1})
    assert (tmp_path / "r.csv").read_text() == "a\n1\n"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_a_lock_file_that_cannot_be_written_still_gives_the_turn():
    code = """
study.ask(1)
os.chmod(".", 0o777); os.chmod("s.db", 0o666); os.chmod("s.db.lock", 0o444)
os.getuid() or os.setuid(65534)
study.ask(1)
"""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", START + code], cwd=folder, check=True)
        assert len(emo.Study.load(Path(folder, "s.db")).trials()) == 2


def test_a_simulator_runs_without_locks(without_locks, study):
    code = "study.redefine(budget=2); study.run(['echo', 'f = {x}'], progress=False)"
    assert without_locks(code).communicate(timeout=50)[1] == ""
    assert study.trials()["state"].tolist() == ["completed"] * 2
