"""The ways to choose points, and the protocol for writing another."""

from expensive_mo.definition.domain import Domain
from expensive_mo.strategies.ammcs import AMMCS, AMMCSPaper
from expensive_mo.strategies.protocol import Observations, Proposal, Request, Strategy
from expensive_mo.strategies.qlognehvi import QLogNEHVI
from expensive_mo.strategies.sobol import Random

__all__ = [
    "AMMCS",
    "AMMCSPaper",
    "Domain",
    "Observations",
    "Proposal",
    "QLogNEHVI",
    "Random",
    "Request",
    "Strategy",
]
