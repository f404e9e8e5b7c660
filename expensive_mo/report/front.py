"""The figure of the front. In its traces, `customdata` holds each point's trial."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expensive_mo.data.standings import front_word
from expensive_mo.data.status import digits_by_name
from expensive_mo.definition.digits import ESTIMATED, shown
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.definition.schema import Schema
from expensive_mo.insight.holding import Design
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.report.markup import direction
from expensive_mo.report.style import BLUE, GREY, RED, described, figure, label, labels, line_trace
from expensive_mo.trial import Trial

_MOST_LINES = 300
_UNSURE = "partly predicted"


class _Names(NamedTuple):
    """What the legend calls the points off the front, and those on it."""

    others: str
    front: str


def front_figure(now: Snapshot, held: Sequence[Design] | None = None) -> Any:
    """A scatter plot for up to three objectives, and parallel coordinates for more.

    The front is the designs that are `held`, if they are given, and else the measured one.
    """
    schema, ranked = now.schema, now.standings
    front = now.front if held is None else [*map(_as_point, held)]
    if not (ranked.trials or front):
        return None
    # An assured value stands beside the nominal one.
    best = set() if held is not None and schema.tolerances else {trial.id for trial in front}
    rows = list(zip(ranked.trials, ranked.feasible, strict=True))
    beaten = [trial for trial, ok in rows if ok and trial.id not in best]
    broken = [trial for trial, ok in rows if not ok]
    names = _Names("other results", "front" if len(schema.objectives) > 1 else "best")
    if schema.tolerances:
        ours = f"nominal {names.front}" if held is None else "designs that hold"
        names = _Names("nominal results", ours)
    elif schema.scenario:
        names = names._replace(others="other designs")
    unsure = {each.trial.id for each in held or () if each.trial and each.unconfirmed}
    if len(schema.objectives) > 3:
        found = _parallel(schema.objectives, front, beaten + broken, names, unsure)
    else:
        digits = digits_by_name(schema, now.done, now.front)
        if schema.scenario:  # a point is in no one scenario
            front, beaten, broken = (
                [replace(t, params=schema.design_of(t.params)) for t in each]
                for each in (front, beaten, broken)
            )
        found = _scatter(schema.objectives, front, beaten, broken, digits, names, unsure)
    if schema.varies:
        found.layout.meta = _on_designs(schema, front, held is not None, bool(unsure))
    return found


def _as_point(design: Design) -> Trial:
    assert design.trial is not None
    return replace(design.trial, outcomes=dict(design.outcomes | design.assured))


def _on_designs(schema: Schema, front: Sequence[Trial], held: bool, unsure: bool) -> str:
    """The caption of a figure of designs."""
    colour = "coloured" if len(schema.objectives) == 3 else "blue"
    parts = [f"The {colour} designs are the {front_word(schema)}."]
    if held and schema.tolerances:
        parts = [
            f"The {colour} designs hold. They are drawn at the values that "
            f"{100 * schema.reliability:.4g}% of builds reach, and the others are nominal."
        ]
    if not front:
        parts = [f"No design is known to {'hold' if held else 'meet every limit'} yet."]
    if schema.scenario:
        parts.append(
            f"A design counts by its {schema.scenario.over or 'worst'} values over all scenarios."
        )
        parts.append(
            "Those that are marked as partly predicted have not been run in every scenario."
            if unsure
            else "Only those that were run in all are drawn."
        )
    if len(schema.objectives) > 3:
        parts.append("Further right is better, except for a target.")
    return " ".join(parts)


def _scatter(
    goals: Sequence[Objective],
    front: list[Trial],
    beaten: list[Trial],
    broken: list[Trial],
    digits: Mapping[str, int],
    names: _Names,
    unsure: Collection[int],
) -> Any:
    def values(trials: list[Trial], goal: Objective | None) -> list[Any]:
        return [trial.id if goal is None else trial.outcomes[goal.name] for trial in trials]

    def title(goal: Objective | None) -> str:
        return "trial" if goal is None else _titled(goal)

    across, up = (None, goals[0]) if len(goals) == 1 else goals[:2]
    marker: dict[str, Any] = {"color": BLUE, "size": 10, "line": {"color": "white", "width": 1}}
    caption = "The blue designs are the front: none is better than one of them in both objectives."
    if len(goals) == 1:
        caption = "Each dot is a result, in the order of the trials. The best is blue."
    if len(goals) == 3:
        third = _titled(goals[2])
        bar = {"title": {"text": third, "side": "right"}, "thickness": 12}
        marker |= (
            {"coloraxis": "coloraxis"} if unsure else {"colorscale": "Viridis", "colorbar": bar}
        )
        caption = (
            "The coloured designs are the front: none is better than one of them in all three "
            f"objectives. The colour shows {goals[2].name}."
        )

    def of_front(trials: list[Trial]) -> dict[str, Any]:
        return marker | ({"color": values(trials, goals[2])} if len(goals) == 3 else {})

    run, partly = ([t for t in front if (t.id in unsure) == side] for side in (False, True))
    kinds = (
        ("infeasible or unchecked", broken, {"color": RED, "symbol": "x-thin-open", "size": 6}),
        (names.others, beaten, {"color": GREY, "size": 6}),
        (names.front, run, of_front(run)),
        (_UNSURE, partly, of_front(partly) | {"symbol": "diamond-open", "line": {"width": 2}}),
    )
    traces = [
        {"x": values(trials, across), "y": values(trials, up), "mode": "markers", "marker": look}
        | {"name": name, "customdata": [t.id for t in trials], "hoverinfo": "text"}
        | {"hovertext": [described(trial, digits) for trial in trials]}
        for name, trials, look in kinds
        if trials
    ]
    if not front:
        caption = "No result is known to satisfy every constraint yet, so there is no front."
    lines = ("add_vline", across), ("add_hline", up)
    marks = [(add, goal) for add, goal in lines if _mark(goal) is not None]
    caption += " A dotted line marks a threshold or target." * bool(marks)
    axes = {"xaxis_title": title(across), "yaxis_title": title(up)}
    found = figure(traces, caption, 440, showlegend=True).update_layout(**axes)
    if unsure and len(goals) == 3:  # two traces share the scale
        found.update_layout(coloraxis={"colorscale": "Viridis", "colorbar": bar})
    for add, goal in marks:
        getattr(found, add)(_mark(goal), line={"dash": "dot", "color": "#555", "width": 1})
    return found


def _titled(goal: Objective) -> str:
    return f"{label(goal.name, 34)}{' ' if len(goal.name) < 18 else '<br>'}({direction(goal)})"


def _mark(goal: Objective | None) -> float | None:
    return goal.value if isinstance(goal, Target) else None if goal is None else goal.threshold


def _parallel(
    goals: Sequence[Objective],
    front: list[Trial],
    others: list[Trial],
    legend: _Names,
    unsure: Collection[int],
) -> Any:
    """Lines, as plotly's own kind cannot link to a table. Level axes leave room for names."""
    others, front = others[-_MOST_LINES:], sorted(front, key=lambda trial: trial.id in unsure)
    run = len(front) - len(unsure)
    Y = np.array([[t.outcomes[goal.name] for goal in goals] for t in front + others], dtype=float)
    ends = np.array([Y.min(axis=0), Y.max(axis=0)])
    ends = np.where([isinstance(goal, Maximize | Target) for goal in goals], ends, ends[::-1])
    span = ends[1] - ends[0]
    places = np.divide(Y - ends[0], span, out=np.full(Y.shape, 0.5), where=span != 0).round(4)
    m, traces = len(goals), []
    kinds = [
        (legend.others, others, places[len(front) :], {"color": GREY}),
        (legend.front, front[:run], places[:run], {"color": BLUE}),
    ]
    if unsure:
        kinds.append(
            (_UNSURE, front[run:], places[run : len(front)], {"color": BLUE, "dash": "dot"})
        )
    for name, trials, rows, look in kinds:
        x = [place for row in rows.tolist() for place in (*row, None)]  # None ends a line
        ids = [trial.id for trial in trials for _ in range(m + 1)]
        trace = line_trace(x, [*range(m), 0] * len(trials), **look, width=1)
        trace |= {"name": name, "customdata": ids, "hovertext": [f"trial {i}" for i in ids]}
        opacity = float(np.clip(20 / max(len(trials), 1), 0.25, 0.8))
        traces.append(trace | {"hoverinfo": "text", "opacity": opacity})
    notes = [
        {"x": side, "y": j, "text": shown(ends[side, j], ends[:, j], ESTIMATED), "showarrow": False}
        | {"xanchor": ("right", "left")[side], "xshift": 8 * side - 4, "font": {"size": 10}}
        for j in range(m)
        for side in (0, 1)
    ]
    rail = {"type": "line", "x0": 0, "x1": 1, "line": {"color": "#888", "width": 1}}
    rails = [rail | {"y0": j, "y1": j} for j in range(m)]
    names = [g.name + f" ({direction(g)})" * isinstance(g, Target) for g in goals]
    caption = (
        "Each line is a design, and the blue ones are the front. Further right is better, except "
        "for a target. Lines that cross between two objectives show a trade-off."
    )
    down = {"autorange": "reversed", "showgrid": False, "ticklabelstandoff": 10}
    axes = {"xaxis": {"visible": False}, "yaxis": labels(names, 18) | down}
    return figure(
        traces, caption, 80 + 55 * m, showlegend=True, annotations=notes, shapes=rails, **axes
    )
