"""The report: one HTML page, which holds everything that it needs."""

import os
import re
from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from expensive_mo.data import pareto
from expensive_mo.data.goals import objectives_of
from expensive_mo.data.levels import at_last_level, last_level_text
from expensive_mo.data.status import digits_by_name
from expensive_mo.data.suspects import what_to_do
from expensive_mo.definition.digits import estimate, written
from expensive_mo.definition.objectives import Target
from expensive_mo.errors import FileError
from expensive_mo.insight.agreement import agreement
from expensive_mo.insight.compromise import compromise
from expensive_mo.insight.fronts import chosen_front
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import outdated_notice
from expensive_mo.report import figures
from expensive_mo.report.levels import comparisons
from expensive_mo.report.markup import design_digits, design_rows, headline, paragraph, trial_rows
from expensive_mo.sheets.writing import check_name, write_whole
from expensive_mo.trial import Trial
from mo_core.errors import InputError

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="expensive-mo">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:;
 script-src 'unsafe-inline'; style-src 'unsafe-inline'"><link rel="icon" href="data:,">
"""


def checked_target(path: object) -> Path:
    """The path, if a report can be written there. Only an earlier report is overwritten."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, such as 'report.html', not {path!r}.")
    check_name(target := Path(path).expanduser(), (".html", ".htm"))
    if target.exists() and target.stat().st_size:
        with target.open("rb") as file:
            if b'content="expensive-mo"' not in file.read(len(_HEAD)):
                raise FileError(
                    f"{target} is not a report, and was left as it is. Choose another name."
                )
    return target


def write(now: Snapshot, advice: Sequence[str], path: Path) -> None:
    """Write the page."""
    write_whole(rendered(now, advice), path)


def rendered(now: Snapshot, advice: Sequence[str]) -> bytes:
    """The page's file."""
    title, assets = escape(now.name or "Study"), files(__package__)
    lines = [*advice, *agreement(now.schema, now.trials).sentences()]
    body = [
        f"<h1>{title}</h1>",
        paragraph(f"{headline(now)} Written on {date.today()}.", "muted"),
        *map(_ours, outdated_notice(now.trials)),
        _suspects(now),
        _held(now) if now.schema.varies else _front(now),
        _section("Advice", "", "".join(f"<li>{escape(line)}</li>" for line in lines), "ul"),
        _section("Progress", "", _figures(figures.progress(now))),
        _section(
            "Do the levels agree?",
            "Each dot is a design that was run at the last level. A lower level helps if the dots "
            "follow a line or a curve. Its scale and offset do not matter.",
            _figures(comparisons(now)),
        ),
        _section(
            "Can the model be trusted?",
            "Each result is predicted from all the others. Near the dotted line is good.",
            _figures(figures.checks(now)),
        ),
        _section(
            "Which variables matter, and how",
            f"This is what the model expects{last_level_text(now.schema)} over the whole range, "
            "also where nothing has been run.",
            _figures(figures.influence(now)),
        ),
        *_other_trials(now),
    ]
    page = (
        f"{_HEAD}<title>{title}</title><style>{(assets / 'page.css').read_text('utf-8')}</style>"
        f"</head><body><main>{''.join(body)}</main>"
        f"<script>{get_plotlyjs() if now.done else ''}</script>"
        f"<script>{(assets / 'page.js').read_text('utf-8')}</script></body></html>"
    )
    return page.encode("utf-8", "replace")


def _suspects(now: Snapshot) -> str:
    """They come first, since all that follows may rest on them."""
    if not (found := now.fitted.suspects):
        return ""
    ids = dict.fromkeys(each.trial for each in found)
    remarks = ["; ".join(each.doubt for each in found if each.trial == i) for i in ids]
    table = trial_rows(now, [now.trials[i] for i in ids], remarks, "doubt")
    lead = f"{what_to_do()} Until then they stay among the results below."
    return f'<h2>Suspect results: {len(ids):,}</h2>{_ours(lead)}<div class="rows">{table}</div>'


def _front(now: Snapshot) -> str:
    schema, picture = now.schema, _figures(figures.front(now))
    if not now.front:
        return f"<h2>The front</h2>{paragraph(pareto.why_no_front(schema, now.trials))}{picture}"
    names = [goal.name for goal in schema.objectives]
    Y = np.array([[trial.outcomes[name] for name in names] for trial in now.front])
    pick = now.front[compromise(schema, Y, None, None)]
    digits = digits_by_name(schema, now.trials, now.front)
    results = ", ".join(f"{name} {written(pick.outcomes[name], digits[name])}" for name in names)
    size = f"{len(Y):,} design{'s' * (len(Y) > 1)}"
    title, lead = (
        "The front",
        f"It has {size}. A balanced choice is trial {pick.id}, with {results}.",
    )
    if now.status.best:
        title, lead = "The best result", f"The best is {now.status.best}."
    if schema.fidelity is not None:
        lead += f" Only results{last_level_text(schema)} count, and only they are drawn."
    lead = paragraph(lead) + "".join(map(_ours, pareto.out_of_reach(schema, now.front)))
    first = objectives_of(schema, Y)[:, 0]
    ranked = [now.front[i] for i in np.argsort(first, kind="stable")]
    table = trial_rows(now, ranked, (trial.note for trial in ranked), "note")
    return _linked(title, lead, pick, picture, table)


