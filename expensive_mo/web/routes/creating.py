"""New studies, from a table or from a definition."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from itertools import count
from pathlib import Path, PurePath
from typing import Any, Literal

from pydantic import Base64Bytes, Field

from expensive_mo.config import open_study, parse_study_file
from expensive_mo.definition.toml_text import new_text
from expensive_mo.definition.variables import Integer, Real
from expensive_mo.errors import ConflictError, FileError, StorageError, warn
from expensive_mo.errors.remedies import shown
from expensive_mo.operations import tell
from expensive_mo.sheets.files import Format, Upload
from expensive_mo.sheets.inference import (
    Column,
    Corrections,
    Guess,
    Range,
    Unfinished,
    guess_study,
    study_text,
)
from expensive_mo.sheets.shorthand import shorthand_of
from expensive_mo.study import Study
from expensive_mo.trial import Update
from expensive_mo.web import bodies, limits, replies
from expensive_mo.web.confinement import TABLE_SUFFIXES, check_confined
from expensive_mo.web.definition_bodies import Definition, data_of
from expensive_mo.web.routing import Data, Routes, TheFolder
from mo_core.errors import InputError

routes = Routes("New studies", "")

_MOST_PENDING = 200


class Table(bodies.Body):
    """A table of past or possible runs, and corrections to what is guessed of its columns."""

    filename: str = Field("table.csv", max_length=255)
    content: Base64Bytes = Field(strict=False)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    read_as: list[str] = Field([], description="TEXT=VALUE, such as n.d.=0.")
    goals: dict[str, Literal["maximize", "minimize"] | float] = Field({})
    roles: dict[str, str] = Field({})
    ranges: dict[str, bodies.Bounds] = Field({})
    rules: bool = Field(True, description="Whether rules that hold in every row are kept.")
    candidates: bool | None = Field(None, description="Whether only its rows are proposed.")
    over: Literal["worst", "mean"] | None = Field(
        None, description="How objectives count over the column with the role scenario."
    )
    skip_incomplete: bool = Field(
        False, description="Whether rows that lack a setting are skipped."
    )
    pending: bool = Field(
        False,
        description=f"Whether unfinished rows become pending trials; at most {_MOST_PENDING}.",
    )


class NewStudy(bodies.Body):
    """A study to create, from either a definition or a table."""

    name: str
    definition: Definition | None = None
    table: Table | None = None


@routes.add("POST", "/guess", replies.Guess, "read")
def guess(body: Table) -> Data:
    """Guess each column's role and range, as `init` does. Nothing is stored."""
    found = _guess(body)
    return {
        "columns": [*map(_column, found.columns)],
        "rules": found.rules,
        "doubts": [doubt.text for doubt in found.doubts],
        "remarks": found.remarks,
        "candidates": found.candidates,
        "sheet": found.sheet,
        "sheets": found.sheets,
        "unfinished": len(found.unfinished),
    }


@routes.add("POST", "/studies", replies.Created, "read")
def create(folder: TheFolder, body: NewStudy) -> Data:
    """Write a study's TOML file, and start it. A table is saved beside it."""
    path, unfinished = folder.new_path(body.name), tuple[Unfinished, ...]()
    with ExitStack() as undo:
        if body.table is not None and body.definition is None:
            table = _table_path(path, body.table.filename)
            found = _guess(body.table)
            text = study_text(found, table.name)
            unfinished = found.unfinished if body.table.pending else ()
            if len(unfinished) > _MOST_PENDING:
                raise InputError(
                    f"{len(unfinished):,} rows have no result, and at most {_MOST_PENDING} can "
                    "become pending trials. Leave them out, or make them the candidates."
                )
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
    study, messages = open_study(file, False, None)
    _enqueue(study, unfinished)
    return {"name": body.name, "messages": messages}


def _enqueue(study: Study, rows: Sequence[Unfinished]) -> None:
    with study._storage.records(write=True) as records:
        for row, params, labels in rows:
            try:
                trial = tell.enqueue(records, params)
            except InputError as error:
                warn(f"Row {row} has no result, and did not become a pending trial: {error}")
                continue
            tell.tell(records, trial.id, Update(None, labels=labels))


def _guess(table: Table) -> Guess:
    if len(table.content) > limits.TABLE_BYTES:
        raise InputError(f"The table is past the limit of {limits.TABLE_BYTES // 2**20} MB.")
    said: Any = table.model_dump(include={"goals", "roles", "rules", "candidates", "over"})
    ranges = {name: Range(**dict(bounds)) for name, bounds in table.ranges.items()}
    options = table.sheet, table.encoding, table.decimal, shorthand_of(True, table.read_as)
    layout = Format(*options, skip_incomplete=table.skip_incomplete)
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
        raise FileError(
            f"Cannot write {shown(path)}: {error.strerror}. Check its folder."
        ) from None
