"""What a model of the results expects each outcome to be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.space import described
from expensive_mo.definition.objectives import Maximize
from expensive_mo.definition.schema import Schema
from expensive_mo.errors import warn
from expensive_mo.observing import columns_of
from expensive_mo.threads import one_thread
from expensive_mo.trial import Trial
from mo_core.arrays import Floats


def smoothed(schema: Schema, trials: Sequence[Trial]) -> list[Trial]:
    """The completed trials, with the model's mean in place of each measured deciding outcome."""
    done = [trial for trial in trials if trial.state == "completed"]
    for name in schema.deciding:
        means = _means(schema, done, name).tolist()
        done = [
            replace(trial, outcomes=trial.outcomes | {name: mean})
            if trial.outcomes.get(name) is not None
            else trial
            for trial, mean in zip(done, means, strict=True)
        ]
    return done


def _means(schema: Schema, done: Sequence[Trial], name: str) -> Floats:
    import torch

    from surrogates.errors import NUMERICAL_ERRORS
    from surrogates.objective_fit import fit_objectives
    from surrogates.training_set import TRAINING_SIZE, best_and_random

    # The model's output warp is finest at the low end, which should be the good one.
    sign = -1 if any(g.name == name and isinstance(g, Maximize) for g in schema.objectives) else 1
    y = sign * columns_of(schema, done)[name]
    measured = np.flatnonzero(~np.isnan(y))
    if len(np.unique(y[measured])) < 2:
        return sign * y
    values, rng = y[measured, None], np.random.default_rng(0)
    rows = measured[best_and_random(values, ~np.isnan(values), TRAINING_SIZE, rng)]
    points, axes = schema.encode([trial.params for trial in done]), schema.axes.values()
    inputs = torch.as_tensor(described(points, [axis.descriptors for axis in axes]))
    categories = [axis.categories for axis in axes] + [0] * (inputs.shape[1] - len(axes))
    sem = torch.tensor([[done[row].sem.get(name, 0.0)] for row in rows], dtype=torch.float64)
    distinct, same = torch.unique(
        inputs, dim=0, return_inverse=True
    )  # so that replicates tie exactly
    try:
        with one_thread():
            model = fit_objectives(
                inputs[rows], torch.as_tensor(y[rows, None]), categories, sem=sem
            )
            means = torch.cat([model.means(part) for part in distinct.split(256)])
    except NUMERICAL_ERRORS as error:
        warn(f"No model of {name!r} could be fitted, so its measured values count: {error}")
        return sign * y
    return np.asarray(sign * means[same, 0].numpy())
