"""The folder that is served, and the studies in it."""

import hashlib
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from expensive_mo.config import StudyFile, open_study, read_study_file
from expensive_mo.errors import ConflictError, FileError, warn
from expensive_mo.sheets.text import read_bytes
from expensive_mo.study import Study
from expensive_mo.web import limits
from mo_core.errors import ExpensiveMOError, InputError, suggest

# Held while a TOML file and its study change, during which they differ.
REDEFINING = threading.Lock()

_NAME = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .()+-]*[\w)])?")


class UnknownStudyError(ExpensiveMOError):
    """The folder has no study of that name."""


@dataclass(frozen=True)
class Served:
    """A study's TOML file. It is read anew for each request, as other programs may change it."""

    path: Path

    def version(self) -> str:
        """Text that changes whenever the file does."""
        return hashlib.sha256(read_bytes(self.path)).hexdigest()[:16]

    def file(self) -> StudyFile:
        """What the file says. A fault in it is none of the request's, so it is a conflict."""
        try:
            return read_study_file(self.path)
        except (InputError, FileError) as error:
            raise ConflictError(error.cause, *error.remedies) from None

    def names_model(self) -> bool:
        """Whether its strategy would import a module."""
        return _names_model(self.file())

    def study(self, *, writes: bool = True, proposes: bool = False) -> Study:
        """The study, opened as the command line opens it."""
        with suppress(InputError, FileError):
            return self._open(writes, proposes)
        try:
            with REDEFINING:
                return self._open(writes, proposes)
        except (InputError, FileError) as error:
            raise ConflictError(error.cause, *error.remedies) from None

    def _open(self, writes: bool, proposes: bool) -> Study:
        """The past results are slow to read: only an empty study and an ask look at them."""
        file = self.file()
        opened = partial(open_study, file, False, None, writes=writes, proposes=proposes)
        study, messages = opened(starts_from_results=proposes)
        for message in messages:
            warn(message)
        if file.results is not None and not proposes:
            with study._storage.records() as records:
                empty = records.count() == 0
            study = opened()[0] if empty else study
        # Without its strategy a study takes results, and predicts with the built-in model.
        return Study._on(study._storage, None) if _names_model(file) else study


@dataclass(frozen=True)
class Folder:
    """All studies in `root`, or `only` the one with that file name."""

    root: Path
    only: str | None = None

    @classmethod
    def at(cls, path: Path) -> Self:
        """The folder that a user means by the path of one, or of a TOML file."""
        if (path := path.expanduser().resolve()).is_dir():
            return cls(path)
        if not path.is_file() or path.suffix.lower() != ".toml":
            raise FileError(f"{path} is neither a folder nor a study's TOML file. Check the path.")
        return cls(path.parent, path.name)

    def holds(self, path: Path) -> bool:
        """Whether a path is inside, also once links are followed."""
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, RuntimeError, ValueError):  # a loop of links, or no possible name
            return False

    def studies(self) -> dict[str, Served]:
        """By name, the TOML files that describe a study. Other programs have such files too."""
        return {name: Served(path) for name, path in self._files().items() if _is_study(path)}

    def find(self, name: str) -> Served:
        """The study of this name. The name is looked up, and never made into a path."""
        if (path := self._files().get(name)) is not None and _is_study(path):
            return Served(path)
        hint = suggest(name, known) if (known := self.studies()) else "Create it first."
        raise UnknownStudyError(f"There is no study {name[:80]!r}. {hint}")

    def new_path(self, name: str) -> Path:
        """Where the TOML file of a new study goes."""
        if self.only is not None:
            raise ConflictError(
                f"This server shows only {self.only}. To create studies, serve its folder."
            )
        if len(name) > limits.NAME_CHARACTERS or not _NAME.fullmatch(name):
            raise InputError(
                f"{name[:80]!r} cannot name a study's file. Use up to {limits.NAME_CHARACTERS} "
                "letters, digits, spaces and hyphens, such as 'coupling-2'."
            )
        taken = {f"{name}{suffix}".casefold() for suffix in (".toml", ".db")}
        for path in self.root.iterdir():
            if path.name.casefold() in taken:
                raise ConflictError(f"{path.name} exists already. Choose another name.")
        return self.root / f"{name}.toml"

    def _files(self) -> dict[str, Path]:
        return {
            path.stem: path
            for path in sorted(self.root.glob("*.[tT][oO][mM][lL]"))
            if self.only in (None, path.name)
            and not path.name.startswith("._")  # macOS keeps a file's attributes there
            and path.is_file()
            and self.holds(path)
            and self.holds(path.with_suffix(".db"))
        }


def _names_model(file: StudyFile) -> bool:
    return getattr(file.definition.strategy, "model", None) is not None


def _is_study(path: Path) -> bool:
    if path.with_suffix(".db").exists():
        return True
    try:
        data = read_bytes(path, 5 * 2**20).replace(b"\0", b"")  # it may be UTF-16
    except ExpensiveMOError:
        return False
    return re.search(rb"(?m)^\W*(variables|objectives)\b", data) is not None
