"""Set up a virtual environment in .venv (or $VENV) if there is none, then run the tests or a
command of expensive-mo:

    python run.py demo
    python run.py test [pytest's arguments]
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST_PYTHON = (3, 11)
TORCH = "torch==2.13.0"  # the release that the project is tested with
WINDOWS = sys.platform == "win32"


def program(venv: Path, name: str) -> Path:
    """Where an environment keeps one of its commands."""
    return venv / "Scripts" / f"{name}.exe" if WINDOWS else venv / "bin" / name


def step(*command: object) -> None:
    """Run a step of the set-up. Standard output is kept for the command's own data."""
    words = [str(word) for word in command]
    if subprocess.call(words, stdout=sys.stderr):
        sys.exit(f"The set-up failed at: {' '.join(words)}\nMend the error above and run it again.")


def is_whole(venv: Path) -> bool:
    """False also if its Python is gone, or venv failed before its last step, the scripts."""
    python = program(venv, "python")
    unfinished = (venv / "pyvenv.cfg").exists() and not python.with_name("activate").exists()
    return python.exists() and not unfinished


def create(venv: Path) -> None:
    """Make the environment, or finish one that is half made."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"{sys.executable} is Python {sys.version.split()[0]}, and expensive-mo needs "
            f"{OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or newer. Run this file with a newer one."
        )
    # venv would keep the links, which may lead to another Python or to none.
    links = [path for path in program(venv, "python").parent.glob("python*") if path.is_symlink()]
    for path in [*links, venv / "installed", venv / "installed-test"]:
        path.unlink(missing_ok=True)
    step(sys.executable, "-m", "venv", venv)


def set_up(venv: Path, *, tests: bool) -> None:
    """Create the environment and install the project, unless that was done for this version."""
    python, stamp = program(venv, "python"), venv / ("installed-test" if tests else "installed")
    if not is_whole(venv):
        create(venv)
    if stamp.exists() and stamp.stat().st_mtime > (ROOT / "pyproject.toml").stat().st_mtime:
        return
    print(f"Installing into {venv}; the first time takes a few minutes.", file=sys.stderr)
    pip = [str(python), "-m", "pip"]
    if subprocess.call([*pip, "show", "--quiet", "torch"], stderr=subprocess.DEVNULL):
        step(*pip, "install", "--quiet", TORCH)
    step(*pip, "install", "--quiet", "--editable", f"{ROOT}[test]" if tests else ROOT)
    stamp.touch()
    (venv / "installed").touch()


def main(arguments: "list[str]") -> None:  # in quotes, so that Python 3.6 gets to its message
    """Set up, and hand over to the command."""
    venv = Path(os.environ.get("VENV") or ROOT / ".venv").absolute()
    tests = arguments[:1] == ["test"]
    set_up(venv, tests=tests)
    python = program(venv, "python")
    os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
    if tests:
        os.chdir(ROOT)
        parallel = ["--numprocesses", "auto", "--maxprocesses", "4"]
        command = [str(python), "-m", "pytest", *parallel, *arguments[1:]]
    else:
        command = [str(program(venv, "expensive-mo")), *arguments]
    if not WINDOWS:
        os.execv(command[0], command)
    # There execv would return to the prompt at once. The command gets Ctrl-C too, and acts on it.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main(sys.argv[1:])
