"""AMMCS as an Optuna sampler."""

import math
import secrets
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

try:
    from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.samplers._base import _process_constraints_after_trial
    from optuna.search_space import intersection_search_space
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError(
        "AMMCSSampler needs Optuna 5. Install this package with its extra 'optuna'."
    ) from error

from acquisition.observations import view_of
from expensive_mo.data.observations import observe
from expensive_mo.definition.objectives import Maximize, Minimize
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.values import LARGEST_NUMBER
from expensive_mo.definition.variables import Choice, Integer, Real
from expensive_mo.domains.factory import domain_of
from expensive_mo.integrations._conditions import conditions_of
from expensive_mo.integrations._turns import turn
from expensive_mo.operations import ask
from expensive_mo.strategies import AMMCS, Request
from expensive_mo.trial import Trial
from mo_core.errors import InputError, whole_number

__all__ = ["AMMCSSampler"]

_PROPOSED = "expensive_mo:proposed"

Space = Mapping[str, BaseDistribution]


class AMMCSSampler(BaseSampler):
    """Proposes the parameters that the completed trials have; a new one is drawn at random.

    One that only some trials have becomes a conditional variable, if another one tells them apart.
    Running trials count as pending, also those of other processes. Failed and pruned ones are
    avoided, as are those with infinity on the bad side of an objective or a constraint.

    Args:
        seed: The same seed gives the same trials, with one job.
        n_startup_trials: The size of the initial design; by default 2 d + 2 for d parameters.
        constraints_func: Gives a finished trial's constraints. `trial.set_constraint` works too.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        n_startup_trials: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._seed = secrets.randbits(32) if seed is None else whole_number(seed, "seed", 0)
        size = n_startup_trials
        if size is not None:
            size = max(whole_number(size, "n_startup_trials", 0), 1)
        self._strategy = AMMCS(initial_points=size)
        self._random = RandomSampler(seed=self._seed % 2**32)
        self._constraints_func = constraints_func
        self._memory: tuple[object, Mapping[str, Any]] = None, {}

    def reseed_rng(self) -> None:
        """Only the first trial needs it: every other's generator also takes its number."""
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """The parameters that can vary, and of which it is known when they are asked for."""
        trials = study.get_trials(deepcopy=False)
        # A function may give up on a bad point before it has asked for every parameter.
        results = [each for each in trials if _has_result(each, study.directions)]
        shared = intersection_search_space(results or trials)
        seen: dict[str, list[BaseDistribution]] = {}
        for name, each in (pair for t in results for pair in t.distributions.items()):
            seen.setdefault(name, []).append(each)
        space = shared | {
            n: all_[0] for n, all_ in seen.items() if all_.count(all_[0]) == len(all_)
        }
        space = {name: each for name, each in space.items() if not each.single()}
        return {name: space[name] for name in _explained(space, results)}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """The next point, or a random one if a finite space is used up."""
        if not search_space:
            return {}
        with turn(study, trial):
            others = [t for t in study.get_trials(deepcopy=False) if t.number != trial.number]
            # Another job may have finished a trial since the space was inferred.
            whens = _explained(
                search_space, [t for t in others if _has_result(t, study.directions)]
            )
            if not (search_space := {name: search_space[name] for name in whens}):
                return {}
            schema, trials = _restated(search_space, whens, study.directions, others)
            key = study.study_name, dict(search_space), schema.required
            request = Request(
                domain=domain_of(schema),
                observations=view_of(observe(schema, trials)),
                count=1,
                rng=np.random.default_rng([self._seed, trial.number]),
                budget=None,
                memory=self._memory[1] if self._memory[0] == key else {},
            )
            settings, proposal = ask.propose(schema, self._strategy, request)
            self._memory = key, proposal.memory
            settings = settings or request.domain._settings(request.domain.sample(1, request.rng))
            values = zip(search_space.items(), settings[0].values(), strict=True)
            params = {
                name: _theirs(each, value) for (name, each), value in values if value is not None
            }
            # Optuna stores a parameter only when it is asked for, which is too late for other jobs.
            study._storage.set_trial_system_attr(trial._trial_id, _PROPOSED, params)
        return params

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """A random value. Processes with one seed must differ, so the trial's number enters."""
        random = self._random
        if trial.number:
            name = zlib.crc32(param_name.encode(errors="replace"))
            entropy = np.random.SeedSequence([self._seed, trial.number, name])
            random = RandomSampler(seed=int(entropy.generate_state(1)[0]))
        return random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the constraints as Optuna's own samplers do, so that `best_trials` heeds them."""
        if self._constraints_func is not None:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)


