"""What runs on a worker. It needs no torch, and never opens the study's file."""

import json
import multiprocessing
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from expensive_mo.running import call, outputs, supervisor, watch
from expensive_mo.running.supervisor import Job, Report, failure


def run_command(job: Job) -> Report:
    """Run the job's command under a supervisor."""
    return _supervised(job, b"")


def call_apart(job: Job, function: bytes) -> Report:
    """Call a function in a process of its own, which can crash, or be ended, alone."""
    files = [str(Path(job["folder"], name)) for name in ("input.json", job["output"])]
    command = [sys.executable, "-P", call.__file__, *files]
    return _supervised(
        job | {"steps": [command]}, json.dumps([*map(str, sys.path)]).encode() + b"\n" + function
    )


def call_here(job: Job, function: Callable[[dict[str, Any]], Any] | bytes) -> Report:
    """Call a function in the worker itself."""

    def work(_: Path) -> Report:
        try:
            loaded = pickle.loads(function) if isinstance(function, bytes) else function
            return {"outcomes": call.outcomes_of(loaded, json.loads(job["files"]["input.json"]))}
        except (Exception, SystemExit) as error:
            reason = f"{type(error).__name__}: {error}"[:300]
            busy = job["unavailable"] and outputs.line_with(f"{error}"[:4000], job["unavailable"])
            return failure("error", reason, traceback.format_exc(limit=-8)) | {"unavailable": busy}

    # Dask's workers are daemons, which may start no processes, as a function's Pool would.
    if multiprocessing.current_process().daemon:
        multiprocessing.current_process().daemon = False
    try:
        return supervisor.once(job, work)
    except OSError as error:
        return failure("folder", str(error))


def _supervised(job: Job, given: bytes) -> Report:
    done = subprocess.run(
        [sys.executable, "-P", watch.__file__],
        input=json.dumps(job | {"size": len(given)}).encode() + b"\n" + given,
        capture_output=True,
        check=False,
        # Apart from the terminal, so that Ctrl-C and a closed window do not reach it.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        report: Report = json.loads(done.stdout)
    except ValueError:
        return failure("lost", "its supervisor was killed", done.stderr.decode(errors="replace"))
    return report
