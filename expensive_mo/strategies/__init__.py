"""The ways to choose points, and the protocol for writing another."""

from acquisition.observations import Observations
from expensive_mo.domains.box import Domain
from expensive_mo.strategies.ammcs import AMMCS, AMMCSPaper
from expensive_mo.strategies.protocol import Proposal, Request, Setup, Strategy
from expensive_mo.strategies.qlognehvi import QLogNEHVI
from expensive_mo.strategies.rivals import CSEA, GCSMOE, KRVEA, MOEADEGO, SMSEGO, ParEGO
from expensive_mo.strategies.sobol import Random

__all__ = [
    "AMMCS",
    "CSEA",
    "GCSMOE",
    "KRVEA",
    "MOEADEGO",
    "SMSEGO",
    "AMMCSPaper",
    "Domain",
    "Observations",
    "ParEGO",
    "Proposal",
    "QLogNEHVI",
    "Random",
    "Request",
    "Setup",
    "Strategy",
]
