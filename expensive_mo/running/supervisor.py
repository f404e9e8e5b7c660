"""One attempt at a trial, in the trial's folder, with its report written there.

As a script, this is a process of its own that outlives whoever started it. Whoever asks for the
same attempt later waits for its lock and then gets its report, so nothing is ever run twice.
It imports nothing of the package, to start quickly.
"""

import contextlib
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock

Job = dict[str, Any]
"""folder, token (unique to the trial), attempt, files, command, cwd, output, timeout."""
Report = dict[str, Any]
"""Either `outcomes`, or a `reason` with a `kind` of failure and the `log` that ends the output."""

_MARK = "EXPENSIVE_MO_TRIAL"
_LONGEST_RESULT = 2**24


def stop_file(folder: Path) -> Path:
    """While this file exists, an attempt in the folder ends itself."""
    return folder.parent / ".locks" / f"{folder.name}.stop"


def once(job: Job, work: Callable[[Path], Report]) -> Report:
    """The attempt's report: the one on disk, or else a new one from `work` in a fresh folder."""
    folder = Path(job["folder"])
    stop_file(folder).parent.mkdir(parents=True, exist_ok=True)
    with FileLock(stop_file(folder).with_suffix(".lock")):
        with contextlib.suppress(OSError, ValueError):
            report: Report = json.loads((folder / ".report.json").read_bytes())
            if report["token"] == job["token"] and report["attempt"] >= job["attempt"]:
                return report
        if stop_file(folder).exists():
            return failure("lost", "it was stopped")
        if folder.exists():
            _end_processes(job["token"])  # those whose supervisor was killed
            spare = (folder.with_name(f"{folder.name}.{n}") for n in itertools.count(1))
            folder.rename(next(path for path in spare if not path.exists()))
        folder.mkdir()
        for name, text in job["files"].items():
            (folder / name).write_bytes(text.encode("latin-1"))
        report = work(folder) | {"token": job["token"], "attempt": job["attempt"]}
        if report.get("kind") != "lost":
            with contextlib.suppress(OSError):  # on a full disk it can still be returned
                _write(folder / ".report.json", json.dumps(report))
        return report


def failure(kind: str, reason: str, log: str = "") -> Report:
    """A report of "error", "timeout", or "lost" for an attempt that was ended from outside."""
    return {"kind": kind, "reason": reason, "log": log}


def supervise(job: Job, folder: Path, given: bytes) -> Report:
    """Run the job's command to its end, its time-out or a request to stop."""
    with (folder / "stdout.txt").open("wb") as out, (folder / "stderr.txt").open("wb") as err:
        try:
            process = subprocess.Popen(
                job["command"],
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                cwd=job["cwd"],
                env=os.environ | {_MARK: job["token"]},
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            return failure("error", f"{job['command'][0]} could not be started: {error}")
    deadline = time.monotonic() + (job["timeout"] or float("inf"))
    try:
        while process.returncode is None:
            try:
                process.communicate(given, timeout=0.1)
            except subprocess.TimeoutExpired:
                given = b""
                if stop_file(folder).exists():
                    return failure("lost", "it was stopped")
                if time.monotonic() > deadline:
                    return failure("timeout", f"timed out after {job['timeout']:g} s", _log(folder))
    finally:
        if process.returncode != 0:
            _end_processes(job["token"], process.pid)
    if process.returncode:
        return _crash(folder, process.returncode)
    return _result(folder, job["output"])


def _crash(folder: Path, code: int) -> Report:
    names = {-number.value: number.name for number in signal.Signals}
    if names.get(code) in ("SIGKILL", "SIGTERM", "SIGHUP"):
        time.sleep(
            0.5
        )  # if everything here is being killed, so is this process, and no failure stands
    reason = f"killed by {names[code]}" if code in names else f"exit code {code}"
    log = _log(folder)
    return failure("error", f"{reason}: {log.splitlines()[-1][:300]}" if log else reason, log)


def _result(folder: Path, name: str) -> Report:
    """The JSON object in the output file, or else on the last line that holds one."""
    if (folder / name).is_file():
        texts, source = [_end_of(folder / name, _LONGEST_RESULT)], f"{name} holds no JSON object"
    else:
        lines = _end_of(folder / "stdout.txt", _LONGEST_RESULT).splitlines()
        # An earlier line would be an intermediate result, so a broken last one is not passed over.
        texts = [line for line in lines if line.lstrip().startswith(('{"', "{ ", "{'"))][-1:]
        source = f"there is no {name}, and the last JSON line is missing or broken"
    for text in texts:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(text), dict):
                return {"outcomes": found}
    shown = f": {texts[0].strip()[:200]!r}" if texts else ""
    return failure("error", f"unreadable output: {source}{shown}", _log(folder))


def _log(folder: Path) -> str:
    text = (
        _end_of(folder / "stderr.txt", 4000).strip() or _end_of(folder / "stdout.txt", 4000).strip()
    )
    return "\n".join(text.splitlines()[-20:])


def _end_of(path: Path, size: int) -> str:
    try:
        with path.open("rb") as file:
            encoding = json.detect_encoding(file.read(4))
            file.seek(max(0, path.stat().st_size - size))
            return file.read().decode(encoding, "replace")
    except OSError:  # the simulator may clear its folder
        return ""


def _end_processes(token: str, leader: int | None = None) -> None:
    """Kill a process tree, and the processes that left it and still have its token."""
    import psutil

    doomed = [
        p for p in psutil.process_iter(["environ"]) if (p.info["environ"] or {}).get(_MARK) == token
    ]
    if leader is not None:
        with contextlib.suppress(psutil.Error):
            doomed += psutil.Process(leader).children(recursive=True)
        with contextlib.suppress(OSError, AttributeError):  # Windows has no process groups
            os.killpg(leader, signal.SIGKILL)
    for process in doomed:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _write(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _main() -> None:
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


if __name__ == "__main__":
    _main()
