"""A user's own function, or a pymoo problem, as a Problem."""

import reprlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mo_core.arrays import Floats, as_points
from mo_core.errors import InputError, whole_number
from mo_core.problems.problem import Problem

# pymoo counts an equality as satisfied within this.
_EQUALITY_TOLERANCE = 1e-4


def from_function(
    fun: Callable[[Any], Any] | None,
    bounds: Sequence[Sequence[float]] | Floats | None = None,
    *,
    n_obj: int,
    n_con: int = 0,
    vectorized: bool = True,
    permutation: int | None = None,
) -> Problem:
    """A problem whose objectives are minimized, and whose constraints hold at 0 or below.

    Args:
        fun: Takes points X of shape (n, d) and returns F of shape (n, n_obj), or with constraints
            (F, G). None serves for ask and tell, where you evaluate the points yourself.
        bounds: A (low, high) pair for each variable.
        n_obj: The number of objectives.
        n_con: The number of constraints.
        vectorized: If False, `fun` takes one point and returns its values.
        permutation: In place of bounds: each point is an order of the integers below this one.
    """
    if fun is not None and not callable(fun):
        raise InputError(f"fun must be a function, not {reprlib.repr(fun)}.")
    if (bounds is None) == (permutation is None):
        raise InputError("Give either bounds, as (low, high) pairs, or permutation, as a length.")
    if bounds is None:
        length = whole_number(permutation, "permutation", 2)
        lower, upper = np.zeros(length), np.full(length, length - 1.0)
    else:
        lower, upper = as_points(bounds, "bounds", 2).T.copy()
        if len(lower) == 0 or (lower > upper).any():
            raise InputError(
                f"bounds are {reprlib.repr(bounds)}. Give a (low, high) pair for each variable."
            )
    sizes = whole_number(n_obj, "n_obj", 1), whole_number(n_con, "n_con", 0)
    values = partial(_call, fun, *sizes, vectorized, np.float64 if permutation is None else np.intp)
    name = getattr(fun, "__name__", "your problem").replace("<lambda>", "your problem")
    return Problem(name, lower, upper, sizes[0], values, n_con=sizes[1], permutation=bounds is None)


def from_pymoo(problem: Any) -> Problem:
    """A pymoo problem over real variables. An equality becomes the constraint |h| ≤ 1e-4."""
    name = type(problem).__name__
    if (
        getattr(problem, "vars", None)
        or problem.vtype not in (None, float, np.float64)
        or problem.xl is None
    ):
        raise InputError(
            f"The pymoo problem {name} does not have real variables with bounds. "
            "Wrap it with problems.from_function, and round or decode its variables there."
        )
    lower, upper = (
        np.broadcast_to(end, problem.n_var).astype(np.float64) for end in problem.bounds()
    )
    as_points([lower, upper], f"The bounds of {name}")
    n_con = problem.n_ieq_constr + problem.n_eq_constr
    values, front = partial(_call_pymoo, problem), partial(_pymoo_front, problem)
    return Problem(name, lower, upper, problem.n_obj, values, front, n_con=n_con)


def as_values(returned: Any, rows: int, width: int, what: str) -> Floats:
    """Numbers of shape (rows, width), NaN allowed. One column may come as a vector."""
    try:
        values = np.asarray(returned, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be numbers of shape ({rows}, {width}), not {reprlib.repr(returned)}."
        ) from None
    if values.shape != (rows, width) and not (width == 1 and values.shape == (rows,)):
        hint = "Check n_obj and n_con; a function of one point needs vectorized=False."
        if values.shape == (width, rows):
            hint = "Stack the columns with np.column_stack."
        raise InputError(
            f"{what} have shape {values.shape}, but ({rows}, {width}) is needed: a row for each "
            f"point. {hint}"
        )
    return values.reshape(rows, width)


def _call(fun: Any, n_obj: int, n_con: int, vectorized: bool, kind: type, X: Floats) -> Floats:
    if fun is None:
        raise InputError(
            "This problem has no function. Give it one, or use Optimizer's ask and tell."
        )
    points: Any = X.astype(kind)  # a copy, which the function may change
    if vectorized:
        returned = fun(points)
        F, G = _pair(returned) if n_con else (returned, np.empty((len(X), 0)))
    else:
        pairs = [_pair(fun(x)) if n_con else (fun(x), ()) for x in points]
        F, G = (
            [_one_row(pair[j], width) for pair in pairs] for j, width in enumerate((n_obj, n_con))
        )
    parts = (
        as_values(F, len(X), n_obj, "The objectives"),
        as_values(G, len(X), n_con, "The constraints"),
    )
    return np.hstack(parts) if n_con else parts[0]


def _pair(returned: Any) -> Any:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError(
            f"With n_con, the function must return (F, G), not {reprlib.repr(returned)}."
        )
    return returned


def _one_row(values: Any, width: int) -> Any:
    """A point's values as a row. A lone NaN stands for all of them."""
    if isinstance(values, float | int | np.number):
        return [values] * (width if values != values else 1)
    return values


def _call_pymoo(problem: Any, X: Floats) -> Floats:
    F, G, H = problem.evaluate(X.copy(), return_values_of=["F", "G", "H"])
    return np.hstack([F, G, np.abs(H) - _EQUALITY_TOLERANCE])


def _pymoo_front(problem: Any) -> Floats:
    if (front := problem.pareto_front()) is None:
        raise InputError(
            f"The front of {type(problem).__name__} is not known. Compare by hypervolume."
        )
    return np.asarray(front, dtype=np.float64)
