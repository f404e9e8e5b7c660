"""The commands for what a trial has been."""

from typing import Annotated

import typer

from expensive_mo.cli.options import File, Past, Redefine, Seen, opened
from expensive_mo.cli.output import say, show
from expensive_mo.operations import revisions
from expensive_mo.sheets.writing import frame_grid

Id = Annotated[int, typer.Argument(metavar="ID", help="The trial's id.")]


def history(path: File, trial: Id, redefine: Redefine = False, past: Past = None) -> None:
    """Show all that a trial has been, oldest first."""
    study = opened(path, redefine, past, writes=False)
    show(frame_grid(study._contents()[0], study.history(trial)))


def undo(
    path: File,
    trial: Id,
    to: Annotated[int | None, typer.Option(min=0, help="The revision to go back to.")] = None,
    revision: Seen = None,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Take back a trial's last change. Each further undo goes back one more."""
    study = opened(path, redefine, past)
    with study._storage.records(write=True) as records:
        old = records.trial(trial)
        new = revisions.undo(records, trial, to, revision)
    say(f"Trial {trial}, revision {new.revision}: {revisions.described(old, new)}.")
