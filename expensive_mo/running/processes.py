"""Starting a simulator's process, and ending it with all that it has started."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

from expensive_mo.shell import quoted

_MARK = "EXPENSIVE_MO_TRIAL"
# cmd.exe expands %NAME% even within quotes, but does not look at what it has put in.
_PERCENT = "EXPENSIVE_MO_PERCENT"
# The seconds that a solver has to release its licence, before it is killed.
GRACE = 10.0


def start(command: Sequence[str], token: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process in a group of its own. It and its descendants carry the token."""
    line: str | Sequence[str] = command
    environment = os.environ | {_MARK: token}
    if sys.platform == "win32":
        # Into a file, Python would print in a code page that lacks most signs.
        environment.setdefault("PYTHONIOENCODING", "utf-8")
        if command[0].rstrip(". ").lower().endswith((".bat", ".cmd")):
            line, environment[_PERCENT] = _batch_line(command), "%"
    return subprocess.Popen(
        line,
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


def _batch_line(command: Sequence[str]) -> str:
    """Only cmd.exe runs a batch file. Outside quotes it splits at , ; = and obeys & | < >."""
    for word in command:
        if any(sign in word for sign in '"\r\n'):
            raise ValueError(
                f"a batch file cannot be given {word!r}, which has a quote or a line break. "
                "Pass it in {input} or in a template"
            )
    words = " ".join(map(quoted, command)).replace("%", f"%{_PERCENT}%")
    # /d runs no start-up script, /v:off leaves ! alone, and /s removes only the outer quotes.
    return f'{quoted(os.environ.get("COMSPEC", "cmd.exe"))} /d /v:off /s /c "{words}"'


def end(token: str, leader: int | None = None, *, running: bool = False) -> None:
    """Ask a process tree to end, with those that left it and still have its token. Then kill it.

    `leader` is the id of its group, and `running` says whether that process still is.
    """
    import psutil

    # On macOS, a process that is ending or protected can give the last two.
    refusals = (psutil.Error, OSError, SystemError)

    def alive(process: psutil.Process) -> bool:
        try:
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        except refusals:
            return False

    def family() -> set[psutil.Process]:
        found = set()
        for process in psutil.process_iter():
            with contextlib.suppress(*refusals):
                if process.environ().get(_MARK) == token:
                    found.add(process)
                    found.update(process.children(recursive=True))
        return found

    def wait(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while any(map(alive, doomed)) and time.monotonic() < deadline:
            time.sleep(0.05)

    doomed, asked = family(), False
    if running:  # its environment may not be readable
        with contextlib.suppress(*refusals):
            head = psutil.Process(leader)
            doomed.update([head, *head.children(recursive=True)])
    if sys.platform == "win32":  # there, terminate() kills at once
        if leader is not None and running:
            with contextlib.suppress(OSError, SystemError):
                os.kill(leader, signal.CTRL_BREAK_EVENT)
                asked = True
    else:
        for process in doomed:
            with contextlib.suppress(*refusals):
                process.terminate()
                asked = True
    wait(GRACE if asked else 0)
    if sys.platform != "win32" and leader is not None:
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
    doomed |= family()
    for process in doomed:
        with contextlib.suppress(*refusals):
            process.kill()
    wait(2)  # on Windows their files cannot be moved before
