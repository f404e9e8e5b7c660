"""Experiments as they are: measured constraints, preferences, noise, plates and
tables of options.
"""

import numpy as np
import pandas as pd
import pytest

import expensive_mo as emo

SQUARE = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
GOALS = [emo.Minimize("f"), emo.Minimize("g")]


def trade_off(x, y):
    return {"f": x + (y - 0.4) ** 2, "g": 1 - x + (y - 0.4) ** 2}


def run(study, simulate, batches, size=4):
    for _ in range(batches):
        for trial in study.ask(size):
            study.tell(trial.id, simulate(**trial.params))
    return study.trials()


def test_a_measured_constraint_is_learned_and_the_front_lies_along_it():
    study = emo.Study(SQUARE, GOALS, constraints=["impurity <= 0.5"])
    late = run(study, lambda x, y: trade_off(x, y) | {"impurity": 1.2 - y}, 7)[12:]
    assert (late["impurity"] <= 0.5).mean() >= 0.75
    assert study.pareto()["y"].min() >= 0.7
    assert study.pareto()["y"].median() < 0.71


def test_with_nothing_feasible_the_front_says_why_and_the_search_finds_a_way():
    def simulate(**p):
        distance = np.linalg.norm(np.array(list(p.values())) - [0.8, 0.2, 0.7, 0.3])
        return {"f": p["a"], "g": -p["b"], "stress": distance**2}

    study = emo.Study(
        [emo.Real(name, 0, 1) for name in "abcd"], GOALS, constraints=["stress < 0.01"]
    )
    run(study, simulate, 2, 5)
    with pytest.warns(
        emo.ExpensiveMOWarning, match="10 completed trials, 10 break 'stress < 0.01'"
    ):
        assert study.pareto().empty
    run(study, simulate, 6)
    assert len(study.pareto()) > 0


def test_an_outcome_that_only_passes_or_fails_is_learned():
    study = emo.Study(SQUARE, GOALS, constraints=["solid == 1"])
    late = run(study, lambda x, y: trade_off(x, y) | {"solid": int(x < 0.6)}, 8)[16:]
    assert late["solid"].mean() > 0.6


def test_the_front_needs_constrained_outcomes_measured_and_borders_are_exact():
    study = emo.Study(SQUARE, GOALS, constraints=["1 < pH <= 7", "x + y == 1"])
    for x, y, pH in [
        (0.5, 0.5, 7),
        (0.5, 0.5, 1),
        (0.5, 0.5, None),
        (0.333, 0.666, 3),
    ]:
        study.add({"x": x, "y": y}, {"f": 0, "g": 0, "pH": pH})
    with pytest.warns(emo.ExpensiveMOWarning, match="an added run break"):
        study.add({"x": 0.3, "y": 0.6}, {"f": 0, "g": 0, "pH": 3})
    assert study.pareto()["trial"].tolist() == [0, 3]
    with pytest.raises(ValueError, match="No value for the outcome 'pH'"):
        study.add({"x": 0, "y": 1}, {"f": 0, "g": 0})


def test_the_published_method_refuses_measured_constraints():
    with pytest.raises(ValueError, match="cannot handle constraints on outcomes"):
        emo.Study(SQUARE, GOALS, constraints=["pH < 7"], strategy="ammcs-paper")


def test_thresholds_focus_the_search_and_hide_nothing():
    def gains(x, y):
        return {"f": trade_off(x, y)["f"], "g": -trade_off(x, y)["g"]}

    study = emo.Study(SQUARE, [emo.Minimize("f", threshold=0.5), emo.Maximize("g", threshold=-0.7)])
    study.add({"x": 1, "y": 0.4}, gains(1, 0.4))
    late = run(study, gains, 6)[13:]
    assert late["x"].between(0.29, 0.51).all()
    assert np.ptp(late["x"]) > 0.12
    assert 0 in study.pareto()["trial"].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_thresholds_out_of_reach_lead_to_the_nearest_part_of_the_front(seed):
    study = emo.Study(SQUARE, [emo.Minimize("f", threshold=-1), GOALS[1]], seed=seed)
    late = run(study, trade_off, 5)[12:]
    assert late["x"].median() < 0.25
    assert (late["y"] - 0.4).abs().median() < 0.05


