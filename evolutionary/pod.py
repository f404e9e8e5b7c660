"""POD (Gong, Liu, Sun and Han, 2015): many objectives, split among islands."""

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from evolutionary.kernels.islands import admit, migrate, update_archive
from evolutionary.nsga2 import Genetic
from evolutionary.search import INDEX, SHARE, Batch, Run, limits, options
from mo_core.arrays import Floats, Mask
from mo_core.grouping import agreeing_groups, random_groups, spearman


@dataclass(frozen=True, kw_only=True)
class POD(Genetic):
    """Each island runs NSGA-II on a group of objectives that agree, and a summary of the others.

    Args:
        population: The members of all islands, and the size of the archive that is the answer.
        islands: The number of groups K. By default 2 below six objectives, then a third of them,
            from 3 to 6.
        migrants: The share α of an island that it offers to the others.
        migration_period: The generations T_m between migrations.
        grouping: By "spearman" correlation in the first population, or "random", an ablation.
        archive: Compare its entries on their island's "subproblem", or on "all" objectives, an
            ablation.
        threads: How many islands breed, evaluate and select at a time. Above 1, the function is
            called from several threads. The result is the same.
    """

    name: ClassVar[str] = "pod"
    _handles: ClassVar[tuple[str, ...]] = ("permutations",)

    mutation_index: float = field(default=10.0, metadata=INDEX)
    islands: int | None = field(default=None, metadata=limits(2, 100))
    migrants: float = field(default=0.1, metadata=SHARE)
    migration_period: int = field(default=1, metadata=limits(1, 10**9))
    grouping: Literal["spearman", "random"] = field(
        default="spearman", metadata=options("spearman", "random")
    )
    archive: Literal["subproblem", "all"] = field(
        default="subproblem", metadata=options("subproblem", "all")
    )
    threads: int = field(default=1, metadata=limits(1, 100))

    def _batches(self, run: Run) -> Iterator[Batch]:
        if self.threads == 1:
            yield from self._evolve(run, map)
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                yield from self._evolve(run, pool.map)

    def _evolve(self, run: Run, each: Callable[..., Any]) -> Iterator[Batch]:
        count = min(
            self.islands or (2 if run.m < 6 else int(np.clip(math.ceil(run.m / 3), 3, 6))), run.m
        )
        size, d = max(math.ceil(self.population / count), 2), run.d
        everyone = run.random(count * size)
        islands, rngs = everyone.reshape(count, size, -1), run.rng.spawn(count)
        archive, origins, stored = np.empty_like(everyone), np.empty(len(everyone), np.intp), 0
        run.members = lambda _: archive[:stored]
        yield Batch([run.take(island) for island in islands], each)
        groups = self._groups(run, everyone, count)
        judges = groups if self.archive == "subproblem" else np.ones_like(groups)
        shift = np.minimum(run.objectives(everyone).min(axis=0), 0)
        children = [island[:0] for island in islands]
        for generation in itertools.count():
            list(each(admit, islands, children, [d] * count, groups, [shift] * count))
            stored = update_archive(archive, origins, stored, islands, d, judges, shift)
            if not run.left[0]:
                return
            if generation % self.migration_period == 0:
                migrate(islands, math.ceil(self.migrants * size), d, groups, shift)
            bred = each(self._children, [run] * count, islands, rngs)
            children = [run.take(rows)[1] for rows in bred]
            yield Batch([(0, rows) for rows in children], each)
            shift = np.minimum(shift, run.objectives(np.vstack(children)).min(axis=0))

    def _groups(self, run: Run, rows: Floats, count: int) -> Mask:
        """For each island, which objectives are its own."""
        if self.grouping == "random":
            groups = random_groups(run.m, count, run.rng)
        else:
            valid = rows[np.isfinite(rows[:, -1])]
            groups = agreeing_groups(spearman(run.objectives(valid)), count, run.rng)
        return np.array([np.isin(np.arange(run.m), group) for group in groups])