def _explained(space: Space, results: Sequence[FrozenTrial]) -> dict[str, str | None]:
    """The `when` of each parameter that has one or needs none, in the names of `_restated`."""
    names = dict(zip(space, map(_own_name, space), strict=True))
    points = (_point(space, trial.params) for trial in results)
    rows = [{names[n]: v for n, v in zip(space, p, strict=True) if v is not None} for p in points]
    choices = {names[n]: isinstance(each, CategoricalDistribution) for n, each in space.items()}
    found = conditions_of(rows, choices)
    return {name: found[own] for name, own in names.items() if own in found}


def _own_name(name: str) -> str:
    return f"x{name.encode(errors='surrogatepass').hex()}"


def _restated(
    space: Space,
    whens: Mapping[str, str | None],
    directions: Sequence[StudyDirection],
    trials: Sequence[FrozenTrial],
) -> tuple[Schema, list[Trial]]:
    """Optuna's study under names of our own, as its names may be anything."""
    results = [trial for trial in trials if _has_result(trial, directions)]
    keys = sorted({key for trial in results for key in trial.constraints})
    limits = [f"g{j}" for j in range(len(keys))]
    goals = [
        (Maximize if d == StudyDirection.MAXIMIZE else Minimize)(f"f{j}")
        for j, d in enumerate(directions)
    ]
    variables = [replace(_variable(_own_name(n), each), when=whens[n]) for n, each in space.items()]
    schema = Schema(variables, goals, limits, [f"{g} <= 0" for g in limits])
    table = [[*t.values, *(t.constraints.get(key, math.nan) for key in keys)] for t in results]
    columns = [
        _finite(column, is_constraint=j >= len(goals))
        for j, column in enumerate(zip(*table, strict=True))
    ]
    rows = dict(zip((t.number for t in results), zip(*columns, strict=True), strict=True))
    restated: list[Trial] = []
    for trial in trials:
        given = trial.system_attrs.get(_PROPOSED, {}) | trial.params
        params = dict(zip(schema.axes, _point(space, given), strict=True))
        lacking = any(value is None and n not in schema.gates for n, value in params.items())
        if lacking or trial.state == TrialState.WAITING:
            continue
        try:
            (params,) = schema.settled([params])
        except InputError:  # it has not asked for all that its branch has
            continue
        state: Any = "pending" if trial.state == TrialState.RUNNING else "failed"
        outcomes: dict[str, float | None] = {}
        if any(value is not None for value in rows.get(trial.number, ())):
            outcomes = dict(zip(schema.required, rows[trial.number], strict=True))
            state = "completed"
        restated.append(Trial(id=len(restated), params=params, outcomes=outcomes, state=state))
    return schema, restated


def _has_result(trial: FrozenTrial, directions: Sequence[StudyDirection]) -> bool:
    """Whether a trial is complete, and does not mark its point as bad by an infinite value."""
    if trial.state != TrialState.COMPLETE:
        return False
    losses = [
        -value if direction == StudyDirection.MAXIMIZE else value
        for value, direction in zip(trial.values, directions, strict=True)
    ]
    return not any(value > LARGEST_NUMBER for value in [*losses, *trial.constraints.values()])


def _finite(values: Sequence[float], is_constraint: bool) -> list[float | None]:
    """One outcome's values, where infinity is on the good side: it counts as the best so far."""
    finite = [value for value in values if abs(value) <= LARGEST_NUMBER]
    low, high = min(finite, default=math.nan), max(finite, default=math.nan)
    if is_constraint and not low < 0:  # minus infinity satisfies it, even if no other value does
        low = -high if high > 0 else -1.0
    clipped = [low if v < -LARGEST_NUMBER else high if v > LARGEST_NUMBER else v for v in values]
    return [None if math.isnan(value) else value for value in clipped]


def _variable(name: str, distribution: Any) -> Real | Integer | Choice:
    """Choices and steps become indices."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(name, range(len(distribution.choices)))
    low, high = distribution.low, distribution.high
    if distribution.log or distribution.step is None:
        kind = Real if isinstance(distribution, FloatDistribution) else Integer
        return kind(name, low, high, log=distribution.log)
    return Integer(name, 0, round((high - low) / distribution.step))


def _point(space: Mapping[str, Any], params: Mapping[str, Any]) -> list[float | None]:
    """Our values for a trial's parameters, with None for each that it lacks."""
    point: list[float | None] = []
    for name, each in space.items():
        try:
            value = each.to_internal_repr(params[name])
        except (KeyError, ValueError):
            point.append(None)
            continue
        stepped = not isinstance(each, CategoricalDistribution) and each.step and not each.log
        point.append(round((value - each.low) / each.step) if stepped else value)
    return point


def _theirs(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[value]
    if distribution.step and not distribution.log:
        value = min(distribution.low + value * distribution.step, distribution.high)
    return distribution.to_external_repr(value)
