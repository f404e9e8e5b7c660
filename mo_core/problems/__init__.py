"""Benchmark problems with known fronts. Every objective is minimized."""

from mo_core.errors import InputError, suggest
from mo_core.problems import dtlz, zdt
from mo_core.problems.problem import Problem

__all__ = ["Problem", "get", "names"]

_BUILDERS = dict.fromkeys(zdt.NAMES, zdt.build) | dict.fromkeys(dtlz.NAMES, dtlz.build)


def names() -> list[str]:
    """The names that `get` knows."""
    return list(_BUILDERS)


def get(name: str, *, n_var: int | None = None, n_obj: int | None = None) -> Problem:
    """A problem by name, in any letter case. Sizes default to those its authors proposed."""
    key = str(name).lower()
    if key not in _BUILDERS:
        raise InputError(f"There is no problem {name!r}. {suggest(name, _BUILDERS)}")
    return _BUILDERS[key](key, n_var, n_obj)
