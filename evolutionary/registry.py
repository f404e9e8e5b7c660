"""Algorithms by name, and which problems each can take."""

from collections.abc import Sequence

from evolutionary.ec_moead import ECMOEAD
from evolutionary.mfea_d import MFEAD
from evolutionary.moead import MOEADCDP, MOEADDE, MOEADPF, MOEADSR
from evolutionary.moead_as import MOEADAS, MOEADMM
from evolutionary.nsga2 import MOMFEA, NSGA2, PPDMOEA
from evolutionary.pod import POD
from evolutionary.search import Algorithm
from mo_core.errors import InputError, suggest
from mo_core.problems import Problem

_PAPERS = MFEAD, POD, ECMOEAD, MOEADAS
_KINDS = *_PAPERS, MOEADDE, NSGA2, MOMFEA, MOEADCDP, MOEADSR, MOEADPF, MOEADMM, PPDMOEA
ALGORITHMS: dict[str, Algorithm] = {kind.name: kind() for kind in _KINDS}


def resolve(algorithm: object, tasks: Sequence[Problem]) -> Algorithm:
    """The algorithm that the user means, if it can handle the tasks."""
    chosen = ALGORITHMS.get(algorithm.lower()) if isinstance(algorithm, str) else algorithm
    if isinstance(chosen, type):
        raise InputError(f"algorithm is the class {chosen.__name__}. Call it to make an object.")
    if not isinstance(chosen, Algorithm):
        raise InputError(f"There is no algorithm {algorithm!r}. {suggest(algorithm, ALGORITHMS)}")
    if not tasks:
        raise InputError("The list of problems is empty. Give at least one.")
    features = {
        "constraints": any(task.n_con for task in tasks),
        "permutations": any(task.permutation for task in tasks),
        "several tasks": len(tasks) > 1,
    }
    needs = {feature for feature, present in features.items() if present}
    if lacking := sorted(needs - set(chosen._handles)):
        able = [repr(name) for name, other in ALGORITHMS.items() if needs <= set(other._handles)]
        advice = f"Use {', '.join(able)}." if able else "Solve the problems one at a time."
        raise InputError(f"{chosen.name} cannot handle {' and '.join(lacking)}. {advice}")
    return chosen
