"""Writing out the points of a finite box that satisfy some rules, if they are few."""

from collections.abc import Sequence

import numpy as np

from expensive_mo.definition.axes import Axis
from expensive_mo.definition.constraints import Rule
from mo_core.arrays import Floats, Mask

_MOST_KEPT, _MOST_TRIED = 30_000, 400_000


def allowed_grid(axes: Sequence[Axis], rules: Sequence[Rule]) -> Floats | None:
    """Every point that satisfies the rules, or None as soon as there prove to be too many.

    Points grow by one variable at a time, and are dropped once a rule is sure to fail. So the
    work follows the number that are allowed, and not the size of the box.
    """
    if any(axis.size > _MOST_TRIED for axis in axes):
        return None
    grids = {axis.name: axis.numbers(axis.grid()) for axis in axes}
    points = np.empty((1, 0))
    for known, axis in enumerate(axes, 1):
        if len(points) * axis.size > _MOST_TRIED:
            return None
        last = np.tile(axis.grid(), len(points))
        points = np.column_stack([np.repeat(points, int(axis.size), axis=0), last])
        columns = {each.name: each.numbers(points[:, j]) for j, each in enumerate(axes[:known])}
        possible = np.ones(len(points), dtype=bool)
        for rule in rules:
            if axis.name in rule.names:
                possible &= _may_hold(rule, columns, grids)
        if len(points := points[possible]) > _MOST_KEPT:
            return None
    return points


def _may_hold(rule: Rule, columns: dict[str, Floats], grids: dict[str, Floats]) -> Mask | bool:
    """Whether the variables that are still open could make the rule hold."""
    if not (still_open := [name for name in rule.names if name not in columns]):
        return rule.judge(columns)[0]
    if (count := rule.support) and not rule.gates:
        used = sum(columns[name] != 0 for name in count.names if name in columns)
        undecided = sum(name not in columns for name in count.names)
        return np.asarray((used <= count.most) & (used + undecided >= count.least))
    if (form := rule.linear) is None:
        return True
    excess = form.get("", 0) + sum(form.get(name, 0) * column for name, column in columns.items())
    terms = [form.get(name, 0) * grids[name] for name in still_open]
    slack = 1e-9 * sum(np.abs(form.get(name, 0) * grids[name]).max() for name in rule.names)
    reachable = excess + sum(term.min() for term in terms) <= slack
    if rule.is_equality:
        reachable &= excess + sum(term.max() for term in terms) >= -slack
    return np.asarray(reachable)
