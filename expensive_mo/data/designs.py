"""Trials by design, in a study with tolerances or scenarios. It needs no model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from expensive_mo.data.observations import observe, results_of
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import Value
from expensive_mo.trial import FINISHED, Trial

# Of the interval of a measured pass rate, as for predictions.
_LEVEL = 0.9


class Builds(NamedTuple):
    """How many builds of a design have been run in every scenario, and how many of them passed."""

    run: int
    passed: int

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's interval for the share that passes."""
        from scipy.stats import binomtest

        low, high = binomtest(self.passed, self.run).proportion_ci(_LEVEL, "wilson")
        return float(low), float(high)


@dataclass
class Runs:
    """The nominal runs of one design at the last level.

    Attributes:
        first: Its first trial, whose id stands for the design.
        results: By scenario, its results. Without scenarios, the key is None.
        failed: The scenarios in which it has failed, and has no result.
    """

    first: Trial
    params: Params
    results: dict[Value, list[Trial]] = field(default_factory=dict)
    failed: set[Value] = field(default_factory=set)


def scenarios_of(schema: Schema) -> list[Value]:
    """The scenarios in which a design is run; without any, None alone."""
    return list(schema.scenario.choices) if schema.scenario else [None]


def scenario_of(schema: Schema, trial: Trial) -> Value:
    """A trial's scenario, or None in a study without any."""
    found: Value = trial.params[schema.scenario.name] if schema.scenario else None
    return found


def in_scenario(schema: Schema, design: Params, scenario: Value) -> Params:
    """The settings of a design's run."""
    run = design | ({schema.scenario.name: scenario} if schema.scenario else {})
    return schema.settled([{name: run[name] for name in schema.axes}])[0]


def designs_in(schema: Schema, trials: Sequence[Trial], penalized: Collection[int]) -> list[Runs]:
    """The designs that have a result. A penalty counts as a failure."""
    found: dict[tuple[Value, ...], Runs] = {}
    for trial in trials:
        counts = trial.excluded is None and trial.build_of is None and trial.state in FINISHED
        if not (counts and schema.at_last_level(trial.params)):
            continue
        design, scenario = schema.design_of(trial.params), scenario_of(schema, trial)
        runs = found.setdefault(tuple(design.values()), Runs(trial, design))
        if trial.state == "completed" and trial.id not in penalized:
            runs.results.setdefault(scenario, []).append(trial)
        elif trial.learn:
            runs.failed.add(scenario)
    for runs in found.values():
        runs.failed = runs.failed.intersection(scenarios_of(schema)) - runs.results.keys()
    return [runs for runs in found.values() if runs.results.keys() & set(scenarios_of(schema))]


def builds_in(
    schema: Schema, trials: Sequence[Trial], penalized: Collection[int]
) -> dict[tuple[Value, ...], Builds]:
    """By the values of a design's settings, its builds. One that has failed has not passed."""
    own = [t for t in trials if t.build_of is not None and t.excluded is None and t.learn]
    done = results_of(own)
    seen = observe(schema, done)
    judged = np.flatnonzero(seen.complete | (seen.G > 0).any(axis=1))
    passes = {done[i].id: bool((seen.G[i] <= 0).all()) for i in judged}
    passes |= {t.id: False for t in own if t.state == "failed" or t.id in penalized}
    builds: dict[tuple[int, tuple[Value, ...]], dict[Value, bool]] = {}
    for trial in (trial for trial in own if trial.id in passes):
        key = trial.build_of or 0, tuple(schema.design_of(trial.params).values())
        builds.setdefault(key, {})[scenario_of(schema, trial)] = passes[trial.id]
    found: dict[tuple[Value, ...], Builds] = {}
    for (first, _), verdicts in builds.items():
        if verdicts.keys() >= set(scenarios_of(schema)):  # or early failures would count double
            design = tuple(schema.design_of(trials[first].params).values())
            run, passed = found.get(design, Builds(0, 0))
            found[design] = Builds(run + 1, passed + all(verdicts.values()))
    return found
