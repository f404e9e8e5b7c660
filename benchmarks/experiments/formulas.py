"""What an objective's formula is worth, against telling the number that it gives.

Both studies of a pair have the same seed, and so the same initial design. The problems are our own.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

import expensive_mo as emo
from mo_core.arrays import Floats
from mo_core.dominance import nondominated

_BUDGET, _BATCH = 32, 4


class Problem(NamedTuple):
    """Variables in [0, 1], and an objective to maximize and one to minimize.

    Attributes:
        dim: The number of variables, which are called x0, x1 and so on.
        formulas: By objective, its formula, or None if it is measured.
        evaluate: From points (n, dim) to the columns of all objectives and measured outcomes.
        reference: The worst values that count.
    """

    dim: int
    formulas: dict[str, str | None]
    evaluate: Callable[[Floats], dict[str, Floats]]
    reference: tuple[float, float]


def _blend(X: Floats) -> dict[str, Floats]:
    """Six additives, each with a price and diminishing returns. Two carry a fee above a dose."""
    effect = (1 - np.exp(-3 * X)) @ [0.5, 1.4, 0.8, 0.3, 1.1, 0.6]
    strength = effect + 0.8 * X[:, 0] * X[:, 2] - 0.9 * X[:, 1] * X[:, 4]
    fees = 4.0 * (X[:, 1] > 0.4) + 3.0 * (X[:, 4] > 0.3)
    return {"strength": strength, "cost": X @ [3, 12, 5, 1, 8, 6] + fees}


def _reactor(X: Floats) -> dict[str, Floats]:
    """A → B → C in a batch, by time, temperature, catalyst and charge."""
    hours, charge = 0.2 + 5 * X[:, 0], 1 + 4 * X[:, 3]
    first = 0.4 * np.exp(2 * X[:, 1]) * (0.3 + X[:, 2]) / np.sqrt(charge)
    second = 0.02 * np.exp(3.5 * X[:, 1]) * (1 + X[:, 2] ** 2)
    share = first * (np.exp(-first * hours) - np.exp(-second * hours)) / (second - first)
    mass = charge * share
    used = charge + 2 * X[:, 2]
    return {"mass": mass, "rate": mass / (hours + 0.5), "waste": (used - mass) / (mass + 0.1)}


def _filter(X: Floats) -> dict[str, Floats]:
    """A filtration, by pressure, load, pore size and wash. Its mass and its time are measured."""
    pressure, load, pores, wash = 1 + 4 * X[:, 0], 1 + 3 * X[:, 1], X[:, 2], X[:, 3]
    mass = load * (1 - 0.6 * pores**2) * (1 - 0.3 * (wash - 0.3) ** 2)
    minutes = 2 + 3 * wash + 4 * load**2 / (pressure**0.7 * (0.4 + pores))
    energy = (2 + pressure**1.5) * minutes / mass
    return {"mass": mass, "minutes": minutes, "rate": mass / minutes, "energy": energy}


def _beam(X: Floats) -> dict[str, Floats]:
    """An I-beam, by its depth, its width, and the thickness of its web and of its flanges."""
    depth, width, web, flange = (X * [20, 15, 1.5, 2] + [10, 5, 0.5, 0.5]).T
    inner = depth - 2 * flange
    inertia = (width * depth**3 - (width - web) * inner**3) / 12
    return {"stiffness": inertia / 1000, "area": 2 * width * flange + web * inner}


_AREA = "2 * (5 + 15*x1) * (0.5 + 2*x3) + (0.5 + 1.5*x2) * (9 + 20*x0 - 4*x3)"
_COST = "3*x0 + 12*x1 + 5*x2 + x3 + 8*x4 + 6*x5 + 4*(x1 > 0.4) + 3*(x4 > 0.3)"
_RATE, _WASTE = "mass / (0.7 + 5*x0)", "(1 + 4*x3 + 2*x2 - mass) / (mass + 0.1)"
_ENERGY = "(2 + (1 + 4*x0) ** 1.5) * minutes / mass"
PROBLEMS = {
    "filter": Problem(4, {"rate": "mass / minutes", "energy": _ENERGY}, _filter, (0.1, 60.0)),
    "blend": Problem(6, {"strength": None, "cost": _COST}, _blend, (0.0, 42.0)),
    "beam": Problem(4, {"stiffness": None, "area": _AREA}, _beam, (0.0, 150.0)),
    "reactor": Problem(4, {"rate": _RATE, "waste": _WASTE}, _reactor, (0.0, 3.0)),
}


def measure(name: str, seed: int) -> dict[str, float]:
    """The share of the hypervolume that 32 evaluations miss, each way."""
    problem = PROBLEMS[name]
    return {
        figure: 1 - _volume(problem, _campaign(problem, seed, by_formula)) / _best_volume(name)
        for figure, by_formula in (("told", False), ("formula", True))
    }


def _campaign(problem: Problem, seed: int, by_formula: bool) -> Floats:
    variables = [emo.Real(f"x{j}", 0, 1) for j in range(problem.dim)]
    texts = {name: text if by_formula else None for name, text in problem.formulas.items()}
    high, low = texts
    goals = emo.Maximize(high, formula=texts[high]), emo.Minimize(low, formula=texts[low])
    study, points = emo.Study(variables, goals, budget=_BUDGET, seed=seed), []
    with warnings.catch_warnings(action="ignore", category=emo.ExpensiveMOWarning):
        for _ in range(_BUDGET // _BATCH):
            for trial in study.ask(_BATCH):
                points.append([*trial.params.values()])
                values = problem.evaluate(np.array(points[-1:]))
                told = [n for n in values if (not texts[n] if n in texts else by_formula)]
                study.tell(trial.id, {n: values[n].item() for n in told})
    return np.array(points)


def _objectives(problem: Problem, X: Floats) -> Floats:
    values = problem.evaluate(X)
    return np.column_stack([values[name] for name in problem.formulas]) * [-1, 1]


def _volume(problem: Problem, X: Floats) -> float:
    F = _objectives(problem, X)
    return emo.metrics.hypervolume(F[nondominated(F)], np.multiply(problem.reference, [-1, 1]))


@cache
def _best_volume(name: str) -> float:
    """That of a front found with 400,000 evaluations, by mutating it in ever smaller steps."""
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    X = qmc.Sobol(problem.dim, rng=0).random(4096)
    for step in np.geomspace(0.3, 0.003, 100):
        X = X[nondominated(_objectives(problem, X))]
        moves = step * rng.normal(size=(4096, problem.dim))
        moves *= rng.random(moves.shape) < 0.5
        X = np.vstack([X, (rng.choice(X, len(moves)) + moves).clip(0, 1)])
    return _volume(problem, X)
