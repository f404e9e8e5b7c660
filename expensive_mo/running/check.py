"""Running one trial to see that the simulator is set up well. Nothing is recorded."""

import contextlib
import shutil
import uuid
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from expensive_mo.data.designs import scenarios_of
from expensive_mo.data.levels import levels_of
from expensive_mo.definition.axes import on_axis
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.domains.factory import Candidates, checked_domain
from expensive_mo.operations.tell import updated
from expensive_mo.origin import outdated_by
from expensive_mo.running import outputs
from expensive_mo.running.command import Command
from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.findings import CHECKED, findings
from expensive_mo.running.options import Options
from expensive_mo.running.printed import UnreadableError
from expensive_mo.running.reports import origin_of, report_of, update_of
from expensive_mo.running.supervisor import Job, Report, failure, report_on
from expensive_mo.trial import Trial
from mo_core.errors import InputError

_MOST_LINES = 200


class Checked(NamedTuple):
    """What was run and read, in words, and why the trial would have failed, if it would."""

    account: str
    problem: str | None
    findings: list[str]


def settings_to_check(schema: Schema, candidates: Candidates | None, fixed: Params) -> Params:
    """An allowed design near the middle of the domain, with the `fixed` values, perhaps as built.

    Unless they are fixed, it has the first scenario, and the cheapest level that the domain has.
    """
    held = schema.check_fixed(fixed, as_built=True)
    nominal = ({schema.scenario.name: scenarios_of(schema)[0]} if schema.scenario else {}) | held
    for name in schema.tolerances:
        if held.get(name) is not None and not on_axis(axis := schema.axes[name], [held[name]])[0]:
            nominal[name] = axis.decode(axis.encode([held[name]]))[0]
    domain = checked_domain(schema, candidates, nominal)
    points = domain.sample_new(256, np.empty((0, domain.dim)), np.random.default_rng(0))
    if (levels := levels_of(schema)) is not None:
        points = points[levels.of(points) == levels.of(points).min()]
    (params,) = domain._settings(points[[np.square(points - 0.5).sum(axis=1).argmin()]])
    return schema.settled([params | held])[0]


def check(
    schema: Schema,
    params: Params,
    command: Command,
    place: Path,
    options: Options,
    past: Sequence[Trial],
) -> Checked:
    """Run these settings in a folder `check` at the place, and compare with the `past` trials."""
    dispatch = Dispatch(command, schema, place, options, within="check")
    shutil.rmtree(dispatch.folder(0), ignore_errors=True)
    dispatch.prepare()
    trial = Trial(id=0, params=params, outcomes={}, state="pending")
    job = dispatch.job(trial, uuid.uuid4().hex)
    future = dispatch.start(job)
    try:
        while not wait([future], 0.25).done:  # on Windows, Ctrl-C cannot end a longer wait
            pass
    except KeyboardInterrupt:
        dispatch.stop(0)
        raise
    report = report_of(future)
    lines = [*_inputs(job, params), *_values(schema, _readable(job, report))]
    trials = [replace(each, outdated=outdated_by(each, job["origin"])) for each in past]
    trials.append(replace(trial, id=CHECKED, state="completed", origin=origin_of(report)))
    problem = dispatch.intrusion() or _problem(schema, trial, report)
    return Checked("\n".join(lines), problem, list(findings(command, schema, trials).values()))


def _inputs(job: Job, params: Params) -> list[str]:
    lines = ["Settings:", *(f"  {name} = {value!r}" for name, value in params.items())]
    lines.append(f"Folder: {job['folder']}")
    for name, source in job["copies"].items():
        copy = Path(job["folder"], name)
        same = copy.is_file() and copy.stat().st_mtime_ns == Path(source).stat().st_mtime_ns
        lines.append(f"Copied: {name}" + ", which the trial did not write to" * same)
    for name, text in list(job["files"].items())[1:]:
        data = text.encode("latin-1")
        rows = data.decode("utf-16" if b"\0" in data else "utf-8", "replace").splitlines()
        more = [f"... and {len(rows) - _MOST_LINES} more lines"] * (len(rows) > _MOST_LINES)
        lines += [f"{name}, filled in:", *(f"  {row}" for row in rows[:_MOST_LINES] + more)]
    source = f", with {job['stdin']} as its input" * bool(job["stdin"])
    return lines + [f"Command: {' '.join(step)}{source}" for step in job.get("steps", ())]


def _readable(job: Job, report: Report) -> Report:
    """With the values that can be read, if others cannot."""
    found: outputs.Values = {}
    for name, rule in job["results"].items() if report.get("read") and "kind" in report else ():
        with contextlib.suppress(UnreadableError, TimeoutError):
            found |= outputs.read(Path(job["folder"]), job["output"], (), {name: rule})
    return report_on(found) | report


def _values(schema: Schema, report: Report) -> list[str]:
    wanted = [name + end for name in schema.outcome_names for end in ("", "_sem")]
    found, sources = report.get("outcomes", {}), report.get("sources", {})
    lines = [f"  {n} = {found[n]!r}    from {sources.get(n)}" for n in wanted if n in found]
    return ["Values:", *lines] if lines else []


def _problem(schema: Schema, trial: Trial, report: Report) -> str | None:
    try:
        if "outcomes" in report:
            updated(schema, trial, update_of(schema, report["outcomes"]), overwrite=False)
            return None
    except InputError as error:
        report = report | failure("error", str(error))
    if line := report.get("unavailable"):
        return f"The simulator is unavailable, and a run would wait: {line}"
    return f"The trial would fail: {report['reason']}\n{report['log']}".strip()
