"""From a TOML file to the study that it describes, and the options that all commands share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from expensive_mo import defining
from expensive_mo.cli.output import say
from expensive_mo.cli.study_file import StudyFile
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.sheets.candidates import read_candidates
from expensive_mo.sheets.cells import tidy
from expensive_mo.sheets.values import setting_reader
from expensive_mo.storage import Storage
from expensive_mo.study import Study
from mo_core.errors import InputError, suggest

File = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study's definition.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", help="An .xlsx, .csv or .tsv file to write.")
]
Redefine = Annotated[
    bool, typer.Option("--redefine", help="Apply changes to the definition; all results stay.")
]
Past = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="With --redefine: a new variable's value in past runs."
    ),
]
Sheet = Annotated[str | None, typer.Option(help="The sheet to read, if several would fit.")]
Encoding = Annotated[str | None, typer.Option(help="A text file's encoding, such as cp1252.")]
DecimalMark = Annotated[str | None, typer.Option(help="The decimal mark, . or ,")]


def open_study(
    file: StudyFile,
    redefine: bool,
    past: Sequence[str] | None,
    *,
    writes: bool = True,
    proposes: bool = False,
    starts_from_results: bool = True,
) -> Study:
    """Start, resume or redefine the study.

    Args:
        file: Its definition.
        redefine: Whether that may differ from the stored one, as it may until the first trial.
        past: The options --past.
        writes: If False, a study that does not exist yet is only made in memory.
        proposes: Whether the candidates matter, and so must be compared with the stored ones.
        starts_from_results: Whether a study without trials reads the file's past results.
    """
    if past and not redefine:
        raise InputError("--past belongs with --redefine. Add that, or leave it out.")
    storage, given = Storage(file.database), file.definition
    empty = True
    if exists := storage.exists():
        with storage.records() as records:
            empty = records.count() == 0
    elif not writes:
        storage = Storage(None)
    if with_candidates := proposes or redefine or empty:
        given = replace(given, candidates=read_candidates(file.candidates, given.schema))
    if exists and (redefine or empty):
        # A related study whose file is gone lives on in its copy.
        at_hand = all(source.path and source.path.exists() for source in given.related or ())
        with storage.records() as records:
            same = not any(
                line.startswith("  related") for line in defining.differences(records, given)
            )
        copies = None if same and not at_hand else given.copies()
        with storage.records(write=True) as records:
            changes = defining.differences(records, given)
            if changes or (copies and copies != records.get("related")):
                defining.redefine(records, given, assignments(past, given.schema, "--past"), copies)
        if changes and not empty:
            say("\n".join(["The study was redefined.", *changes]))
    defining.start_or_resume(storage, given, candidates=with_candidates)
    study = Study._on(storage, given.strategy)
    if empty and starts_from_results and file.results is not None:
        say(study.read(file.results))
    return study


def assignments(options: Sequence[str] | None, schema: Schema, flag: str) -> Params:
    """The values of options like NAME=VALUE, read as cells of a table are."""
    values: Params = {}
    for option in options or ():
        named = [v for v in schema.variables if option.replace(" =", "=").startswith(f"{v.name}=")]
        if not named:
            hint = suggest(option.partition("=")[0], schema.axes)
            raise InputError(f"{flag} takes a variable as NAME=VALUE, not {option!r}. {hint}")
        variable = max(named, key=lambda each: len(each.name))
        if variable.name in values:
            raise InputError(f"{flag} gives {variable.name!r} twice. Give it one value.")
        text = option[len(variable.name) :].partition("=")[2]
        try:
            values[variable.name] = setting_reader(schema, variable, None if "," in text else ".")(
                tidy(text)
            )
        except InputError as error:
            raise InputError(f"{flag} {option}: {error}") from None
    return values
