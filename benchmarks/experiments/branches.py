"""How well 200 evaluations cover all of the optimal designs, with and without `alternatives`."""

import numpy as np

import expensive_mo as emo
from expensive_mo.benchmark.methods import spent

PROBLEMS = ("sym-part", "omni-test", "mmf1", "mmf4")
METHODS = ("default", "alternatives")


def measure(name: str, method: str, seed: int) -> dict[str, float]:
    """IGDX and IGD of what `Study.alternatives` lists, its groups, and SYM-PART's segments."""
    problem = emo.problems.get(name)
    names = [f"x{j}" for j in range(problem.n_var)]
    study = emo.Study(
        map(emo.Real, names, problem.lower, problem.upper),
        [emo.Minimize("f"), emo.Minimize("g")],
        budget=200,
        seed=seed,
        alternatives=method == "alternatives",
    )
    found = spent(study, lambda X: problem.evaluate(X)[0], 200, 5).alternatives()
    figures = {
        "igdx": emo.metrics.igdx(found[names], problem.reference_set()),
        "igd": emo.metrics.igd(found[["f", "g"]], problem.reference_front()),
        "groups": found["group"].nunique(),
    }
    if name == "sym-part":
        figures["segments"] = len(np.unique((found[names] / 10).round().astype(int), axis=0))
    return figures
