"""How near a study comes to a hidden recipe that uses a few ingredients out of many.

The amounts sum to 1, and each is 0 or at least 0.05. The study minimizes the squared distance to
the recipe. Each seed hides another one.
"""

import time
from typing import NamedTuple

import numpy as np

import expensive_mo as emo
from mo_core.arrays import Floats

_FLOOR = 0.05
_MOST_USED = 4
_BATCH = 4


class Problem(NamedTuple):
    """The number of ingredients, the evaluations that a study may make, and the amounts' step."""

    ingredients: int
    budget: int
    step: float | None = None


PROBLEMS = {
    "4 of 15": Problem(15, 60),
    "4 of 15, in steps of 0.01": Problem(15, 60, 0.01),
    "4 of 60": Problem(60, 120),
}


def measure(name: str, seed: int) -> dict[str, float]:
    """The least squared distance, beside that of random recipes, and the CPU time of a batch."""
    problem, rng = PROBLEMS[name], np.random.default_rng(seed)
    recipe = np.zeros(problem.ingredients)
    amounts = _FLOOR + (1 - _MOST_USED * _FLOOR) * rng.dirichlet(np.ones(_MOST_USED))
    recipe[rng.choice(problem.ingredients, _MOST_USED, replace=False)] = amounts
    best, seconds = _search(problem, recipe, emo.strategies.AMMCS(), seed)
    by_chance, _ = _search(problem, recipe, emo.strategies.Random(), seed)
    return {
        "squared distance": float(np.square(best - recipe).sum()),
        "squared distance, random": float(np.square(by_chance - recipe).sum()),
        "ingredients found": float(np.count_nonzero(best * recipe)),
        "seconds a batch": float(np.median(seconds[len(seconds) // 2 :])),
    }


def _search(
    problem: Problem, recipe: Floats, strategy: emo.strategies.Strategy, seed: int
) -> tuple[Floats, list[float]]:
    """The best amounts that were tried, and the seconds that each batch took to propose."""
    names = [f"x{j}" for j in range(problem.ingredients)]
    study = emo.Study(
        [emo.Real(name, 0, 1, step=problem.step) for name in names],
        [emo.Minimize("distance")],
        constraints=[
            f"{' + '.join(names)} == 1",
            f"nonzero({', '.join(names)}) <= {_MOST_USED}",
            *(f"{name} == 0 or {name} >= {_FLOOR}" for name in names),
        ],
        strategy=strategy,
        budget=problem.budget,
        seed=seed,
    )
    tried, seconds = [], []
    for _ in range(problem.budget // _BATCH):
        start = time.process_time()
        batch = study.ask(_BATCH)
        seconds.append(time.process_time() - start)
        for trial in batch:
            tried.append(np.array([trial.params[name] for name in names], dtype=np.float64))
            study.tell(trial.id, {"distance": np.square(tried[-1] - recipe).sum()})
    return min(tried, key=lambda amounts: np.square(amounts - recipe).sum()), seconds
