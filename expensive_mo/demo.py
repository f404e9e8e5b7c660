"""The demo's simulator: a fed-batch reactor with a side reaction and a product that decays.

    A + B -> P    wanted, catalysed
    2 B   -> Q    wastes B when it is fed faster than it reacts; catalysed too
    P     -> D    grows fastest with temperature

A is charged at the start and B is dosed in. The kinetic constants are illustrative.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from expensive_mo.definition.objectives import Maximize
from expensive_mo.definition.variables import Choice, Integer, Ordinal, Real, Variable
from mo_core.arrays import Floats

# Each catalyst's activity for the wanted reaction and for the side reaction.
_CATALYSTS = {"Pd": (1.0, 0.6), "Ni": (2.2, 4.0), "Cu": (0.35, 0.1)}
_TURNAROUND_HOURS = 0.25
_GAS_CONSTANT, _REFERENCE_KELVIN = 8.314, 353.15

VARIABLES: list[Variable] = [
    Real("temperature", 40, 140, step=0.5),  # °C
    Real("minutes", 5, 480, step=1, log=True),
    Integer("dosing_percent", 5, 95),  # the share of the batch time over which B is fed
    Ordinal("equivalents", [1.0, 1.1, 1.25, 1.5]),  # moles of B for each mole of A
    Choice("catalyst", list(_CATALYSTS)),
]
OBJECTIVES = [Maximize("yield"), Maximize("throughput")]


def rate_constants(celsius: float, catalyst: str) -> tuple[float, float, float]:
    """The three reactions' constants, per minute, by Arrhenius's law."""
    warmth = (1 / _REFERENCE_KELVIN - 1 / (celsius + 273.15)) / _GAS_CONSTANT
    wanted, side = _CATALYSTS[catalyst]
    return (
        0.06 * wanted * math.exp(55e3 * warmth),
        0.008 * side * math.exp(65e3 * warmth),
        0.0004 * math.exp(100e3 * warmth),
    )


def concentrations(params: Mapping[str, Any]) -> Floats:
    """A, B, P, Q and D at the end of the batch, in mol/L, from 1 mol/L of A at constant volume."""
    k1, k2, k3 = rate_constants(params["temperature"], params["catalyst"])

    def change(_: float, c: Floats, feed: float) -> list[float]:
        wanted, side, decay = k1 * c[0] * c[1], k2 * c[1] ** 2, k3 * c[2]
        return [-wanted, feed - wanted - 2 * side, wanted - decay, side, decay]

    dosing = params["minutes"] * params["dosing_percent"] / 100
    state = np.array([1.0, 0, 0, 0, 0])
    for span, feed in ((dosing, params["equivalents"] / dosing), (params["minutes"] - dosing, 0)):
        solution = solve_ivp(change, (0, span), state, "LSODA", args=(feed,), rtol=1e-8, atol=1e-11)
        state = solution.y[:, -1]
    return state


def simulate(params: Mapping[str, Any]) -> dict[str, float]:
    """The yield of P in percent, and the throughput in mol/L an hour, turnaround included."""
    product = float(concentrations(params)[2])
    hours = params["minutes"] / 60 + _TURNAROUND_HOURS
    return {"yield": 100 * product, "throughput": product / hours}
