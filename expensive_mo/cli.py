"""The command line. Data goes to standard output, progress and messages to standard error."""

import sys
from importlib.metadata import version
from typing import TYPE_CHECKING, Annotated

import typer

from expensive_mo.loop import spend
from expensive_mo.study import Study
from mo_core.errors import ExpensiveMOError

if TYPE_CHECKING:
    from pandas import DataFrame

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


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
    from expensive_mo import reactor

    typer.echo(
        "A fed-batch reactor: slow, cool batches give the best yield (%), and fast, hot ones the\n"
        f"best throughput (mol/L an hour). Looking for the trade-off in {budget} simulations.",
        err=True,
    )
    study = Study(reactor.VARIABLES, reactor.OBJECTIVES, seed=seed, budget=budget)
    spend(study, reactor.simulate, budget, batch_size=4, progress=True)
    front = study.pareto().drop(columns=["state", "note"]).sort_values("yield", ascending=False)
    typer.echo("The front: no run beat any of these on both yield and throughput.", err=True)
    _print_table(front.round({"yield": 2, "throughput": 3}))


def _print_table(table: "DataFrame") -> None:
    """Aligned columns on a terminal, and CSV when piped."""
    if sys.stdout.isatty():
        typer.echo(table.to_string(index=False))
    else:
        typer.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)


def main() -> None:
    """Run a command. A user's mistake exits with 2 and a message."""
    try:
        app(prog_name="expensive-mo")
    except ExpensiveMOError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
