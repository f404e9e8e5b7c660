"""A study's figures, by title."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from expensive_mo.data.levels import cost_of, cost_text, last_level_text
from expensive_mo.data.status import reference_point_of, reference_text, volume_of
from expensive_mo.definition.digits import ESTIMATED, digits_of, shown, written
from expensive_mo.definition.objectives import Target
from expensive_mo.insight import effects
from expensive_mo.insight.advice import USELESS, skill
from expensive_mo.insight.fronts import Front, chosen_front
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.report.front import front_figure
from expensive_mo.report.levels import comparisons
from expensive_mo.report.style import BLUE, GREY, RED, figure, label, labels, line_trace
from expensive_mo.trial import FINISHED
from mo_core.arrays import Floats
from mo_core.dominance import nondominated

Titled = Iterator[tuple[str, Any]]

_MOST_STEPS, _MOST_EFFECTS, _MOST_VARIABLES, _MATTERS = 60, 3, 15, 0.02


def all_figures(now: Snapshot) -> dict[str, Any]:
    """Those for which there are enough results."""
    parts = front, _best_value, _hypervolume, comparisons, checks, influence
    return {title: each for part in parts for title, each in part(now)}


def front(now: Snapshot, held: Front | None = None) -> Titled:
    """The results and their front. With tolerances or scenarios, that is the designs that hold."""
    if now.schema.varies and held is None:
        held = chosen_front(now, False, False, None)
    if (found := front_figure(now, None if held is None else held.designs)) is not None:
        yield "front", found


def measured_front(now: Snapshot) -> Titled:
    """The same, as far as it needs no model."""
    if (found := front_figure(now)) is not None:
        yield "front", found


def progress(now: Snapshot) -> Titled:
    """The best value of one objective, or the hypervolume of several."""
    return _best_value(now) if now.status.best else _hypervolume(now)


def _spending(now: Snapshot) -> tuple[Floats, Floats, str]:
    """What had been spent after each run, and until each of the standings; and an axis's title."""
    run = [trial for trial in now.trials if trial.state in FINISHED]
    places = np.searchsorted([t.id for t in run], [ids[-1] for ids in now.standings.runs])
    spent = np.cumsum([cost_of(now.schema, [trial.params]) for trial in run]).round(6)
    title = "cost, in " * bool(now.schema.fidelity) + f"evaluations{last_level_text(now.schema)}"
    return spent, spent[places], label(title, 48)


def _best_value(now: Snapshot) -> Titled:
    """The best result so far, by evaluation; with a Fidelity, by cost."""
    if (best := now.status.best) is None:
        return
    (goal,), (spent, numbers, across) = now.schema.objectives, _spending(now)
    rows = np.flatnonzero(now.standings.feasible)
    rows = rows[np.argsort(numbers[rows], kind="stable")]
    records = np.minimum.accumulate(now.standings.F[rows, 0])
    rows = rows[np.r_[True, np.diff(records) < 0]]
    values = [now.standings.trials[row].outcomes[goal.name] for row in rows]
    trace = line_trace(
        [*numbers[rows].tolist(), spent[-1].item()], [*values, best.value], color=BLUE, shape="hv"
    )
    caption = (
        f"The best so far is {now.status.qualified(str(best))}. It came after "
        f"{cost_text(numbers[rows[-1]])} of "
        f"{cost_text(spent[-1])} evaluations{last_level_text(now.schema)}."
    )
    found = figure([trace], caption)
    if isinstance(goal, Target):
        found.add_hline(goal.value, line={"dash": "dot", "color": "#555", "width": 1})
    titles = {"xaxis_title": across, "yaxis_title": label(f"best {goal.name}", 22)}
    yield "best value", found.update_layout(**titles)


def _hypervolume(now: Snapshot) -> Titled:
    """Hypervolume by evaluation; with a Fidelity, by cost."""
    if not now.front or not (reference := now.status.reference):
        return
    spent, numbers, across = _spending(now)
    ranked, point = now.standings, reference_point_of(now.schema, reference)
    F, numbers = ranked.F[ranked.feasible], numbers[ranked.feasible]
    count = _MOST_STEPS if now.status.approximate else 400
    steps = spent[np.unique(np.linspace(0, len(spent) - 1, count).round().astype(np.intp))]
    volumes = [volume_of((part := F[numbers <= step])[nondominated(part)], point) for step in steps]
    quarter = int(np.searchsorted(steps, 0.75 * spent[-1], "right")) - 1
    caption = f"Hypervolume measures how good and how wide the {now.status.qualified('front')} is."
    if volumes[-1] > 0 and quarter >= 0:
        share = max(1 - volumes[quarter] / volumes[-1], 0)
        late = spent[-1] - steps[quarter]
        part = (
            f"{late / spent[-1]:.0%} of the cost"
            if now.schema.fidelity
            else f"{late:.0f} evaluations"
        )
        caption += f" The last {part} gave {share:.1%} of it."
    start = reference_text(now.schema, reference)
    caption += f" It is {'estimated' if now.status.approximate else 'measured'} from {start}."
    trace = line_trace(steps.tolist(), volumes, color=BLUE, shape="hv")
    titles = {"xaxis_title": across, "yaxis_title": "hypervolume"}
    yield "hypervolume", figure([trace], caption).update_layout(**titles)


