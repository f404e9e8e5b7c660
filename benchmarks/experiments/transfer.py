"""What a related, an unrelated and a reversed earlier study do to a run of 30 evaluations."""

from collections.abc import Callable
from functools import cache

import numpy as np

import expensive_mo as emo
from expensive_mo.benchmark.case import Case
from expensive_mo.benchmark.methods import spent
from expensive_mo.benchmark.suites import SUITES
from mo_core.arrays import Floats

PROBLEMS = {
    **dict.fromkeys(("branin-currin", "vehicle-safety", "offcentre-dtlz2"), "practical"),
    **dict.fromkeys(("bowl", "ellipsoid", "valley"), "coupled"),
}
METHODS = ("none, 30", "none, 60", "related, 30", "unrelated, 30", "reversed, 30")
_SHIFT, _BATCH = 0.08, 3


def measure(problem: str, method: str, seed: int) -> dict[str, float]:
    """The share of hypervolume missed. Each study chooses its own initial design."""
    case, (kind, budget) = _case(problem), method.split(", ")
    related = [] if kind == "none" else [_source(problem, kind, seed % 2)]
    study = _spent(case.evaluate, case.dim, int(budget), _BATCH, seed, related)
    return {"missed": case.judge(study.trials().iloc[:, 2 : 2 + case.dim].to_numpy())}


def _case(problem: str) -> Case:
    return SUITES[PROBLEMS[problem]][problem]()


@cache
def _source(problem: str, kind: str, seed: int) -> emo.Study:
    """A study of 100 evaluations. Related and reversed problems are shifted along every variable,
    and have another scale. An unrelated one is a sum of random waves.
    """
    case, rng = _case(problem), np.random.default_rng([seed, 7])
    shift, m = _SHIFT * rng.choice([-1, 1], case.dim), case.evaluate(case.design(0)).shape[1]
    waves, phases = rng.normal(0, 2, (case.dim, 20)), rng.uniform(0, 7, 20)
    mix = rng.normal(size=(20, m))

    def evaluate(X: Floats) -> Floats:
        if kind == "unrelated":
            return np.asarray(np.sin(X @ waves + phases) @ mix)
        return 10 + (3 if kind == "related" else -3) * case.evaluate(np.clip(X + shift, 0, 1))

    return _spent(evaluate, case.dim, 100, 10, 1000 + seed, [])


def _spent(
    evaluate: Callable[[Floats], Floats],
    dim: int,
    budget: int,
    batch: int,
    seed: int,
    related: list[emo.Study],
) -> emo.Study:
    names = [f"f{j}" for j in range(evaluate(np.zeros((1, dim))).shape[1])]
    variables = [emo.Real(f"x{j}", 0, 1) for j in range(dim)]
    study = emo.Study(
        variables, map(emo.Minimize, names), budget=budget, seed=seed, related=related
    )
    return spent(study, evaluate, budget, batch)
