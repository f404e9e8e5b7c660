"""Digests of values, files and folders, by which a change of the simulator is noticed."""

import hashlib
import json
import os
import re
from collections.abc import Collection
from pathlib import Path

_LENGTH = 16  # hexadecimal digits. They guard against accidents, and each trial stores them.
# What editors, Python, git and macOS leave in a folder, and the folders of trials.
_LITTER = re.compile(r"__pycache__|\.git|\.DS_Store|\._.*|.*(~|\.sw[op]|\.runs)")
_OF_A_STUDY = re.compile(r"(.+)\.(toml|db|db-journal|db\.locks?)")


def digest_of(value: object) -> str:
    """The digest of what JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:_LENGTH]


class Files:
    """Gives the digests of files. It reads one again only if its size or its time has changed."""

    def __init__(self) -> None:
        self._known: dict[tuple[Path, int, int], str] = {}

    def digest(self, path: Path, without: Collection[Path]) -> str:
        """The digest of a file, or of all that a folder holds, `without` some paths."""
        if not path.is_dir():
            return self._of_file(path)
        found = {}
        for parent, folders, files in os.walk(path, followlinks=True):
            for names in (folders, files):
                names[:] = [n for n in names if is_input(Path(parent, n), without)]
            for file in (Path(parent, name) for name in files):
                found[file.relative_to(path).as_posix()] = self._of_file(file)
        return digest_of(found)

    def _of_file(self, path: Path) -> str:
        try:
            state = path.stat()
            key = path, state.st_size, state.st_mtime_ns
            if key not in self._known and path.is_file():  # a pipe would never end
                with path.open("rb") as file:
                    self._known[key] = hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]
        except OSError:  # the trial that copies it says why
            return ""
        return self._known.get(key, "")


def is_input(path: Path, without: Collection[Path]) -> bool:
    """Whether a file could affect a result. A study's own files change as it goes on."""
    if path in without or _LITTER.fullmatch(path.name):
        return False
    if (match := _OF_A_STUDY.fullmatch(path.name)) is None:
        return True
    # A solver's model may be called .db too, but has no such files beside it.
    return not any(path.with_name(match[1] + end).exists() for end in (".runs", ".db.lock"))
