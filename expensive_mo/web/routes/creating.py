"""New studies, from a table or from a definition."""

from contextlib import ExitStack
from dataclasses import asdict
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from expensive_mo.config import open_study, parse_study_file
from expensive_mo.definition.toml_text import new_text
from expensive_mo.definition.variables import Integer, Real
from expensive_mo.errors import ConflictError, FileError, StorageError
from expensive_mo.sheets.files import Format, Upload
from expensive_mo.sheets.inference import (
    Column,
    Corrections,
    Guess,
    Range,
    guess_study,
    study_text,
)
from expensive_mo.sheets.shorthand import shorthand_of
from expensive_mo.web import bodies, limits, replies
from expensive_mo.web.confinement import TABLE_SUFFIXES, check_confined
from expensive_mo.web.definition_bodies import data_of
from expensive_mo.web.routing import Data, Routes, TheFolder
from mo_core.errors import InputError

routes = Routes("New studies", "")


@routes.add("POST", "/guess", replies.Guess, "read")
def guess(body: bodies.Table) -> Data:
    """Guess each column's role and range, as `init` does. Nothing is stored."""
    found = _guess(body)
    return {
        "columns": [*map(_column, found.columns)],
        "rules": found.rules,
        "doubts": [doubt.text for doubt in found.doubts],
        "remarks": found.remarks,
        "candidates": found.candidates,
    }


@routes.add("POST", "/studies", replies.Created, "read")
def create(folder: TheFolder, body: bodies.NewStudy) -> Data:
    """Write a study's TOML file, and start it. A table is saved beside it."""
    path = folder.new_path(body.name)
    with ExitStack() as undo:
        if body.table is not None and body.definition is None:
            table = _table_path(path, body.table.filename)
            text = study_text(_guess(body.table), table.name)
            _write_new(table, body.table.content, undo)
        elif body.definition is not None and body.table is None:
            check_confined(folder, {}, data := data_of(body.definition))
            text = new_text(data)
        else:
            raise InputError("Give either a definition or a table.")
        file = parse_study_file(path, text)
        try:
            open_study(file, False, None, writes=False)  # in memory, so a fault leaves no file
        except (FileError, StorageError) as error:  # of a file that the definition names
            raise InputError(str(error)) from None
        _write_new(path, text.encode("utf-8", "replace"), undo)
        undo.pop_all()
    return {"name": body.name, "messages": open_study(file, False, None)[1]}


def _guess(table: bodies.Table) -> Guess:
    if len(table.content) > limits.TABLE_BYTES:
        raise InputError(f"The table is past the limit of {limits.TABLE_BYTES // 2**20} MB.")
    said: Any = table.model_dump(include={"goals", "roles", "rules", "candidates"})
    ranges = {name: Range(**dict(bounds)) for name, bounds in table.ranges.items()}
    layout = Format(table.sheet, table.encoding, table.decimal, shorthand_of(True, table.read_as))
    source = Upload(table.filename, table.content)
    return guess_study(source, Corrections(**said, ranges=ranges), layout)


def _column(column: Column) -> Data:
    facts = {name: getattr(column, name) for name in replies.Column.model_fields.keys() - {"range"}}
    if not isinstance(column.variable, Real | Integer):
        return facts | {"range": None}
    bounds = {"step": 1} | asdict(column.variable)
    return facts | {"range": {part: bounds[part] for part in bodies.Bounds.model_fields}}


def _table_path(study: Path, filename: str) -> Path:
    """A free name beside the study. Of the client's own name, only a known suffix is used."""
    suffix = PurePath(filename).suffix.lower()
    suffix = suffix if suffix in TABLE_SUFFIXES else ".csv"
    paths = (study.with_name(f"{study.stem}{f'-{n}' * (n > 1)}{suffix}") for n in count(1))
    return next(path for path in paths if not (path.exists() or path.is_symlink()))


def _write_new(path: Path, data: bytes, undo: ExitStack) -> None:
    try:
        with path.open("xb") as file:
            undo.callback(path.unlink, missing_ok=True)
            file.write(data)
    except FileExistsError:
        raise ConflictError(f"{path.name} exists already. Choose another name.") from None
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Check its folder.") from None
