import math

import numpy as np
import pandas as pd
import pytest
import torch

import expensive_mo as emo

RESULT = {"yield": 71.2, "cost": 3.1}
PARAMS = {"temperature": 50, "rate": 1, "passes": 2, "concentration": 0.1, "catalyst": "b"}


@pytest.fixture
def study(mixed_study):
    """Trial 0 is completed, 1 failed, 2 abandoned and 3 pending."""
    study = mixed_study()
    study.ask(4)
    study.abandon(2)
    study.fail(1, "solver diverged")
    study.tell(0, RESULT)
    return study


def test_trials_show_every_state_in_the_users_units(study):
    table = study.trials()
    assert list(table) == ["trial", "state", *PARAMS, "yield", "cost", "note"]
    assert table["state"].tolist() == ["completed", "failed", "abandoned", "pending"]
    assert table.loc[0, ["yield", "cost"]].tolist() == [71.2, 3.1]
    assert table.loc[1, "note"] == "solver diverged"
    assert table.loc[1:, "yield"].isna().all()


def test_an_empty_study_has_empty_tables_with_all_columns(mixed_study, study):
    for table in (mixed_study().trials(), mixed_study().pareto()):
        assert (len(table), list(table)) == (0, list(study.trials()))


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda s: s.tell(9, RESULT), KeyError, "no trial 9"),
        (lambda s: s.fail(-1), KeyError, "no trial -1"),
        (lambda s: s.tell("3", RESULT), ValueError, "not '3'"),
        (lambda s: s.tell(3, {"yield": 1}), ValueError, "outcome 'cost'"),
        (lambda s: s.tell(3, {"yeild": 1, "cost": 2}), ValueError, "Did you mean 'yield'"),
        (lambda s: s.tell(3, {"yield": "71", "cost": 2}), ValueError, "'yield'.*'71'"),
        (lambda s: s.tell(3, {"yield": 1, "cost": math.inf}), ValueError, "'cost'.*inf"),
        (lambda s: s.tell(3, {"yield": 1, "cost": 10**400}), ValueError, "'cost'.*finite"),
        (lambda s: s.tell(3, {"yield": True, "cost": 2}), ValueError, "not True"),
        (lambda s: s.tell(3, {"yield": np.ones(2), "cost": 2}), ValueError, "must be a number"),
        (lambda s: s.tell(3, [1, 2]), ValueError, "as a dict"),
        (lambda s: s.tell(0, RESULT | {"cost": 3.2}), ValueError, "cost = 3.1, not 3.2.*overwrite"),
        (lambda s: s.tell(0, dict.fromkeys(RESULT)), ValueError, "overwrite"),
        (lambda s: s.tell(1, RESULT), ValueError, "failed.*overwrite"),
        (lambda s: s.fail(0), ValueError, "already has the result"),
        (lambda s: s.abandon(0), ValueError, "is completed"),
        (lambda s: s.add(PARAMS | {"catalyst": "B"}, RESULT), ValueError, "Did you mean 'b'"),
        (lambda s: s.add(PARAMS | {"passes": 2.5}, RESULT), ValueError, "'passes'.*2.5"),
        (lambda s: s.add(PARAMS | {"rate": 0}, RESULT), ValueError, "'rate'.*positive"),
        (lambda s: s.add(PARAMS | {"temperature": math.nan}, RESULT), ValueError, "'temperature'"),
        (lambda s: s.add({"temperature": 50}, RESULT), ValueError, "variable 'rate'"),
        (lambda s: s.ask(-1), ValueError, "not -1"),
        (lambda s: s.ask(2.5), ValueError, "not 2.5"),
        (lambda s: s.ask(10**9), ValueError, "limit of 10,000"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(study, call, kind, message):
    before = study.trials()
    with pytest.raises(emo.ExpensiveMOError, match=message) as caught:
        call(study)
    assert isinstance(caught.value, kind)
    pd.testing.assert_frame_equal(study.trials(), before)


def test_saying_the_same_again_is_harmless(study):
    before = study.trials()
    study.tell(0, RESULT)
    study.fail(1)
    study.abandon(2)
    pd.testing.assert_frame_equal(study.trials(), before)


def test_overwrite_corrects_a_result_or_a_failure(study):
    assert study.tell(0, {"yield": 17.2, "cost": None}, overwrite=True).outcomes == {
        "yield": 17.2,
        "cost": None,
    }
    assert study.tell(1, RESULT, overwrite=True).state == "completed"
    assert study.pareto()["trial"].tolist() == [1]


def test_a_late_result_for_an_abandoned_trial_is_kept(study):
    assert study.tell(2, RESULT).state == "completed"


@pytest.mark.parametrize("blank", [None, math.nan, np.float32("nan"), pd.NA])
def test_an_unmeasured_outcome_stays_off_the_front_until_it_is_filled_in(study, blank):
    assert study.tell(3, {"yield": 99, "cost": blank}).state == "completed"
    assert study.pareto()["trial"].tolist() == [0]
    assert study.tell(3, {"yield": blank, "cost": 1}).outcomes == {"yield": 99, "cost": 1}
    assert study.pareto()["trial"].tolist() == [3]


def test_nothing_measured_is_a_failure(study):
    assert study.tell(3, {"yield": math.nan, "cost": None}).state == "failed"
    assert study.add(PARAMS, dict.fromkeys(RESULT)).state == "failed"


def test_library_numbers_become_plain_values(study):
    told = study.tell(np.int64(3), {"yield": torch.tensor([2.5]), "cost": np.float32(0.5)})
    added = study.add(pd.Series(PARAMS | {"passes": 2.0}), pd.Series(RESULT))
    assert [type(value) for value in told.outcomes.values()] == [float, float]
    assert [type(value) for value in added.params.values()] == [float, float, int, float, str]


def test_the_front_respects_directions_and_keeps_ties(mixed_study):
    study = mixed_study()
    for gain, cost in [(10, 1), (20, 2), (15, 3), (20, 2), (10, 1.5), (30, 9)]:
        study.add(PARAMS, {"yield": gain, "cost": cost})
    assert study.pareto()["trial"].tolist() == [0, 1, 3, 5]


def test_other_outcomes_are_recorded_but_do_not_decide_the_front(mixed_study):
    study = mixed_study(outcomes=["pH"])
    study.add(PARAMS, RESULT | {"pH": 7})
    study.add(PARAMS, RESULT | {"pH": None})
    assert study.pareto()["pH"].fillna(-1).tolist() == [7, -1]


def test_past_values_off_the_grid_are_kept_and_a_wrong_unit_is_flagged(mixed_study):
    study, past = mixed_study(), PARAMS | {"temperature": 110.3, "concentration": 0.12}
    assert study.add(past, RESULT).params == past
    with pytest.warns(emo.ExpensiveMOWarning, match="353.0 lies far outside") as caught:
        study.add(PARAMS | {"temperature": 353}, RESULT)
    assert caught[0].filename == __file__
    assert study.trials()["temperature"].tolist() == [110.3, 353]


def test_choices_come_back_as_they_were_given():
    study = emo.Study([emo.Choice("c", [None, "None", 2, 2.5, True])], [emo.Minimize("f")])
    study.ask(5)
    assert sorted(map(repr, study.trials()["c"])) == ["'None'", "2", "2.5", "None", "True"]


def test_the_budget_never_makes_ask_refuse(mixed_study):
    assert len(mixed_study(budget=2).ask(5)) == 5


@pytest.mark.parametrize("strategy", ["ammcs", "ammcs-paper"])
def test_real_suzuki_couplings_give_their_front_and_a_next_batch(shared, strategy):
    """Data of Reizman et al., React. Chem. Eng. 1, 2016."""
    runs = pd.read_csv(shared("data/reizman_suzuki_case_1.csv"), skiprows=[1])
    bounds = {"t_res": (60, 600), "temperature": (30, 110), "catalyst_loading": (0.5, 2.5)}
    catalysts, names = sorted(set(runs["catalyst"])), ["catalyst", *bounds]
    study = emo.Study(
        [emo.Choice("catalyst", catalysts), *(emo.Real(n, *ends) for n, ends in bounds.items())],
        [emo.Maximize("ton"), emo.Maximize("yld")],
        strategy=strategy,
    )
    for _, run in runs.iterrows():
        study.add(run[names], run[["ton", "yld"]])

    batch = [trial.params for trial in study.ask(4)]

    assert study.pareto()["trial"].tolist() == [9, 71, 79]
    assert study.trials()["catalyst_loading"][:96].tolist() == runs["catalyst_loading"].tolist()
    assert len({tuple(params.values()) for params in batch}) == 4
    assert all(low <= p[name] <= high for p in batch for name, (low, high) in bounds.items())
