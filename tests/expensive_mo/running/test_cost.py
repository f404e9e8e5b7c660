"""A budget counts cost, whatever levels a strategy proposes."""

import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from gest_api.vocs import VOCS
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.integrations.gest import AMMCSGenerator
from expensive_mo.operations.ask import Order, ask
from expensive_mo.strategies import Proposal

X = emo.Real("x", 0, 1)
MESH = emo.Fidelity("mesh", {"coarse": 1, "fine": 4})


class Cycling:
    """Proposes some levels in turn, with no regard for the budget."""

    name = "cycling"

    def __init__(self, *levels):
        self.levels = levels

    def propose(self, request):
        points = request.domain.sample(request.count, request.rng)
        turns = len(request.observations.taken) + np.arange(request.count)
        points[:, request.observations.levels.column] = np.take(self.levels, turns, mode="wrap")
        return Proposal(points)


def run(study, simulate=lambda params: {"a": params["x"]}, **options):
    with ThreadPoolExecutor(2) as pool:
        study.run(simulate, executor=pool, **options)
    return study.trials()


@given(
    costs=st.sampled_from([(1, 2, 3), (1, 3, 7), (3, 3, 10), (1, 9, 10)]),
    levels=st.lists(st.integers(0, 2), min_size=1, max_size=4),
    budget=st.integers(1, 4),
    batch=st.integers(1, 9),
)
def test_a_run_spends_all_but_a_fraction_and_reaches_the_last_level(costs, levels, budget, batch):
    strategy, level = Cycling(*levels), emo.Fidelity("level", dict(enumerate(costs)))
    study = emo.Study([X, level], [emo.Minimize("a")], budget=budget, strategy=strategy)
    run_at = []
    while trials := ask(study._storage, strategy, Order(batch, origin="run")):
        run_at += [trial.params["level"] for trial in trials]
    assert budget - 1 < sum(Fraction(costs[k], costs[2]) for k in run_at) <= budget
    assert run_at[-1] == 2 or 2 in run_at[-batch:]


def test_failures_and_enqueued_trials_cost_their_level_and_retries_nothing(capsys):
    study = emo.Study([X, MESH], [emo.Minimize("a")], budget=3, strategy=Cycling(0))
    study.enqueue({"x": 0.0, "mesh": "coarse"})
    table = run(study, lambda p: {"a": 1 / p["x"]}, retries=1, retry_delay=0)
    assert table["mesh"].tolist() == ["coarse"] * 8 + ["fine"]
    assert "3/3 spent (8 at coarse, 1 at fine), 1 failed, best a " in capsys.readouterr().err


def test_coarse_successes_do_not_hide_that_every_fine_run_fails():
    study = emo.Study([X, MESH], [emo.Minimize("a")], budget=30, strategy=Cycling(0, 1))
    with pytest.raises(emo.ExpensiveMOError, match="trials at the level 'fine' all failed"):
        run(study, lambda p: {"a": {"coarse": 1}[p["mesh"]]}, workers=1, patience=3)
    assert len(study.trials()) == 6


def test_a_run_says_so_if_no_result_reached_the_last_level():
    study = emo.Study([X, MESH], [emo.Minimize("a")], budget=2, strategy=Cycling(0))
    with pytest.warns(emo.ExpensiveMOWarning, match="all 4 so far are at a lower level"):
        run(study, lambda p: {"a": {"coarse": 1}[p["mesh"]]})


def test_a_run_stops_when_every_design_is_confirmed():
    variables = [emo.Integer("x", 1, 3), MESH]
    study = emo.Study(variables, [emo.Minimize("a")], budget=9, strategy="random")
    with pytest.warns(emo.ExpensiveMOWarning, match="has been evaluated at mesh = 'fine'"):
        assert run(study)["mesh"].tolist().count("fine") == 3


def test_a_simulator_gets_the_level_or_the_user_a_warning(tmp_path):
    def study():
        return emo.Study([X, MESH], [emo.Minimize("a")], budget=1, strategy="random")

    program = [sys.executable, "-c", "import sys; print('a =', len(sys.argv[-1]))", "{x}"]
    (first := study()).run([*program, "{mesh}"], folder=tmp_path / "1")
    assert first.trials()["a"].tolist() == [len("fine")]
    with pytest.warns(emo.ExpensiveMOWarning, match="no placeholder {mesh}"):
        study().run(program, folder=tmp_path / "2")


def test_minimize_counts_cost():
    bounds = [(0, 1), emo.Fidelity("cells", {10: 1, 80: 4})]
    found = emo.minimize(lambda x: [x[0] - 100 / x[1]], bounds, budget=4, strategy=Cycling(0))
    assert found.X[:, 1].tolist() == [80] + [10] * 8 + [80]
    assert found.pareto_X[:, 1].tolist() == [80]


def test_a_generator_takes_a_fidelity_by_redefinition():
    vocs = VOCS(variables={"x": [0, 1], "mesh": {"coarse", "fine"}}, objectives={"a": "MINIMIZE"})
    generator = AMMCSGenerator(vocs, strategy=Cycling(0, 1))
    generator.study.redefine(variables=[X, MESH])
    points = generator.suggest(4)
    generator.ingest([p | {"a": p["x"] - 9 * (p["mesh"] == "coarse")} for p in points])
    assert generator.study.pareto()["mesh"].tolist() == ["fine"]
