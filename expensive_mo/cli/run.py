"""The commands that drive a simulator."""

import re
from pathlib import Path
from typing import Annotated

import typer

from expensive_mo.cli.cluster import cluster
from expensive_mo.cli.options import File, Fixed, Past, Redefine, opened
from expensive_mo.cli.output import say
from expensive_mo.config import StudyFile, assignments, read_study_file
from expensive_mo.errors import collected_warnings
from expensive_mo.insight.fronts import chosen_front
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.origin import named
from expensive_mo.running.activity import place_of
from expensive_mo.running.command import Command
from expensive_mo.running.launcher import Launcher
from expensive_mo.running.progress import printable
from expensive_mo.shell import suggested
from expensive_mo.storage import Storage
from expensive_mo.study import Study
from mo_core.errors import InputError

SomeIds = Annotated[
    list[int] | None, typer.Argument(metavar="[ID...]", help="Only the trials with these ids.")
]

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def run(
    path: File,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Trials at a time; 1, or a cluster's threads.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start no trial after 90s, 30m, 8h or 2d.")
    ] = None,
    redefine: Redefine = False,
    past: Past = None,
) -> None:
    """Drive the simulator until the budget is spent. Running it again resumes."""
    file = read_study_file(path)
    command = _command_of(file)
    seconds = None if time_limit is None else _duration(time_limit)
    study = opened(file, redefine, past, proposes=True)
    try:
        with cluster(scheduler) as client:
            options = {"workers": workers, "executor": client, "time_limit": seconds}
            study.run(command, **(file.run_options | options))
    except KeyboardInterrupt:
        say("Stopped. All results are kept, and the same command goes on.")
        raise typer.Exit(130) from None
    snapshot = Snapshot.of(study._storage)
    now = snapshot.status
    cost = f"Cost: {now.spending}. " if now.by_level else ""
    if outdated := [trial.id for trial in study._contents()[1] if trial.outdated]:
        say(f"Still outdated: {named(outdated)}. Use `keep`, `reread` or `rerun`.")
    say(
        f"{now.counts['completed']} trials are completed and {now.counts['failed']} failed. {cost}"
        f"{_way_to_front(snapshot, path)}"
    )


def _way_to_front(now: Snapshot, path: Path) -> str:
    """With tolerances or scenarios, the front is one of designs, and may well be empty."""
    if not now.schema.varies:
        return f"To see the {now.status.front} on the front: {suggested('pareto', path)}"
    found = chosen_front(now, False, False, None)
    if not (designs := found.designs):
        return " ".join(found.messages)
    text = f"To see the {len(designs)} design{'s' * (len(designs) > 1)} on the front: "
    if ids := [each.trial.id for each in designs if each.trial and each.unconfirmed]:
        text = f"Some scenarios are only predicted for {named(ids)}: use `confirm`. {text}"
    return text + suggested("pareto", path)


def check(path: File, fixed: Fixed = None) -> None:
    """Run one trial without recording it. Show its inputs, and where each value was read."""
    from expensive_mo.running import check as trying
    from expensive_mo.running.options import Options

    file = read_study_file(path)
    command, schema = _command_of(file), file.definition.schema
    held = assignments(fixed, schema, "--fixed")
    params = trying.settings_to_check(schema, file.read_candidates(), held)
    options = Options(**file.run_options)
    past = []
    if file.database.exists() and (storage := Storage(file.database)).exists():
        with storage.records() as records:
            past = records.trials()
    account, problem, findings = trying.check(schema, params, command, _place(file), options, past)
    print(printable(account))
    for message in findings:
        say(f"Warning: {message}")
    verdict = (
        "The trial gave its results, but see the warnings" if findings else "The simulator works"
    )
    say(problem or f"{verdict}. Nothing was recorded.")
    raise typer.Exit(1 if problem else 0)


def keep(path: File, ids: SomeIds = None, redefine: Redefine = False, past: Past = None) -> None:
    """Keep outdated results as they are: the change of the simulator does not affect them."""
    if kept := _compared(path, redefine, past).keep(ids):
        changes = "; ".join(dict.fromkeys(trial.origin["kept"] for trial in kept))
        say(f"Kept {named(trial.id for trial in kept)}, though {changes} changed.")
    else:
        say("None is outdated, so nothing has changed.")


def reread(path: File, ids: SomeIds = None, redefine: Redefine = False, past: Past = None) -> None:
    """Read results again from the trials' folders, by today's rules. Nothing is run."""
    file = read_study_file(path)
    command, study = _command_of(file), opened(file, redefine, past)
    changed = study.reread(command, ids, folder=_place(file))
    for trial in changed:
        values = ", ".join(f"{k} = {v!r}" for k, v in trial.outcomes.items() if v is not None)
        say(
            f"Trial {trial.id} now has {values}"
            if values
            else f"Trial {trial.id} has failed: {trial.note}"
        )
    say(
        f"Results that changed: {len(changed)}."
        + " `history` has the earlier ones." * bool(changed)
    )


def rerun(path: File, ids: SomeIds = None, redefine: Redefine = False, past: Past = None) -> None:
    """Exclude outdated results, and queue their designs for the next `run`."""
    if queued := _compared(path, redefine, past).rerun(ids):
        say(
            f"Queued {named(trial.id for trial in queued)} in place of results that are now "
            f"excluded. Both count against the budget. To start: {suggested('run', path)}"
        )
    else:
        say("No design was queued.")


def _compared(path: Path, redefine: bool, past: list[str] | None) -> Study:
    """The study, with its results compared with the simulator as it is now."""
    file = read_study_file(path)
    command, study = _command_of(file), opened(file, redefine, past)
    origin = _launcher(file, command).origin()
    with study._storage.records(write=True) as records:
        records.set("origin", origin)
    return study


def _place(file: StudyFile) -> Path:
    return place_of(file.database, file.run_options.get("folder"))


def _command_of(file: StudyFile) -> Command:
    if file.command is None:
        raise InputError(
            f"{file.path} has no simulator. Add [simulator] with a line such as "
            'command = ["program", "{input}", "{output}"].'
        )
    if names := file.definition.renamed.names:
        with collected_warnings():  # the run gives them
            _launcher(file, file.command).check_renamed(names)
    return file.command


def _launcher(file: StudyFile, command: Command) -> Launcher:
    return Launcher(command, file.definition.schema, _place(file), local=False)


def _duration(text: str) -> float:
    if (match := re.fullmatch(r"(\d+\.?\d*) ?([smhd]?)", text.strip().lower())) is None:
        raise InputError(f"--time-limit is {text!r}. Give it like 90s, 30m, 8h or 2d.")
    return float(match[1]) * _SECONDS[match[2]]