def checks(now: Snapshot) -> Titled:
    """Each outcome's results against their predictions from all the others, at the last level."""
    model, where = now.outcomes, last_level_text(now.schema)
    parts, shares = model.leave_one_out(), skill(now.fitted, now.last_level)
    for j in np.flatnonzero(~np.isnan(shares)):  # a user's model may give no such predictions
        rows, name = (
            np.flatnonzero(~np.isnan(parts[0, :, j]) & now.last_level),
            now.schema.required[j],
        )
        y, (mean, _, low, high) = now.fitted.Y[rows, j], parts[:, rows, j]
        inside, ends = (low <= y) & (y <= high), [y.min(), y.max()]
        bars = {"array": (high - mean).tolist(), "arrayminus": (mean - low).tolist(), "color": GREY}
        points = {"x": y.tolist(), "y": mean.tolist(), "mode": "markers", "hoverinfo": "text+x+y"}
        points |= {"error_y": bars | {"thickness": 1, "width": 0}}
        points |= {"marker": {"color": np.where(inside, BLUE, RED).tolist(), "size": 6}}
        points |= {"hovertext": [f"trial {now.done[row].id}" for row in rows]}
        line = line_trace(ends, ends, color="#555", width=1, dash="dot")
        verdict = f"explains {np.floor(100 * shares[j]):.0f}% of the variation in {name}"
        if shares[j] < USELESS:
            verdict = f"predicts {name} no better than its mean does"
        caption = f"The model {verdict}. Of {len(y)} results{where}, {inside.sum()} lie within "
        caption += "their 90% interval" + ("." if inside.all() else "; the others are red.")
        titles = {
            "xaxis_title": label(f"measured {name}", 32),
            "yaxis_title": label(f"predicted {name}", 32),
        }
        yield f"predictions of {name}", figure([line, points], caption).update_layout(**titles)


def influence(now: Snapshot) -> Titled:
    """Which variables matter for each outcome, and how those that matter most act on it."""
    model, variables = now.outcomes, now.schema.variable_names
    computed = [j for j, g in enumerate(model.goals) if not g.line and model.known[j] and now.done]
    if not (columns := sorted([*np.flatnonzero(model.modelled), *computed])):
        return
    shares, trusted = effects.importance(now), ~(skill(now.fitted, now.last_level) < USELESS)
    for j in computed:
        inputs = [now.schema.required.index(now.schema.told[k]) for k in model.goals[j].needs]
        trusted[j] = trusted[inputs].all()
    curves: dict[int, Any] = {}
    for j in columns:
        if j in computed and not (shares[:, j] > 0).any():  # constant, or nowhere defined
            continue
        name = now.schema.required[j]
        order = np.argsort(-shares[:, j], kind="stable")
        order = order[[variables[k] not in now.schema.last_level for k in order]][:_MOST_VARIABLES]
        bars = {"type": "bar", "orientation": "h", "marker": {"color": BLUE}, "hoverinfo": "x"}
        bars["x"] = shares[order, j].tolist()
        caption = (
            f"{variables[order[0]]} matters most for {name}. A bar is the share of the predicted "
            "variation in which a variable has a part, alone or with others."
        ) + " The model predicts this outcome badly, so do not rely on it." * (not trusted[j])
        axes = {
            "xaxis": {"tickformat": ".0%", "range": [0, 1], "title": label(f"share in {name}", 22)},
            "yaxis": labels([variables[k] for k in order], 20)
            | {"autorange": "reversed", "showgrid": False},
        }
        yield f"what matters for {name}", figure([bars], caption, max(260, 32 * len(order)), **axes)
        strong = [k for k in order[:_MOST_EFFECTS].tolist() if shares[k, j] >= _MATTERS]
        for k in strong if trusted[j] else ():
            values, means = curves[k] = curves.get(k) or effects.effect(now, k)
            title = f"effect of {variables[k]} on {name}"
            yield title, _effect(now, k, name, values, means[:, j].tolist())


def _effect(now: Snapshot, k: int, outcome: str, values: list[Any], means: list[float]) -> Any:
    variable = now.schema.variables[k]
    highest, lowest = int(np.nanargmax(means)), int(np.nanargmin(means))
    top, bottom = (
        shown(means[i], (means[highest], means[lowest]), ESTIMATED) for i in (highest, lowest)
    )
    digits = digits_of(values)
    caption = (
        f"Averaged over the other variables, {outcome} is highest ({top}) at {variable.name} "
        f"{written(values[highest], digits)}, and lowest ({bottom}) at "
        f"{written(values[lowest], digits)}."
    )
    if any(variable.name in rule.names for rule in now.schema.known_rules):
        caption += " The others do not follow it here, so these designs may break a constraint."
    trace = line_trace(values, means, color=BLUE) | {"hoverinfo": "x+y"}
    across: dict[str, Any] = {"type": "log" if getattr(variable, "log", False) else "linear"}
    across |= {"minorloglabels": "complete"}
    axis = now.schema.axes[variable.name]
    if axis.categories or axis.labels:
        kept = list(range(len(values)))
        if len(kept) > 12:
            kept = np.argsort(means)[np.r_[:6, -6:0]].tolist()
        trace |= {"x": list(range(len(kept))), "y": [means[i] for i in kept], "mode": "markers"}
        trace |= {"marker": {"color": BLUE, "size": 10}, "hoverinfo": "y"}
        across = labels([values[i] for i in kept], 14, 1) | {"range": [-0.5, len(kept) - 0.5]}
        caption += " Only the six highest and lowest are shown." * (len(kept) < len(values))
    titles = {"xaxis_title": label(variable.name, 32), "yaxis_title": label(outcome, 26)}
    return figure([trace], caption, 260, xaxis=across).update_layout(**titles)
