import numpy as np
import pytest

import expensive_mo as emo
from expensive_mo.benchmark import methods, mishaps, peers
from expensive_mo.benchmark.suites import SUITES


@pytest.mark.parametrize("kind", mishaps.MISHAPS)
def test_a_mishap_costs_little_more_than_mending_it_by_hand(kind):
    def score(suite, name):
        case = SUITES[suite][name]()
        runs = [methods.evaluated(emo.strategies.AMMCS(), case, seed) for seed in (100, 101)]
        return np.mean([case.judge(X) for X in runs])

    name = f"kiln-{kind}"
    assert score("mishaps", name) <= 1.5 * score("mishaps-by-hand", f"{name}-by-hand") + 0.02


@pytest.mark.parametrize("bench", mishaps.BENCHES)
@pytest.mark.parametrize("kind", ["too-good", "penalty", "narrowed"])
def test_no_random_point_beats_a_benchs_true_front(bench, kind):
    case = SUITES["mishaps"][f"{bench}-{kind}"]()
    assert 0 < case.judge(np.random.default_rng(0).random((20_000, case.dim))) < 0.3


def test_a_method_is_told_the_wrong_value_once_and_judged_on_the_true_one():
    case = SUITES["mishaps"]["kiln-too-good"]()
    X, observe = np.random.default_rng(0).random((20, 3)), case.observer(0)
    told = np.vstack([observe(X[:8]), observe(X[8:])])
    assert np.argwhere(told < case.scored(X)).tolist() == [[14, 0]]


def test_a_peer_refuses_what_it_cannot_express():
    with pytest.raises(emo.ExpensiveMOError, match="cannot express"):
        peers.nsga3(SUITES["mishaps"]["kiln-narrowed"](), 0)


@pytest.mark.filterwarnings("ignore::expensive_mo.ExpensiveMOWarning")
def test_an_objective_that_is_to_be_raised_over_many_decades_is_found():
    def exponent(p):
        return 10 - 12 * sum((v - 0.3) ** 2 for v in p.values())

    study = emo.Study([emo.Real(name, 0, 1) for name in "abc"], [emo.Maximize("rate")])
    for _ in range(8):
        for trial in study.ask(4):
            study.tell(trial.id, {"rate": 10 ** exponent(trial.params)})
    assert study.pareto()["rate"].max() > 10**9.9
