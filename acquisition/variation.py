"""Children that can be run: variation for ordered variables and choices together."""

import numpy as np
from numpy.random import Generator

from acquisition.space import Space
from mo_core.arrays import Floats
from mo_core.variation import differential, polynomial_mutation, sbx


def by_mutation(space: Space, parents: Floats, rng: Generator) -> Floats:
    """One child for each parent, by mutation alone."""
    return _mutate(space, parents, parents, parents, rng)


def by_sbx(space: Space, parents: Floats, mates: Floats, rng: Generator) -> Floats:
    """One child for each parent and its mate, by SBX and mutation."""
    return _mutate(space, sbx(parents, mates, rng), parents, mates, rng)


def by_difference(
    space: Space, parents: Floats, mates: Floats, others: Floats, rng: Generator
) -> Floats:
    """One child for each parent, by a differential step along mate - other, and mutation."""
    return _mutate(space, differential(parents, mates, others), parents, mates, rng)


def by_redrawing(space: Space, parents: Floats, rng: Generator) -> Floats:
    """One child for each parent, with one variable drawn anew from its whole range."""
    redrawn = rng.integers(space.dim, size=(len(parents), 1)) == np.arange(space.dim)
    return space.snap(np.where(redrawn, space.sample(len(parents), rng), parents))


def nearby(space: Space, parents: Floats, mates: Floats, rng: Generator) -> Floats:
    """One child for each parent, a short way towards its mate or away; half are then mutated."""
    moved = np.clip(parents + rng.normal(0, 0.15, (len(parents), 1)) * (mates - parents), 0, 1)
    plain = space.snap(np.where(np.equal(space.categories, 0), moved, parents))
    mutated = _mutate(space, moved, parents, mates, rng)
    return np.where(rng.random((len(parents), 1)) < 0.5, plain, mutated)


def _mutate(
    space: Space, crossed: Floats, parents: Floats, mates: Floats, rng: Generator
) -> Floats:
    children = polynomial_mutation(crossed, rng)
    # Options have no order to move along: a child takes one of its parents'.
    if (choice := np.not_equal(space.categories, 0)).any():
        inherited = np.where(rng.random(parents.shape) < 0.75, parents, mates)
        children = np.where(choice, inherited, children)
    # A small move does not reach the next level or option, so those are also drawn anew.
    if (discrete := np.isfinite(space.sizes)).any():
        redrawn = discrete & (rng.random(parents.shape) < 0.5 / space.dim)
        children = np.where(redrawn, space.sample(len(parents), rng), children)
    return space.snap(children)
