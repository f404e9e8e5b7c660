"""What a run is doing, as another process can tell from the trials' folders."""

import os
import time
from pathlib import Path

from expensive_mo.running import outputs
from expensive_mo.running.supervisor import lock_file
from expensive_mo.storage.locks import is_held
from mo_core.errors import InputError

LOG_BYTES = 64 * 2**10


def place_of(database: Path | None, folder: str | os.PathLike[str] | None) -> Path:
    """Where a study's trials get their folders: in the user's `folder`, or beside its file."""
    if folder is not None:
        return Path(folder).expanduser().absolute()
    if database is None:
        raise InputError("The study has no file. Give the `folder` that its run used.")
    return database.with_suffix(".runs").absolute()


def trial_folder(place: Path, trial_id: int) -> Path:
    """Where a trial runs."""
    return place / f"trial-{trial_id:04}"


def seconds_running(folder: Path) -> float | None:
    """For how long an attempt has been under way in a trial's folder, or None if none is."""
    try:
        started = (folder / "input.json").stat().st_mtime
    except OSError:
        return None
    return max(0.0, time.time() - started) if is_held(lock_file(folder)) else None


def logs(folder: Path) -> dict[str, str]:
    """The end of what the simulator has printed. A link that leaves the folder is not followed."""
    inside = folder.parent.resolve() / folder.name
    files = {"stdout": folder / outputs.STDOUT, "stderr": folder / outputs.STDERR}
    return {
        name: outputs.end_of(path, LOG_BYTES)
        if path.is_file() and path.resolve().is_relative_to(inside)
        else ""
        for name, path in files.items()
    }
