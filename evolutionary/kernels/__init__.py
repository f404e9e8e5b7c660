"""The inner loops, compiled by numba and cached on disk.

A population is a table with a row for each member: its d variables, in the unit cube or as a
permutation; its m objectives; its constraints; and last their summed violation. A member whose
values were not finite, or that was never evaluated, has an infinite violation and `WORST` for each
objective. numba notices a change only in a function's own file, so after editing a kernel that
others call, delete this package's `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

WORST = 1e100

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """The function as machine code that does not hold the GIL."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that can be written
        return cast(_Function, numba.njit(**options)(function))
