"""Filling a trial's folder with its own copy of each input."""

import shutil
import stat
from pathlib import Path
from typing import Any


def fill(folder: Path, job: dict[str, Any]) -> None:
    """Copy the job's `copies`, clear its `results` from them, and write its `files`."""

    def ours(parent: str, names: list[str]) -> list[str]:
        """The trials' folders may lie inside one that is copied."""
        return [name for name in names if Path(parent, name).resolve() == folder.parent.resolve()]

    for name, source in job["copies"].items():
        if Path(source).is_dir():  # links are followed, so that nothing is written through one
            shutil.copytree(
                source,
                folder / name,
                ignore=ours,
                ignore_dangling_symlinks=True,
                dirs_exist_ok=True,
            )
        else:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, folder / name)
        for path in (folder / name, *(folder / name).rglob("*")):
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
    # What a run by hand has left must not pass for this trial's result.
    for name in (job["output"], *(rule["file"] for rule in job["results"].values())):
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    for name, text in job["files"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode("latin-1"))
