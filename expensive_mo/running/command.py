"""An external program as a simulator."""

import difflib
import json
import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from expensive_mo.definition.values import is_number, listed
from expensive_mo.errors import FileError
from expensive_mo.sheets.text import read_bytes
from mo_core.errors import InputError

_PLACEHOLDER = re.compile(r"\{([^{}:\n]+)(?::([^{}\n]{1,12}))?\}")
_OURS = ("input", "output", "folder", "trial")
_OWN_FILES = ("input.json", "stdout.txt", "stderr.txt")


@dataclass(frozen=True)
class Command:
    """A program that `Study.run` starts, without a shell, in a new folder for each trial.

    In the arguments and templates, {name} or {name:.3f} gives a variable's value, {input} the path
    of a JSON file with all of them, {output} the path for the JSON file of outcomes, {folder} the
    trial's folder and {trial} its id. Other braces stay as they are. Without an output file, the
    last line of JSON that the program prints counts.

    Args:
        arguments: The program and its arguments. A file in `base` gets its full path.
        template: A file, or several, to fill in and put into the folder under the same name.
        output: The name of the file of outcomes.
        base: Where relative paths start; by default the current folder.
    """

    arguments: Sequence[str | os.PathLike[str]]
    _: KW_ONLY
    template: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = ()
    output: str = "output.json"
    base: str | os.PathLike[str] = "."

    def __post_init__(self) -> None:
        if isinstance(self.arguments, str):
            raise InputError(
                f"The command {self.arguments!r} is one text, but no shell splits it. Give a list, "
                f"such as {json.dumps(self.arguments.split())}."
            )
        single = isinstance(self.template, str | os.PathLike)
        parts = {
            "arguments": listed(self.arguments, "The command"),
            "template": (self.template,) if single else listed(self.template, "template"),
        }
        for what, values in parts.items():
            for value in values:
                if not isinstance(value, str | os.PathLike) and not is_number(value):
                    raise InputError(f"The command's {what} must be text, not {value!r}.")
            object.__setattr__(self, what, tuple(map(str, values)))
        if not self.arguments:
            raise InputError("The command is empty. Name a program.")
        if (
            not isinstance(self.output, str)
            or self.output in ("", "input.json")
            or Path(self.output).is_absolute()
        ):
            raise InputError(
                f"output must name a new file in the trial's folder, not {self.output!r}."
            )
        object.__setattr__(self, "base", Path(self.base).absolute())


class Launcher:
    """A command that has been checked against a study's variables."""

    def __init__(self, command: Command, example: Mapping[str, Any], *, local: bool) -> None:
        self.output, base = command.output, Path(command.base)
        self._templates: dict[str, tuple[str, str]] = {}
        for path in (base / str(name) for name in listed(command.template, "template")):
            if path.name in (*_OWN_FILES[1:], self.output, *self._templates):
                raise InputError(
                    f"The name of the template {path} is taken in a trial's folder. Rename it."
                )
            data = read_bytes(path)
            encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
            # Bytes of any other encoding pass through unchanged.
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            self._templates[path.name] = data.decode(encoding, errors), encoding
        in_folder = {*_OWN_FILES, self.output, *self._templates}
        self._arguments = [
            str(base / word) if word not in in_folder and os.path.isfile(base / word) else word  # noqa: PTH113
            for word in map(str, command.arguments)
        ]
        if local:
            self._arguments[0] = _program(self._arguments[0], str(command.arguments[0]))
        for text in [*self._arguments, *(text for text, _ in self._templates.values())]:
            _check_placeholders(text, example)

    def fill(
        self, params: Mapping[str, Any], trial_id: int, folder: Path
    ) -> tuple[list[str], dict[str, bytes]]:
        """The arguments and the files for one trial."""
        paths = {"input": folder / "input.json", "output": folder / self.output, "folder": folder}
        values = {**paths, "trial": trial_id, **params}
        files = {
            name: _filled(text, values).encode(encoding, "surrogateescape")
            for name, (text, encoding) in self._templates.items()
        }
        return [_filled(word, values) for word in self._arguments], files


def _program(resolved: str, given: str) -> str:
    if "{" in given:
        return resolved
    found = shutil.which(resolved) or shutil.which(given)
    if found is None and given in ("python", "python3"):
        return sys.executable
    if found is None:
        raise FileError(
            f"The program {given!r} was not found, or is not executable. Give its full path, or "
            "for a script put its interpreter first."
        )
    return str(Path(found).absolute())


def _check_placeholders(text: str, example: Mapping[str, Any]) -> None:
    for match in _PLACEHOLDER.finditer(text):
        name, known = match[1], [*example, *_OURS]
        if name in example and name in _OURS:
            raise InputError(f"{match[0]} could be the variable or the path. Rename the variable.")
        # Short names are left alone: {R2} beside a variable R1 is the simulator's own.
        near = difflib.get_close_matches(name, known, 1, 0.8) if name.isidentifier() else []
        if name not in known and near and name[:-1] != near[0][:-1]:
            raise InputError(
                f"The simulator has the placeholder {match[0]}. Did you mean {{{near[0]}}}?"
            )
    _filled(text, {**dict.fromkeys(_OURS, ""), "trial": 0, **example})


def _filled(text: str, values: Mapping[str, Any]) -> str:
    def replacement(match: re.Match[str]) -> str:
        if match[1] not in values:
            return match[0]
        value = values[match[1]]
        try:
            if match[2]:
                return format(value, match[2])
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The placeholder {match[0]} cannot show {value!r}: {error}."
            ) from None
        return str(value) if isinstance(value, str | Path) else json.dumps(value)

    return _PLACEHOLDER.sub(replacement, text)
