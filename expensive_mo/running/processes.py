"""Starting a simulator's process, and ending it with all that it has started."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

_MARK = "EXPENSIVE_MO_TRIAL"
# The seconds that a solver has to release its licence, before it is killed.
GRACE = 10.0


def start(command: Sequence[str], token: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process in a group of its own. It and its descendants carry the token."""
    return subprocess.Popen(
        command,
        env=os.environ | {_MARK: token},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


def end(token: str, leader: int | None = None, *, running: bool = False) -> None:
    """Ask a process tree to end, with those that left it and still have its token. Then kill it.

    `leader` is the id of its group, and `running` says whether that process still is.
    """
    import psutil

    def alive(process: psutil.Process) -> bool:
        try:
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        except psutil.Error:
            return False

    def family() -> set[psutil.Process]:
        marked = psutil.process_iter(["environ"])
        found = {p for p in marked if (p.info["environ"] or {}).get(_MARK) == token}
        for process in list(found):
            with contextlib.suppress(psutil.Error):
                found.update(process.children(recursive=True))
        return found

    def wait(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while any(map(alive, doomed)) and time.monotonic() < deadline:
            time.sleep(0.05)

    doomed, asked = family(), False
    if running:  # its environment may not be readable
        with contextlib.suppress(psutil.Error):
            head = psutil.Process(leader)
            doomed.update([head, *head.children(recursive=True)])
    if sys.platform == "win32":  # there, terminate() kills at once
        if leader is not None and running:
            with contextlib.suppress(OSError, SystemError):
                os.kill(leader, signal.CTRL_BREAK_EVENT)
                asked = True
    else:
        for process in doomed:
            with contextlib.suppress(psutil.Error):
                process.terminate()
                asked = True
    wait(GRACE if asked else 0)
    if sys.platform != "win32" and leader is not None:
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
    doomed |= family()
    for process in doomed:
        with contextlib.suppress(psutil.Error):
            process.kill()
    wait(2)  # on Windows their files cannot be moved before
