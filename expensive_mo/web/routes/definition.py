"""Reading and changing a study's definition."""

from typing import Any

from expensive_mo.config import editing
from expensive_mo.definition import toml_text
from expensive_mo.definition.renaming import Renaming, renamable
from expensive_mo.errors import ConflictError
from expensive_mo.operations import define
from expensive_mo.operations.past import given_before
from expensive_mo.storage import Storage
from expensive_mo.web import definition_bodies as bodies
from expensive_mo.web import replies
from expensive_mo.web.confinement import check_confined
from expensive_mo.web.folder import REDEFINING, Served
from expensive_mo.web.routing import Data, Routes, TheFolder, TheStudy

routes = Routes("Definition", "")


@routes.add("GET", "/studies/{name}/definition", replies.Defined)
def get_definition(served: TheStudy) -> Data:
    """What the study's TOML file says, without its simulator."""
    version, file = served.version(), served.file()
    changes, recorded, past, schema = list[str](), None, {}, file.definition.schema
    if (storage := Storage(file.database)).exists():
        with storage.records() as records:
            if records.count():
                due = file.definition.renamed.due_in(schema := records.schema())
                recorded = [*map(due.name, schema.variable_names)]
                past = due.settings(given_before(records))
                changes += define.differences(records, file.definition, candidates=False).values()
    return {
        "definition": bodies.definition_in(_data(served)),
        "version": version,
        "changes": changes,
        "recorded": recorded,
        "past": past,
        "renamable": renamable(schema),
    }


@routes.add("PUT", "/studies/{name}/definition", replies.Redefined)
def redefine(folder: TheFolder, served: TheStudy, body: bodies.Redefinition) -> Data:
    """Change the TOML file and the study. All results stay.

    The file keeps its comments and its simulator. A dry run shows the difference, and changes
    nothing.
    """
    with REDEFINING:
        old = _data(served, body.version)
        check_confined(folder, old, given := bodies.data_of(body.definition))
        kept = {key: value for key, value in old.items() if key not in bodies.KEYS}
        text = toml_text.edited(editing.read_text(served.path), kept | given)
        return _replaced(served, text, body.past, body.dry_run)


@routes.add("POST", "/studies/{name}/rename", replies.Redefined)
def rename(folder: TheFolder, served: TheStudy, body: bodies.Renaming) -> Data:
    """Give variables, outcomes, labels or options new names, in the file and in all results."""
    with REDEFINING:
        old = _data(served, body.version)
        text = editing.renamed_text(served.path, Renaming.of(body.names))
        # A variable's texts are not new for its having a new name.
        same = Renaming(Renaming.of(body.names).names).file(old)
        check_confined(folder, same, toml_text.parsed(text))
        return _replaced(served, text, {}, body.dry_run)


@routes.add("GET", "/shape", replies.Shape)
def get_shape() -> Data:
    """The keys that a definition can have, with their labels and the kinds of their values."""
    return bodies.described_shape()


def _data(served: Served, version: str | None = None) -> dict[str, Any]:
    if version not in (None, served.version()):
        raise ConflictError(f"{served.path.name} has changed meanwhile. Load it again.")
    served.file()  # a fault in it is a conflict
    return toml_text.parsed(editing.read_text(served.path))


def _replaced(served: Served, text: str, past: dict[str, Any], dry_run: bool) -> Data:
    (lines, notes), diff = editing.replace_text(served.path, text, past, dry_run=dry_run)
    return {"applied": not dry_run, "changes": lines, "notes": notes, "diff": diff}
