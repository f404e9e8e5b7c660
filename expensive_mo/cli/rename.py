"""The command that gives a variable, an outcome, a label or an option a new name."""

from typing import Annotated

import typer

from expensive_mo.cli.options import File
from expensive_mo.cli.output import say
from expensive_mo.config.editing import renamed_text, replace_text
from expensive_mo.definition.renaming import Renaming


def rename(
    path: File,
    old: Annotated[str, typer.Argument(metavar="OLD", help="The present name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The new name.")],
    of: Annotated[
        str | None, typer.Option(metavar="VARIABLE", help="OLD is an option of this variable.")
    ] = None,
) -> None:
    """Rename a variable, an outcome, a label or an option, in the file and in all results."""
    renaming = Renaming.of({old: new} if of is None else {of: {old: new}})
    replace_text(path, renamed_text(path, renaming), {})
    say(f"Renamed: {renaming.lines()[0]}.")
