"""One attempt at a trial, in the trial's folder, with its report written there.

`main` is a process of its own that outlives whoever started it. Whoever asks for the same attempt
later waits for its lock and then gets its report, so nothing is ever run twice. To start quickly,
it imports only modules that need no more than the standard library at first.
"""

import contextlib
import itertools
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from expensive_mo.running import folders, outputs, printed, processes
from expensive_mo.storage.locks import file_lock

Job = dict[str, Any]
"""What `Dispatch.start` says of an attempt. Its token is unique to the trial."""
Report = dict[str, Any]
"""Either `outcomes`, or a `reason` with a `kind` of failure and the `log` that ends the output.

Either may have the line that says `unavailable`, and has the job's `origin`. It is `read` if the
steps all succeeded, and `refused` if their output then showed that the result is wrong.
"""

# In seconds, before each try. A virus scanner holds a new file for a moment.
_RENAME_PAUSES = (0, 0.2, 0.5, 1, 2)


def stop_file(folder: Path) -> Path:
    """While this file exists, an attempt in the folder ends itself."""
    return folder.parent / ".locks" / f"{folder.name}.stop"


def lock_file(folder: Path) -> Path:
    """Its lock is held for as long as an attempt in the folder lasts."""
    return stop_file(folder).with_suffix(".lock")


def once(job: Job, work: Callable[[Path], Report]) -> Report:
    """The attempt's report: the one on disk, or else a new one from `work` in a fresh folder."""
    folder = Path(job["folder"])
    stop_file(folder).parent.mkdir(parents=True, exist_ok=True)
    with file_lock(lock_file(folder), math.inf):
        earlier = stored_report(folder, job["token"])
        if earlier is not None and earlier["attempt"] >= job["attempt"]:
            return earlier
        outage = earlier is not None and earlier.get("excused", 0) < job["excused"]
        if stop_file(folder).exists():
            return failure("lost", "it was stopped")
        if job["start_by"] is not None and time.time() > job["start_by"]:
            return failure("postponed", "no worker was free before the time limit")
        if outage:  # a long one would fill the disk with copies of the inputs
            shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():
            processes.end(job["token"])  # those whose supervisor was killed
            if (refusal := _set_aside(folder)) is not None:
                return failure("postponed", refusal)
        folder.mkdir()
        folders.fill(folder, job)
        report = work(folder) | {key: job[key] for key in ("token", "attempt", "excused", "origin")}
        if report.get("kind") != "lost":
            with contextlib.suppress(OSError):  # on a full disk it can still be returned
                _write(folder / ".report.json", json.dumps(report))
        return report


def stored_report(folder: Path, token: str) -> Report | None:
    """The report of the last attempt in a folder, if that was at this trial."""
    with contextlib.suppress(OSError, ValueError):
        report: Report = json.loads((folder / ".report.json").read_bytes())
        if report["token"] == token:
            return report
    return None


def _set_aside(folder: Path) -> str | None:
    """Rename an earlier attempt's folder, or say why not. Windows refuses while it is in use."""
    spare = (folder.with_name(f"{folder.name}.{n}") for n in itertools.count(1))
    target = next(path for path in spare if not path.exists())
    for pause in _RENAME_PAUSES:
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            folder.rename(target)
            return None
    return f"its old folder {folder} cannot be renamed. Close what has it open, and run again"


def failure(kind: str, reason: str, log: str = "") -> Report:
    """A report of a failure. Only the kinds "error" and "timeout" say something of the design."""
    return {"kind": kind, "reason": reason, "log": log}


def supervise(job: Job, folder: Path, given: bytes) -> Report:
    """Run the job's steps until they end, time out or are stopped, and read the result."""
    report = _steps(job, folder, given) or result_in(folder, job)
    if job["unavailable"] and report.get("kind") != "lost":
        with contextlib.suppress(TimeoutError):
            report["unavailable"] = outputs.matching_line(folder, job["unavailable"])
    return report


