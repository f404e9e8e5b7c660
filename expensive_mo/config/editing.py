"""Changing a TOML file and its study together."""

import difflib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from expensive_mo.config import (
    StudyFile,
    missed_renaming,
    open_study,
    parse_study_file,
    read_study_file,
)
from expensive_mo.definition import shape, toml_text
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import Schema
from expensive_mo.errors import FileError, StorageError, collected_warnings, warn
from expensive_mo.operations import define
from expensive_mo.operations.define import Changes
from expensive_mo.operations.effects import notes_on
from expensive_mo.sheets.text import decode, read_bytes
from expensive_mo.sheets.writing import write_whole
from expensive_mo.storage import Storage
from mo_core.errors import InputError


class Edit(NamedTuple):
    """What has changed in the study, and in the file as the lines of a unified diff."""

    changes: Changes
    diff: list[str]


def read_text(path: Path) -> str:
    """The file with its comments."""
    return decode(read_bytes(path), str(path))[0]


def replace_text(path: Path, new: str, past: Mapping[str, Any], *, dry_run: bool = False) -> Edit:
    """Give the file this text, and its study that definition: both, or neither."""
    before, old, earlier = path.read_bytes(), read_text(path), read_study_file(path).definition
    file = parse_study_file(path, new)
    started = (storage := Storage(file.database)).exists()
    try:
        with collected_warnings() if started and not dry_run else nullcontext():
            if started:
                changes = _adopt(storage.copy(), file, past, earlier.budget)
            else:
                open_study(file, False, None, writes=False)
                notes = notes_on(file.definition.schema, file.read_candidates(), earlier.schema)
                changes = Changes([], notes)
    except (FileError, StorageError) as error:  # of a file that the definition names
        raise InputError(error.cause, *error.remedies) from None
    if not dry_run:
        # A crash between these two steps leaves a changed file, as an editor does.
        if new != old:
            text = new.replace("\n", "\r\n") if b"\r\n" in before else new
            write_whole(text.encode(), path.resolve())
        try:
            changes = _adopt(storage, file, past, earlier.budget) if started else changes
        except Exception:
            write_whole(before, path.resolve())
            raise
    diff = difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=1)
    return Edit(changes, list(diff)[2:])


def renamed_text(path: Path, renaming: Renaming) -> str:
    """The file under the new names. It lists the old ones, which its tables may still use."""
    file = read_study_file(path)
    missed = missed_renaming(file)
    if missed and {*renaming.lines()} <= {*missed.lines()}:  # the study has these names already
        text = _with_names(file, missed)
        _unchanged(parse_study_file(path, text))
        return text
    renaming.schema(_unchanged(file))
    return _with_names(file, renaming)


def _unchanged(file: StudyFile) -> Schema:
    """The study's schema. A file with changes is refused: they would be applied with the names."""
    study, _ = open_study(file, False, None, writes=False, proposes=True, starts_from_results=False)
    return study._contents()[0]


def _with_names(file: StudyFile, renaming: Renaming) -> str:
    data = toml_text.parsed(text := read_text(file.path))
    for section in shape.SECTIONS:
        text = toml_text.with_keys_renamed(text, section.name, renaming.names)
    data = renaming.file(data) | {"renamed": file.definition.renamed.then(renaming).to_data()}
    if not data["renamed"]:
        del data["renamed"]
    if file.command is not None:
        warn(
            "[simulator] and its files are left as they are. Where they use an old name or "
            "option, change it before the next run."
        )
    return toml_text.edited(text, data)


def _adopt(storage: Storage, file: StudyFile, past: object, budget: int | None) -> Changes:
    """Give the study this definition, and say how it differs. `budget` is the old file's."""
    given = replace(file.definition, candidates=file.read_candidates())
    changes = define.adopt(storage, given, lambda: past)
    if given.budget != budget:  # opening a study would take a new budget, but remove none
        define.redefine(storage, {"budget": given.budget}, None, given.strategy)
        changes.lines.append(
            f"budget: stored {budget or 'nothing'}; given {given.budget or 'nothing'}"
        )
    return changes
