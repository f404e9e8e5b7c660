"""The gest generator, once its study has been redefined with scenarios."""

import numpy as np
import pytest

import expensive_mo as emo

VOCS = pytest.importorskip("gest_api.vocs").VOCS
CORNERS = {"low": {"volts": 1.62}, "high": {"volts": 1.98}}


def redefined(**parts):
    from expensive_mo.integrations.gest import AMMCSGenerator

    vocs = VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE"}, **parts)
    generator = AMMCSGenerator(vocs, strategy="random")
    generator.study.redefine(variables=[emo.Real("x", 0, 1), emo.Scenario("corner", CORNERS)])
    return generator


def test_a_point_has_its_scenarios_settings_and_a_result_must_agree_with_them():
    generator = redefined()
    (point,) = generator.suggest(1)
    assert point["volts"] == CORNERS[point["corner"]]["volts"]
    with pytest.raises(emo.ExpensiveMOError, match="volts is 5, but the run's scenario has"):
        generator.ingest([point | {"volts": 5, "f": 1}])
    with pytest.raises(emo.ExpensiveMOError, match="'corner'"):
        generator.ingest([{"x": point["x"], "f": 1}])
    generator.ingest([point | {"volts": np.float32(point["volts"]), "f": 1}])
    assert generator.study.trials()["state"].tolist() == ["completed"]


def test_a_constant_does_not_replace_a_scenarios_setting():
    generator = redefined(constants={"volts": 1.8})
    with pytest.raises(emo.ExpensiveMOError, match="'volts' is a constant in the VOCS"):
        generator.suggest(1)
    assert generator.study.trials().empty
    del generator.vocs.constants["volts"]
    assert generator.suggest(1)[0]["volts"] in (1.62, 1.98)
