"""The commands for results that may be wrong."""

from itertools import takewhile
from typing import Annotated

import typer

from expensive_mo.cli.options import File, Ids, Output, Past, Redefine, Seen, opened
from expensive_mo.cli.output import say, show_frame
from expensive_mo.operations.tell import tell_all
from expensive_mo.trial import Update
from mo_core.errors import InputError


def suspects(
    path: File, output: Output = None, redefine: Redefine = False, past: Past = None
) -> None:
    """List the results that the others cannot explain, with the expected range and the reason."""
    study = opened(path, redefine, past, writes=False)
    if (table := study.suspects()).empty:
        say("No result is doubted.")
    show_frame(study, table, output)


def exclude(
    path: File,
    words: Annotated[
        list[str], typer.Argument(metavar="ID... [REASON]", help="The trials' ids, then why.")
    ],
    reason: Annotated[str, typer.Option(help="Why; it is kept with the trials.")] = "",
    redefine: Redefine = False,
    past: Past = None,
    revision: Seen = None,
) -> None:
    """Keep results on record, but off the front and out of the model."""
    if not (ids := [*map(int, takewhile(str.isdecimal, words))]):
        raise InputError(f"{words[0]!r} is no trial id. Give the ids first, as in: 5 'wrong unit'.")
    if len(ids) > 1 and len(words) > len(ids) + 1:
        raise InputError(f"{ids[-1]} could be an id or start the reason. Put the reason in quotes.")
    text = "; ".join(filter(None, [" ".join(words[len(ids) :]), reason]))
    study = opened(path, redefine, past)
    tell_all(study._storage, ids, Update(None, counts=False, reason=text, revision=revision))
    say(f"Excluded trial {', '.join(map(str, ids))}. `undo` takes that back.")


def include(
    path: File, ids: Ids, redefine: Redefine = False, past: Past = None, revision: Seen = None
) -> None:
    """Vouch for results: they count again, and are no longer doubted."""
    study = opened(path, redefine, past)
    tell_all(study._storage, ids, Update(None, counts=True, revision=revision))
    say(f"Included trial {', '.join(map(str, ids))}.")
