"""The commands of a lab campaign."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from expensive_mo import observing, trial
from expensive_mo.cli.opening import (
    DecimalMark,
    Encoding,
    File,
    Output,
    Past,
    Redefine,
    Sheet,
    assignments,
    open_study,
)
from expensive_mo.cli.output import print_csv, say, show
from expensive_mo.cli.study_file import read_study_file
from expensive_mo.errors import FileError
from expensive_mo.progress import printable
from expensive_mo.sheets.writing import batch_grid, check_target, frame_grid, write
from expensive_mo.standing import standing
from expensive_mo.study import Study
from mo_core.errors import InputError


def ask(
    path: File,
    n: Annotated[
        int | None, typer.Option("-n", min=1, help="How many points; 1 by default.")
    ] = None,
    output: Output = None,
    fixed: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a variable at this value.")
    ] = None,
    shared: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="One value for the whole batch.")
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Runs of each point.")] = 1,
    pending: Annotated[
        bool, typer.Option("--pending", help="Write the pending trials again, and propose none.")
    ] = False,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Propose a batch, as a sheet to fill in. Without -o it is CSV on standard output."""
    if pending and (n or fixed or shared or replicates > 1):
        raise InputError(
            "--pending proposes nothing. Leave out -n, --fixed, --shared and --replicates."
        )
    study = open_study(read_study_file(path), redefine, past, proposes=not pending)
    if output is not None:
        check_target(output, study._storage)
    with study._storage.records() as records:
        schema, study_id = records.schema(), records.get("id")
        batch = waiting = [each for each in records.trials() if each.state == "pending"]
    if not pending:
        held = assignments(fixed, schema, "--fixed")
        batch = study.ask(n or 1, fixed=held, shared=shared or (), replicates=replicates)
        if waiting:
            say(f"{len(waiting)} earlier trials are still pending. `ask --pending` lists them all.")
    elif not batch:
        say("No trial is pending.")
    grid = batch_grid(schema, batch, study_id)
    if output is None:
        print_csv(grid)
    elif batch:
        try:
            write(grid, output)
        except FileError as error:
            raise FileError(
                f"{error} The trials are kept: write them with `ask --pending`."
            ) from None
        say(
            f"Wrote {len(batch)} trials to {output}. Fill it in, then: "
            f"expensive-mo tell {path} {output}"
        )


def tell(
    path: File,
    table: Annotated[Path, typer.Argument(help="A CSV, TSV, xlsx, xls or ods file.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Changed results are corrections.")
    ] = False,
    replicates: Annotated[
        bool, typer.Option("--replicates", help="Changed results without an id are further runs.")
    ] = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Record the results in a table: all of them, or none."""
    file = read_study_file(path)
    study = open_study(file, redefine, past, starts_from_results=False)
    first = not study._contents()[1]
    layout = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    say(done := study.read(table, overwrite=overwrite, replicates=replicates, **layout))
    if first and done.added and file.results and file.results.resolve() != table.resolve():
        say(f"The study starts from this table. To add {file.results} as well, tell that too.")


def abandon(
    path: File,
    ids: Annotated[list[int], typer.Argument(metavar="ID...", help="The trials' ids.")],
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Record that trials never ran. Their points may be proposed again."""
    study = open_study(read_study_file(path), redefine, past, writes=False)
    study._change(ids, lambda old, _: trial.abandoned(old))
    say(f"Abandoned trial {', '.join(map(str, ids))}.")


def status(
    path: File,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Show the counts of trials, and the progress of the front."""
    study = open_study(read_study_file(path), redefine, past, writes=False)
    with study._storage.records() as records:
        now, schema, trials = standing(records), records.schema(), records.trials()
    waiting = [each.id for each in trials if each.state == "pending"]
    if as_json:
        facts = asdict(now)
        print(
            json.dumps(
                {"trials": len(trials), **facts.pop("counts"), **facts, "pending_ids": waiting}
            )
        )
        return
    lines = [f"Trials:      {', '.join(f'{count} {state}' for state, count in now.counts.items())}"]
    if now.budget:
        lines.append(f"Budget:      {now.spent} of {now.budget} spent")
    if waiting:
        lines.append(
            f"Pending:     {', '.join(map(str, waiting[:24]))}{', ...' * (len(waiting) > 24)}"
        )
    if now.front and now.reference:
        corner = ", ".join(f"{name} {value:.4g}" for name, value in now.reference.items())
        lines.append(f"Front:       {now.front} trials")
        lines.append(
            "Hypervolume: "
            f"{'about ' * now.approximate}{now.hypervolume:.5g}, measured from {corner}"
        )
    else:
        lines.append(observing.why_no_front(schema, trials))
    print(printable("\n".join(lines)))


def pareto(
    path: File,
    output: Output = None,
    by: Annotated[
        str, typer.Option(help="Rank by 'measured' values, or by the 'model's means.")
    ] = "measured",
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Show the front: the feasible trials that no other beats in every objective."""
    study = open_study(read_study_file(path), redefine, past, writes=False)
    schema, trials = study._contents()
    if not any(each.state == "completed" for each in trials):
        say(observing.why_no_front(schema, trials))
    ranking: Any = by
    _show(study, study.pareto(by=ranking), output)


def export(
    path: File, output: Output = None, redefine: Redefine = False, past: Past = None
) -> None:
    """Show all trials."""
    study = open_study(read_study_file(path), redefine, past, writes=False)
    _show(study, study.trials(), output)


def _show(study: Study, frame: Any, output: Path | None) -> None:
    if output is not None:
        check_target(output, study._storage)
    show(frame_grid(study._contents()[0], frame), output)
    if output is not None:
        say(f"Wrote {len(frame)} trials to {output}.")
