"""Following a run, and deciding about its outdated results. No request starts a program."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, get_args

from fastapi import Body
from pydantic import Field

from expensive_mo.errors import ConflictError
from expensive_mo.operations import outdated
from expensive_mo.running import activity, presence
from expensive_mo.running.reread import reread
from expensive_mo.trial import State
from expensive_mo.web import bodies, replies
from expensive_mo.web.folder import Served
from expensive_mo.web.routes.trials import trial_data, trials_data
from expensive_mo.web.routing import Data, Routes, TheStudy
from mo_core.errors import InputError

routes = Routes("Runs")

_LATEST = 50


class Run(replies.Reply):
    """The run that is `active`, or else the last. A message says why it waits or has failed."""

    state: Literal[presence.Doing, presence.Ended, "never"]
    active: bool
    message: str


class Chosen(bodies.Body):
    """Some trials. Without `ids`, all that the action applies to."""

    ids: list[int] | None = None
    revisions: list[int] | None = Field(
        None,
        description="For each id, the revision that you saw. If one is old, the answer is 409.",
    )

    def seen(self) -> dict[int, int] | list[int] | None:
        """The ids, with their revisions if there are any."""
        if self.revisions is None:
            return self.ids
        if self.ids is None or len(self.ids) != len(self.revisions):
            raise InputError("Give one of `revisions` for each of `ids`, or none.")
        return dict(zip(self.ids, self.revisions, strict=True))


Some = Annotated[Chosen, Body(default_factory=Chosen)]


@routes.add("GET", "/run", Run)
def run_state(served: TheStudy) -> Data:
    """Whether `expensive-mo run` is at work, or how it ended. It is cheap to ask for."""
    return presence.run_state(_place(served))._asdict()


@routes.add("GET", "/activity", replies.Activity, "read")
def run_activity(served: TheStudy) -> Data:
    """The trials that `expensive-mo run` has under way, and the last that have ended."""
    _, trials = served.study(writes=False)._contents()
    place, counts = _place(served), Counter(trial.state for trial in trials)
    times = [
        (trial, activity.seconds_running(activity.trial_folder(place, trial.id)))
        for trial in trials
        if trial.state == "pending"
    ]
    return {
        "has_simulator": served.file().command is not None,
        "running": [{"trial": trial_data(t), "seconds": s} for t, s in times if s is not None],
        **{
            state: trials_data([t for t in reversed(trials) if t.state == state][:_LATEST])
            for state in ("failed", "completed")
        },
        "counts": {state: counts[state] for state in get_args(State)},
        "outdated": trials_data(trial for trial in trials if trial.outdated),
    }


@routes.add("GET", "/trials/{id}/log", replies.Log)
def trial_log(served: TheStudy, id: int) -> Data:
    """The end of what a trial's simulator has printed."""
    with served.study(writes=False)._storage.records() as records:
        trial = records.trial(id)
    return activity.logs(activity.trial_folder(_place(served), trial.id))


@routes.add("POST", "/keep", replies.Trials, "read")
def keep(served: TheStudy, body: Some) -> Data:
    """Keep outdated results as they are. The answer has those that were kept."""
    return {"trials": trials_data(outdated.keep(served.study()._storage, body.seen()))}


@routes.add("POST", "/reread", replies.Trials, "model")
def read_again(served: TheStudy, body: Some) -> Data:
    """Read results again from the trials' folders. The answer has those that changed."""
    if (command := served.file().command) is None:
        raise ConflictError("The study's file has no [simulator], whose rules would read them.")
    changed = reread(served.study()._storage, command, _place(served), body.seen())
    return {"trials": trials_data(changed)}


@routes.add("POST", "/rerun", replies.Trials, "read")
def run_again(served: TheStudy, body: Some) -> Data:
    """Exclude outdated results, and enqueue their designs. The answer has the new trials."""
    return {"trials": trials_data(outdated.rerun(served.study()._storage, body.seen()))}


def _place(served: Served) -> Path:
    """Only the file's owner can name another place: no request changes [simulator]."""
    file = served.file()
    return activity.place_of(file.database, file.run_options.get("folder"))
