"""The domain of a study, and the reason if it is empty."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from expensive_mo.definition.axes import Axis, Pinned, constraint_numbers, on_axis
from expensive_mo.definition.builder import Scope
from expensive_mo.definition.constraints import Rule, rules_of
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import Value
from expensive_mo.domains.box import Domain
from expensive_mo.domains.branched import Branched
from expensive_mo.domains.constrained import Constrained
from expensive_mo.domains.grids import allowed_grid
from expensive_mo.domains.listed import Listed
from expensive_mo.errors import warn
from mo_core.errors import InputError

Candidates = Mapping[str, Sequence[Any]]
"""A column of values for each variable."""

# Each is held in memory.
_MOST_RUNS = 1_000_000


def domain_of(
    schema: Schema, candidates: Candidates | None = None, fixed: Mapping[str, Value] | None = None
) -> Domain:
    """The points that can be proposed with some variables `fixed`. Its size is 0 if none can."""
    axes = _axes(schema, fixed or {})
    return _branched(schema, axes, _usable(axes, _in_every_run(schema, candidates)))


def checked_domain(
    schema: Schema, candidates: Candidates | None, fixed: Mapping[str, Value] | None = None
) -> Domain:
    """The same, but an empty domain is an error that names the constraints which conflict."""
    axes = _axes(schema, fixed or {})
    usable = _usable(axes, _in_every_run(schema, candidates))
    held = " with " + ", ".join(f"{k} = {v!r}" for k, v in fixed.items()) if fixed else ""
    if (domain := _branched(schema, axes, usable)).size:
        return domain
    needed = list(dict.fromkeys(rule.text for rule in schema.known_rules))
    for text in list(needed):
        others = [rule for rule in schema.known_rules if rule.text in needed and rule.text != text]
        if not _domain(axes, others, usable).size:
            needed.remove(text)
    if not needed:
        raise InputError(
            f"No candidate{held} lies within the variables' bounds, steps and choices. "
            "Widen those, or give other candidates."
        )
    what = "point was found within the bounds and steps" if usable is None else "candidate is there"
    which = " and ".join(map(repr, needed)) + (" together" if len(needed) > 1 else "")
    raise InputError(f"No {what}{held} that satisfies {which}. Loosen or remove a constraint.")


def check_conditions(schema: Schema) -> None:
    """Refuse a `when` that cannot hold within the variables' bounds, steps and choices."""
    box = Domain(list(schema.axes.values()))
    for name in Branched(box, schema).never_active() if schema.gates else ():
        needed = [name]
        for each in needed:
            needed += [other for other in schema.gates[each].names if other in schema.gates]
        text = " and ".join(f"({schema.gates[each].text})" for each in dict.fromkeys(needed))
        if not _domain(box._axes, rules_of(text, Scope(schema.axes, ())), None).size:
            raise InputError(
                f"Variable {name!r} is never active: no values were found for which {text}. "
                "Mend its `when`, or remove it."
            )


def check_levels(schema: Schema, candidates: Candidates | None) -> None:
    """Refuse a definition in which the last level, or some design at some level, cannot be run."""
    if (fidelity := schema.fidelity) is None:
        return
    if candidates is not None and fidelity.name in candidates:
        names = [name for name in candidates if name != fidelity.name]
        designs = list(zip(*(candidates[name] for name in names), strict=True))
        rows = set(zip(designs, candidates[fidelity.name], strict=True))
        for design, level in itertools.product(designs, fidelity.levels):
            if (design, level) not in rows:
                raise InputError(
                    f"The candidates lack {dict(zip(names, design, strict=True))} at "
                    f"{fidelity.name} = {level!r}, but every design must be possible at every "
                    f"level. Give candidates without the column {fidelity.name!r}."
                )
    checked_domain(schema, candidates, schema.last_level)


