"""Setting up a run."""

import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from expensive_mo.running.dispatch import Dispatch
from expensive_mo.running.options import Options
from expensive_mo.running.progress import show_progress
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
    if folder is not None:
        place = Path(folder).expanduser().absolute()
    elif storage.path is not None:
        place = storage.path.with_suffix(".runs")
    else:
        place = Path(tempfile.gettempdir(), f"expensive-mo-{uuid.uuid4().hex}")
    dispatch = Dispatch(simulate, schema, place, options)
    dispatch.prepare()
    temporary = folder is None and storage.path is None
    with show_progress(enabled=options.progress) as shown:
        if not callable(simulate):
            shown.say(f"Each trial runs in a folder under {place}")
        Runner(storage, strategy, dispatch, options, shown).run()
    if temporary and callable(simulate):
        shutil.rmtree(place, ignore_errors=True)
