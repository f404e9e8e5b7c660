"""The options that commands share, and the study that they name."""

from pathlib import Path
from typing import Annotated

import typer

from expensive_mo.cli.output import say
from expensive_mo.config import StudyFile, open_study, read_study_file, with_present_simulator
from expensive_mo.sheets.shorthand import shorthand_of as shorthand_of
from expensive_mo.study import Study

File = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study's definition.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", help="An .xlsx, .csv or .tsv file to write.")
]
Redefine = Annotated[
    bool, typer.Option("--redefine", help="Apply changes to the definition; all results stay.")
]
_PAST = "With --redefine: a new variable's value in past runs."
Past = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_PAST)]
Ids = Annotated[list[int], typer.Argument(metavar="ID...", help="The trials' ids.")]
_SEEN = "The trial's revision that you saw. If it has changed since, nothing is recorded."
Seen = Annotated[int | None, typer.Option("--revision", min=0, help=_SEEN)]
Fixed = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a variable at this value.")
]
Sheet = Annotated[str | None, typer.Option(help="The sheet to read, if several would fit.")]
Encoding = Annotated[str | None, typer.Option(help="A text file's encoding, such as cp1252.")]
DecimalMark = Annotated[str | None, typer.Option(help="The decimal mark, . or ,")]
_READ_AS = "What a text in the table means: a number, unmeasured or failed. Implies --shorthand."
ReadAs = Annotated[list[str] | None, typer.Option(metavar="TEXT=VALUE", help=_READ_AS)]


def opened(
    file: StudyFile | Path, redefine: bool, past: list[str] | None, **options: bool
) -> Study:
    """`config.open_study`, with its messages shown."""
    file = read_study_file(file) if isinstance(file, Path) else file
    study, messages = open_study(file, redefine, past, **options)
    for message in messages:
        say(message)
    return study if options.get("writes", True) else with_present_simulator(file, study)
