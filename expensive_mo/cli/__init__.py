"""The command line. Data goes to standard output, progress and messages to standard error."""

import io
import os
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from expensive_mo.cli import campaign, history, results, suspects
from expensive_mo.cli.benchmark import benchmark
from expensive_mo.cli.init import init
from expensive_mo.cli.output import say, show
from expensive_mo.cli.rename import rename
from expensive_mo.cli.run import check, keep, reread, rerun, run
from expensive_mo.cli.serve import serve
from expensive_mo.errors.remedies import read_by
from expensive_mo.optimize import spend
from expensive_mo.sheets.writing import NO_ROOM, frame_grid, unwritable
from expensive_mo.study import Study
from mo_core.errors import ExpensiveMOError

_FILE_SUFFIXES = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".html")

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_DOING = campaign.ask, campaign.enqueue, campaign.confirm, campaign.tell, campaign.abandon, rename
_RUNNING = check, run, keep, reread, rerun
_SHOWING = results.status, results.pareto, results.compromise, results.alternatives, results.predict
_DOUBTING = suspects.suspects, suspects.exclude, suspects.include, history.history, history.undo
_WRITING = results.report, results.export
for _command in (init, *_DOING, *_RUNNING, *_SHOWING, *_WRITING, *_DOUBTING, serve, benchmark):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"expensive-mo {version('expensive-mo')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Multi-objective optimization for when each evaluation costs hours or money."""


@app.command()
def demo(
    budget: Annotated[int, typer.Option(min=1, help="How many simulations to run.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same run.")] = 0,
) -> None:
    """Optimize the bundled chemical reactor and show the front."""
    from expensive_mo import demo

    typer.echo(
        "A fed-batch reactor: slow, cool batches give the best yield (%), and fast, hot ones the\n"
        f"best throughput (mol/L an hour). Looking for the trade-off in {budget} simulations.",
        err=True,
    )
    study = Study(demo.VARIABLES, demo.OBJECTIVES, seed=seed, budget=budget)
    spend(study, demo.simulate, budget, batch_size=4, progress=True)
    front = study.pareto().drop(columns=["state", "note"]).sort_values("yield", ascending=False)
    typer.echo("The front: no run beat any of these on both yield and throughput.", err=True)
    show(frame_grid(study._contents()[0], front.round({"yield": 2, "throughput": 3})))


def _show_warning(message: object, *_: object, **__: object) -> None:
    say(f"Warning: {message}")


def _unless_no_room(event: "sys.UnraisableHookArgs") -> None:
    """After a full disk was reported, openpyxl fails once more when its open file is collected."""
    if getattr(event.exc_value, "errno", None) not in NO_ROOM:
        sys.__unraisablehook__(event)


def main() -> None:
    """Run a command. A user's mistake exits with 2 and a message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Under an ASCII locale, Python leaves the bytes of a name like 'µ' undecoded.
    arguments = [_decoded(argument) for argument in sys.argv[1:]]
    try:
        with warnings.catch_warnings(), read_by("shell"):
            warnings.showwarning = _show_warning
            app(arguments, prog_name="expensive-mo")
    except ExpensiveMOError as error:
        say(f"Error: {error}")
        sys.unraisablehook = _unless_no_room
        sys.exit(2)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        say(f"Error: {unwritable(error.filename or 'the output', error)}")
        # Python would try to write the rest once more when it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2)


def _decoded(argument: str) -> str:
    if Path(argument).suffix.lower() in _FILE_SUFFIXES:
        return argument
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
