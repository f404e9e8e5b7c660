"""How the studies stand, as far as that needs no model."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import get_args

from expensive_mo.errors import StorageError
from expensive_mo.running import activity
from expensive_mo.storage import Storage
from expensive_mo.trial import State
from expensive_mo.web import replies
from expensive_mo.web.folder import Served
from expensive_mo.web.routes.trials import trial_data, trials_data
from expensive_mo.web.routing import Data, Routes, TheFolder, TheStudy
from expensive_mo.web.status import status_data
from mo_core.errors import ExpensiveMOError

routes = Routes("Progress", "/studies")

_LATEST = 50


@routes.add("GET", "", replies.Studies, "read")
def list_studies(folder: TheFolder) -> Data:
    """The studies in the folder."""
    studies = [{"name": name} | _summary(each) for name, each in folder.studies().items()]
    return {"folder": folder.root.name, "studies": studies, "can_create": folder.only is None}


@routes.add("GET", "/{name}", replies.Status, "read")
def status(served: TheStudy) -> Data:
    """A study's variables and objectives, its counts, its front and the last advice."""
    return status_data(served)


@routes.add("GET", "/{name}/revision", replies.Revision)
def revision(served: TheStudy) -> Data:
    """Text that changes with the study. It is cheap enough to ask for every second."""
    trials = ""
    with suppress(StorageError), Storage(served.path.with_suffix(".db")).records() as records:
        trials = records.revision()
    return {"revision": f"{served.version()} {trials}"}


@routes.add("GET", "/{name}/activity", replies.Activity, "read")
def run_activity(served: TheStudy) -> Data:
    """The trials that `expensive-mo run` has under way, and the last that have ended."""
    _, trials = served.study(writes=False)._contents()
    place, counts = _runs_of(served), Counter(trial.state for trial in trials)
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
    }


@routes.add("GET", "/{name}/trials/{id}/log", replies.Log)
def trial_log(served: TheStudy, id: int) -> Data:
    """The end of what a trial's simulator has printed."""
    with served.study(writes=False)._storage.records() as records:
        trial = records.trial(id)
    return activity.logs(activity.trial_folder(_runs_of(served), trial.id))


def _summary(served: Served) -> Data:
    try:
        with served.study(writes=False)._storage.records() as records:
            goals, count = [goal.name for goal in records.schema().objectives], records.count()
    except ExpensiveMOError as error:
        return {"objectives": [], "trials": 0, "problem": str(error)}
    return {"objectives": goals, "trials": count, "problem": None}


def _runs_of(served: Served) -> Path:
    """Only the file's owner can name another place: no request changes [simulator]."""
    file = served.file()
    return Path(file.run_options.get("folder") or file.database.with_suffix(".runs"))
