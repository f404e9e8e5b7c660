"""Evolutionary algorithms for several objectives, where evaluations are cheap."""

from evolutionary.ec_moead import ECMOEAD
from evolutionary.mfea_d import MFEAD
from evolutionary.minimizing import minimize
from evolutionary.moead import MOEADCDP, MOEADDE, MOEADPF, MOEADSR
from evolutionary.moead_as import MOEADAS, MOEADMM
from evolutionary.nsga2 import MOMFEA, NSGA2, PPDMOEA
from evolutionary.optimizer import Optimizer, Result
from evolutionary.pod import POD

__all__ = [
    "ECMOEAD",
    "MFEAD",
    "MOEADAS",
    "MOEADCDP",
    "MOEADDE",
    "MOEADMM",
    "MOEADPF",
    "MOEADSR",
    "MOMFEA",
    "NSGA2",
    "POD",
    "PPDMOEA",
    "Optimizer",
    "Result",
    "minimize",
]
