"""The command that writes a study's TOML file."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer

from expensive_mo.cli.options import DecimalMark, Encoding, File, ReadAs, Sheet, shorthand_of
from expensive_mo.cli.output import say
from expensive_mo.definition.values import number
from expensive_mo.sheets.cells import AmbiguousNumberError, looks_numeric, to_number
from expensive_mo.sheets.files import Format
from expensive_mo.sheets.inference import (
    Column,
    Corrections,
    Guess,
    UnusableTableError,
    check_new,
    create_example_file,
    create_study_file,
    guess_study,
)
from expensive_mo.shell import suggested
from mo_core.errors import InputError

Names = list[str] | None
# Longer cells push the rest of their line to the right, so that one does not widen all lines.
_WIDEST = 42
_MOST_ALIKE = 4


class _Over(Enum):
    """typer takes a Literal only from 0.19 on."""

    WORST, MEAN = "worst", "mean"


def _columns(text: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"{text}; repeatable.")


def init(
    path: File,
    source: Annotated[
        Path | None, typer.Option("--from", help="A table of past or possible runs.")
    ] = None,
    maximize: Annotated[Names, _columns("An objective")] = None,
    minimize: Annotated[Names, _columns("An objective")] = None,
    variable: Annotated[Names, _columns("Take it as a setting")] = None,
    ignore: Annotated[Names, _columns("Leave it out")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    read_as: ReadAs = None,
    only: Annotated[
        bool, typer.Option("--only", help="The --variable columns are the only settings.")
    ] = False,
    outcome: Annotated[Names, _columns("Keep it as a measured outcome")] = None,
    label: Annotated[Names, _columns("Keep it as a label of each run")] = None,
    block: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Runs that share it share an offset.")
    ] = None,
    constraint: Annotated[
        Names, typer.Option(metavar="TEXT", help="Add this constraint; repeatable.")
    ] = None,
    no_rules: Annotated[
        bool, typer.Option("--no-rules", help="Write none of the constraints that are found.")
    ] = False,
    candidates: Annotated[
        bool | None,
        typer.Option("--candidates/--no-candidates", help="Propose only the table's rows, or not."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a study file that has no database yet.")
    ] = False,
    target: Annotated[
        Names,
        typer.Option(metavar="COLUMN=VALUE", help="An objective with a target; repeatable."),
    ] = None,
    descriptor: Annotated[Names, _columns("It describes the options of another column")] = None,
    skip_incomplete: Annotated[
        bool, typer.Option("--skip-incomplete", help="Skip the rows that lack a setting.")
    ] = False,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Every design must work with each of its values."),
    ] = None,
    over: Annotated[
        _Over | None,
        typer.Option(help="Judge objectives by the worst scenario (the default), or by the mean."),
    ] = None,
) -> None:
    """Write a commented study file, inferred from a table if one is given."""
    check_new(path, overwrite=overwrite)
    lists = {"maximize": maximize, "minimize": minimize, "setting": variable, "ignored": ignore}
    lists |= {"outcome": outcome, "label": label, "block": None if block is None else [block]}
    lists |= {"descriptor": descriptor, "scenario": None if scenario is None else [scenario]}
    pairs = [(name, kind) for kind, names in lists.items() for name in names or ()]
    said = replace(
        Corrections.of_pairs([*pairs, *map(_target, target or ())]),
        only=only,
        constraints=tuple(constraint or ()),
        rules=not no_rules,
        candidates=candidates,
        over=over and over.value,
    )
    next_step = suggested("ask", path, "-n", 8, "-o", "batch.xlsx")
    if source is None:
        if said != Corrections(goals=said.goals) or read_as or skip_incomplete:
            raise InputError(
                "Without a table, init takes only --maximize, --minimize and --target. Add --from."
            )
        create_example_file(path, said.goals, overwrite=overwrite)
        say(f"Wrote {path} with example variables. Edit it, then: {next_step}")
        return
    shorthand = shorthand_of(True, read_as)
    layout = Format(sheet, encoding, decimal, shorthand, skip_incomplete=skip_incomplete)
    try:
        guess = guess_study(source, said, layout)
    except UnusableTableError as error:
        say("\n".join([*_table(error.columns), ""]))
        raise
    if not said.goals:
        measured = ", ".join(map(repr, guess.named("outcome")))
        raise InputError(
            f"Say which columns of {source} are objectives: --maximize A --minimize B."
            + f" These look measured: {measured}." * bool(measured)
        )
    create_study_file(path, guess, overwrite=overwrite)
    say("\n".join(_account(guess)))
    say(f"Wrote {path}. Check its ranges, which are the table's own.")
    if any(doubt.flag for doubt in guess.doubts):
        say("To settle a doubt, run init again with its option and --overwrite.")
    say(f"For the next batch: {next_step}")


def _target(option: str) -> tuple[str, float]:
    name, _, value = option.rpartition("=")
    if not name.strip() or not looks_numeric(value.strip()) or "%" in value:
        raise InputError(f"--target takes COLUMN=NUMBER, such as pH=7.4, and not {option!r}.")
    try:
        return name.strip(), number(to_number(value, None if "," in value else "."), "A target")
    except AmbiguousNumberError as error:
        raise InputError(f"--target {option}: {error.cause} Write it without a comma.") from None


def _account(guess: Guess) -> list[str]:
    lines = [*_table(guess.columns), ""]
    if guess.rules:
        lines += ["Rules found:", *(f"  {rule}" for rule in guess.rules), ""]
    lines += [*guess.remarks, ""]
    for doubt in guess.doubts:
        lines += textwrap.wrap(
            f"Warning: {doubt.text}",
            100,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines += [f"    {doubt.flag}"] * bool(doubt.flag)
    return lines + [""] * bool(guess.doubts)


def _table(columns: Sequence[Column]) -> list[str]:
    """A line for each column, the unsure ones first. Many unused ones with one reason share it."""
    columns = sorted(columns, key=lambda column: column.sure)
    groups: dict[object, list[Column]] = {}
    for column in columns:
        alike = column.role, column.reason, column.sure
        is_unused = column.role in ("descriptor", "derived", "ignored")
        groups.setdefault(alike if is_unused else column.name, []).append(column)
    crowded = {
        c.name: group for group in groups.values() if len(group) > _MOST_ALIKE for c in group
    }
    rows = [["column", "role", "range", "reason"]]
    for column in columns:
        group = crowded.get(column.name, [column])
        if column is group[0]:
            name = " ".join(column.name.split()) + f" and {len(group) - 1} more" * (len(group) > 1)
            rows.append([name, column.role + "?" * (not column.sure), column.values, column.reason])
    widths = [
        max(len(cell) for cell in cells if len(cell) <= _WIDEST)
        for cells in zip(*rows, strict=True)
    ]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
