"""The commands that show a study's results."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from expensive_mo.cli.options import File, Fixed, Output, Past, Redefine, opened
from expensive_mo.cli.output import say, show_designs, show_frame
from expensive_mo.config import assignments
from expensive_mo.data.frames import settings_table
from expensive_mo.data.pareto import out_of_reach, restricted, why_no_front
from expensive_mo.data.standings import what_counts
from expensive_mo.data.status import is_current, reference_text
from expensive_mo.data.suspects import notice
from expensive_mo.definition.digits import shown
from expensive_mo.insight.agreement import agreement
from expensive_mo.insight.predictions import prediction_table, settings_in
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import outdated_notice
from expensive_mo.running.progress import printable
from mo_core.errors import InputError

Level = Annotated[float, typer.Option(help="The chance that a result falls within its interval.")]
Page = Annotated[Path, typer.Option("-o", "--output", help="The page to write.")]
Runnable = Annotated[bool, typer.Option("--runnable", help="Only what the definition allows now.")]
Marks = Annotated[
    bool, typer.Option("--marks", help="Mark the front, the suspects and each trial's revision.")
]
Predicted = Annotated[
    bool, typer.Option("--predicted", help="Take the front that the model expects, run or not.")
]


def status(
    path: File,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Show the counts of trials, the progress of the front, and the model's last advice."""
    study = opened(path, redefine, past, writes=False)
    now = study._now()
    advice = now.get("advice")
    facts, relations = asdict(now.status), agreement(now.schema, now.trials)
    waiting = [each.id for each in now.trials if each.state == "pending"]
    excluded = [each.id for each in now.trials if each.excluded is not None]
    if as_json:
        if not facts["qualifier"]:
            del facts["qualifier"]
        counts = {"trials": len(now.trials), **facts.pop("counts")}
        facts |= {"pending_ids": waiting, "advice": advice, "excluded_ids": excluded}
        facts |= {"suspects": [each._asdict() for each in now.suspects]}
        facts |= {"outdated_ids": [each.id for each in now.trials if each.outdated]}
        print(json.dumps(counts | facts | asdict(relations)))
        return
    lines = _status_lines(now, waiting, excluded) + outdated_notice(now.trials)
    lines += notice(now.suspects) + relations.sentences()
    if advice and advice["lines"]:
        lines.append(f"Advice from {_age(advice['at'])}, on {advice['results']} results:")
        lines += [f"  {line}" for line in advice["lines"]]
        if not is_current(advice, now.schema, now.done):
            changed = f"There are {len(now.done)} now"
            if advice["results"] == len(now.done):
                changed = "Results or the definition have changed since"
            lines.append(f"  {changed}: `ask` or `report` renews the advice.")
    elif study._storage.path is None and now.done:
        lines.append("Advice:      see `report`. None is stored before the first `ask` or `tell`.")
    print(printable("\n".join(lines)))


