"""The branches for Windows, macOS and NFS, with the system's calls replaced by mocks."""

import errno
import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import expensive_mo as emo
from expensive_mo.running import outputs, processes, supervisor, worker
from expensive_mo.storage import locks
from expensive_mo.web.folder import Folder

posix = pytest.mark.skipif(os.name != "posix", reason="the mocks stand on POSIX calls")


@pytest.fixture
def started_on_windows(monkeypatch):
    def start(*command):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", "win32")
            patch.setattr(subprocess, "Popen", lambda line, env, **_: (line, env))
            patch.setenv("COMSPEC", "cmd.exe")
            patch.delenv("PYTHONIOENCODING", raising=False)
            return processes.start(command, "token")

    return start


def test_a_batch_files_arguments_stay_text(started_on_windows):
    line, environment = started_on_windows(r"C:\a b\go.BAT", "1.5", "x=1,2", "a&b", "%PATH%", "")
    assert line == (
        r'cmd.exe /d /v:off /s /c ""C:\a b\go.BAT" 1.5 "x=1,2" "a&b" '
        '"%EXPENSIVE_MO_PERCENT%PATH%EXPENSIVE_MO_PERCENT%" """'
    )
    assert environment["EXPENSIVE_MO_PERCENT"] == "%"
    with pytest.raises(ValueError, match="a quote or a line break"):
        started_on_windows("go.cmd", '5" & more')


def test_another_program_gets_its_list_and_python_prints_utf8(started_on_windows):
    line, environment = started_on_windows("python.exe", "a&b")
    assert (line, environment["PYTHONIOENCODING"]) == (("python.exe", "a&b"), "utf-8")


def test_output_in_the_systems_code_page_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(outputs.locale, "getencoding", lambda: "cp1252")
    (tmp_path / "stdout.txt").write_bytes("größe = 2\r\n".encode("cp1252") + "Δp = 3".encode())
    found = outputs.read(tmp_path, "output.json", ["größe", "Δp"], {})
    assert [found[name][0] for name in ("größe", "Δp")] == [2, 3]


@posix
@pytest.mark.parametrize("error", [SystemError, OSError])
def test_a_solver_is_ended_though_no_environment_can_be_read(monkeypatch, error):
    def refuse(_):
        raise error

    monkeypatch.setattr(psutil.Process, "environ", refuse)
    with processes.start(["sleep", "5"], "unreadable") as solver:
        processes.end("unreadable", solver.pid, running=True)
    assert solver.returncode < 0


def test_a_folder_that_cannot_be_renamed_holds_up_only_its_own_trial(tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "The folder is in use")

    (tmp_path / "trial-0000").mkdir()
    study = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("f")], strategy="random", budget=2)
    monkeypatch.setattr(worker, "call_apart", worker.call_here)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", refuse)
        patch.setattr(supervisor, "_RENAME_PAUSES", (0, 0))
        study.run(lambda p: {"f": p["x"]}, folder=tmp_path)
    assert study.trials()["state"].tolist() == ["pending", "completed"]
    assert "cannot be renamed. Close what has it open" in capsys.readouterr().err
    study.run(lambda p: {"f": p["x"]}, folder=tmp_path)
    assert study.trials()["state"].tolist() == ["completed"] * 2


@posix
def test_on_windows_a_lock_is_waited_for_and_a_permission_is_not(tmp_path, monkeypatch):
    calls = []

    def locking(_, mode, size):
        calls.append(mode)
        if len(calls) < 3:
            raise PermissionError

    def refuse(*_):
        raise PermissionError

    spec = importlib.util.spec_from_file_location("windows_locks", locks.__file__)
    windows = importlib.util.module_from_spec(spec)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        msvcrt = SimpleNamespace(locking=locking, LK_NBLCK="take", LK_UNLCK="release")
        patch.setitem(sys.modules, "msvcrt", msvcrt)
        spec.loader.exec_module(windows)
    (tmp_path / "a").touch()
    assert windows.is_held(tmp_path / "a")
    with windows.file_lock(tmp_path / "a", 1):
        assert calls == ["take"] * 3
    assert (calls[-1], windows.is_held(tmp_path / "a")) == ("release", False)
    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(PermissionError), windows.file_lock(tmp_path / "b", 1):
        pass


@posix
def test_on_nfs_a_colleagues_lock_file_still_shuts_everyone_out(tmp_path, monkeypatch):
    import fcntl

    path, flock = tmp_path / "s.lock", fcntl.flock

    def as_on_nfs(file, kind):
        if kind & fcntl.LOCK_EX:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(file, kind)

    path.touch()
    monkeypatch.setattr(locks, "_opened", lambda path: os.open(path, os.O_RDONLY))
    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    with locks.file_lock(path, 1), path.open("w") as owners:
        assert locks.is_held(path)
        with pytest.raises(BlockingIOError):
            flock(owners, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(emo.ExpensiveMOError, match="has held"), locks.file_lock(path, 0):
            pass
    assert not locks.is_held(path)


def test_the_attribute_files_of_macos_are_no_studies(tmp_path):
    for name in ("s.toml", "s.db", "._s.toml", "._s.db"):
        (tmp_path / name).touch()
    assert list(Folder.at(tmp_path).studies()) == ["s"]
