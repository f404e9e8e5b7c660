"""Which objectives agree and which conflict, by their rank correlation in the results."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from expensive_mo.data.standings import standings
from expensive_mo.definition.schema import Schema
from expensive_mo.trial import Trial
from mo_core.grouping import spearman

_FEWEST, _AGREES, _CONFLICTS, _MOST_NAMED = 8, 0.5, 0.3, 6


@dataclass(frozen=True)
class Agreement:
    """Groups of objectives that all improve together, and conflicting pairs, strongest first."""

    agree: list[list[str]] = field(default_factory=list)
    conflict: list[tuple[str, str, float]] = field(default_factory=list)

    def sentences(self) -> list[str]:
        """The same in words."""
        lines = [
            f"These objectives agree, and improve together: {', '.join(g)}." for g in self.agree
        ]
        if pairs := [f"{a} and {b} ({rho:.2f})" for a, b, rho in self.conflict[:_MOST_NAMED]]:
            more = len(self.conflict) - len(pairs)
            rest = f"; and {more} weaker pairs" if more else ""
            lines.append(f"These conflict, by rank correlation: {'; '.join(pairs)}{rest}.")
        return lines


def agreement(schema: Schema, trials: Sequence[Trial]) -> Agreement:
    """What complete results or designs show. A correlation counts from 2.5 standard errors on."""
    if len(F := standings(schema, trials).F) < _FEWEST:
        return Agreement()
    rho, chance = spearman(F), 2.5 / np.sqrt(len(F) - 1)
    names = [goal.name for goal in schema.objectives]
    pairs = sorted(itertools.combinations(range(len(names)), 2), key=rho.__getitem__)
    groups = [{j} for j in range(len(names))]
    for i, j in reversed(pairs):
        merged = sorted(groups[i] | groups[j])
        if rho[np.ix_(merged, merged)].min() >= max(_AGREES, chance):
            groups = [set(merged) if k in merged else own for k, own in enumerate(groups)]
    leaders = [group for j, group in enumerate(groups) if len(group) > 1 and j == min(group)]
    opposed = [(i, j) for i, j in pairs if rho[i, j] <= -max(_CONFLICTS, chance)]
    conflict = [(names[i], names[j], round(float(rho[i, j]), 3)) for i, j in opposed]
    return Agreement([[names[k] for k in sorted(group)] for group in leaders], conflict)