def _steps(job: Job, folder: Path, given: bytes) -> Report | None:
    """The first failure, if any."""
    deadline = time.monotonic() + (job["timeout"] or math.inf)
    with (folder / outputs.STDOUT).open("wb") as out, (folder / outputs.STDERR).open("wb") as err:
        for number, command in enumerate(job["steps"], 1):
            with _input(job, folder, given) as source:
                streams = {"stdin": source, "stdout": out, "stderr": err}
                try:
                    process = processes.start(command, job["token"], cwd=job["cwd"], **streams)
                except (OSError, ValueError) as error:
                    return failure("error", f"{command[0]} could not be started: {error}")
            if report := _wait(job, folder, process, deadline):
                if len(job["steps"]) > 1:
                    report["reason"] = (
                        f"step {number} ({Path(command[0]).name}): {report['reason']}"
                    )
                return report
    return None


def _input(job: Job, folder: Path, given: bytes) -> IO[bytes]:
    """A file and not a pipe, so that nothing depends on when the program reads it."""
    if job["stdin"] and (folder / job["stdin"]).is_file():
        return Path(folder, job["stdin"]).open("rb")
    file = tempfile.TemporaryFile(dir=stop_file(folder).parent)  # noqa: SIM115
    file.write(given)
    file.seek(0)
    return file


def _wait(
    job: Job, folder: Path, process: "subprocess.Popen[bytes]", deadline: float
) -> Report | None:
    try:
        while process.returncode is None:
            try:
                process.wait(0.1)
            except subprocess.TimeoutExpired:
                if stop_file(folder).exists():
                    return failure("lost", "it was stopped")
                if time.monotonic() > deadline:
                    reason = f"timed out after {job['timeout']:g} s"
                    return failure("timeout", reason, outputs.log(folder))
    finally:
        if process.returncode != 0:
            processes.end(job["token"], process.pid, running=process.poll() is None)
    return _crash(folder, process.returncode) if process.returncode else None


def _crash(folder: Path, code: int) -> Report:
    names = {-number.value: number.name for number in signal.Signals}
    # If everything here is being killed, so is this process, and no failure stands.
    if names.get(code) in ("SIGKILL", "SIGTERM", "SIGHUP"):
        time.sleep(0.5)
    reason = f"killed by {names[code]}" if code in names else f"exit code {code}"
    log = outputs.log(folder)
    line = outputs.complaint(folder) or log.rpartition("\n")[2].strip()[:300]
    return failure("error", f"{reason}: {line}" if line else reason, log)


def result_in(folder: Path, job: Job) -> Report:
    """What the job's rules read from a folder in which all steps have succeeded."""
    try:
        if job["fail_on"]:
            files = [job["output"], *(rule["file"] for rule in job["results"].values())]
            outputs.refuse_on(job["fail_on"], folder, files)
        found = outputs.read(folder, job["output"], job["names"], job["results"])
        report = report_on(found) | {"printed": outputs.passing_complaint(folder)}
    except TimeoutError:
        report = failure(
            "pattern",
            f"a pattern took over {printed.PATIENCE:g} s. Start it with fixed text, and put no "
            "repetition inside another",
        )
    except outputs.RefusedError as error:
        report = failure("error", str(error), outputs.log(folder)) | {"refused": True}
    except printed.UnreadableError as error:
        reason = "; ".join(filter(None, [f"unreadable output: {error}", outputs.complaint(folder)]))
        report = failure("error", reason, outputs.log(folder))
    return report | {"read": True}


def report_on(found: outputs.Values) -> Report:
    """The report of these outcomes, with their `sources` and `counts`."""
    return {
        "outcomes": {name: each.value for name, each in found.items()},
        "sources": {name: each.source for name, each in found.items()},
        "counts": {name: each.among for name, each in found.items() if each.among},
    }


def _write(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def main() -> None:
    """Standard input holds the job on one line, and then `size` bytes for the command's input."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    line, _, given = sys.stdin.buffer.read().partition(b"\n")
    job = json.loads(line)
    if len(given) != job["size"]:  # the sender was killed halfway
        return
    try:
        report = once(job, lambda folder: supervise(job, folder, given))
    except OSError as error:
        report = failure("folder", str(error))
    print(json.dumps(report))
