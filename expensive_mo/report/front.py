"""The figure of the front. In its traces, `customdata` holds each point's trial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from expensive_mo.data import pareto
from expensive_mo.data.status import digits_by_name
from expensive_mo.definition.digits import ESTIMATED, shown
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.report.markup import direction
from expensive_mo.report.style import BLUE, GREY, RED, described, figure, label, labels, line_trace
from expensive_mo.trial import Trial

_MOST_LINES = 300


def front_figure(now: Snapshot) -> Any:
    """A scatter plot for up to three objectives, and parallel coordinates for more."""
    seen, goals = now.campaign, now.schema.objectives
    whole, feasible = pareto.comparable(seen), pareto.eligible(seen)
    if not whole.any():
        return None
    best = {trial.id for trial in now.front}
    beaten = [t for t, ok in zip(now.done, feasible, strict=True) if ok and t.id not in best]
    broken = [t for t, ok in zip(now.done, whole & ~feasible, strict=True) if ok]
    if len(goals) > 3:
        return _parallel(goals, now.front, beaten + broken)
    return _scatter(
        goals, now.front, beaten, broken, digits_by_name(now.schema, now.done, now.front)
    )


def _scatter(
    goals: Sequence[Objective],
    front: list[Trial],
    beaten: list[Trial],
    broken: list[Trial],
    digits: Mapping[str, int],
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
        marker |= {"color": values(front, goals[2]), "colorscale": "Viridis", "colorbar": bar}
        caption = (
            "The coloured designs are the front: none is better than one of them in all three "
            f"objectives. The colour shows {goals[2].name}."
        )
    kinds = (
        ("infeasible or unchecked", broken, {"color": RED, "symbol": "x-thin-open", "size": 6}),
        ("other results", beaten, {"color": GREY, "size": 6}),
        ("front" if across else "best", front, marker),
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
    for add, goal in marks:
        getattr(found, add)(_mark(goal), line={"dash": "dot", "color": "#555", "width": 1})
    return found


def _titled(goal: Objective) -> str:
    return f"{label(goal.name, 34)}{' ' if len(goal.name) < 18 else '<br>'}({direction(goal)})"


def _mark(goal: Objective | None) -> float | None:
    return goal.value if isinstance(goal, Target) else None if goal is None else goal.threshold


def _parallel(goals: Sequence[Objective], front: list[Trial], others: list[Trial]) -> Any:
    """Lines, as plotly's own kind cannot link to a table. Level axes leave room for names."""
    others = others[-_MOST_LINES:]
    Y = np.array([[t.outcomes[goal.name] for goal in goals] for t in front + others], dtype=float)
    ends = np.array([Y.min(axis=0), Y.max(axis=0)])
    ends = np.where([isinstance(goal, Maximize | Target) for goal in goals], ends, ends[::-1])
    span = ends[1] - ends[0]
    places = np.divide(Y - ends[0], span, out=np.full(Y.shape, 0.5), where=span != 0).round(4)
    m, traces = len(goals), []
    for name, trials, rows, colour in (
        ("other results", others, places[len(front) :], GREY),
        ("front", front, places[: len(front)], BLUE),
    ):
        x = [place for row in rows.tolist() for place in (*row, None)]  # None ends a line
        ids = [trial.id for trial in trials for _ in range(m + 1)]
        trace = line_trace(x, [*range(m), 0] * len(trials), color=colour, width=1)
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
