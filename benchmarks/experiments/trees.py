"""Conditional variables: a tree two deep, whose best leaf has the most variables."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import expensive_mo as emo

PROBLEMS = ("bowls", "ridges")
METHODS = ("ammcs", "optuna-ammcs", "tpe", "gpsampler")
_BUDGET = 48
# The best leaf is solved within this of its optimum, 0. No other leaf gets below 0.2.
_SOLVED = 0.02
_VARIABLES: list[emo.Choice | emo.Real] = [
    emo.Choice("root", ["plain", "rich"]),
    emo.Real("a", 0, 1, when="root == 'plain'"),
    emo.Choice("branch", ["short", "long"], when="root == 'rich'"),
    emo.Real("shared", 0, 1, when="root == 'rich'"),
    emo.Real("b", 0, 1, when="branch == 'short'"),
    emo.Real("c", 0, 1, when="branch == 'long'"),
    emo.Real("d", 0, 1, when="branch == 'long'"),
]


def measure(problem: str, method: str, seed: int) -> dict[str, float]:
    """The best of 48 evaluations, one at a time. Each seed has its own optima."""
    optima = dict(
        zip(
            ("a", "shared", "b", "c", "d"),
            np.random.default_rng([17, seed]).uniform(0.1, 0.9, 5),
            strict=True,
        )
    )

    def value(get: Callable[[str], Any]) -> float:
        if get("root") == "plain":
            floor, names = 0.4, ["a"]
        elif get("branch") == "short":
            floor, names = 0.2, ["shared", "b"]
        else:
            floor, names = 0.0, ["shared", "c", "d"]
        gaps = np.array([get(name) - optima[name] for name in names])
        if problem == "bowls":
            return floor + 2 * float(gaps @ gaps)
        return floor + float(np.log1p(3 * np.square(np.cumsum(gaps)).sum()))

    if method == "ammcs":
        study = emo.Study(_VARIABLES, [emo.Minimize("f")], budget=_BUDGET, seed=seed)
        with warnings.catch_warnings(action="ignore", category=emo.ExpensiveMOWarning):
            for _ in range(_BUDGET):
                (trial,) = study.ask()
                study.tell(trial.id, {"f": value(trial.params.get)})
        best = float(study.trials()["f"].min())
    else:
        best = _in_optuna(value, method, seed)
    return {"best": best, "solved": float(best < _SOLVED)}


def _in_optuna(value: Callable[[Callable[[str], Any]], float], method: str, seed: int) -> float:
    import optuna

    from expensive_mo.integrations.optuna import AMMCSSampler

    options = {v.name: v.choices for v in _VARIABLES if isinstance(v, emo.Choice)}

    def objective(trial: optuna.Trial) -> float:
        return value(
            lambda name: (
                trial.suggest_categorical(name, options[name])
                if name in options
                else trial.suggest_float(name, 0, 1)
            )
        )

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        samplers: dict[str, Callable[[], Any]] = {
            "optuna-ammcs": lambda: AMMCSSampler(seed=seed),
            # Grouping is TPE's own means for conditional parameters.
            "tpe": lambda: optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True),
            "gpsampler": lambda: optuna.samplers.GPSampler(seed=seed, deterministic_objective=True),
        }
        study = optuna.create_study(sampler=samplers[method]())
        study.optimize(objective, n_trials=_BUDGET)
    return study.best_value
