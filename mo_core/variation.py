"""Variation operators on whole populations, shape (n, d), in the unit cube."""

from typing import Any

import numpy as np
from numpy.random import Generator

from mo_core.arrays import Floats


def sbx_spread(u: Any, index: float) -> Any:
    """SBX's β for uniform numbers in [0, 1). This and the next also compile for one number."""
    return (1 - np.abs(1 - 2 * u)) ** (np.sign(1 - 2 * u) / (index + 1))


def mutation_step(u: Any, index: float) -> Any:
    """Polynomial mutation's δ for uniform numbers in [-1, 1)."""
    return np.sign(u) * (1 - np.abs(u) ** (1 / (index + 1)))


def sbx(parents: Floats, mates: Floats, rng: Generator, *, index: float = 20.0) -> Floats:
    """One child for each pair, by simulated binary crossover (Deb and Agrawal, 1995).

    Half of the coordinates are crossed, to (p + q) / 2 ± β (p - q) / 2, where β has density
    (η + 1) β^η / 2 up to 1 and (η + 1) β^-(η + 2) / 2 beyond. The others stay the parent's.
    """
    spread = sbx_spread(rng.random(parents.shape), index)
    spread[rng.random(parents.shape) < 0.5] *= -1
    crossed = (parents + mates) / 2 + spread * (parents - mates) / 2
    return np.clip(np.where(rng.random(parents.shape) < 0.5, crossed, parents), 0, 1)


def differential(base: Floats, first: Floats, second: Floats, *, scale: float = 0.5) -> Floats:
    """The step of differential evolution on every coordinate: base + scale (first - second)."""
    return np.clip(base + scale * (first - second), 0, 1)


def polynomial_mutation(points: Floats, rng: Generator, *, index: float = 20.0) -> Floats:
    """Move each coordinate, with probability 1 / d, by δ of density (η + 1) (1 - |δ|)^η / 2.

    A step past a bound ends on it, so bounds themselves can be reached.
    """
    step = mutation_step(rng.uniform(-1, 1, points.shape), index)
    mutated = rng.random(points.shape) < 1 / points.shape[1]
    return np.asarray(np.clip(points + step * mutated, 0, 1))
