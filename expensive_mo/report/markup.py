"""Tables and summaries as HTML. Whatever comes from a user is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from expensive_mo.data import pareto
from expensive_mo.data.levels import last_level_text
from expensive_mo.data.standings import front_word, what_counts
from expensive_mo.data.status import digits_by_name
from expensive_mo.definition.digits import USUAL, digits_of, shown, written
from expensive_mo.definition.objectives import Maximize, Objective, Target
from expensive_mo.definition.schema import Params
from expensive_mo.definition.values import is_number
from expensive_mo.insight.design_tables import worst_text
from expensive_mo.insight.holding import Design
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


def trial_rows(
    now: Snapshot,
    trials: Sequence[Trial],
    remarks: Iterable[str],
    last: str,
    *,
    of_designs: bool = False,
) -> str:
    """A table of trials: outcomes, settings, and a remark for each under the heading `last`.

    Trials that stand for designs are in no one scenario.
    """
    schema, digits = now.schema, digits_by_name(now.schema, now.trials, now.front)
    outcomes = [
        n for n in schema.outcome_names if any(t.outcomes.get(n) is not None for t in trials)
    ]
    texts, labels = list(remarks), [n for n in schema.labels if any(n in t.labels for t in trials)]
    marks = ["outdated by"] * any(trial.outdated for trial in trials)
    variables = [*schema.design_of(dict.fromkeys(schema.axes))] if of_designs else [*schema.axes]
    built = ["build of"] * any(trial.build_of is not None for trial in trials)
    header = ["trial", *marks, *built, *labels, *outcomes, *variables, *[last] * any(texts)]
    counts, rows = [digits.get(name, USUAL) for name in header], []
    for trial, remark in zip(trials, texts, strict=True):
        measured = [
            "" if trial.outcomes.get(name) is None else trial.outcomes[name] for name in outcomes
        ]
        named = [trial.outdated] * len(marks)
        named += ["" if trial.build_of is None else str(trial.build_of)] * len(built)
        named += [trial.labels.get(name, "") for name in labels]
        settings = [_setting(now, name, trial.params) for name in variables]
        cells = [trial.id, *named, *measured, *settings, *[remark] * any(texts)]
        rows.append(_row(trial.id, map(_cell, cells, counts)))
    return _table(header, rows)


def design_digits(designs: Sequence[Design]) -> dict[str, int]:
    """By outcome, the digits that tell the designs' nominal and assured values apart."""
    rows = [values for each in designs for values in (each.outcomes, each.assured)]
    return {name: digits_of(row.get(name) for row in rows) for name in rows[0]}


def design_rows(now: Snapshot, designs: Sequence[Design]) -> str:
    """A table of designs that were run: how surely they hold, outcomes, settings, worst cases."""
    schema, digits = now.schema, digits_by_name(now.schema, now.trials, now.front)
    digits |= design_digits(designs)
    built, header, rows = any(each.builds for each in designs), [], []
    nominal = ", nominal" * bool(schema.tolerances)
    for design in designs:
        assert design.trial is not None
        cells = [("trial", _cell(design.trial.id, USUAL))]
        cells += [(f"{n}, assured", _cell(v, digits[n])) for n, v in design.assured.items()]
        cells += [("predicted pass rate", _cell(f"{design.pass_rate:.1%}", USUAL))]
        cells += [(n, _cell(_setting(now, n, design.params), digits[n])) for n in design.params]
        cells += [("builds that passed", _cell(_builds(design), USUAL))] * built
        if schema.scenario:
            lacking = ", ".join(map(str, design.unconfirmed)) or "none"
            cells += [("scenarios only predicted", _cell(lacking, USUAL))]
        for name, value in design.outcomes.items():
            cells += [(name + nominal, _cell(value if value == value else "", digits[name]))]
        cells += [(f"worst: {k}", _cell(worst_text(design, k), USUAL)) for k in design.worst]
        header = [name for name, _ in cells]
        rows.append(_row(design.trial.id, (cell for _, cell in cells)))
    return _table(header, rows)


def _builds(design: Design) -> str:
    if design.builds is None:
        return ""
    low, high = design.builds.interval
    return f"{design.builds.passed} of {design.builds.run} ({low:.0%} to {high:.0%})"


def _setting(now: Snapshot, name: str, params: Params) -> object:
    return "" if params[name] is None and name in now.schema.gates else params[name]


def _row(trial_id: int, cells: Iterable[str]) -> str:
    return f'<tr data-trial="{trial_id}">{"".join(cells)}</tr>'


def _table(header: Sequence[str], rows: Sequence[str]) -> str:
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
    size = f"The {front_word(now.schema)} has {len(now.front)} designs{rest}"
    lead = now.status.qualified(f"The best is {best}") if best else size
    parts += map(paragraph, [*what_counts(now.schema, "pareto()"), f"{lead}:"])
    table = trial_rows(now, first, (t.note for t in first), "note", of_designs=True)
    return "".join([*parts, table])


def _cell(value: object, digits: int) -> str:
    if is_number(value):
        return f'<td class="number" data-value="{value!r}">{written(value, digits)}</td>'
    return f"<td>{escape(str(value))}</td>"
