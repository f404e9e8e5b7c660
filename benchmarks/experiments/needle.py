"""Finding the 0.1% of a space that is feasible, from a start that has none of it."""

import math

import numpy as np

import expensive_mo as emo
from mo_core.arrays import Floats

PROBLEMS = ("ball", "slabs")
METHODS = ("ammcs",)
_DIM, _SHARE = 6, 1e-3


def measure(name: str, method: str, seed: int) -> dict[str, float]:
    """The number of evaluations up to the first feasible one, or 41."""
    rng = np.random.default_rng([seed, 3])
    centre = rng.uniform(0.25, 0.75, _DIM)
    radius = (_SHARE * math.gamma(_DIM / 2 + 1) / math.pi ** (_DIM / 2)) ** (1 / _DIM)
    names = [f"x{j}" for j in range(_DIM)]

    def violations(x: Floats) -> list[float]:
        if name == "ball":
            return [float(np.linalg.norm(x - centre) - radius)]
        # Three wavy slabs, each of which holds a tenth of the space.
        return [*np.abs(x[:3] - centre[:3] - 0.15 * np.sin(5 * x[3:])) - 0.05]

    limits = [f"c{j}" for j in range(len(violations(centre)))]
    study = emo.Study(
        [emo.Real(each, 0, 1) for each in names],
        [emo.Minimize("f"), emo.Minimize("g")],
        constraints=[f"{each} <= 0" for each in limits],
        outcomes=limits,
        strategy=method,
        budget=100,
        seed=seed,
    )
    for _ in range(20):
        for trial in study.ask(2):
            x = np.array(list(trial.params.values()))
            if max(values := violations(x)) <= 0:
                return {"evaluations": trial.id + 1}
            study.tell(
                trial.id,
                {"f": x.sum(), "g": ((1 - x) ** 2).sum()} | dict(zip(limits, values, strict=True)),
            )
    return {"evaluations": 41}
