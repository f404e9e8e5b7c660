"""Children that can be run: variation for ordered variables and choices together."""

import numpy as np
from numpy.random import Generator

from acquisition.space.protocol import Space, has_ingredients
from mo_core.arrays import Floats
from mo_core.variation import differential, polynomial_mutation, sbx

# Of mutated children. A small move neither takes an ingredient to 0 nor past a floor from 0, so
# swaps are as frequent as new draws of a level: half a time for each child.
_SWAPPED = 0.5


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
    return space.snap(
        _swap(space, np.where(redrawn, _donors(space, len(parents), rng), parents), rng)
    )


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
        children = np.where(redrawn, _donors(space, len(parents), rng), children)
    return space.snap(_swap(space, children, rng))


def _donors(space: Space, count: int, rng: Generator) -> Floats:
    return space.donors(count, rng) if has_ingredients(space) else space.sample(count, rng)


def _swap(space: Space, children: Floats, rng: Generator) -> Floats:
    if not has_ingredients(space):
        return children
    swapped = rng.random((len(children), 1)) < _SWAPPED
    return np.where(swapped, space.swapped(children, rng), children)
