"""How the studies stand, as far as that needs no model."""

from contextlib import suppress

from expensive_mo.errors import StorageError
from expensive_mo.storage import Storage
from expensive_mo.web import replies
from expensive_mo.web.folder import Served
from expensive_mo.web.routing import Data, Routes, TheFolder, TheStudy
from expensive_mo.web.status import status_data
from mo_core.errors import ExpensiveMOError

routes = Routes("Progress", "/studies")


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


def _summary(served: Served) -> Data:
    try:
        with served.study(writes=False)._storage.records() as records:
            goals, count = [goal.name for goal in records.schema().objectives], records.count()
    except ExpensiveMOError as error:
        return {"objectives": [], "trials": 0, "problem": str(error)}
    return {"objectives": goals, "trials": count, "problem": None}
