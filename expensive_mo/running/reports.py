"""What a worker's report means for its trial."""

import math
import reprlib
from concurrent.futures import BrokenExecutor, Future

from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import is_missing
from expensive_mo.errors import FileError, RunError
from expensive_mo.origin import Origin, rules_of
from expensive_mo.running.supervisor import Report, failure
from expensive_mo.trial import Update
from mo_core.errors import InputError


def report_of(future: "Future[Report]") -> Report:
    """A finished future's report. It holds a simulator's error; an exception is the worker's."""
    if future.cancelled():
        return failure("lost", "its task was cancelled")
    if isinstance(error := future.exception(), BrokenExecutor):
        raise executor_error(error)
    if error is not None:
        return failure("lost", f"its worker was lost ({type(error).__name__}: {str(error)[:200]})")
    if (report := future.result()).get("kind") == "folder":
        raise FileError(
            f"A trial's folder cannot be written: {report['reason']}. Check the permissions and "
            "the free space, then run again; the trial is still pending."
        )
    return report


def executor_error(error: BaseException) -> RunError:
    """The error for an executor that takes no more work."""
    return RunError(
        f"The executor no longer works ({type(error).__name__}: {error}). All results are kept, "
        "and trials under way are pending. Run again with a new one."
    )


def origin_of(report: Report) -> Origin:
    """What produced a report. No rule has a part in a crash, so a new one does not outdate it."""
    origin: Origin = report.get("origin", {})
    if not report.get("read"):
        return {key: value for key, value in origin.items() if key not in rules_of(origin)}
    counts = {f"count {name}": str(count) for name, count in report.get("counts", {}).items()}
    complains = origin.get("by") == "command" and report.get("printed")
    return origin | counts | ({"printed": report["printed"]} if complains else {})


def update_of(schema: Schema, returned: dict[str, object]) -> Update:
    """What a simulator has returned, or an InputError that says why the run failed.

    Other keys are ignored. None is unmeasured, while NaN where it matters is a failure.
    """
    own = {
        k: v for k, v in returned.items() if k in schema.outcome_names and k not in schema.formulas
    }
    own |= {k: float(v) for k, v in own.items() if isinstance(v, bool)}
    if lacking := [name for name in schema.told if name not in own]:
        raise InputError(f"the result lacks {lacking[0]!r}; it has {reprlib.repr(list(returned))}")
    for name in schema.deciding:
        if isinstance(value := own.get(name), float) and not math.isfinite(value):
            raise InputError(f"{name} is {'NaN' if math.isnan(value) else value} in {own}")
    if own and all(map(is_missing, own.values())):
        raise InputError("the result has no value")
    errors = {name: returned.get(f"{name}_sem") for name in own if f"{name}_sem" not in own}
    return Update(outcomes=own, sem=errors)
