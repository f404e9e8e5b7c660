"""The command that writes a study's TOML file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from expensive_mo.cli.options import DecimalMark, Encoding, File, Sheet
from expensive_mo.cli.output import say
from expensive_mo.cli.template import EXAMPLE_VARIABLES, study_text, variable_lines
from expensive_mo.definition.objectives import Minimize
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.variables import Choice, Ordinal, Variable
from expensive_mo.errors import FileError
from expensive_mo.sheets.files import Format
from expensive_mo.sheets.inference import Inference, infer
from expensive_mo.sheets.table import read_table
from mo_core.errors import InputError

Names = list[str] | None


def init(
    path: File,
    source: Annotated[
        Path | None, typer.Option("--from", help="A table of past or possible runs.")
    ] = None,
    maximize: Annotated[
        Names, typer.Option(metavar="COLUMN", help="An objective; repeatable.")
    ] = None,
    minimize: Annotated[
        Names, typer.Option(metavar="COLUMN", help="An objective; repeatable.")
    ] = None,
    variable: Annotated[
        Names, typer.Option(metavar="COLUMN", help="Take it as a variable.")
    ] = None,
    ignore: Annotated[Names, typer.Option(metavar="COLUMN", help="Leave it out.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
) -> None:
    """Write a commented study file, inferred from a table if one is given."""
    if path.suffix.lower() != ".toml":
        raise InputError(
            f"Let the study file's name end in .toml, such as {path.stem or 'study'}.toml."
        )
    for existing in (path, path.with_suffix(".db")):
        if existing.exists():
            raise FileError(
                f"{existing} exists already, and was left as it is. Choose another name."
            )
    names = [*(maximize or ()), *(minimize or ())]
    goals = {name: "maximize" if name in (maximize or ()) else "minimize" for name in names}
    if source is None:
        if variable or ignore:
            raise InputError("--variable and --ignore name columns of a table. Add --from.")
        _write(
            path, study_text(EXAMPLE_VARIABLES, goals or {"yield": "maximize", "cost": "minimize"})
        )
        say(
            f"Wrote {path} with example variables. Edit it, then: "
            f"expensive-mo ask {path} -n 8 -o batch.xlsx"
        )
        return
    if not names:
        raise InputError(
            f"Say which columns of {source} are objectives: --maximize A --minimize B."
        )
    layout = Format(sheet, encoding, decimal)
    table = read_table(source, layout, names)
    found = infer(table, names, variable or (), ignore or ())
    Schema(found.variables, map(Minimize, names), (), found.constraints)  # refuses a bad name
    if found.has_candidates and layout != Format():
        raise InputError(
            f"{source} has rows without results, so it is read again as the candidates, without "
            "--sheet, --encoding and --decimal. Save the table alone in a workbook, and use that."
        )
    beside = _relative(source, path.parent)
    results = beside if found.results and layout == Format() else None
    lines = variable_lines(found.variables)
    candidates = beside if found.has_candidates else None
    _write(path, study_text(lines, goals, found.constraints, results, candidates))
    say("\n".join([*table.remarks, *_account(found, goals)]))
    say(f"Wrote {path}. Check its ranges, which are the table's own.")
    if found.results and results is None:
        say(f"Read the results with the same options: expensive-mo tell {path} {source} ...")
    say(f"For the next batch: expensive-mo ask {path} -n 8 -o batch.xlsx")


def _account(found: Inference, goals: dict[str, str]) -> list[str]:
    lines = ["Variables:", *(f"  {v.name}: {_described(v)}" for v in found.variables)]
    lines += ["Objectives:", *(f"  {name}: {goal}" for name, goal in goals.items())]
    lines += [f"Constraint, as it holds in every row: {text}" for text in found.constraints]
    by_reason: dict[str, list[str]] = {}
    for name, reason in found.left.items():
        by_reason.setdefault(reason, []).append(name)
    if by_reason:
        lines.append("Not taken as variables (--variable and --ignore overrule):")
        lines += [f"  {', '.join(names)}: {reason}" for reason, names in by_reason.items()]
    others = ". Others have none, so only the table's rows are proposed" * found.has_candidates
    return [*lines, f"{found.results:,} rows have results{others}."]


def _described(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"{len(variable.choices)} choices" + " with descriptors" * bool(variable.descriptors)
    if isinstance(variable, Ordinal):
        return f"levels {', '.join(map(str, variable.levels))}"
    step = getattr(variable, "step", 1)
    return f"{variable.low:g} to {variable.high:g}" + (f" in steps of {step:g}" if step else "")


def _relative(source: Path, folder: Path) -> str:
    """The path as the study file holds it, so that a folder with both can be moved."""
    try:
        text = Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        text = "../../"
    text = source.resolve().as_posix() if text.startswith("../../") else text
    return os.fsencode(text).decode("utf-8", "replace")


def _write(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8", errors="surrogateescape") as file:
            file.write(text)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Check its folder.") from None