def test_a_target_is_hit_from_either_side_and_ranked_by_distance():
    study = emo.Study(SQUARE, [emo.Target("size", 100)])
    table = run(study, lambda x, y: {"size": 40 + 150 * x * x + 30 * y}, 7, 2)
    best = study.pareto()
    assert best["trial"].tolist() == [(table["size"] - 100).abs().idxmin()]
    assert best["size"].item() == pytest.approx(100, abs=0.2)


def test_results_that_each_lack_an_outcome_still_train_the_models():
    study = emo.Study(SQUARE, GOALS)
    for i, (x, y) in enumerate(np.random.default_rng(0).random((30, 2))):
        study.add({"x": x, "y": y}, trade_off(x, y) | {"fg"[i % 2]: None})
    assert [trial.params["y"] for trial in study.ask(3)] == pytest.approx([0.4] * 3, abs=0.1)


def test_one_lucky_replicate_leads_the_measured_front_but_not_the_models():
    study = emo.Study([SQUARE[0]], [emo.Maximize("yield")])
    for x in np.linspace(0, 1, 6):
        for error in (-25, 0, 25) if x == 0.8 else (-6, 0, 6):
            study.add({"x": x}, {"yield": 80 * x + error})
    assert study.pareto()["x"].tolist() == [0.8]
    by_model = study.pareto(by="model")
    assert by_model["yield"].tolist() == [74, 80, 86]
    assert by_model["yield_mean"].tolist() == pytest.approx([78] * 3, abs=6)


def test_a_result_with_a_large_standard_error_counts_for_little():
    def leader(sem):
        study = emo.Study([SQUARE[0]], [emo.Minimize("f")])
        for x in np.linspace(0, 1, 7):
            study.add({"x": x}, {"f": x})
        for f in (-1, -1.01):
            study.add({"x": 0.6}, {"f": f}, sem={"f": sem})
        assert study.trials()["f_sem"].tolist()[-1] == sem
        return study.pareto(by="model")["x"].iloc[0], study.ask(1)[0].params["x"]

    assert leader(0.01) == pytest.approx((0.6, 0.6), abs=0.08)
    assert leader(5) == pytest.approx((0, 0), abs=0.08)


def test_settings_are_recorded_as_run_and_then_need_overwrite(mixed_study):
    study = mixed_study()
    (trial,), result = study.ask(1), {"yield": 1, "cost": 2}
    assert study.tell(0, result, params={"temperature": 77.7}).params == trial.params | {
        "temperature": 77.7
    }
    with pytest.raises(ValueError, match=r"temperature = 77.7, not 78"):
        study.tell(0, result, params={"temperature": 78})
    with pytest.raises(ValueError, match="standard error of 'cost' is -1"):
        study.tell(0, result, sem={"cost": -1})


@pytest.mark.parametrize("strategy", ["ammcs", "ammcs-paper", "random"])
def test_a_plate_can_fix_share_and_replicate(strategy, mixed_study, experiment):
    constraint = "temperature + 10 * passes <= 120"
    study = mixed_study(strategy=strategy, budget=16, constraints=[constraint])
    for _ in range(3):
        batch = study.ask(
            4, fixed={"catalyst": "c", "rate": 0.3}, shared=["temperature"], replicates=3
        )
        table = pd.DataFrame([trial.params for trial in batch])
        assert table.value_counts().tolist() == [3] * 4
        assert (set(table["catalyst"]), set(table["rate"]), table["temperature"].nunique()) == (
            {"c"},
            {0.3},
            1,
        )
        assert table.eval(constraint).all()
        for trial in batch:
            study.tell(trial.id, experiment(trial.params))


def test_the_shared_value_is_a_good_one():
    errors = []
    for seed in range(5):
        study = emo.Study(SQUARE, GOALS, seed=seed)
        run(study, trade_off, 3)
        errors.append(abs(study.ask(4, shared=["y"])[0].params["y"] - 0.4))
    assert np.mean(errors) < 0.06


