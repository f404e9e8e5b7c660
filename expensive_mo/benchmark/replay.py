"""A complete table of results, as a problem on which campaigns can be replayed."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expensive_mo.benchmark.case import MISSED, MOST_FOR_VOLUME, Case
from expensive_mo.benchmark.pool import Pool
from expensive_mo.definition.axes import on_axis
from expensive_mo.definition.objectives import Maximize
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import listed, number
from expensive_mo.definition.variables import Variable
from expensive_mo.errors import warn
from expensive_mo.sheets.cells import as_text
from expensive_mo.sheets.entries import Results
from expensive_mo.sheets.files import Format, Source
from expensive_mo.sheets.inference import Corrections, Guess, guess_study
from expensive_mo.sheets.inference.guess import flag_for, listing
from mo_core import metrics
from mo_core.arrays import Floats
from mo_core.dominance import nondominated
from mo_core.errors import InputError, suggest

OF_TABLE = f"{MISSED} of table "
"""How the metric of a replay starts. A digest of the table follows."""

_INITIAL, _BATCH, _BUDGET = 8, 4, 48
_FEWEST_ROWS = 10
_BEYOND_WORST = 0.1  # of the range, as is usual for a reference point
_MOST_ON_FRONT = 2000  # for five or six objectives, where the time grows as its cube

Names = str | Iterable[str]


class Replay:
    """A table that holds the result of every row, to pass to `run` as a problem.

    A strategy sees all settings, but only the results of the rows that it has chosen. Its score is
    the share of the table's hypervolume that those rows miss.

    Args:
        source: A DataFrame, or a table's path. It is read as `expensive-mo init` reads it.
        maximize: The columns that should be high.
        minimize: The columns that should be low.
        variables: Columns to take as settings, besides those that look like settings. A
            variable, such as a `Choice` with descriptors, also replaces what is guessed of it.
        ignore: Columns to leave out.
        only: Whether `variables` are the only settings.
        reference: The worst value of interest, by objective. The default is the table's median.
        sheet: The sheet to read, if several would fit.
        encoding: A text file's encoding, if it is not recognized.
        decimal: The decimal mark, if the table does not show it.
        shorthand: As for `Study.read`.

    Attributes:
        name: The problem's name in the results: that of the file.
        variables: The settings, as a study gets them.
        reference: The reference point of the hypervolume.
        remarks: Sentences that say how the table was read.
    """

    def __init__(
        self,
        source: Source,
        *,
        maximize: Names = (),
        minimize: Names = (),
        variables: str | Iterable[str | Variable] = (),
        ignore: Names = (),
        only: bool = False,
        reference: Mapping[str, float] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        shorthand: Any = True,
    ) -> None:
        settings = _names(variables, "variables")
        defined = {item.name: item for item in settings if isinstance(item, Variable)}
        lists = {"maximize": maximize, "minimize": minimize, "ignored": ignore}
        lists["setting"] = [item.name if isinstance(item, Variable) else item for item in settings]
        said = Corrections.of_pairs((n, kind) for kind in lists for n in _names(lists[kind], kind))
        if not 1 <= len(said.goals) <= MOST_FOR_VOLUME:
            raise InputError(
                f"A replay needs 1 to {MOST_FOR_VOLUME} objectives, and has {len(said.goals)}. "
                "Name their columns with --maximize and --minimize (maximize= and minimize= in "
                "Python)."
            )
        layout = Format.checked(sheet, encoding, decimal, shorthand)
        guess = guess_study(source, replace(said, only=only, candidates=True), layout)
        self.name = Path(source).stem if isinstance(source, str | os.PathLike) else "table"
        self._pool, self.remarks = _pool(guess, defined)
        self.variables, goals = list(self._pool.schema.variables), self._pool.schema.objectives
        signs = np.array([-1 if isinstance(goal, Maximize) else 1 for goal in goals])
        names, self._F = [goal.name for goal in goals], self._pool.outcomes * signs
        self._point = _reference_point(self._F, names, signs, reference)
        self.reference = dict(zip(names, (self._point * signs + 0.0).tolist(), strict=True))
        shown = ", ".join(f"{name} = {value:.6g}" for name, value in self.reference.items())
        self.remarks.append(f"Only rows that are better than {shown} add hypervolume.")
        _warn_of_doubts(guess)

    def _case(self) -> Case:
        F, point, pool = self._F, self._point, self._pool
        best, budget = metrics.hypervolume(_front(F, point), point), min(_BUDGET, len(F) // 2)
        return Case(
            len(self.variables),
            lambda X: F[X[:, 0].astype(int)],
            lambda found: max(round(1 - metrics.hypervolume(found, point) / best, 12), 0.0),
            _INITIAL,
            _BATCH,
            budget,
            metric=OF_TABLE + _digest(pool, np.vstack([F, point])),
            volume=lambda found: metrics.hypervolume(found, point),
            pool=pool,
        )


def _names(given: object, what: str) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str) else listed(given, what)


def _pool(guess: Guess, defined: Mapping[str, Variable]) -> tuple[Pool, list[str]]:
    """The rows that have all objectives, with repeats averaged, and what to say about them."""
    guessed = guess.schema()
    whole = Schema([defined.get(v.name, v) for v in guessed.variables], guessed.objectives)
    results = Results(guess.source, guess.layout, whole, [])
    table, names = results.table, [goal.name for goal in whole.objectives]
    usable = [e for e in results.entries if e.outcomes.keys() >= {*names} and not e.excluded]
    for entry in usable:
        results.complete_settings(entry)
    table.raise_problems()
    repeats: dict[tuple[Any, ...], list[list[float]]] = {}
    for entry in usable:
        key = tuple(entry.params[name] for name in whole.variable_names)
        repeats.setdefault(key, []).append([entry.outcomes[name] for name in names])
    if len(repeats) < _FEWEST_ROWS:
        raise InputError(
            f"{table.name} has results for {len(repeats)} distinct settings of "
            f"{listing(whole.variable_names)}. A replay needs at least {_FEWEST_ROWS}. Give a "
            "table in which every row has all objectives."
        )
    if lacking := sorted(set(range(len(table.rows))) - {entry.row for entry in usable}):
        warn(
            f"{table.name} is not complete: {len(lacking):,} of its {len(table.rows):,} rows have "
            f"failed, are excluded or lack an objective (row "
            f"{listing([table.numbers[row] for row in lacking])}). The replay leaves them out."
        )
    for doubt in (*results.doubts, *results.guesses):
        warn(doubt)
    settings: list[Params] = [dict(zip(whole.variable_names, key, strict=True)) for key in repeats]
    _check_ranges(whole, settings, table.name)
    outcomes = np.array([np.mean(values, axis=0) for values in repeats.values()])
    left = [c for c in guess.columns if c.role not in ("setting", "objective", "descriptor")]
    remarks = [
        *table.remarks,
        f"{table.name} has {len(settings):,} distinct settings of "
        f"{', '.join(whole.variable_names)}.",
        *(f"{column.name} is not used: {column.reason}." for column in left),
    ]
    if len(usable) > len(settings):
        remarks.append(f"Repeats among its {len(usable):,} rows were averaged.")
    return Pool(whole, settings, outcomes), remarks


def _check_ranges(schema: Schema, settings: list[Params], table: str) -> None:
    """A row that a study may not propose would count against it."""
    for name in schema.variable_names:
        values = [row[name] for row in settings]
        if not (allowed := on_axis(schema.axes[name], values)).all():
            raise InputError(
                f"{name!r} is {as_text(values[allowed.argmin()])} in a row of {table}, which its "
                "variable does not allow. Widen that variable in variables=, or remove the row."
            )


def _warn_of_doubts(guess: Guess) -> None:
    """A measured column that is taken for a setting would make every strategy look too good."""
    settings = guess.named("setting")
    for doubt in guess.doubts:
        taken = [name for name in doubt.columns if name in settings]
        if taken:
            warn(f"{doubt.text} ({flag_for('ignored', *taken)})")
        elif doubt.columns and doubt.flag == flag_for("setting", *doubt.columns):
            warn(f"{doubt.text} ({doubt.flag})")
        elif not doubt.columns:
            warn(doubt.text)


def _reference_point(
    F: Floats, names: list[str], signs: Floats, given: Mapping[str, float] | None
) -> Floats:
    """The user's values, else the medians, else a point past the worst values; minimized."""
    if not isinstance(stated := {} if given is None else given, Mapping):
        raise InputError(f"reference is {given!r}. Give it by name, as in {{{names[0]!r}: 20}}.")
    own = np.full(len(names), np.nan)
    for name, value in stated.items():
        if name not in names:
            raise InputError(f"The reference {name!r} is no objective. {suggest(name, names)}")
        own[names.index(name)] = number(value, f"The reference of {name!r}")
    for name, spread in zip(names, np.ptp(F, axis=0), strict=True):
        if spread == 0:
            raise InputError(f"{name!r} has the same value in every row. Leave that objective out.")
    defaults = np.median(F, axis=0), F.max(axis=0) + _BEYOND_WORST * np.ptp(F, axis=0)
    for default in defaults:
        point = np.where(np.isnan(own), default, own * signs)
        if len(front := _front(F, point)) > _MOST_ON_FRONT and len(names) > 4:
            raise InputError(
                f"The table's front has {len(front):,} rows, past the limit of "
                f"{_MOST_ON_FRONT:,} for {len(names)} objectives. Name fewer objectives."
            )
        if len(front):
            return point
    raise InputError(f"No row is better than the reference {dict(stated)}. Choose worse values.")


def _front(F: Floats, point: Floats) -> Floats:
    """The rows that add hypervolume."""
    inside = F[(point > F).all(axis=1)]
    return inside[nondominated(inside)]


def _digest(pool: Pool, F: Floats) -> str:
    """A short name for the data, so that runs on other rows or objectives are never mixed in."""
    codes = [pd.factorize(column)[0].tolist() for column in pool.points.T]
    values = [[f"{value + 0.0:.6g}" for value in column] for column in F.T.tolist()]
    return hashlib.sha256(repr([sorted(codes), sorted(values)]).encode()).hexdigest()[:6]
