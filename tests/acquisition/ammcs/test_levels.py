"""The default's search over levels of fidelity."""

import numpy as np
import pandas as pd
import pytest
from botorch.models import SingleTaskGP
from hypothesis import given, settings
from hypothesis import strategies as st

import expensive_mo as emo
from acquisition.ammcs.settings import Settings
from acquisition.round.spending import Spending, trust_in
from acquisition.space.levels import Levels
from surrogates.gp.fit import fit_gp

DESIGN = [emo.Real(name, 0, 1) for name in "xy"]
MESH = emo.Fidelity("mesh", {"coarse": 1, "fine": 10})
GOALS = [emo.Minimize("a"), emo.Minimize("b")]
POINTS = pd.DataFrame(np.random.default_rng(0).random((156, 2)), columns=["x", "y"])


def wavy(x, y):
    hill = np.sin(7 * y + 3 * x)
    return {"a": x + hill, "b": 1 - x + hill}


def filled(scale, variables=(*DESIGN, MESH), **options):
    """Six fine results, and if there are levels, 50 coarse ones on another scale."""
    study = emo.Study(variables, GOALS, **options)
    for i, row in enumerate(POINTS[: 56 if MESH in variables else 6].to_dict("records")):
        level = {"mesh": "fine" if i < 6 else "coarse"} if MESH in variables else {}
        values = wavy(**row)
        study.add(row | level, {k: v if i < 6 else scale * v + 40 for k, v in values.items()})
    return study


def error(study):
    tested = POINTS[56:]
    return np.std(study.predict(tested)["a_mean"].to_numpy() - wavy(tested.x, tested.y)["a"])


def campaign(coarse, mesh=MESH, budget=10):
    def simulate(p):
        return (wavy if p["mesh"] == "fine" else coarse)(p["x"], p["y"])

    study = emo.Study([*DESIGN, mesh], GOALS, budget=budget, seed=1)
    while (left := budget - spent(study, mesh)) >= 1 - 1e-9:
        for trial in study.ask(6 if left > 5 else 2 if left > 2 else 1):
            study.tell(trial.id, simulate(trial.params))
    return study


def spent(study, mesh):
    return sum(mesh.levels[level] for level in study.trials()["mesh"]) / mesh.levels["fine"]


@pytest.mark.parametrize("scale", [3, -0.2])
def test_a_scaled_or_reversed_lower_level_predicts_the_last(scale):
    assert error(filled(scale)) < 0.25 * error(filled(scale, DESIGN))


def test_a_campaign_starts_cheaply_and_confirms_designs_on_the_front():
    study = campaign(lambda x, y: {k: 0.5 * v + 3 for k, v in wavy(x, y + 0.005).items()})
    trials, front = study.trials(), study.pareto()
    assert (trials["mesh"][:6] == "coarse").all()
    assert 9 < spent(study, MESH) <= 10 + 1e-9
    assert set(front["mesh"]) == {"fine"}
    assert (front["a"] + front["b"] < -0.95).sum() >= 4  # -1 on the true front


def test_a_useless_level_gets_little_more_than_its_initial_design():
    study = campaign(lambda x, y: {"a": np.sin(40 * x), "b": np.cos(50 * y)})
    assert (study.trials()["mesh"] == "fine").sum() >= 8


def test_three_levels_all_get_initial_points():
    mesh = emo.Fidelity("mesh", {"rough": 1, "medium": 5, "fine": 50})
    batch = emo.Study([*DESIGN, mesh], GOALS, budget=24).ask(20)
    levels = [trial.params["mesh"] for trial in batch]
    assert levels == ["rough"] * 12 + ["medium"] * 4 + ["fine"] * 4


@pytest.mark.parametrize("level", ["coarse", "fine"])
def test_fixed_forces_the_level(level):
    batch = filled(3, budget=24).ask(3, fixed={"mesh": level})
    assert [trial.params["mesh"] for trial in batch] == [level] * 3
    assert len({(trial.params["x"], trial.params["y"]) for trial in batch}) == 3


def test_an_own_model_serves_a_study_with_levels():
    study = filled(1, budget=24, strategy=emo.strategies.AMMCS(model=SingleTaskGP))
    assert len(study.ask(2)) == 2


def test_the_botorch_model_is_that_of_the_last_level():
    study, tested = filled(3), POINTS[56:61]
    view = study.to_botorch()
    points = view.encode(tested.assign(mesh="fine").to_dict("records"))
    means = view.model.posterior(points, observation_noise=True).mean.detach().numpy()
    expected = study.predict(tested)[["a_mean", "b_mean"]].to_numpy()
    assert means == pytest.approx(expected, abs=1e-5)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.integers(0, 60), st.integers(0, 20), st.floats(0.01, 30), st.floats(0, 1))
def test_cheap_runs_never_take_the_last_confirmation(cheap, dear, left, trust):
    taken = np.repeat([0.0, 1.0], [cheap, dear])[:, None]
    allowance = Spending(Levels(0, (0.1, 1.0), left), taken, taken[:0]).allowance(trust)
    assert 0 <= allowance <= left + 1e-6
    assert left < 1 or left - allowance >= 1 - 1e-6


def test_trust_grows_with_the_results_and_ignores_the_sign():
    few, many = (trust_in(np.array([[0.9, -0.9]]), np.array([n, n])) for n in (4, 400))
    assert 0 < few < many < 0.9**2
    assert many == pytest.approx(0.9**2, abs=0.03)


def test_a_quick_outcome_informs_a_slow_one_in_a_study_with_levels():
    def slow_error(outcomes):
        study = emo.Study([*DESIGN, MESH], GOALS[:1], outcomes=outcomes)
        for i, row in enumerate(POINTS[:48].to_dict("records")):
            a, level = wavy(**row)["a"], "fine" if i < 40 else "coarse"
            known = {"a": a if i < 7 or i >= 40 else None} | dict.fromkeys(outcomes, 3 - 2 * a)
            if known != {"a": None}:
                study.add(row | {"mesh": level}, known)
        return error(study)

    assert slow_error(["quick"]) < 0.4 * slow_error([])


def test_the_settings_fit_makes_the_model_of_every_level():
    sizes = set()

    class Counting(emo.strategies.AMMCS):
        def _settings(self):
            return Settings(fit=lambda data, memory: sizes.add(len(data.X)) or fit_gp(data, memory))

    filled(3, budget=24, strategy=Counting()).ask()
    assert sizes == {6, 50}
