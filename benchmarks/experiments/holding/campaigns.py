"""Studies that state their tolerances, scenarios or reliability, beside studies that do not."""

import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import expensive_mo as emo
from benchmarks.experiments.holding.problems import PARTS, PRODUCTS, scored
from benchmarks.experiments.scaling import peak_bytes
from mo_core.arrays import Floats

METHODS = ("stated", "plain")
NOMINAL_RUNS, SCENARIO_RUNS, NOISY_RUNS, BATCH = 48, 108, 32, 4


def tolerances(problem: str, method: str, seed: int) -> dict[str, float]:
    """Nominal runs, scored as built. A design fails if fewer than 90% of its builds pass."""
    part, start = PARTS[problem], time.process_time()
    variables = _cube(part.dim, part.tolerance if method == "stated" else None)
    study = _spent(variables, lambda x, _: part.nominal(x), NOMINAL_RUNS, seed)
    X = _listed(study.pareto, part.dim)
    return {"seconds": time.process_time() - start} | scored(part.assured, X)


def scenarios(problem: str, method: str, seed: int) -> dict[str, float]:
    """Scored by the worst scenario. A plain study runs each design in every scenario."""
    product, start = PRODUCTS[problem], time.process_time()
    cases, variables = product.cases, _cube(product.dim)

    def run(x: Floats, params: Mapping[str, Any]) -> Floats:
        return product.under(x, *cases[params["case"]]) if "case" in params else product.worst(x)

    if method == "stated":
        settings = {name: {"first": a, "second": b} for name, (a, b) in cases.items()}
        study = _spent([*variables, emo.Scenario("case", settings)], run, SCENARIO_RUNS, seed)
    else:
        study = _spent(variables, run, SCENARIO_RUNS // len(cases), seed, batch=2)
    X = _listed(study.pareto, product.dim)
    return {"seconds": time.process_time() - start} | scored(product.worst, X)


def noisy(problem: str, seed: int) -> dict[str, float]:
    """The predicted front, if every outcome is measured with noise."""
    rng, part = np.random.default_rng(seed), PARTS.get(problem)
    truth, dim = (part.nominal, part.dim) if part else (_plane, 3)
    sizes = 0.15 * truth(rng.random((1000, dim))).std(axis=0) if part else np.full(3, 0.05)
    study = _spent(_cube(dim), lambda x, _: truth(x) + rng.normal(0, sizes), NOISY_RUNS, seed)
    return scored(truth, _listed(study.predicted_front, dim))


def speed(_: str, seed: int) -> dict[str, float]:
    """CPU seconds of a batch of 4 after 200 results in 8 variables, plain and with 12 scenarios."""
    rng, found = np.random.default_rng(seed), {}
    cases = {f"case {i}": {"a": i // 3 / 3, "b": i % 3 / 2} for i in range(12)}
    X, drawn = rng.random((200, 8)), rng.choice(list(cases), 200)
    for method in ("warm-up", "plain", "stated"):
        stated = method == "stated"
        variables = [*_cube(8, 0.03), emo.Scenario("case", cases)] if stated else _cube(8)
        study = _study(variables, 2, None, seed)
        for x, case in zip(X[: 30 if method == "warm-up" else 200], drawn, strict=False):
            a, b = cases[case].values() if stated else (0.5, 0.5)
            f = [np.sum((x - 0.3 + a / 10) ** 2), np.sum((x - 0.7) ** 2) + b * x[0]]
            values = np.array([*f, np.sin(3 * x[1]) + a * x[2] - 1.3, x[3] * x[4] + b / 5 - 0.5])
            params = {f"x{i}": value for i, value in enumerate(x)}
            study.add(params | ({"case": str(case)} if stated else {}), _outcomes(values))
        start = time.process_time()
        study.ask(BATCH)
        found[method] = time.process_time() - start
    megabytes = peak_bytes() / 2**20
    ratio = found["stated"] / found["plain"]
    return {"plain seconds": found["plain"], "times plain": ratio, "peak MB": megabytes}


def _plane(X: Floats) -> Floats:
    return np.asarray(X @ np.transpose([[1, 0, 1], [-1, 1, 0], [0, -1, -0.8]]) + [0, 1, 0.6])


def _cube(dim: int, tolerance: float | None = None) -> list[Any]:
    return [emo.Real(f"x{i}", 0, 1, tolerance=tolerance) for i in range(dim)]


def _study(variables: list[Any], limits: int, budget: int | None, seed: int) -> emo.Study:
    goals = [emo.Minimize("f0"), emo.Minimize("f1")]
    constraints = [f"g{j} <= 0" for j in range(limits)]
    return emo.Study(variables, goals, constraints=constraints, budget=budget, seed=seed)


def _outcomes(values: Floats) -> dict[str, float]:
    first, second, *margins = values.ravel().tolist()
    return {"f0": first, "f1": second} | {f"g{j}": value for j, value in enumerate(margins)}


def _spent(
    variables: list[Any],
    run: Callable[[Floats, Mapping[str, Any]], Floats],
    budget: int,
    seed: int,
    batch: int = BATCH,
) -> emo.Study:
    names = [each.name for each in variables if isinstance(each, emo.Real)]
    study = _study(variables, run(np.full((1, len(names)), 0.5), {}).size - 2, budget, seed)
    with warnings.catch_warnings(action="ignore", category=emo.ExpensiveMOWarning):
        for done in range(0, budget, batch):
            for trial in study.ask(min(batch, budget - done)):
                x = np.array([[trial.params[name] for name in names]], dtype=float)
                study.tell(trial.id, _outcomes(run(x, trial.params)))
    return study


def _listed(front: Callable[[], pd.DataFrame], dim: int) -> Floats:
    with warnings.catch_warnings(action="ignore", category=emo.ExpensiveMOWarning):
        return front()[[f"x{i}" for i in range(dim)]].to_numpy(float)
