"""Which trial a result belongs to, when it names none."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from expensive_mo.integrations._results import Result
from expensive_mo.trial import Trial

# Xopt's dump file keeps ten decimals. For a small value that is too coarse to go by.
_DECIMALS = 1e-10
_COARSEST = 1e-6
# pandas reads a CSV file to within a few units of the last place.
_PARSED = 1e-14
_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def awaiting(result: Result, pending: Iterable[Trial]) -> Trial | None:
    """The pending trial at this result's point."""
    return next((trial for trial in pending if _same(result.params, trial.params)), None)


def holding(result: Result, finished: Iterable[Trial]) -> Trial | None:
    """The finished trial that already has this point and these outcomes."""
    for trial in finished:
        if _same(result.params, trial.params) and _same(result.outcomes, trial.outcomes):
            return trial
    return None


def _same(given: Mapping[str, Any], kept: Mapping[str, Any]) -> bool:
    if not given or not kept:
        return not given and not kept
    return all(_same_value(value, kept.get(name)) for name, value in given.items())


def _same_value(given: object, kept: object) -> bool:
    """Whether a value is the one on record, perhaps after a file or single precision."""
    if not (isinstance(given, float) and isinstance(kept, float)):
        return given == kept
    if math.isclose(given, kept, rel_tol=_PARSED, abs_tol=min(_DECIMALS, _COARSEST * abs(kept))):
        return True
    return abs(kept) < _LARGEST_SINGLE and given == float(np.float32(kept))
