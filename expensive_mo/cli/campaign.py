"""The commands of a lab campaign."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from expensive_mo.cli.options import (
    DecimalMark,
    Encoding,
    File,
    Fixed,
    Ids,
    Output,
    Past,
    ReadAs,
    Redefine,
    Seen,
    Sheet,
    opened,
)
from expensive_mo.cli.output import print_csv, say
from expensive_mo.config import assignments, read_study_file
from expensive_mo.data.suspects import notice
from expensive_mo.errors import FileError, warn
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.operations.tables import check_target, tell_table, warn_of_ruled_out
from expensive_mo.operations.tell import tell_all
from expensive_mo.origin import named
from expensive_mo.sheets.files import Format
from expensive_mo.sheets.shorthand import shorthand_of
from expensive_mo.sheets.writing import batch_grid, write
from expensive_mo.shell import suggested
from expensive_mo.trial import Update
from mo_core.errors import InputError


def ask(
    path: File,
    n: Annotated[
        int | None, typer.Option("-n", min=1, help="How many points; 1 by default.")
    ] = None,
    output: Output = None,
    fixed: Fixed = None,
    shared: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="One value for the whole batch.")
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Runs of each point.")] = 1,
    pending: Annotated[
        bool, typer.Option("--pending", help="Write the pending trials again, and propose none.")
    ] = False,
    predict: Annotated[
        bool,
        typer.Option("--predict", help="Add the model's mean and 90% interval for each outcome."),
    ] = False,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Propose a batch, as a sheet to fill in. Without -o it is CSV on standard output."""
    if pending and (n or fixed or shared or replicates > 1):
        raise InputError(
            "--pending proposes nothing. Leave out -n, --fixed, --shared and --replicates."
        )
    study = opened(path, redefine, past, proposes=not pending)
    if output is not None:
        check_target(output, study._storage)
    with study._storage.records() as records:
        schema, study_id = records.schema(), records.get("id")
        batch = waiting = [each for each in records.trials() if each.state == "pending"]
        warn_of_ruled_out(records, waiting)
    if not pending:
        held = assignments(fixed, schema, "--fixed")
        batch = study.ask(n or 1, fixed=held, shared=shared or (), replicates=replicates)
        for message in notice(Snapshot.of(study._storage).suspects):
            say(message)
        if waiting:
            say(f"{len(waiting)} earlier trials are still pending. `ask --pending` lists them all.")
    elif not batch:
        say("No trial is pending.")
    if predict and not all(each.predicted for each in batch):
        say("Some trials have no prediction, as no model of the default strategy proposed them.")
    grid = batch_grid(schema, batch, study_id, predictions=predict)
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
            f"{suggested('tell', path, output)}"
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
    shorthand: Annotated[
        bool, typer.Option("--shorthand", help="Read such as >99, 64 ± 2, trace and n.d.")
    ] = False,
    read_as: ReadAs = None,
    percent: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="This outcome is in percent, with or without the sign."),
    ] = None,
    redefine: Redefine = False,
    past: Past = None,
    skip_incomplete: Annotated[
        bool, typer.Option("--skip-incomplete", help="Skip new rows that lack a setting.")
    ] = False,
) -> None:
    """Record the results in a table: all of them, or none."""
    file = read_study_file(path)
    study = opened(file, redefine, past, starts_from_results=False)
    first = not study._contents()[1]
    given = Format(sheet, encoding, decimal, shorthand_of(shorthand, read_as), tuple(percent or ()))
    layout = file.layout(replace(given, skip_incomplete=skip_incomplete), table)
    done = tell_table(study._storage, table, layout, overwrite=overwrite, replicates=replicates)
    for doubt in done.doubts:
        warn(doubt)
    say(done)
    if first and done.added and file.results and file.results.resolve() != table.resolve():
        say(f"The study starts from this table. To add {file.results} as well, tell that too.")


def enqueue(
    path: File,
    settings: Annotated[
        list[str], typer.Argument(metavar="NAME=VALUE...", help="A value for each variable.")
    ],
    redefine: Redefine = False,
    past: Past = None,
    unless_pending: Annotated[
        bool, typer.Option("--unless-pending", help="Add none if one with these settings waits.")
    ] = False,
) -> None:
    """Add a pending trial of your own choosing. `run` starts with it."""
    study = opened(path, redefine, past)
    schema, before = study._contents()
    trial = study.enqueue(assignments(settings, schema, "enqueue"), unless_pending=unless_pending)
    already = " already" * (trial.id < len(before))
    say(f"Trial {trial.id} is pending{already}. `ask --pending` writes it to a sheet.")


def confirm(
    path: File,
    design: Annotated[
        list[str],
        typer.Argument(metavar="ID | NAME=VALUE...", help="A trial, or a design's settings."),
    ],
    builds: Annotated[
        int, typer.Option(min=0, help="Copies with random errors, each run in every scenario.")
    ] = 0,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Queue the runs that show whether a design holds: its missing scenarios, and builds."""
    file = read_study_file(path)
    ids = [word for word in design if word.isdecimal()]
    if ids and len(design) > 1:
        raise InputError(
            f"confirm takes one design, not {' '.join(design)!r}. Give one trial's id, or a "
            "NAME=VALUE for each variable. The number of builds follows --builds."
        )
    study = opened(file, redefine, past)
    schema = study._contents()[0]
    queued = study.confirm(int(ids[0]) if ids else assignments(design, schema, "confirm"), builds)
    if not queued:
        say(
            f"Nothing was queued: the design has been run or is pending"
            f"{' in every scenario' * bool(schema.scenario)}."
            + " To measure its pass rate, add --builds 20."
            * bool(schema.tolerances)
        )
        return
    built = sum(trial.build_of is not None for trial in queued)
    start = ("run", path) if file.command else ("ask", path, "--pending", "-o", "confirm.xlsx")
    say(
        f"Queued {named(trial.id for trial in queued)}: {len(queued) - built} of the design itself "
        f"and {built} of its builds. They count against the budget, and can run even if it is "
        f"spent. To start: {suggested(*start)}"
    )


def abandon(
    path: File,
    ids: Ids,
    redefine: Redefine = False,
    past: Past = None,
    revision: Seen = None,
) -> None:
    """Record that trials never ran. Their points may be proposed again."""
    study = opened(path, redefine, past, writes=False)
    tell_all(study._storage, ids, Update("abandoned", revision=revision))
    say(f"Abandoned trial {', '.join(map(str, ids))}. `undo` takes that back.")
