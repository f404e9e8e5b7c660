"""Writing a study's TOML file, with comments for whoever edits it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from expensive_mo.definition.shape import TABLE_OPTIONS, entry_of, keys_of
from expensive_mo.definition.toml_text import new_text
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from expensive_mo.errors import FileError
from expensive_mo.errors.remedies import OVERWRITE
from expensive_mo.sheets.inference.guess import Goal, Guess
from mo_core.errors import InputError

_EXAMPLE_VARIABLES = (
    Real("temperature", 30, 110, step=0.5),
    Integer("passes", 1, 8),
    Ordinal("concentration", [0.057, 0.1, 0.153]),
    Choice("catalyst", ["P1-L1", "P1-L2"]),
)


def study_text(guess: Guess, table: str) -> str:
    """The file for a guess. `table` is the table's path, as the file is to hold it."""
    given, layout = guess.schema().arguments(), guess.layout
    options = {key: value for key in TABLE_OPTIONS if (value := getattr(layout, key))}
    source = {"file": table, **options} if options else table
    keys = {name: given[name] for name in keys_of("schema") if name != "reliability"} | {
        "results": source if guess.results else None,
        "candidates": source if guess.candidates else None,
        "shorthand": layout.shorthand.to_data(),
        "blank_as_zero": layout.blank_as_zero,
    }
    data = _parts(guess.variables, guess.goals) | {k: value for k, value in keys.items() if value}
    return new_text(data, guess.comments)


def example_text(goals: Mapping[str, Goal] | None = None) -> str:
    """A file with example variables, for a study that has no table yet."""
    return new_text(_parts(_EXAMPLE_VARIABLES, goals or {"yield": "maximize", "cost": "minimize"}))


def create_study_file(path: Path, guess: Guess, *, overwrite: bool = False) -> None:
    """Write the file for a guess that was made from a saved table."""
    if not isinstance(guess.source, str | os.PathLike):
        raise InputError("The study file must name its table. Save the table, and guess from that.")
    _write(path, study_text(guess, _relative(Path(guess.source), path.parent)), overwrite)


def create_example_file(path: Path, goals: Mapping[str, Goal], *, overwrite: bool = False) -> None:
    """Write the file with example variables."""
    _write(path, example_text(goals), overwrite)


def check_new(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a path at which no study file can be made. One with a database is never replaced."""
    if path.suffix.lower() != ".toml":
        raise InputError(
            f"Let the study file's name end in .toml, such as {path.stem or 'study'}.toml."
        )
    if (database := path.with_suffix(".db")).exists():
        raise FileError(f"{database} exists already, and was left as it is. Choose another name.")
    if path.exists() and not overwrite:
        raise FileError(
            f"{path} exists already, and was left as it is. Choose another name.",
            OVERWRITE.to("replace it"),
        )


def _write(path: Path, text: str, overwrite: bool) -> None:
    check_new(path, overwrite=overwrite)
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Check its folder.") from None


def _relative(source: Path, folder: Path) -> str:
    """The path as the study file holds it, so that a folder with both can be moved."""
    source = source.expanduser().resolve()
    try:
        text = Path(os.path.relpath(source, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        text = "../../"
    text = source.as_posix() if text.startswith("../../") else text
    return os.fsencode(text).decode("utf-8", "replace")


def _parts(variables: Iterable[Variable], goals: Mapping[str, Goal]) -> dict[str, Any]:
    return {
        "variables": {variable.name: entry_of(variable) for variable in variables},
        "objectives": {
            k: {"goal" if isinstance(v, str) else "target": v} for k, v in goals.items()
        },
    }
