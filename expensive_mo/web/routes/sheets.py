"""Tables that go to the lab, and those that come back."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from fastapi import Depends, Query, Request

from expensive_mo.errors import warn
from expensive_mo.operations.edits import Edit, tell_edits
from expensive_mo.operations.revisions import StaleError
from expensive_mo.operations.tables import Plan, carry_out, plan
from expensive_mo.sheets.files import Format, Upload
from expensive_mo.sheets.shorthand import shorthand_of
from expensive_mo.sheets.table import TableError
from expensive_mo.sheets.writing import Grid, batch_grid, contents, frame_grid
from expensive_mo.storage import Storage
from expensive_mo.web import bodies, limits, replies
from expensive_mo.web.refusals import problems_of
from expensive_mo.web.routes.trials import trial_data, trials_data
from expensive_mo.web.routing import Data, Download, Routes, TheStudy
from mo_core.errors import InputError

routes = Routes("Sheets")

Kind = Literal["xlsx", "csv"]


async def _content(request: Request) -> bytes:
    return await request.body()


@routes.add("GET", "/batch", None, "read")
def batch_sheet(
    served: TheStudy,
    format: Kind = "xlsx",
    batch: Annotated[int | None, Query(description="Only the trials of this batch.")] = None,
    predict: bool = False,
) -> Download:
    """The pending trials, as a sheet to fill in."""
    with served.study(writes=False)._storage.records() as records:
        schema, study_id, trials = records.schema(), records.get("id"), records.trials()
    pending = [t for t in trials if t.state == "pending" and batch in (None, t.batch)]
    span = f"{pending[0].id}-{pending[-1].id}" if pending else "none"
    grid = batch_grid(schema, pending, study_id, predictions=predict)
    return _file(grid, f"{served.path.stem}-trials-{span}", format)


@routes.add("GET", "/export", None, "read")
def export(served: TheStudy, format: Kind = "xlsx", marks: bool = False) -> Download:
    """All trials, as a table. `marks` is as for `Study.trials`."""
    study = served.study(writes=False)
    grid = frame_grid(study._contents()[0], study.trials(marks=marks))
    return _file(grid, served.path.stem, format)


@routes.add("POST", "/sheet", replies.Reading, "read", upload=True)
def tell_sheet(
    served: TheStudy,
    content: Annotated[bytes, Depends(_content)],
    options: Annotated[bodies.Reading, Query()],
) -> Data:
    """Record the results in a table: all of them, or none.

    The body is a CSV, TSV, xlsx, xls or ods file. A dry run records nothing, and answers with the
    changes or the problems.
    """
    said = options.sheet, options.encoding, options.decimal
    names = tuple(options.percent), tuple(options.blank_as_zero)
    shorthand = shorthand_of(options.shorthand, options.read_as)
    layout = served.file().layout(Format(*said, shorthand, *names, options.skip_incomplete))
    planner = partial(plan, overwrite=options.overwrite, replicates=options.replicates)
    table = Upload(options.filename, content)
    answer = _read(
        served, options, lambda s: carry_out(s, table, layout, planner, options.reviewed)
    )
    del answer["trials"]
    return answer


@routes.add("POST", "/edits", replies.Edited, "read")
def tell_typed(served: TheStudy, body: bodies.Edits) -> Data:
    """Record what was typed into a grid of trials: all of it, or nothing.

    Cells are read as those of a table. A row corrects its trial without `overwrite`, so it should
    name the revision that it showed. A dry run is as for a table.
    """
    shorthand = shorthand_of(body.shorthand, body.read_as)
    given = Format(decimal=body.decimal, shorthand=shorthand, percent=tuple(body.percent))
    edits, layout = [Edit(**dict(row)) for row in body.rows], served.file().layout(given)
    return _read(served, body, lambda storage: tell_edits(storage, edits, layout, body.reviewed))


def _read(served: TheStudy, options: bodies.Cells, record: Callable[[Storage], Plan]) -> Data:
    """Record a table, or try that on a copy of the study."""
    storage = served.study()._storage
    answer: Data = {"recorded": not options.dry_run, "summary": "", "counts": {}, "plan": None}
    answer |= {name: [] for name in ("remarks", "changes", "problems", "header", "rows", "trials")}
    try:
        done = record(storage.copy() if options.dry_run else storage)
    except InputError as error:
        if not options.dry_run or isinstance(error, StaleError):
            raise
        return answer | _faults(error)
    for doubt in done.summary.doubts:
        warn(doubt)
    if options.dry_run:
        answer["plan"] = done.digest
        answer["changes"] = [
            {"before": trial_data(old) if old.params else None, "after": trial_data(new)}
            for old, new in done.changes[: limits.ROWS_SHOWN]
        ]
    counts = {name: n for name, n in asdict(done.summary).items() if isinstance(n, int)}
    answer |= {"summary": str(done.summary), "counts": counts, "remarks": done.summary.remarks}
    return answer | {"trials": trials_data(done.by_row)}


def _faults(error: InputError) -> Data:
    """The problems, with the rows that have one."""
    problems = problems_of(error)
    if not isinstance(error, TableError):
        return {"problems": problems}
    table, faulty = error.table, {problem["row"] for problem in problems}
    rows = zip(table.numbers, table.rows, strict=True)
    shown = [{"number": number, "cells": cells} for number, cells in rows if number in faulty]
    return {"problems": problems, "header": table.header, "rows": shown}


def _file(grid: Grid, stem: str, kind: Kind) -> Download:
    name = f"{stem}.{kind}"
    return Download(name, contents(grid, Path(name)))