def pareto(
    path: File,
    output: Output = None,
    by: Annotated[
        str, typer.Option(help="Rank by 'measured' values, or by the 'model's means.")
    ] = "measured",
    predicted: Predicted = False,
    runnable: Runnable = False,
    fixed: Fixed = None,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Show the front: the feasible trials that no other beats in every objective."""
    study = opened(path, redefine, past, writes=False)
    schema, trials = study._contents()
    if not predicted and not any(each.state == "completed" for each in trials):
        say(why_no_front(schema, trials))
    ranking: Any = by
    held = assignments(fixed, schema, "--fixed")
    if predicted:
        table = study.predicted_front(fixed=held)
    else:
        table = study.pareto(by=ranking, runnable=runnable, fixed=held)
    show_designs(study, table, output)
    if not predicted:  # the study has named the suspects on the front
        listed = set(table["trial"])
        now = Snapshot.of(study._storage)
        _say_what_is_fixed(now, held)
        others = [s for s in now.suspects if s.trial not in listed]
        for message in notice(others) + out_of_reach(schema, [trials[i] for i in sorted(listed)]):
            say(message)


def export(
    path: File,
    output: Output = None,
    redefine: Redefine = False,
    past: Past = None,
    marks: Marks = False,
) -> None:
    """Show all trials."""
    study = opened(path, redefine, past, writes=False)
    show_frame(study, study.trials(marks=marks), output)


def alternatives(
    path: File,
    output: Output = None,
    tolerance: Annotated[
        float, typer.Option(help="How much worse than the front, as a share of its extent.")
    ] = 0.05,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Show the trials that are about as good as the front, by region of the design space."""
    study = opened(path, redefine, past, writes=False)
    show_frame(study, study.alternatives(tolerance=tolerance), output)


def predict(
    path: File,
    table: Annotated[Path, typer.Argument(help="A table with a column for each variable.")],
    output: Output = None,
    level: Level = 0.9,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Predict the outcomes of each row of settings, with intervals."""
    study = opened(path, redefine, past, writes=False)
    now = study._now()
    rows = settings_in(now.schema, table)
    show_frame(
        study, settings_table(now.schema, rows).join(prediction_table(now, rows, level)), output
    )


def compromise(
    path: File,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="How much an objective counts; 1 by default."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An objective's worst acceptable value."),
    ] = None,
    predicted: Predicted = False,
    runnable: Runnable = False,
    fixed: Fixed = None,
    redefine: Redefine = False,
    past: Past = None,
    output: Output = None,
) -> None:
    """Suggest one design from the front."""
    study = opened(path, redefine, past, writes=False)
    weights, limits = _numbers(weight, "--weight"), _numbers(limit, "--limit")
    held = assignments(fixed, study._contents()[0], "--fixed")
    row = study.compromise(
        weights=weights, limits=limits, predicted=predicted, runnable=runnable, fixed=held
    )
    show_designs(study, row.to_frame().T, output)
    if not predicted:
        _say_what_is_fixed(Snapshot.of(study._storage), held)


def report(
    path: File,
    output: Page = Path("report.html"),
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Write one HTML page, which works offline: the front, the model's checks, and advice."""
    page = opened(path, redefine, past, writes=False).report(output)
    say(f"Wrote {page}. Open it in a browser.")


def _say_what_is_fixed(now: Snapshot, held: Mapping[str, Any] | None) -> None:
    """`--fixed` selects among results, where `ask --fixed` and the model can set any value."""
    if not held or not now.done:
        return
    fixed = now.schema.check_fixed(held)
    if (scenario := now.schema.scenario) and scenario.name in fixed:
        say(f"These are single runs in one scenario. They may not hold in another {scenario.name}.")
    if 0 < (count := len(restricted(now.schema, now.done, fixed, None))) < len(now.done):
        values = " and ".join(f"{name} = {shown(value)}" for name, value in fixed.items())
        say(
            f"Only results with exactly {values} were looked at: {count} of {len(now.done)}. "
            "For what the model expects there from all results, add --predicted."
        )


def _status_lines(now: Snapshot, waiting: list[int], excluded: list[int]) -> list[str]:
    so_far = now.status
    lines = [f"Trials:      {', '.join(f'{n} {state}' for state, n in so_far.counts.items())}"]
    if so_far.budget or now.schema.fidelity:
        lines.append(f"Budget:      {so_far.spending}")
    for title, ids in (("Pending: ", waiting), ("Excluded:", excluded)):
        if ids:
            lines.append(f"{title}    {', '.join(map(str, ids[:24]))}{', ...' * (len(ids) > 24)}")
    if not (so_far.front and so_far.reference):
        return [*lines, why_no_front(now.schema, now.trials)]
    if so_far.best:
        return [*lines, so_far.qualified(f"Best:        {so_far.best}"), *what_counts(now.schema)]
    point = reference_text(now.schema, so_far.reference)
    volume = f"{'about ' * so_far.approximate}{shown(so_far.hypervolume, least=5)}"
    noun = ("design" if now.schema.varies else "trial") + "s" * (so_far.front > 1)
    lines.append(so_far.qualified(f"Front:       {so_far.front} {noun}"))
    return [*lines, f"Hypervolume: {volume}, measured from {point}", *what_counts(now.schema)]


def _age(at: str) -> str:
    minutes = (datetime.now(UTC) - datetime.fromisoformat(at)).total_seconds() / 60
    for unit, size in (("days", 1440), ("hours", 60), ("minutes", 1)):
        if minutes >= 2 * size:
            return f"{minutes / size:.0f} {unit} ago"
    return "a moment ago"


def _numbers(options: list[str] | None, flag: str) -> dict[str, float]:
    values = {}
    for option in options or ():
        name, _, text = option.rpartition("=")
        try:
            values[name.strip()] = float(text)
        except ValueError:
            raise InputError(f"{flag} takes an objective as NAME=NUMBER, not {option!r}.") from None
    return values
