"""One benchmark problem with its protocol, as every method meets it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from mo_core import metrics
from mo_core.arrays import Floats
from mo_core.problems import Problem


@dataclass(frozen=True)
class Case:
    """A problem on the unit cube, with all objectives minimized.

    Attributes:
        evaluate: True objectives, shape (n, m), for points of shape (n, dim), followed by
            a column for each of the `constraints`, which is satisfied at 0 or below.
        score: Quality of the true objectives of all evaluated points; lower is better.
        noise: Standard deviation of what a method is told, as a share of each objective's range.
    """

    dim: int
    evaluate: Callable[[Floats], Floats]
    score: Callable[[Floats], float]
    initial: int
    batch: int
    budget: int
    noise: float = 0.0
    constraints: int = 0

    def judge(self, X: Floats) -> float:
        """The score of the feasible points."""
        values = self.evaluate(X)
        F, G = np.hsplit(values, [values.shape[1] - self.constraints])
        return self.score(F[(G <= 0).all(axis=1)])

    def design(self, seed: int) -> Floats:
        """The Latin hypercube from which every method starts."""
        return np.asarray(qmc.LatinHypercube(self.dim, rng=seed).random(self.initial))

    def observer(self, seed: int) -> Callable[[Floats], Floats]:
        """The function that a method may call: the objectives, with noise if the case has any."""
        if not self.noise:
            return self.evaluate
        spread = self.noise * np.ptp(self.evaluate(qmc.Sobol(self.dim, rng=0).random(4096)), axis=0)
        rng = np.random.default_rng([seed, 1])
        return lambda X: self.evaluate(X) + spread * rng.normal(size=(len(X), len(spread)))


def case_of(
    problem: Problem,
    metric: Callable[[Floats, Floats], float],
    *,
    initial: int,
    batch: int,
    budget: int,
) -> Case:
    """A test problem, scored against its front."""

    def evaluate(X: Floats) -> Floats:
        points = problem.lower + X * (problem.upper - problem.lower)
        return np.hstack(problem.evaluate(np.minimum(points, problem.upper)))

    def score(F: Floats) -> float:
        return metric(F, problem.reference_front())

    return Case(problem.n_var, evaluate, score, initial, batch, budget, constraints=problem.n_con)


def missed_volume(ideal: Floats, nadir: Floats, best: float) -> Callable[[Floats], float]:
    """Score by the share of the `best` hypervolume missed, at 1.1 on a scale of ideal to nadir."""
    reference = np.full(len(ideal), 1.1)
    return lambda F: 1 - metrics.hypervolume((F - ideal) / (nadir - ideal), reference) / best


def missed_volume_of(front: Floats) -> Callable[[Floats], float]:
    """The same score, for a problem whose true front is known."""
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    return missed_volume(ideal, nadir, 1 - missed_volume(ideal, nadir, 1.0)(front))