def test_a_shared_value_moves_on_when_too_few_points_are_left_there():
    study = emo.Study([emo.Integer("a", 1, 3), emo.Integer("b", 1, 4)], [GOALS[0]])
    for a, b in [(1, 1), (1, 2), (1, 3), (2, 1), (2, 4), (1, 1)]:
        study.add({"a": a, "b": b}, {"f": a - b / 10})
    assert [trial.params["a"] for trial in study.ask(4, shared=["a"])] == [3] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"temperature": 200}}, "such as 110"),
        ({"fixed": {"temperature": 50.2}}, "such as 50"),
        ({"fixed": {"catalist": "a"}}, "Did you mean 'catalyst'"),
        (
            {"fixed": {"temperature": 110, "passes": 8}},
            "with temperature = 110.0, passes = 8.*<= 150",
        ),
        ({"shared": ["temp_"]}, "no variable 'temp_'"),
        ({"shared": "rate"}, "must be a list"),
        ({"replicates": 0}, "replicates"),
        ({"replicates": 9000}, "limit of 10,000"),
    ],
)
def test_a_bad_order_is_named_and_stores_nothing(mixed_study, options, message):
    study = mixed_study(constraints=["temperature + 10 * passes <= 150"])
    with pytest.raises(ValueError, match=message):
        study.ask(2, **options)
    assert study.trials().empty


def test_only_candidates_are_proposed_to_the_last_digit_until_none_is_left(tmp_path):
    rows = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 0.7, (14, 2)), columns=["x", "y"])
    variables = [emo.Real("x", 0.1, 0.7), emo.Real("y", 0.01, 3, log=True)]
    table, path = pd.concat([rows, rows[:3]]), tmp_path / "s.db"
    emo.Study(variables, GOALS, candidates=table, constraints=["x <= 0.6"], path=path)
    study, allowed = emo.Study.load(path), rows[rows["x"] <= 0.6]
    run(study, trade_off, 2)
    with pytest.warns(emo.ExpensiveMOWarning, match=f"Only {len(allowed) - 8} of the 9"):
        study.ask(9)
    assert sorted(study.trials()[["x", "y"]].values.tolist()) == sorted(allowed.values.tolist())


def test_the_best_of_100_000_candidates_are_found():
    rows = pd.DataFrame(np.random.default_rng(0).random((100_000, 2)), columns=["x", "y"])
    table = run(emo.Study(SQUARE, GOALS, candidates=rows), trade_off, 4)
    assert len(table.merge(rows)) == 16
    assert (table["y"][12:] - 0.4).abs().median() < 0.03
    with pytest.raises(ValueError, match="limit of 100,000 rows"):
        emo.Study(SQUARE, GOALS, candidates=pd.concat([rows, rows[:1]]))


def test_candidates_that_the_variables_rule_out_are_named():
    rows = pd.DataFrame({"x": [0.5, 2], "y": [0, 0]})
    with pytest.warns(emo.ExpensiveMOWarning, match="x = 2.0 are never proposed"):
        emo.Study(SQUARE, GOALS, candidates=rows)
    with pytest.raises(ValueError, match="No candidate lies within"):
        emo.Study(SQUARE, GOALS, candidates=rows[1:])
    with pytest.raises(ValueError, match="no column 'y'"):
        emo.Study(SQUARE, GOALS, candidates=rows[["x"]])


@pytest.mark.parametrize("width", [1, 9])
def test_descriptors_lead_to_an_option_that_was_never_tried(width):
    sizes = dict(
        zip([f"L{i}" for i in range(40)], np.random.default_rng(0).permutation(40), strict=True)
    )
    descriptors = {
        name: [size * k + 1 for k in range(1, width + 1)] for name, size in sizes.items()
    }
    study = emo.Study([emo.Choice("ligand", list(sizes), descriptors=descriptors)], [GOALS[0]])
    for name, size in sizes.items():
        if size % 5 == 0:
            study.add({"ligand": name}, {"f": (size - 27) ** 2})
    assert abs(sizes[study.ask(1)[0].params["ligand"]] - 27) <= 1


def test_a_floor_that_several_results_share_does_not_take_up_the_budget():
    """On DTLZ2 two objectives are 0 along a whole face of the cube, most of it far
    from the front.
    """
    problem = emo.problems.get("dtlz2", n_var=5, n_obj=3)
    result = emo.minimize(lambda x: problem.evaluate(x)[0], [(0, 1)] * 5, budget=70, progress=False)
    assert ((result.F[40:] < 1e-3).sum(axis=1) == 2).mean() < 0.2
