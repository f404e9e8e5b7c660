"""Multi-objective optimization for when each evaluation costs hours or money."""

import sys

from expensive_mo import _shadowing  # noqa: F401  (must run before the siblings are imported)

# isort: split
from expensive_mo import optimize, strategies
from expensive_mo.definition.objectives import Maximize, Minimize, Target
from expensive_mo.definition.tolerances import series
from expensive_mo.definition.variables import Choice, Fidelity, Integer, Ordinal, Real, Scenario
from expensive_mo.errors import ExpensiveMOWarning
from expensive_mo.optimize import Result, minimize
from expensive_mo.running.command import Command
from expensive_mo.sheets.importing import Import
from expensive_mo.study import Study
from expensive_mo.trial import Trial
from mo_core import metrics, problems
from mo_core.errors import ExpensiveMOError

# A Result that was pickled with release 0.1 names this module.
sys.modules["expensive_mo.loop"] = optimize

__all__ = [
    "Choice",
    "Command",
    "ExpensiveMOError",
    "ExpensiveMOWarning",
    "Fidelity",
    "Import",
    "Integer",
    "Maximize",
    "Minimize",
    "Ordinal",
    "Real",
    "Result",
    "Scenario",
    "Study",
    "Target",
    "Trial",
    "metrics",
    "minimize",
    "problems",
    "series",
    "strategies",
]
