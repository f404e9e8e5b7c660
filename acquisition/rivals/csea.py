"""CSEA (Pan, He, Tian, Wang, Zhang and Jin, 2019): a neural network tells good points from bad."""

from collections import Counter
from collections.abc import Callable

import moocore
import numpy as np
import torch
from numpy.random import Generator

from acquisition.rivals.rival import POPULATION, Rival
from acquisition.space.variation import by_sbx
from mo_core.arrays import Floats, Indices, Mask
from surrogates.matern import features

_REFERENCES, _EPOCHS, _GENERATIONS, _SURE = 6, 100, 30, 0.9


def radial_selection(F: Floats, count: int) -> Indices:
    """`count` rows by non-dominated rank, then spread over a grid in a radial projection."""
    m, count = F.shape[1], min(count, len(F))
    ranks = moocore.pareto_rank(F) if m > 1 else np.unique(F, return_inverse=True)[1].ravel()
    last = np.sort(ranks)[count - 1]
    scaled = (F - F.min(axis=0)) / np.maximum(np.ptp(F[ranks <= last], axis=0), 1e-12)
    turns, sums = np.exp(2j * np.pi * np.arange(m) / m), scaled.sum(axis=1)
    places = (scaled @ turns / np.maximum(sums, 1e-12) + 1 + 1j) / 2
    cells = np.floor(np.sqrt(count) * places.real) + 1j * np.floor(np.sqrt(count) * places.imag)
    chosen, left = np.flatnonzero(ranks < last).tolist(), np.flatnonzero(ranks == last).tolist()
    while len(chosen) < count:
        crowds = Counter(cells[chosen].tolist())
        gaps = np.abs(places[left, None] - places[chosen]).min(axis=1, initial=1)
        order = np.lexsort((0.1 * m * sums[left] - gaps, [crowds[cell] for cell in cells[left]]))
        chosen.append(left.pop(order[0]))
    return np.array(chosen, dtype=np.intp)


class CSEA(Rival):
    """A point is good if no reference point is better in every objective."""

    def step(self, wanted: int) -> Floats:
        """The children that the network is sure of, or else one child."""
        space, rng = self.space, self.rng
        rows = radial_selection(self.F, POPULATION)
        X, F = self.X[rows], self.F[rows]
        leaders = radial_selection(F, min(_REFERENCES, max(len(F) // 4, 1)))
        good = ~np.asarray(np.any(np.all(F[:, None] > F[leaders], axis=2), axis=1))
        held_out = np.zeros(len(X), dtype=bool)
        for kind in (good, ~good):
            held_out[rng.permutation(np.flatnonzero(kind))[: kind.sum() // 4]] = True
        score = _network(X[~held_out], good[~held_out], space.categories, rng)
        errors = np.abs(score(X) - good)
        on_good, on_bad = (
            errors[kind & held_out].sum() / max((kind & held_out).sum(), 1)
            for kind in (good, ~good)
        )
        limit = min(good.mean(), 1 - good.mean()) / 2
        trusted = on_good < 0.4 or (on_bad < limit and on_good < 1 - limit)
        reversed_ = not trusted and on_bad > 1 - limit

        parents = X
        for _ in range(_GENERATIONS if trusted or reversed_ else 1):
            # Every mate is a reference, or the climb would leave the region that the network knows.
            first, mates = rng.choice(parents, POPULATION), rng.choice(X[leaders], POPULATION)
            swapped = rng.random((POPULATION, 1)) < 0.5
            pairs = np.where(swapped, mates, first), np.where(swapped, first, mates)
            children = by_sbx(space, *pairs, rng)
            hopes = np.abs(reversed_ - score(children)) * self.is_new(children)
            order = np.argsort(-hopes, kind="stable")
            parents = children[order[:_REFERENCES]]
        if not (trusted or reversed_):
            return np.asarray(children[self.is_new(children)][:1])
        return np.asarray(children[rng.permutation(order[: max((hopes > _SURE).sum(), 1)])])


def _network(
    X: Floats, good: Mask, categories: tuple[int, ...], rng: Generator
) -> Callable[[Floats], Floats]:
    """One hidden layer of 2 d normalized ReLUs and a sigmoid, by Adam on the squared error."""
    inputs, labels = features(torch.as_tensor(X), categories), torch.as_tensor(good * 1.0)
    width = 2 * max(inputs.shape[1], 4)
    hidden = rng.normal(size=(inputs.shape[1], width)), np.zeros(width)
    starts = *hidden, rng.normal(0, 0.1, width), np.zeros(1)
    weights = [torch.tensor(each, requires_grad=True) for each in starts]
    first, shift, second, bias = weights

    def scores(points: torch.Tensor) -> torch.Tensor:
        known = inputs @ first
        hidden = (points @ first - known.mean(0)) / (known.var(0, correction=0) + 1e-5).sqrt()
        return ((hidden + shift).relu() @ second + bias).sigmoid()

    optimizer = torch.optim.Adam(weights, lr=0.02)
    for _ in range(_EPOCHS):
        optimizer.zero_grad()
        torch.autograd.backward((scores(inputs) - labels).square().mean())
        optimizer.step()
    return lambda points: scores(features(torch.as_tensor(points), categories)).detach().numpy()
