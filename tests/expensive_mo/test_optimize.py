import math
import pickle

import numpy as np
import pytest

import expensive_mo as emo
from mo_core.dominance import nondominated

BOUNDS = [(-2, 2), (10, 20)]


def two_bowls(x):
    return x[0] ** 2 + (x[1] - 12) ** 2, (x[0] - 1) ** 2


class Recorded:
    def __init__(self, crash_at=None):
        self.calls, self.crash_at = [], crash_at

    def __call__(self, x):
        if len(self.calls) == self.crash_at:
            raise RuntimeError("licence server is down")
        self.calls.append(x.copy())
        return two_bowls(x)


def test_the_budget_is_spent_exactly_and_everything_is_returned(capsys):
    fun = Recorded()
    result = emo.minimize(fun, np.array(BOUNDS), budget=13, batch_size=5)
    np.testing.assert_array_equal(result.X, fun.calls)
    np.testing.assert_array_equal(result.F, [two_bowls(x) for x in fun.calls])
    np.testing.assert_array_equal(result.pareto_X, result.X[nondominated(result.F)])
    np.testing.assert_array_equal(result.pareto_F, result.F[nondominated(result.F)])
    output = capsys.readouterr()
    assert (len(fun.calls), output.out) == (13, "")
    assert "13/13 evaluations" in output.err


def test_progress_can_be_switched_off(capsys):
    emo.minimize(two_bowls, BOUNDS, budget=3, progress=False)
    assert capsys.readouterr().err == ""


def test_a_crash_loses_nothing_and_the_same_call_resumes(tmp_path):
    options = {"budget": 14, "batch_size": 4, "path": tmp_path / "run.db"}
    with pytest.raises(RuntimeError, match="licence") as caught:
        emo.minimize(Recorded(crash_at=7), BOUNDS, **options)
    assert (caught.value.study.trials()["state"] == "completed").sum() == 7

    resumed = emo.minimize(rest := Recorded(), BOUNDS, **options)

    assert len(rest.calls) == 7
    np.testing.assert_array_equal(
        resumed.X, emo.minimize(two_bowls, BOUNDS, budget=14, batch_size=4).X
    )


@pytest.mark.parametrize("failure", [math.nan, None, (math.nan, math.nan)])
@pytest.mark.parametrize("failures", [1, 3])
def test_nan_is_a_failure_that_counts_even_from_the_first_call(failure, failures):
    calls = []

    def fun(x):
        calls.append(x)
        return failure if len(calls) <= failures or len(calls) == 5 else two_bowls(x)

    result = emo.minimize(fun, BOUNDS, budget=7, strategy="random")
    assert np.isnan(result.F).tolist() == [[i < failures or i == 4] * 2 for i in range(7)]
    np.testing.assert_array_equal(result.X, calls)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(1, 0)]}, "'x1' has low=1.0"),
        ({"bounds": (0, 1)}, "Bound 1"),
        ({"bounds": [(0, 0, 0), (1, 1, 1)]}, r"\(low, high\) pair"),
        ({"batch_size": 0}, "batch_size"),
        ({"seed": "a"}, "seed"),
        ({"strategy": "best"}, "no strategy 'best'"),
        ({"path": "no/such/folder/run.db"}, "does not exist"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(options, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        emo.minimize(fun := Recorded(), **({"bounds": BOUNDS} | options))
    assert not fun.calls


@pytest.mark.parametrize(
    ("answers", "message"),
    [([(1, 2), (1, 2, 3)], r"\[1, 2, 3\]"), ([np.eye(2)], "one number for each"), (["ok"], "'ok'")],
)
def test_a_wrong_answer_is_named(answers, message):
    remaining = iter(answers)
    with pytest.raises(emo.ExpensiveMOError, match=message):
        emo.minimize(lambda x: next(remaining), BOUNDS)


def test_a_result_that_the_first_release_pickled_finds_its_class():
    assert pickle.loads(b"cexpensive_mo.loop\nResult\n.") is emo.Result
