"""Tables and summaries as HTML. Whatever comes from a user is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from expensive_mo.data import pareto
from expensive_mo.data.levels import last_level_text
from expensive_mo.data.status import digits_by_name
from expensive_mo.definition.digits import USUAL, shown, written
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.definition.values import is_number
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.trial import Trial

_SHOWN_IN_A_NOTEBOOK = 10


def direction(goal: Objective) -> str:
    """What is good for an objective."""
    if isinstance(goal, Target):
        return f"target {shown(goal.value)}"
    return "higher is better" if isinstance(goal, Maximize) else "lower is better"


def paragraph(text: str, kind: str = "") -> str:
    """Plain text as a paragraph."""
    return f'<p class="{kind}">{escape(text)}</p>'


def trial_rows(now: Snapshot, trials: Sequence[Trial], remarks: Iterable[str], last: str) -> str:
    """A table of trials: outcomes, settings, and a remark for each under the heading `last`."""
    schema, digits = now.schema, digits_by_name(now.schema, now.trials, now.front)
    outcomes = [
        n for n in schema.outcome_names if any(t.outcomes.get(n) is not None for t in trials)
    ]
    texts, labels = list(remarks), [n for n in schema.labels if any(n in t.labels for t in trials)]
    marks = ["outdated by"] * any(trial.outdated for trial in trials)
    header = ["trial", *marks, *labels, *outcomes, *schema.variable_names, *[last] * any(texts)]
    counts, rows = [digits.get(name, USUAL) for name in header], []
    for trial, remark in zip(trials, texts, strict=True):
        measured = [
            "" if trial.outcomes.get(name) is None else trial.outcomes[name] for name in outcomes
        ]
        named = [trial.outdated] * len(marks) + [trial.labels.get(name, "") for name in labels]
        settings = ["" if v is None and n in schema.gates else v for n, v in trial.params.items()]
        cells = [trial.id, *named, *measured, *settings, *[remark] * any(texts)]
        rows.append(f'<tr data-trial="{trial.id}">{"".join(map(_cell, cells, counts))}</tr>')
    heads = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
    return f"<table><thead><tr>{heads}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def headline(now: Snapshot) -> str:
    """The study's goals and counts, as plain text."""
    so_far = now.status
    goals = "; ".join(f"{goal.name} ({direction(goal)})" for goal in now.schema.objectives)
    counts = ", ".join(f"{count:,} {state}" for state, count in so_far.counts.items() if count)
    budget = (
        f" {so_far.spent:,} of a budget of {so_far.budget:,} are spent." if so_far.budget else ""
    )
    if now.schema.fidelity is not None:
        budget = f" Cost, in evaluations{last_level_text(now.schema)}: {so_far.spending}."
    return f"Objectives: {goals}. Trials: {counts or 'none yet'}.{budget}"


def summary(now: Snapshot) -> str:
    """What a Study shows of itself in a notebook. It fits no model."""
    parts = [f"<b>Study {escape(now.name or 'in memory')}</b>", paragraph(headline(now))]
    if not now.front:
        return "".join([*parts, paragraph(pareto.why_no_front(now.schema, now.trials))])
    first = now.front[:_SHOWN_IN_A_NOTEBOOK]
    rest = f", of which these are the first {len(first)}" if len(now.front) > len(first) else ""
    best = now.status.best
    lead = f"The best is {best}" if best else f"The front has {len(now.front)} designs{rest}"
    parts.append(paragraph(f"{lead}:"))
    return "".join([*parts, trial_rows(now, first, (t.note for t in first), "note")])


def _cell(value: object, digits: int) -> str:
    if is_number(value):
        return f'<td class="number" data-value="{value!r}">{written(value, digits)}</td>'
    return f"<td>{escape(str(value))}</td>"
