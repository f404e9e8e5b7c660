"""What a model says of designs: their goals over all scenarios, as most builds reach them.

The errors of a build are small, so their effect is found once for each design, from the model's
medians at two points for each tolerance. It then shifts every quantile and sample of that design.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

from acquisition.goals.forecast import Forecast, Prediction
from acquisition.goals.goals import Goal, Goals
from acquisition.model.outcomes import Model
from mo_core.arrays import Floats

# With so many evenly spread builds, a pass rate is found to about one point.
BUILDS = 256
# A goal is probed so many standard deviations to each side, about where the worst builds lie.
PROBE = 2.0
# A GP is too sure of itself. Its doubt counts as Student's t with so many degrees of freedom.
DEGREES = 6
# The model is asked about so many points at a time, to bound the memory.
_MOST_POINTS = 16_384


class DesignForecast(Forecast):
    """The losses and margins of designs. A target's loss is its distance, and is never negative.

    Attributes:
        of_runs: The forecast of single runs.
    """

    def __init__(self, model: Model, goals: Goals, constraints: Sequence[Goal]) -> None:
        super().__init__(model, (*goals.objectives, *constraints), goals.settings_of)
        self.of_runs = Forecast(model, self.goals, goals.settings_of)
        self._conditions, self._m = goals.conditions, len(goals.objectives)
        self._targets = np.append(goals.targets, np.zeros(len(constraints), dtype=bool))
        self._remembered: dict[bytes, tuple[Floats, Floats, float]] = {}

    def losses(self, values: Floats) -> Floats:
        """The values (..., q) of runs, with each target's as a distance."""
        return np.where(self._targets, np.abs(values), values)

    def values(self, points: Floats, Y: Floats) -> Floats:
        return self.losses(self.of_runs.values(points, Y))

    def medians(self, points: Floats) -> Floats:
        return self.predict(points)[0].median

    def predict(self, points: Floats) -> tuple[Prediction, Floats]:
        bands, shifts, log_defined = self.by_scenario(points)
        return Prediction(*self._conditions.overall(bands, self._m) + shifts), log_defined

    def sample(self, points: Floats, count: int, rng: Generator, *, paired: bool = False) -> Floats:
        shifts = self.by_scenario(points)[1]
        if self._conditions.scenarios is None:
            return self.losses(self.of_runs.sample(points, count, rng, paired=paired)) + shifts
        return self._conditions.overall(self.sample_runs(points, count, rng), self._m) + shifts

    def sample_runs(self, designs: Floats, count: int, rng: Generator) -> Floats:
        """Samples (count, k, S, q) that are joint within a design. All share their random numbers.

        A joint sample of all would cost the cube of k S. This way, like designs still get like
        samples, so that a batch does not take two of them.
        """
        seed = rng.integers(2**32)
        found = np.empty((count, 0, self._conditions.size, len(self.goals)))
        runs = (self._conditions.runs(design[None]) for design in designs)
        samples = [
            self.of_runs.sample(r, count, np.random.default_rng(seed), paired=True) for r in runs
        ]
        return self.losses(np.stack(samples, axis=1)) if samples else found

    def by_scenario(self, designs: Floats) -> tuple[Floats, Floats, Floats]:
        """The nominal bands (3, k, S, q), the `shifts`, and the log of the chance to be defined.

        A search of a finite space asks about the same designs again and again, so they are kept.
        """
        keys = [design.tobytes() for design in designs]
        new = {key: i for i, key in enumerate(keys) if key not in self._remembered}
        if new:
            own = designs[list(new.values())]
            found, log_defined = self.of_runs.predict(self._conditions.runs(own))
            signed = np.reshape(found, (3, len(own), self._conditions.size, -1))
            distance, spread = np.abs(signed[0]), (signed[2] - signed[1]) / 2
            bands = np.where(
                self._targets, [distance, distance - spread, distance + spread], signed
            )
            defined = log_defined.reshape(len(own), -1).min(axis=1)
            parts = zip(bands.swapaxes(0, 1), self.shifts(own, signed[0]), defined, strict=True)
            self._remembered.update(zip(new, parts, strict=True))
        bands, shifts, defined = (
            np.array([self._remembered[k][i] for k in keys]) for i in range(3)
        )
        shape = len(keys), 3, self._conditions.size, len(self.goals)
        return bands.reshape(shape).swapaxes(0, 1), shifts.reshape(len(keys), shape[-1]), defined

    def shifts(self, designs: Floats, signed: Floats) -> Floats:
        """How much worse than nominal, (k, q), the goals are that the share `reliability` reaches.

        The margins are shifted further, so that this share meets all of them together.
        """
        if not self._conditions.tolerances:
            return np.zeros((len(designs), len(self.goals)))
        changes, share, m = self.changes(designs, signed), self._conditions.reliability, self._m
        shifts = np.quantile(changes, share, axis=0)
        if len(self.goals) > m + 1:
            margins, sizes = signed[..., m:].max(axis=1), changes[..., m:].std(axis=0) + 1e-300
            with np.errstate(all="ignore"):
                together = np.quantile(((margins + changes[..., m:]) / sizes).max(axis=2), share, 0)
                further = together - ((margins + shifts[:, m:]) / sizes).max(axis=1)
            shifts[:, m:] += np.nan_to_num(further).clip(0, 1)[:, None] * sizes
        return np.asarray(shifts)

    def changes(self, designs: Floats, signed: Floats) -> Floats:
        """What each of the `BUILDS` changes in the losses and margins, shape (BUILDS, k, q).

        Each goal is taken as a sum of parabolas in the errors, in the scenario nearest to a limit.
        `signed` are the medians of the nominal runs, (k, S, q).
        """
        conditions, (k, size, q) = self._conditions, signed.shape
        t, m = conditions.tolerances, self._m
        judged = np.nan_to_num(signed[..., m:] if q > m else self.losses(signed))
        spread = np.abs(judged).max(axis=1, keepdims=True) + 1e-300
        critical = (judged / spread).max(axis=2).argmax(axis=1) + size * np.arange(k)
        runs, centre = conditions.runs(designs)[critical], signed.reshape(-1, q)[critical]
        steps = PROBE * np.vstack([np.eye(t), -np.eye(t)])
        probes = conditions.built(np.tile(runs, (2 * t, 1)), steps.repeat(k, axis=0))
        up, down = self.of_runs.medians(probes).reshape(2, t, k, q) - centre
        errors = errors_of_builds(t) / PROBE
        moved = np.tensordot(errors, (up - down) / 2, 1) + np.tensordot(
            errors**2, (up + down) / 2, 1
        )
        return np.asarray(self.losses(centre + moved) - self.losses(centre))

    def doubts(self, designs: Floats) -> Floats:
        """Draws (BUILDS, k, S, q) of the nominal runs, from the model's doubt of each by itself."""
        size = self._conditions.size
        runs, steps = self._conditions.runs(designs), np.tile(self._steps(), (1, len(designs), 1))
        values = self.values(runs, self.model.quantiles(runs, steps))
        return values.reshape(BUILDS, len(designs), size, -1)

    def builds(self, designs: Floats) -> Floats:
        """The same for runs as they are built: the model is asked at each build's own settings."""
        conditions, size = self._conditions, self._conditions.size
        if not conditions.tolerances or len(designs) == 0:
            return self.doubts(designs)
        found, at_once = [], max(_MOST_POINTS // (BUILDS * size), 1)
        for own in np.split(designs, range(at_once, len(designs), at_once)):
            runs = np.tile(conditions.runs(own), (BUILDS, 1))
            errors = errors_of_builds(conditions.tolerances).repeat(len(own) * size, axis=0)
            built, steps = conditions.built(runs, errors), np.tile(self._steps(), (1, len(own), 1))
            Y = self.model.quantiles(built, steps.reshape(1, len(built), -1))[0]
            found.append(self.values(built, Y).reshape(BUILDS, len(own), size, -1))
        return np.hstack(found)

    def _steps(self) -> Floats:
        """The doubt of each build, scenario and outcome, in standard deviations: (BUILDS, S, p)."""
        return _doubts(self._conditions.size, len(self.model.known))


@cache
def errors_of_builds(count: int) -> Floats:
    """The errors of the `BUILDS` in standard deviations: evenly spread, and always the same."""
    cells = np.floor(qmc.Sobol(count, rng=0).random(BUILDS) * BUILDS)
    return np.asarray(ndtri((cells + 0.5) / BUILDS))


@cache
def _doubts(scenarios: int, outcomes: int) -> Floats:
    evenly = stdtrit(DEGREES, (np.arange(BUILDS) + 0.5) / BUILDS)
    steps = np.tile(evenly[:, None, None], (1, scenarios, outcomes))
    return np.random.default_rng(0).permuted(steps, axis=0)