def warn_of_unusable(schema: Schema, candidates: Candidates) -> None:
    """Say which candidates the variables rule out, since a slip is as likely as intent."""
    for axis in schema.axes.values():
        column = candidates.get(axis.name, ())
        if unusable := [value for value, to in _proposable(axis, column).items() if to is _NEVER]:
            warn(
                f"Candidates with {axis.name} = {', '.join(map(repr, unusable[:3]))}"
                f"{' and others' if len(unusable) > 3 else ''} are never proposed: "
                "that is outside the variable's bounds, steps or choices."
            )


_NEVER = object()


def _axes(schema: Schema, fixed: Mapping[str, Value]) -> list[Axis]:
    axes = schema.axes.items()
    return [Pinned(axis, fixed[name]) if name in fixed else axis for name, axis in axes]


def _in_every_run(schema: Schema, candidates: Candidates | None) -> Candidates | None:
    """The candidates, each once for every scenario, and for every level unless they name one."""
    if candidates is None:
        return None
    across: dict[str, Any] = {}
    if schema.fidelity and schema.fidelity.name not in candidates:
        across[schema.fidelity.name] = schema.fidelity.levels
    if scenario := schema.scenario:  # a row stands for its design, whichever scenario it names
        names = [name for name in candidates if name != scenario.name]
        designs = dict.fromkeys(zip(*(candidates[name] for name in names), strict=True))
        candidates = dict(zip(names, zip(*designs, strict=True), strict=True))
        across[scenario.name] = scenario.choices
    for name, options in across.items():
        count = len(next(iter(candidates.values())))
        if count * len(options) > _MOST_RUNS:
            raise InputError(
                f"The candidates make {count * len(options):,} runs with each {name}, past the "
                f"limit of {_MOST_RUNS:,}. List fewer, or describe them by ranges and constraints."
            )
        columns = {each: list(column) * len(options) for each, column in candidates.items()}
        candidates = columns | {name: [option for option in options for _ in range(count)]}
    return candidates


def _proposable(axis: Axis, column: Sequence[Any]) -> dict[Any, Any]:
    """Each distinct value as the axis stores it, or _NEVER if the axis cannot propose it."""
    found, checked = dict.fromkeys(column, _NEVER), {}
    for value in found:
        try:
            checked[value] = axis.check(value)
        except InputError:
            continue
    fits = on_axis(axis, list(checked.values()))
    fits |= np.array([v is None and None not in axis.labels for v in checked.values()], bool)
    return found | {key: checked[key] for key, ok in zip(checked, fits, strict=True) if ok}


def _usable(axes: Sequence[Axis], candidates: Candidates | None) -> Candidates | None:
    if candidates is None:
        return None
    columns = [map(_proposable(a, candidates[a.name]).get, candidates[a.name]) for a in axes]
    rows = [row for row in zip(*columns, strict=True) if _NEVER not in row]
    return {axis.name: [row[j] for row in rows] for j, axis in enumerate(axes)}


def _branched(schema: Schema, axes: Sequence[Axis], rows: Candidates | None) -> Domain:
    """Candidates already have None for what is inactive."""
    domain = _domain(axes, schema.known_rules, rows)
    return Branched(domain, schema) if schema.gates and rows is None and domain.size else domain


def _domain(axes: Sequence[Axis], rules: Sequence[Rule], rows: Candidates | None) -> Domain:
    if rows is not None:
        columns = {axis.name: constraint_numbers(axis, rows[axis.name]) for axis in axes}
        points = np.column_stack([axis.encode(rows[axis.name]) for axis in axes])
        kept = np.arange(len(points))
        for rule in rules:
            kept = kept[rule.judge(columns)[0][kept]]
        values = {name: [column[i] for i in kept.tolist()] for name, column in rows.items()}
        return Listed(axes, points[kept], values)
    if not rules:
        return Domain(axes)
    grid = allowed_grid(axes, rules)
    return Constrained(axes, rules) if grid is None else Listed(axes, grid)
