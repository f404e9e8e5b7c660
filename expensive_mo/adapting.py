"""What `minimize` takes in place of a function and bounds, in one form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from expensive_mo.definition.variables import Choice, Integer, Real, Variable
from mo_core import problems
from mo_core.arrays import Floats
from mo_core.errors import InputError


@dataclass(frozen=True)
class Task:
    """`evaluate` gives a point's objectives, then its constraints, which hold at 0 or below."""

    evaluate: Callable[[Floats], Any]
    variables: list[Variable]
    n_obj: int
    n_con: int
    maximized: bool = False


def task_of(given: Any) -> Task | None:
    """The task of one of our problems, a pymoo problem or a BoTorch test function; else None."""
    if hasattr(given, "evaluate_true") and hasattr(given, "bounds"):
        return _from_botorch(given)
    problem = problems.from_pymoo(given) if hasattr(given, "n_ieq_constr") else given
    if not isinstance(problem, problems.Problem):
        return None
    if problem.permutation:
        raise InputError(f"{problem.name} is over permutations. Use evolutionary.minimize for it.")
    ends = zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    variables: list[Variable] = [Real(f"x{j}", *pair) for j, pair in enumerate(ends, 1)]
    return Task(lambda x: np.hstack(problem.evaluate(x)), variables, problem.n_obj, problem.n_con)


def _from_botorch(function: Any) -> Task:
    import torch

    n_con, variables = getattr(function, "num_constraints", 0), list[Variable]()
    for j, (low, high) in enumerate(function.bounds.T.tolist()):
        if j in function.categorical_inds:
            variables.append(Choice(f"x{j + 1}", range(int(low), int(high) + 1)))
        else:
            variables.append(
                (Integer if j in function.discrete_inds else Real)(f"x{j + 1}", low, high)
            )

    def evaluate(x: Floats) -> Any:
        point = torch.as_tensor(x[None]).to(function.bounds)
        violations = [-function.evaluate_slack(point).flatten()] if n_con else []
        return torch.cat([function(point).flatten(), *violations])

    several = hasattr(function, "num_objectives") and hasattr(function, "ref_point")
    maximized = function.negate if several else not function.is_minimization_problem
    return Task(evaluate, variables, function.num_objectives if several else 1, n_con, maximized)
