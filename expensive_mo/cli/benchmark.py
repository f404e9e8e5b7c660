"""The command that compares strategies."""

from pathlib import Path
from typing import Annotated, Any

import typer

from expensive_mo.cli.cluster import cluster
from expensive_mo.cli.output import print_text, say
from mo_core.errors import InputError, suggest


def _option(name: str, text: str, *short: str) -> Any:
    return typer.Option(*short, metavar=name, help=text, show_default=False)


def benchmark(
    results: Annotated[Path, typer.Argument(help="A CSV file with a row for each run.")],
    strategies: Annotated[
        list[str] | None,
        _option("NAME", "A strategy, or MODULE:NAME. Repeat it for more.", "--strategy", "-s"),
    ] = None,
    problems: Annotated[
        list[str] | None,
        _option("NAME", "A suite, a problem, or MODULE:NAME. Likewise.", "--problem", "-p"),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each strategy on each problem.")] = 10,
    budget: Annotated[int | None, _option("N", "Evaluations in a run.")] = None,
    initial: Annotated[int | None, _option("N", "Points in the initial design.")] = None,
    batch: Annotated[int | None, _option("N", "Points in a batch, for all strategies.")] = None,
    reference: Annotated[
        str | None, _option("A,B", "Score by the hypervolume at this point.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Processes, of one thread each.")] = 1,
    scheduler: Annotated[str | None, _option("ADDRESS", "A Dask scheduler to run on.")] = None,
    table_only: Annotated[
        bool, typer.Option("--table-only", help="Run nothing, and show what the file holds.")
    ] = False,
    measure: Annotated[str, typer.Option(help="score, hypervolume or cpu_seconds.")] = "score",
    holm: Annotated[bool, typer.Option("--holm", help="Correct for the number of tests.")] = False,
    form: Annotated[str, typer.Option("--format", help="markdown, csv or latex.")] = "markdown",
) -> None:
    """Compare strategies on problems over many seeds. Running it again resumes."""
    from expensive_mo.benchmark import read, run, tables

    tables.check_choice(measure, tables.MEASURES, "measure")
    tables.check_choice(form, tables.FORMATS, "format")
    if table_only:
        runs = _chosen(read(results), strategies or [], problems or [])
    elif not (strategies and problems):
        raise InputError(
            "Say what to run, as in -s ammcs -s random -p zdt1, or show what the file holds "
            "with --table-only."
        )
    else:
        try:
            with cluster(scheduler) as client:
                runs = run(
                    strategies,
                    problems,
                    seeds=seeds,
                    path=results,
                    budget=budget,
                    initial=initial,
                    batch=batch,
                    reference=None if reference is None else _point(reference),
                    jobs=jobs,
                    executor=client,
                )
        except KeyboardInterrupt:
            say("Stopped. Finished runs are kept, and the same command goes on.")
            raise typer.Exit(130) from None
    text = tables.table(runs, measure=measure, holm=holm, format=form)
    shown = ", ".join(filter(None, runs["metric"].unique())) if measure == "score" else ""
    say(f"Mean (deviation) of {shown or measure}.")
    if runs["strategy"].nunique() > 1:
        say(
            f"+ is better and − is worse than {runs['strategy'].iloc[0]}, by a Wilcoxon rank-sum "
            f"test at 5%{', corrected after Holm' * holm}."
        )
    print_text(text)


def _point(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--reference is {text!r}. Give it like 1.1,250.") from None


def _chosen(runs: Any, strategies: list[str], problems: list[str]) -> Any:
    """The runs of these strategies and problems, in the order given."""
    from expensive_mo.benchmark.names import expanded

    for column, given in (("problem", problems), ("strategy", strategies)):
        held = list(runs[column].unique())
        places: dict[str, int] = {}
        for name in given:
            names = expanded([name]) if column == "problem" and name not in held else [name]
            if not set(names) & set(held):
                raise InputError(f"The file has no {column} {name!r}. {suggest(name, held)}")
            places |= {each: len(places) + k for k, each in enumerate(names)}
        if given:
            runs = runs.loc[runs[column].map(places).dropna().sort_values(kind="stable").index]
    return runs
