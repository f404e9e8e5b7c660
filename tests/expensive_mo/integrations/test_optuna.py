import math
import subprocess
import sys

import numpy as np
import optuna
import pytest

import expensive_mo as emo
from expensive_mo.integrations import _turns
from expensive_mo.integrations.optuna import AMMCSSampler, _restated

optuna.logging.set_verbosity(optuna.logging.ERROR)
SPACE = {"x": optuna.distributions.FloatDistribution(0, 1)}


@pytest.mark.parametrize("marked_in", ["objective", "constraint"])
def test_the_sampler_leaves_the_half_where_a_value_is_infinite(marked_in):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if marked_in == "constraint":
            trial.set_constraint("c", math.inf if x < 0.5 else 0.1 * y - 1)
        return math.inf if x < 0.5 and marked_in == "objective" else x + y, x + 1 - y

    study = optuna.create_study(directions=["minimize"] * 2, sampler=AMMCSSampler(seed=0))
    study.optimize(objective, 19)
    assert np.mean([trial.params["x"] < 0.5 for trial in study.trials[10:]]) < 0.25


def test_the_side_of_an_infinity_decides_what_it_means():
    study = optuna.create_study(directions=["minimize", "maximize"])
    inf = math.inf
    rows = [(1, 2, 3), (4, 5, 6), (-inf, inf, -inf), (1, -inf, 0), (sys.float_info.max, 1, 0)]
    for f, g, c in rows:
        trial = study.ask(SPACE)
        trial.set_constraint("c", c)
        study.tell(trial, [f, g])
    _, trials = _restated(SPACE, {"x": None}, study.directions, study.trials)
    assert [trial.state for trial in trials] == ["completed"] * 3 + ["failed"] * 2
    assert (trials[2].outcomes["f0"], trials[2].outcomes["f1"]) == (1, 5)
    assert trials[2].outcomes["g0"] < 0


def test_giving_up_early_does_not_leave_later_parameters_to_chance():
    study = optuna.create_study(sampler=AMMCSSampler(seed=0))
    study.tell(study.ask(SPACE), math.inf)
    study.tell(study.ask(SPACE | {"y": SPACE["x"]}), 1.0)
    assert set(study.ask().relative_params) == {"x", "y"}


def test_samplers_with_one_seed_start_at_different_points():
    storage = optuna.storages.InMemoryStorage()
    options = {"storage": storage, "study_name": "s", "load_if_exists": True}
    jobs = [optuna.create_study(sampler=AMMCSSampler(seed=0), **options) for _ in range(3)]
    assert len({job.ask(SPACE).params["x"] for job in jobs}) == 3


# Proposing is slowed, so that the two overlap, and reports how many pending points it was shown.
JOB = """
import sys, time, optuna
from expensive_mo.integrations.optuna import AMMCSSampler, ask

def slowly(schema, strategy, request, propose=ask.propose):
    print(len(request.observations.pending))
    time.sleep(0.5)
    return propose(schema, strategy, request)

ask.propose = slowly
study = optuna.load_study(study_name="s", storage=sys.argv[1], sampler=AMMCSSampler(seed=0))
print("ready", flush=True)
sys.stdin.read()
study.ask().suggest_float("x", 0, 1)
"""


def started(storage):
    study = optuna.create_study(study_name="s", storage=storage, sampler=AMMCSSampler(seed=0))
    study.tell(study.ask(SPACE), 1.0)
    return study


def test_of_two_processes_that_ask_together_one_sees_the_others_point(tmp_path):
    started(url := f"sqlite:///{tmp_path}/optuna.db")
    command = [sys.executable, "-c", JOB, url]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as two:
        assert [job.stdout.readline() for job in (one, two)] == ["ready\n"] * 2
        for job in (one, two):
            job.stdin.close()
        assert sorted(int(job.stdout.read()) for job in (one, two)) == [0, 1]


def test_a_process_killed_in_its_turn_delays_the_others_once(tmp_path, monkeypatch):
    backend = optuna.storages.journal.JournalFileBackend(str(tmp_path / "journal"))
    study = started(optuna.storages.JournalStorage(backend))
    _turns._set_ticket(study, study.ask()._trial_id, 1)
    monkeypatch.setattr(_turns, "_PATIENCE_SECONDS", 0.2)
    with pytest.warns(emo.ExpensiveMOWarning, match="Trial 1 has not chosen its point"):
        study.ask(SPACE)
    study.pruner = optuna.pruners.HyperbandPruner()  # it hands samplers a restricted study
    study.ask(SPACE)
    assert _turns._queue(study) == []
