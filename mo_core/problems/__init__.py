"""Benchmark problems, and your own in the same form. Every objective is minimized."""

from mo_core.errors import InputError, suggest
from mo_core.problems import cf, constrained_dtlz, correlated, dtlz, lz09, mmf, tiled, zdt
from mo_core.problems.own import from_function, from_pymoo
from mo_core.problems.problem import Problem

__all__ = ["Problem", "from_function", "from_pymoo", "get", "get_tasks", "names"]

_FAMILIES = (zdt, dtlz, lz09, cf, constrained_dtlz, mmf, tiled)
_BUILDERS = {name: family.build for family in _FAMILIES for name in family.NAMES}


def names() -> list[str]:
    """The names that `get` knows."""
    return [*_BUILDERS, "correlated-dtlz2", "motsp"]


def get(
    name: str,
    *,
    n_var: int | None = None,
    n_obj: int | None = None,
    correlation: float | None = None,
    seed: int | None = None,
) -> Problem:
    """A problem by name, in any letter case. Sizes default to those its authors proposed.

    `correlation` is for correlated-dtlz2 and motsp, and `seed` draws the cities of motsp.
    """
    key = _key(name)
    if key in lz09.CPLX:
        raise InputError(f"{name} is a pair of problems. Get it with problems.get_tasks({name!r}).")
    if key not in names():
        raise InputError(f"There is no problem {name!r}. {suggest(name, names())}")
    if key == "motsp":
        return correlated.motsp(n_var, n_obj, correlation, seed)
    if seed is None and key == "correlated-dtlz2":
        return correlated.correlated_dtlz2(n_var, n_obj, correlation)
    if seed is not None or correlation is not None:
        raise InputError(
            f"{name} takes no {'correlation' if seed is None else 'seed'}. Leave it out."
        )
    problem: Problem = _BUILDERS[key](key, n_var, n_obj)
    return problem


def get_tasks(name: str) -> list[Problem]:
    """The two problems of cplx1 to cplx10, which are to be solved together."""
    if _key(name) not in lz09.CPLX:
        raise InputError(f"There is no set of tasks {name!r}. {suggest(name, lz09.CPLX)}")
    return [get(task) for task in lz09.CPLX[_key(name)]]


def _key(name: object) -> str:
    return str(name).lower().replace("_", "-").removesuffix("-simple")
