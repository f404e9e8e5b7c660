"""Designs that hold: tolerances, scenarios, noisy limits and `confirm`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import expensive_mo as emo

CORNERS = {"cold": {"celsius": -40}, "room": {"celsius": 25}, "hot": {"celsius": 125}}
X = emo.Real("x", 0, 1)


def line(tolerance=0.06, **options):
    """Two limits in straight lines, so that pass rates are known exactly."""
    variables = [emo.Real("x", 0, 1, tolerance=tolerance), emo.Real("y", 0, 1, tolerance=tolerance)]
    goals = [emo.Maximize("f"), emo.Minimize("g")]
    study = emo.Study(variables, goals, constraints=["a <= 0.7", "b >= 0.2"], **options)
    for x, y in [*np.random.default_rng(0).random((16, 2)), (0.69, 0.21), (0.655, 0.24)]:
        study.add({"x": x, "y": y}, on_line(x, y))
    return study


def on_line(x, y):
    return {"f": x, "g": y, "a": x, "b": y}


def corner(p):
    warm = (p["celsius"] + 40) / 165
    return {"speed": p["x"] * (1 - 0.3 * warm), "leak": p["x"] * (0.5 + warm), "power": 2 - warm}


def corners(over="worst", **options):
    goals = [emo.Maximize("speed"), emo.Minimize("power")]
    variables = [X, emo.Scenario("corner", CORNERS, over=over)]
    return emo.Study(variables, goals, constraints=["leak <= 1"], **options)


def run(study, x, names=CORNERS):
    for name in names:
        study.add({"x": x, "corner": name}, corner({"x": x, **CORNERS[name]}))


def test_pass_rates_and_assured_values_are_those_of_normal_errors():
    front = line().pareto()
    exact = norm.cdf((0.7 - front["x"]) / 0.02) * norm.cdf((front["y"] - 0.2) / 0.02)
    assert 17 in front["trial"].tolist()
    assert 16 not in front["trial"].tolist()  # it is the best, but only half of its builds pass
    np.testing.assert_allclose(front["pass_rate"], exact, atol=0.015)
    np.testing.assert_allclose(front["f_assured"], front["x"] - 1.645 * 0.02, atol=0.004)
    np.testing.assert_allclose(front["g_assured"], front["y"] + 1.645 * 0.02, atol=0.004)
    assert front["f"].tolist() == front["x"].tolist()


def test_the_search_and_the_predicted_front_keep_the_margin_that_the_tolerances_need():
    study = line()
    for design in (study.ask()[0].params, study.compromise(predicted=True)):
        rate = norm.cdf((0.7 - design["x"]) / 0.02) * norm.cdf((design["y"] - 0.2) / 0.02)
        assert 0.94 < rate < 0.995


def test_a_broad_optimum_beats_a_narrow_one_that_cannot_be_held():
    def gain(x):
        return 1.2 * np.exp(-(((x - 0.25) / 0.04) ** 2)) + np.exp(-(((x - 0.7) / 0.2) ** 2))

    def best(tolerance):
        study = emo.Study([emo.Real("x", 0, 1, tolerance=tolerance)], [emo.Maximize("gain")])
        for x in np.linspace(0, 1, 41):
            study.add({"x": x}, {"gain": gain(x)})
        return [study.pareto()["x"].item(), study.ask()[0].params["x"]]

    assert best(None) == pytest.approx([0.25, 0.25], abs=0.02)
    assert best(0.06) == pytest.approx([0.7, 0.7], abs=0.03)


@pytest.mark.parametrize(("target", "assured"), [(2, 1 - 0.033), (-1, 0.033)])
def test_a_targets_assured_value_lies_on_the_side_of_the_nominal_one(target, assured):
    study = emo.Study([emo.Real("x", 0, 1, tolerance=0.06)], [emo.Target("f", target)])
    for x in np.linspace(0, 1, 12):
        study.add({"x": x}, {"f": x})
    assert study.pareto()["f_assured"].item() == pytest.approx(assured, abs=0.01)


def test_a_margin_that_nothing_has_explored_does_not_pass():
    def front(settings):
        variables = [emo.Real("x", 0, 1, tolerance=0.45)]
        study = emo.Study(
            variables, [emo.Maximize("f")], constraints=["a <= 0.52"], reliability=0.99
        )
        for x in settings:
            study.add({"x": x}, {"f": -((x - 0.5) ** 2), "a": 0.5 * np.sin(40 * x)})
        return study.pareto()

    assert front(np.linspace(0, 1, 60))["pass_rate"].item() > 0.99
    with pytest.warns(emo.ExpensiveMOWarning, match="no design that was run meets.*likeliest"):
        assert front(np.linspace(0.44, 0.56, 8)).empty


def test_a_design_counts_by_its_worst_scenario_and_names_it():
    study = corners()
    for x in (0.4, 0.6, 0.9):
        run(study, x)
    (row,) = study.pareto().to_dict("records")
    assert row == {
        "trial": 3,
        "x": 0.6,
        "speed": pytest.approx(0.42),
        "power": 2,
        "leak": pytest.approx(0.9),
        "pass_rate": 1,
        "worst: speed": "hot",
        "worst: power": "cold",
        "worst: leak <= 1": "hot",
        "unconfirmed": "",
    }
    assert study.pareto(fixed={"corner": "cold"})["x"].tolist() == [0.9]


def test_objectives_can_count_by_the_mean_while_limits_hold_in_each():
    study = corners("mean")
    for x in (0.6, 0.9):
        run(study, x)
    speeds = [corner({"x": 0.6, **each})["speed"] for each in CORNERS.values()]
    assert study.pareto()[["x", "speed"]].to_numpy().tolist() == [
        [0.6, pytest.approx(np.mean(speeds))]
    ]


def partly_run():
    study = corners()
    for x in (0.2, 0.4, 0.7, 0.9):
        run(study, x)
    run(study, 0.6, ["cold"])
    return study


def test_a_predicted_scenario_says_so_until_confirm_has_had_it_run():
    study = partly_run()
    row = study.pareto().set_index("x").loc[0.6]
    assert (row["unconfirmed"], row["worst: speed"]) == ("room, hot", "hot (predicted)")
    assert row["worst: power"] == "cold"
    queued = study.confirm(row["trial"])
    assert [trial.params for trial in queued] == [
        {"x": 0.6, "corner": name, **CORNERS[name]} for name in ("room", "hot")
    ]
    assert study.confirm({"x": 0.6}) == []
    for trial in queued:
        study.tell(trial.id, corner(trial.params))
    assert study.pareto()[["x", "unconfirmed"]].to_numpy().tolist() == [[0.6, ""]]


def test_a_failed_run_is_not_a_passed_scenario():
    study = partly_run()
    study.fail(study.enqueue({"x": 0.6, "corner": "room"}).id)
    assert 0.6 not in study.pareto()["x"].tolist()


def test_a_new_design_is_first_run_where_it_is_likeliest_to_fail():
    study = partly_run()
    run(study, 0.68, ["hot"])
    near = [trial.params for trial in study.ask(3) if trial.params["x"] > 0.65]
    assert {params["corner"] for params in near} == {"hot"}
    assert all(params["x"] < 0.68 for params in near)
    assert study.ask(fixed={"x": 0.666})[0].params["corner"] == "hot"


def test_the_end_of_the_budget_confirms_the_front():
    study = partly_run()
    study.redefine(budget=15)
    assert sorted((t.params["x"], t.params["corner"]) for t in study.ask(2)) == [
        (0.6, "hot"),
        (0.6, "room"),
    ]


def test_formulas_and_limits_can_name_a_scenarios_settings():
    goals = [emo.Minimize("heat", formula="x * celsius")]
    study = emo.Study([X, emo.Scenario("corner", CORNERS)], goals, constraints=["leak <= celsius"])
    assert study.add({"x": 0.5, "corner": "hot"}, {"leak": 1}).outcomes["heat"] == 62.5


def test_builds_give_a_measured_pass_rate_beside_the_predicted_one(tmp_path):
    study = line(path=tmp_path / "study.db", reliability=0.9)
    builds = study.confirm(17, builds=60)
    table = pd.DataFrame([trial.params for trial in builds])
    assert table.mean().tolist() == pytest.approx([0.655, 0.24], abs=0.008)
    assert table.std().tolist() == pytest.approx([0.02, 0.02], rel=0.25)
    for trial in builds:
        study.tell(trial.id, on_line(**trial.params))
    front = emo.Study.load(tmp_path / "study.db").pareto().set_index("trial")
    passed = ((table["x"] <= 0.7) & (table["y"] >= 0.2)).mean()
    assert front.index.max() == 17  # a build is no design
    assert front.loc[17, ["builds", "built_pass_rate"]].tolist() == [60, passed]
    assert front.loc[17, "built_low"] < min(passed, front.loc[17, "pass_rate"])


def test_builds_that_fail_take_a_design_off_the_front():
    study = line()
    for trial in study.confirm(17, builds=6)[:3]:
        study.fail(trial.id)
    with pytest.warns(emo.ExpensiveMOWarning, match="Only 0 of 3 builds of trial 17"):
        assert 17 not in study.pareto()["trial"].tolist()


def built_in_two():
    variables = [emo.Real("x", 0, 10, tolerance=0.3), emo.Scenario("s", ["a", "b"])]
    study = emo.Study(variables, [emo.Maximize("y")], constraints=["g <= 8"])
    for x in (0, 3, 6, 7.5, 10):
        for name in "ab":
            study.add({"x": x, "s": name}, {"y": x, "g": x})
    return study, study.confirm(6, builds=10)


def tell_built(study, trials, digits=9):
    for trial in trials:
        x = round(trial.params["x"], digits)
        study.tell(trial.id, {"y": x, "g": x}, params={"x": x})


def test_builds_that_are_measured_alike_still_count_one_by_one():
    study, builds = built_in_two()
    tell_built(study, builds[:-1], digits=1)
    assert study.pareto()["builds"].item() == 9
    study.tell(29, {"y": 7.5, "g": None})
    with pytest.warns(emo.ExpensiveMOWarning, match="No measured pass rate counts trial 29"):
        assert study.pareto()["builds"].item() == 9


def test_a_build_that_broke_counts_although_its_other_runs_were_skipped():
    study, builds = built_in_two()
    for trial in builds[:8]:
        study.fail(trial.id) if trial.params["s"] == "a" else study.abandon(trial.id)
    tell_built(study, builds[8:])
    with pytest.warns(emo.ExpensiveMOWarning, match="Only 6 of 10 builds of trial 6"):
        assert 6 not in study.pareto()["trial"].tolist()


def test_builds_with_other_tolerances_do_not_count():
    study, builds = built_in_two()
    tell_built(study, builds)
    wider = [emo.Real("x", 0, 10, tolerance=0.6), emo.Scenario("s", ["a", "b"])]
    with pytest.warns(emo.ExpensiveMOWarning, match="have the earlier tolerances"):
        study.redefine(variables=wider)
    assert "builds" not in study.pareto()
    tell_built(study, study.confirm(6, builds=3))
    assert study.pareto()["builds"].item() == 3


@pytest.mark.parametrize("varying", ["tolerance", "scenario"])
def test_a_design_does_not_hold_where_runs_fail(varying):
    cases = [{"s": "a"}, {"s": "b"}] if varying == "scenario" else [{}]
    x = emo.Real("x", 0, 10, tolerance=1.5 * (varying == "tolerance"))
    variables = [x, emo.Scenario("s", ["a", "b"])][: len(cases)]
    study = emo.Study(variables, [emo.Minimize("y")], constraints=["g <= 8"])
    for x in (1, 1.5, 2, 2.5, 3, 3.5, 3.9):
        study.fail(study.enqueue({"x": x, **cases[-1]}).id)
    study.add({"x": 2.2 if cases[0] else 4, **cases[0]}, {"y": 2, "g": 1})
    for x in (5, 6, 8, 10):
        for case in cases:
            study.add({"x": x, **case}, {"y": x, "g": x / 2})
    assert 5 <= study.pareto()["x"].item() <= 6
    assert study.predicted_front()["x"].item() > 3.9


def test_a_mean_and_a_single_run_say_what_they_are():
    study = corners("mean")
    for x in (0.2, 0.4, 0.9):
        run(study, x)
    run(study, 0.6, ["hot"])
    row = study.pareto().set_index("x").loc[0.6]
    assert row["worst: speed"] == "hot (the mean is partly predicted)"
    with pytest.warns(emo.ExpensiveMOWarning, match="may fail in another scenario"):
        assert study.compromise(fixed={"corner": "cold"})["x"] == 0.9


@pytest.mark.parametrize(
    ("variable", "rules", "message"),
    [
        (emo.Ordinal("x", emo.series("E24", 1e3, 1e4), tolerance=0.05), [], "write '5%'"),
        (emo.Real("x", 0, 1, tolerance=5), [], "write '5%'"),
        (emo.Real("x", 0, 9, tolerance=1), ["x <= 8"], "holds for the nominal x only"),
    ],
)
def test_a_tolerance_that_may_not_do_what_is_meant_gets_a_warning(variable, rules, message):
    with pytest.warns(emo.ExpensiveMOWarning, match=message):
        emo.Study([variable], [emo.Minimize("f")], constraints=rules)


def test_a_predicted_front_meets_a_noisy_limit_in_truth():
    rng, goals = np.random.default_rng(0), [emo.Maximize("f"), emo.Minimize("g")]

    def edge(reliability):
        variables = [X, emo.Real("y", 0, 1)]
        study = emo.Study(variables, goals, constraints=["a <= 0.5"], reliability=reliability)
        for (x, y), noise in zip(points, errors, strict=True):
            study.add({"x": x, "y": y}, {"f": x + y, "g": y, "a": x + noise})
        return study.predicted_front()["x"]

    points, errors = rng.random((30, 2)), 0.05 * rng.normal(size=30)
    assert 0.4 < edge(0.95).median() < edge(0.5).median() - 0.02
    assert (edge(0.95) > 0.5).mean() < 0.05


def test_if_no_design_is_sure_the_likeliest_comes_with_its_chance():
    study = emo.Study([X], [emo.Maximize("f")], constraints=["0.49 <= a <= 0.51"])
    rng = np.random.default_rng(0)
    for x in np.linspace(0, 1, 12):
        study.add({"x": x}, {"f": x, "a": x + 0.05 * rng.normal()}, sem={"a": 0.05})
    with pytest.warns(emo.ExpensiveMOWarning, match="This is the likeliest, with"):
        row = study.compromise(predicted=True)
    assert 0.05 < row["pass_rate"] < 0.6
    assert row["x"] == pytest.approx(0.5, abs=0.06)


def test_built_values_may_lie_off_the_steps():
    variables = [emo.Ordinal("R", emo.series("E12", 100, 1000), tolerance="5%")]
    study = emo.Study([*variables, emo.Integer("n", 1, 9, tolerance=0.3)], [emo.Minimize("f")])
    assert study.enqueue({"R": 478.2, "n": 3.1}).params == {"R": 478.2, "n": 3.1}
    assert study.tell(0, {"f": 1}, params={"n": 2.95}).params["n"] == 2.95
    assert study.trials()["n"].tolist() == [2.95]
    with pytest.raises(emo.ExpensiveMOError, match="cannot be fixed at 2000"):
        study.enqueue({"R": 2000, "n": 3})
    with pytest.raises(emo.ExpensiveMOError, match=r"cannot be fixed at 478\.2"):
        study.ask(fixed={"R": 478.2})


def test_the_e_series_have_the_values_of_the_standard():
    assert emo.series("E12", 10, 100) == [10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82, 100]
    assert emo.series("E24", 2.5e3, 5e3) == [2700, 3000, 3300, 3600, 3900, 4300, 4700]
    assert emo.series("E96", 0.95, 1.06) == [0.953, 0.976, 1.0, 1.02, 1.05]
    assert emo.series("E6", 1e-9, 5e-9) == [1e-9, 1.5e-9, 2.2e-9, 3.3e-9, 4.7e-9]


@given(st.sampled_from([3, 6, 12, 24, 48, 96, 192]), st.integers(-12, 9))
def test_a_decade_of_a_series_has_as_many_values_as_its_name_says(count, power):
    assert len(emo.series(f"E{count}", float(f"1e{power}"), float(f"9.99e{power}"))) == count


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: emo.Real("x", 0, 1, tolerance=-0.1), "tolerance -0.1.*positive"),
        (lambda: emo.Real("x", 0, 1, tolerance="-5%"), "tolerance '-5%'.*positive"),
        (lambda: emo.Real("x", 0, 1, tolerance="5"), "such as '5%'"),
        (lambda: emo.Ordinal("x", ["a", "b"], tolerance=1), "levels that are numbers"),
        (lambda: emo.Scenario("c", {"a": {"T": 1}, "b": {"V": 2}}), "'a' has no value for 'V'"),
        (lambda: emo.Scenario("c", ["a"]), "from 2 to 256"),
        (lambda: emo.Scenario("c", ["a", "b"], over="best"), "'worst' or 'mean'"),
        (lambda: emo.series("E25", 1, 2), "no series 'E25'"),
        (lambda: corners(reliability=95), "from 0.5 to"),
        (lambda: corners(strategy="qlognehvi"), "cannot handle tolerances or scenarios"),
        (lambda: corners().redefine(constraints=["x * celsius <= 9"]), "every scenario"),
        (lambda: corners().add({"x": 0, "corner": "hot", "celsius": 9}, {}), "scenario has 125"),
        (lambda: corners().confirm({"x": 0.5}, builds=3), "no variable has a tolerance"),
        (lambda: partly_run().confirm(partly_run().trials()), "Give one row"),
        (lambda: corners().confirm({"z": 0.5}), "no variable 'z'"),
        (
            lambda: partly_run().redefine(
                variables=[X, emo.Scenario("corner", CORNERS | {"hot": {"celsius": 150}})]
            ),
            "'hot' cannot change to celsius = 150",
        ),
    ],
)
def test_a_definition_that_cannot_work_is_refused(make, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        make()
