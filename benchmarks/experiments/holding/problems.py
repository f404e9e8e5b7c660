"""Design problems on the unit cube. Each gives two objectives, and then margins that pass at 0."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

import evolutionary
import expensive_mo as emo
from mo_core.arrays import Floats

Truth = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Part:
    """A problem whose settings are all built with this tolerance."""

    dim: int
    nominal: Truth
    tolerance: float

    def assured(self, X: Floats, share: float = 0.9) -> Floats:
        """What 95% of 400 builds reach, and the largest margin that `share` of them stay under."""
        errors = np.random.default_rng(0).normal(0, self.tolerance / 3, (400, 1, self.dim))
        built = self.nominal((X + errors).reshape(-1, self.dim)).reshape(400, len(X), -1)
        margin = np.quantile(built[..., 2:].max(axis=2), share, axis=0)
        return np.column_stack([np.quantile(built[..., :2], 0.95, axis=0), margin])


@dataclass(frozen=True)
class Product:
    """A problem with two conditions, whose scenarios are all pairs of these values."""

    dim: int
    under: Callable[[Floats, float, float], Floats]
    first: tuple[float, ...]
    second: tuple[float, ...]

    @property
    def cases(self) -> dict[str, tuple[float, float]]:
        """The conditions of each scenario."""
        return {f"case {i}": pair for i, pair in enumerate(product(self.first, self.second))}

    def worst(self, X: Floats) -> Floats:
        """Each value in the scenario that is worst for it."""
        return np.asarray(np.max([self.under(X, *pair) for pair in self.cases.values()], axis=0))


def _spring(X: Floats) -> Floats:
    """A coil spring under 250 N: mass and travel, with limits on stress, length and surge."""
    d, D, n = (X * [3, 25, 15] + [2, 15, 5]).T
    wahl = (4 * D - d) / (4 * D - 4 * d) + 0.615 * d / D
    mass, travel = 7.85e-3 * (np.pi * d / 2) ** 2 * D * (n + 2), 2000 * D**3 * n / (79e3 * d**4)
    stress, hertz = wahl * 2000 * D / (np.pi * d**3), 3.56e5 * d / (n * D**2)
    return np.column_stack([mass, -travel, stress / 600 - 1, d * (n + 2) / 70 - 1, 1 - hertz / 90])


def _beam(X: Floats) -> Floats:
    """An I-beam in bending: area and sag, with limits on stress and on slender plates."""
    height, width, web, flange = (X * [200, 100, 6, 10] + [100, 50, 3, 4]).T
    inertia = web * height**3 / 12 + width * flange * height**2 / 2
    area, sag = web * height + 2 * width * flange, 4e8 / inertia
    margins = [1.5e7 * height / inertia / 235, height / web / 45, width / flange / 14]
    return np.column_stack([area, sag, np.transpose(margins) - 1])


def _resonator(X: Floats) -> Floats:
    """Loss against size. The best resonance is too narrow to hold, and heat limits the other."""
    tuning, size, drive = X.T
    narrow, broad = np.exp(-(((tuning - 0.2) / 0.05) ** 2)), np.exp(-(((tuning - 0.7) / 0.25) ** 2))
    loss = 2 - (1.3 * narrow + broad) * (0.5 + 0.5 * drive) - 0.6 * np.sqrt(size + 0.2)
    return np.column_stack([loss, size + 0.2 * tuning, drive**2 - 0.3 - 0.6 * size])


def _amplifier(X: Floats, celsius: float, volts: float) -> Floats:
    """A common-source stage: power and bandwidth, with limits on gain and headroom."""
    width, load, source = (np.power([40, 20, 50], X[:, [0, 2, 3]]) * [5, 1e3, 20]).T
    beta = 4e-4 * width * (300 / (celsius + 273)) ** 1.5
    gate = (0.55 + 0.35 * X[:, 1]) * volts / 1.8 - 0.42 + (celsius - 27) / 1000
    over = 2 * gate / (1 + np.sqrt(1 + 2 * beta * source * gate))
    amperes, gain = beta * over**2 / 2, load / (source + 1 / (beta * over))
    microseconds = 2 * np.pi * load * (1e-6 + 8e-9 * width)
    headroom = np.tanh((over + amperes * load) / volts - 0.9)
    return np.column_stack([*np.log10([amperes * volts, microseconds]), 1 - gain / 2.5, headroom])


def _truss(X: Floats, degrees: float, load: float) -> Floats:
    """Two bars under a slanted load: volume and shift. Each bar has another worst direction."""
    left, right, angle = (X * [5, 5, 0.8] + [1, 1, 0.35]).T
    down, side = load * np.cos(np.radians(degrees)), load * np.sin(np.radians(degrees))
    forces = (down / np.sin(angle) + np.array([[1], [-1]]) * side / np.cos(angle)) / 2
    stresses, length = forces / np.array([left, right]), 1 / np.cos(angle)
    shift = (stresses * forces).sum(axis=0) * length / load
    return np.column_stack([(left + right) * length, shift, np.abs(stresses).T / 3.5 - 1])


def _reactor(X: Floats, activity: float, feed: float) -> Floats:
    """A flow reactor: yield and cost. Fresh catalyst overreacts and runs hot, and old lags."""
    heat, minutes, catalyst, cooling = (X * [1.6, 18, 1.5, 2] + [0, 2, 0.5, 1]).T
    first = 0.08 * activity * catalyst * np.exp(heat)
    second = 0.004 * activity * np.exp(1.5 * heat)
    made = first / (first - second) * (np.exp(-second * minutes) - np.exp(-first * minutes))
    cost, rise = minutes / 10 + catalyst + 0.4 * cooling, 60 * feed * first / cooling
    return np.column_stack([-made, cost, rise / 12 - 1, np.exp(-first * minutes) - 0.5])


PARTS = {
    "spring": Part(3, _spring, 0.04),
    "beam": Part(4, _beam, 0.05),
    "resonator": Part(3, _resonator, 0.06),
}
PRODUCTS = {
    "amplifier": Product(4, _amplifier, (-40, 27, 125), (1.62, 1.8, 1.98)),
    "truss": Product(3, _truss, (-50, -10, 25, 70), (6, 10)),
    "reactor": Product(4, _reactor, (0.6, 0.8, 1.0, 1.2), (0.8, 1.0, 1.3)),
}


def scored(truth: Truth, X: Floats) -> dict[str, float]:
    """The hypervolume that listed designs miss, where one that fails counts for nothing."""
    if len(X) == 0:
        return {"missed": 1.0, "failing": 0.0, "listed": 0}
    front, values = _front(truth, X.shape[1]), truth(X)
    passes, reference = (values[:, 2:] <= 0).all(axis=1), front.max(0) + np.ptp(front, axis=0) / 10
    reached = emo.metrics.hypervolume(values[passes, :2], reference) if passes.any() else 0
    missed = 1 - reached / emo.metrics.hypervolume(front, reference)
    return {"missed": missed, "failing": 1 - passes.mean(), "listed": len(X)}


@cache
def _front(truth: Truth, dim: int) -> Floats:
    def split(X: Floats) -> tuple[Floats, Floats]:
        values = truth(X)
        return values[:, :2], values[:, 2:]

    count = split(np.full((1, dim), 0.5))[1].shape[1]
    problem = emo.problems.from_function(split, [(0, 1)] * dim, n_obj=2, n_con=count)
    return evolutionary.minimize(problem, "nsga2", evaluations=12_000, seed=0).F
