"""run.py, with the programs that it starts replaced by a record of them."""

import ast
import os
from pathlib import Path

import pytest

import run


@pytest.fixture
def started(tmp_path, monkeypatch):
    commands = []

    def call(command, **_):
        commands.append(command)
        if command[1:3] == ["-m", "venv"]:
            (tmp_path / "Scripts").mkdir(exist_ok=True)
            (tmp_path / "Scripts" / "python.exe").touch()
        return 3 if "demo" in command or "show" in command else 0

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VENV", str(tmp_path))
    monkeypatch.setenv("PATH", os.environ["PATH"])
    monkeypatch.setattr(run, "WINDOWS", True)
    monkeypatch.setattr(run.subprocess, "call", call)
    monkeypatch.setattr(run.signal, "signal", lambda *_: None)
    return commands


def exit_code(*arguments):
    with pytest.raises(SystemExit) as ended:
        run.main(list(arguments))
    return ended.value.code


def test_windows_installs_once_and_returns_the_commands_code(started, tmp_path):
    assert exit_code("demo") == 3
    assert [command[-1] for command in started if "install" in command] == [
        run.TORCH,
        str(run.ROOT),
    ]
    started.clear()
    assert exit_code("demo") == 3
    assert started == [[str(tmp_path / "Scripts" / "expensive-mo.exe"), "demo"]]


def test_the_tests_get_their_extra_and_their_arguments(started):
    exit_code("demo")
    assert exit_code("test", "-k", "a b") == 0
    assert started[-2][-1] == f"{run.ROOT}[test]"
    assert (started[-1][1:3], started[-1][-2:]) == (["-m", "pytest"], ["-k", "a b"])
    assert Path.cwd() == run.ROOT


def test_an_old_python_is_refused_before_anything_is_made(started, monkeypatch):
    monkeypatch.setattr(run, "OLDEST_PYTHON", (9, 0))
    assert "needs 9.0 or newer" in exit_code("demo")
    assert not started


def test_a_half_made_environment_is_finished(started, tmp_path):
    (tmp_path / "Scripts").mkdir()
    for name in ("Scripts/python.exe", "pyvenv.cfg", "installed"):
        (tmp_path / name).touch()
    exit_code("demo")
    assert started[0][1:3] == ["-m", "venv"]
    assert started[-2][-1] == str(run.ROOT)


def test_python_3_6_can_read_the_file_as_far_as_its_message():
    tree = ast.parse(Path(run.__file__).read_text(), feature_version=(3, 6))
    annotations = [
        getattr(n, key, None) for n in ast.walk(tree) for key in ("annotation", "returns")
    ]
    assert not [each for each in annotations if isinstance(each, ast.Subscript | ast.BinOp)]