def _held(now: Snapshot) -> str:
    """The front of a study with tolerances or scenarios."""
    schema, found = now.schema, chosen_front(now, False, False, None)
    title, picture = "Designs that hold", _figures(figures.front(now, found))
    # The page has said which results are outdated.
    messages = [each for each in found.messages if each not in outdated_notice(now.trials)]
    remarks = "".join(map(_ours, messages + pareto.out_of_reach(schema, found.trials)))
    if not found.designs:
        return f"<h2>{title}</h2>{remarks}{picture}"
    names = [goal.name for goal in schema.objectives]
    Y = np.array([[trial.outcomes[name] for name in names] for trial in found.trials])
    row, digits = compromise(schema, Y, None, None), design_digits(found.designs)
    pick, design = found.trials[row], found.designs[row]
    results = ", ".join(f"{name} {written(pick.outcomes[name], digits[name])}" for name in names)
    lead = f"The best is the design of trial {pick.id}, with {results}."
    if len(names) > 1:
        lead = (
            f"The front has {len(Y):,} design{'s' * (len(Y) > 1)}. A balanced choice is that of "
            f"trial {pick.id}, with {results}."
        )
    if schema.scenario:
        lead += f" Each value is the {schema.scenario.over or 'worst'} over all scenarios."
    if schema.tolerances:
        lead += (
            f" The model expects {100 * schema.reliability:.4g}% of its builds to reach each of "
            f"these assured values, and {design.pass_rate:.1%} to meet all limits."
        )
    by_distance = schema.tolerances or (schema.scenario and schema.scenario.over == "mean")
    if by_distance and any(isinstance(goal, Target) for goal in schema.objectives):
        lead += " For a target, the distance from it counts, and may lie to either side."
    if design.unconfirmed:
        lacking = ", ".join(map(str, design.unconfirmed))
        lead += f" It has not been run in {lacking}, so its values there are predicted."
    if schema.fidelity is not None:
        lead += f" Only results{last_level_text(schema)} count, and only they are drawn."
    order = np.argsort(objectives_of(schema, Y)[:, 0], kind="stable")
    table = design_rows(now, [found.designs[i] for i in order])
    return _linked(title, paragraph(lead) + remarks, pick, picture, table)


def _linked(title: str, lead: str, pick: Trial, picture: str, table: str) -> str:
    hint = "Click a row or a point to find it in the other, and a heading to sort."
    return (
        f'<h2>{title}</h2>{lead}<section id="front" data-pick="{pick.id}">{picture}'
        f'<div class="rows">{table}</div></section>{paragraph(hint, "muted")}'
    )


def _other_trials(now: Snapshot) -> Iterable[str]:
    schema, broken = now.schema, pareto.breaches(now.schema, now.done)
    reasons = {
        trial.id: [f"breaks {text}" for text, rows in broken.items() if rows[i]]
        + [f"lacks {name}" for name in schema.deciding if trial.outcomes.get(name) is None]
        for i, trial in enumerate(now.done)
    }

    def expected(trial: Trial) -> str:
        return "; ".join(
            f"{name} {estimate(p['mean'], p['low'], p['high'])}"
            for name, p in trial.predicted.items()
        )

    pending = [trial for trial in now.trials if trial.state == "pending"]
    failed = [trial for trial in now.trials if trial.state == "failed" and not trial.excluded]
    barred = [trial for trial in at_last_level(schema, now.done) if reasons[trial.id]]
    lower = [trial for trial in now.done if not schema.at_last_level(trial.params)]
    excluded = [trial for trial in now.trials if trial.excluded is not None]
    for title, trials, remarks, last in (
        ("Excluded", excluded, (t.excluded or "" for t in excluded), "reason"),
        ("Pending", pending, map(expected, pending), "expected (90% interval)"),
        ("Failed", failed, (t.note or "none given" for t in failed), "reason"),
        ("Infeasible or incomplete", barred, ("; ".join(reasons[t.id]) for t in barred), "reason"),
        ("Results at lower levels", lower, (t.note for t in lower), "note"),
    ):
        if trials:
            table = trial_rows(now, trials, remarks, last)
            yield f'<h2>{title}: {len(trials):,}</h2><div class="rows">{table}</div>'


def _ours(text: str) -> str:
    """A paragraph of one of our messages, in which backticks mark code."""
    return re.sub("`(.*?)`", r"<code>\1</code>", paragraph(text))


def _section(title: str, lead: str, content: str, tag: str = "div") -> str:
    opening = f"<h2>{title}</h2>{paragraph(lead) if lead else ''}"
    return f'{opening}<{tag} class="content">{content}</{tag}>' if content else ""


def _figures(titled: Iterable[tuple[str, Any]]) -> str:
    return "".join(
        f'<figure data-title="{escape(title)}">'
        f'<div class="plot" style="height:{each.layout.height}px"></div>'
        f'<script type="application/json">{_inert(each.to_json())}</script>'
        f"<figcaption>{escape(each.layout.meta)}</figcaption></figure>"
        for title, each in titled
    )


def _inert(json: str) -> str:
    """JSON that cannot end its script element."""
    return json.replace("<", "\\u003c")
