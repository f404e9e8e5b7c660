"""Trials by design, in a study with tolerances or scenarios. It needs no model."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from expensive_mo.data.observations import observe, results_of
from expensive_mo.definition.schema import Params, Schema
from expensive_mo.definition.values import Value
from expensive_mo.origin import named
from expensive_mo.trial import FINISHED, Trial

# Of the interval of a measured pass rate, as for predictions.
_LEVEL = 0.9


class Builds(NamedTuple):
    """How many builds of a design have been judged, and how many passed in every scenario."""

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
    schema: Schema, trials: Sequence[Trial], penalized: Collection[int], since: int
) -> tuple[dict[tuple[Value, ...], Builds], list[str]]:
    """By the values of a design's settings, its builds, and messages on those that do not count.

    A build counts once none of its runs is pending, or early failures would count double. It has
    not passed if a run has failed. The trials before `since` were drawn with other tolerances.
    """
    every = [trial for trial in trials if trial.build_of is not None]
    own = [t for t in every if t.id >= since and t.excluded is None and t.learn]
    done, scenarios = results_of(own), scenarios_of(schema)
    seen = observe(schema, done)
    judged = np.flatnonzero(seen.complete | (seen.G > 0).any(axis=1))
    passes = {done[i].id: bool((seen.G[i] <= 0).all()) for i in judged}
    passes |= {t.id: False for t in own if t.state == "failed" or t.id in penalized}
    found: dict[tuple[Value, ...], Builds] = {}
    for runs in _by_build(schema, every):
        verdicts = {scenario_of(schema, t): passes[t.id] for t in runs if t.id in passes}
        planned = {scenario_of(schema, trial) for trial in runs} >= set(scenarios)
        passing = [verdicts.get(each) for each in scenarios]
        if (
            planned
            and all(t.state != "pending" for t in runs)
            and (all(passing) or False in passing)
        ):
            design = tuple(schema.design_of(trials[runs[0].build_of or 0].params).values())
            run, passed = found.get(design, Builds(0, 0))
            found[design] = Builds(run + 1, passed + all(passing))
    lacking = [trial.id for trial in done if trial.id not in passes]
    text = "No measured pass rate counts {}, because an objective's or a limit's value is missing."
    return found, [text.format(named(lacking))] if lacking else []


def _by_build(schema: Schema, trials: Sequence[Trial]) -> list[list[Trial]]:
    """The runs of each build. Settings cannot tell builds apart, since `tell` may change them.

    Within a batch, the k-th run of each scenario is of its k-th build. A run outside a batch
    repeats an excluded one.
    """
    builds: dict[tuple[int, int], list[Trial]] = {}
    counts, excluded = Counter[tuple[int, Value]](), dict[tuple[Value, ...], tuple[int, int]]()
    for trial in trials:
        settings = tuple(trial.params.values())
        if trial.batch is None:
            key = excluded.get(settings, (trial.id, 0))
        else:
            counts[place := (trial.batch, scenario_of(schema, trial))] += 1
            key = trial.batch, counts[place]
        if trial.excluded is not None:
            excluded[settings] = key
        builds.setdefault(key, []).append(trial)
    return list(builds.values())
