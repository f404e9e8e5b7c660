"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), and two rivals that are built on it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from evolutionary.kernels.multitask import breed_across
from evolutionary.kernels.ranking import distinct_front, least_crowded, survive
from evolutionary.kernels.variation import breed
from evolutionary.search import FLAG, INDEX, SHARE, SIZE, Algorithm, Batch, Run, limits
from mo_core.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Genetic(Algorithm):
    """The settings of binary tournaments, SBX and polynomial mutation."""

    population: int = field(default=100, metadata=SIZE)
    crossover_index: float = field(default=20.0, metadata=INDEX)
    mutation_index: float = field(default=20.0, metadata=INDEX)

    def _children(self, run: Run, parents: Floats, rng: np.random.Generator) -> Floats:
        children = np.empty_like(parents)
        indices = self.crossover_index, self.mutation_index
        breed(parents, children, run.d, run.permutation, *indices, rng)
        return children


@dataclass(frozen=True, kw_only=True)
class NSGA2(Genetic):
    """Survival by non-dominated rank, then by crowding. A lower violation beats both.

    Args:
        stepwise: Whether the last front is thinned one member at a time, with crowding updated.
            False is the original's single cut, which spreads the front less evenly.
    """

    name: ClassVar[str] = "nsga2"
    _handles: ClassVar[tuple[str, ...]] = ("constraints", "permutations")

    stepwise: bool = field(default=True, metadata=FLAG)

    def _batches(self, run: Run) -> Iterator[Batch]:
        members = run.random(self.population)
        run.members = lambda _: members
        yield Batch([run.take(members)])
        pool = members.copy()
        while True:
            F = run.objectives(pool)
            survive(pool, F, F, members, self.stepwise)
            if not run.left[0]:
                return
            part = run.take(self._children(run, members, run.rng))
            yield Batch([part])
            pool = np.vstack([members, part[1]])


@dataclass(frozen=True, kw_only=True)
class PPDMOEA(Genetic):
    """NSGA-II that ranks on two objectives, and takes the next pair every `period` generations
    (Sato, Aguirre and Tanaka, 2010). Its answer is an archive ranked on all.
    """

    name: ClassVar[str] = "ppd-moea"
    _handles: ClassVar[tuple[str, ...]] = ("permutations",)

    period: int = field(default=10, metadata=limits(1, 10**9))

    def _batches(self, run: Run) -> Iterator[Batch]:
        members = archive = run.random(self.population)
        run.members = lambda _: archive
        yield Batch([run.take(members)])
        pool, archive = members.copy(), members[:0]
        pairs = list(itertools.combinations(range(run.m), min(2, run.m)))
        for generation in itertools.count():
            F, both = run.objectives(pool), np.vstack([archive, pool])
            ranked = F.take(pairs[generation // self.period % len(pairs)], axis=1)
            survive(pool, ranked, F, members, False)
            if len(front := distinct_front(both, run.objectives(both))):
                archive = both[least_crowded(run.objectives(both), front, self.population, True)]
            if not run.left[0]:
                return
            part = run.take(self._children(run, members, run.rng))
            yield Batch([part])
            pool = np.vstack([members, part[1]])


@dataclass(frozen=True, kw_only=True)
class MOMFEA(Genetic):
    """NSGA-II for each task, where parents of different tasks cross with the chance `transfer`
    (Gupta, Ong, Feng and Tan, 2017). `population` is for each task.
    """

    name: ClassVar[str] = "mo-mfea"
    _handles: ClassVar[tuple[str, ...]] = ("several tasks",)

    population: int = field(default=105, metadata=SIZE)
    mutation_index: float = field(default=15.0, metadata=INDEX)
    transfer: float = field(default=0.3, metadata=SHARE)

    def _batches(self, run: Run) -> Iterator[Batch]:
        tasks = range(len(run.left))
        members = run.random(len(tasks) * self.population).reshape(len(tasks), self.population, -1)
        run.members = members.__getitem__
        yield Batch([run.take(members[k], k) for k in tasks])
        pools = list(members.copy())
        while True:
            for k, pool in enumerate(pools):
                F = np.ascontiguousarray(run.objectives(pool)[:, : run.n_obj[k]])
                survive(pool, F, F, members[k], False)
            if not run.left.any():
                return
            rates = self.transfer, self.crossover_index, self.mutation_index
            children, owners = breed_across(members, run.d, rates, run.rng)
            parts = [run.take(children[owners == k], k) for k in tasks]
            yield Batch(parts)
            pools = [np.vstack([members[k], rows]) for k, rows in parts]
