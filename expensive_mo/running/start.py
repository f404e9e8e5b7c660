"""Setting up a run."""

import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from expensive_mo.errors import warn
from expensive_mo.running.activity import place_of
from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.options import Options
from expensive_mo.running.presence import announced
from expensive_mo.running.progress import show_progress
from expensive_mo.running.reread import unread_notice
from expensive_mo.running.runner import Runner
from expensive_mo.storage import Storage
from expensive_mo.strategies.protocol import Strategy
from mo_core.errors import InputError


def run(storage: Storage, strategy: Strategy, simulate: Any, options: Options) -> None:
    """See `Study.run`."""
    folder = options.folder
    with storage.records() as records:
        schema, budget = records.schema(), records.get("budget")
    if budget is None and options.time_limit is None:
        raise InputError(
            "The run would never end. Give the study a budget, or the run a time limit."
        )
    temporary = folder is None and storage.path is None
    if temporary:
        folder = Path(tempfile.gettempdir(), f"expensive-mo-{uuid.uuid4().hex}")
    place = place_of(storage.path, folder)
    dispatch = Dispatch(simulate, schema, place, options)
    dispatch.prepare()
    with announced(place) as announce, show_progress(enabled=options.progress) as shown:
        if dispatch.launcher is not None:
            shown.say(f"Each trial runs in a folder under {place}")
            for message in unread_notice(storage, dispatch.launcher):
                warn(message)
        Runner(storage, strategy, dispatch, options, shown, announce).run()
    if temporary and callable(simulate):
        shutil.rmtree(place, ignore_errors=True)
