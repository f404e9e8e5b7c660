import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.factory import domain_of

X, GOAL = emo.Real("x", 0, 1), emo.Minimize("f")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: emo.Real("t", 110, 30), "'t' has low=110.0 and high=30.0"),
        (lambda: emo.Integer("n", 3, 3), "'n' has low=3 and high=3"),
        (lambda: emo.Real("t", "30", 110), "'t': low must be a number, not '30'"),
        (lambda: emo.Real("t", 0, math.inf), "'t': high must be a finite number"),
        (lambda: emo.Real("t", math.nan, 1), "not nan"),
        (lambda: emo.Real("t", 0, 1, step=0), "step=0"),
        (lambda: emo.Real("t", 0, 1, step=2), "step=2"),
        (lambda: emo.Real("t", 0, 1, log=True), "no logarithm"),
        (lambda: emo.Real("t", 1, 2, log="no"), "True or False"),
        (lambda: emo.Integer("n", 0.5, 3), "whole number"),
        (lambda: emo.Ordinal("o", [1, "high"]), "all numbers or all text"),
        (lambda: emo.Ordinal("o", [1, 2, 1.0]), "1.0 twice"),
        (lambda: emo.Choice("c", []), "no choices"),
        (lambda: emo.Choice("c", "abc"), "must be a list"),
        (lambda: emo.Choice("c", {"a", "b"}), "order"),
        (lambda: emo.Choice("c", ["a", math.nan]), "not nan"),
        (lambda: emo.Choice("c", [(1, 2), (3, 4)]), r"\(1, 2\)"),
        (lambda: emo.Minimize(" "), "not blank"),
        (lambda: emo.Maximize("State"), "'State' is taken"),
        (lambda: emo.Study([X, X], [GOAL]), "'x' is used twice"),
        (lambda: emo.Study([X], [emo.Maximize("x")]), "'x' is used twice"),
        (lambda: emo.Study([X], [GOAL], outcomes=["note"]), "'note' is taken"),
        (lambda: emo.Study([], [GOAL]), "variables is empty"),
        (lambda: emo.Study([X], ["f"]), "Minimize"),
        (lambda: emo.Study([X], GOAL), "must be a list"),
        (lambda: emo.Study([X], [GOAL], seed=-1), "seed"),
        (lambda: emo.Study([X], [GOAL], budget=0), "budget"),
        (lambda: emo.Study([X], [GOAL], strategy="amcs"), "Did you mean 'ammcs'"),
        (lambda: emo.Study([X], [GOAL], strategy=emo.strategies.AMMCS), "Call it"),
        (lambda: emo.strategies.AMMCSPaper(tasks=0), "tasks"),
        (lambda: emo.strategies.AMMCS(initial_points=10**9), "limit of 10,000"),
        (lambda: emo.strategies.AMMCS(device="cuda:99"), "device='cuda:99'"),
        (lambda: emo.strategies.AMMCS(device="gpu"), "device='gpu'"),
        (lambda: emo.strategies.AMMCSPaper(utility="ei"), "no utility 'ei'"),
    ],
)
def test_a_bad_definition_is_named(make, message):
    with pytest.raises(emo.ExpensiveMOError, match=message) as caught:
        make()
    assert isinstance(caught.value, ValueError)


@st.composite
def variables(draw):
    low, width = draw(st.integers(-1000, 1000)), draw(st.integers(1, 10**6))
    unit, log = 10.0 ** draw(st.integers(-9, 6)), low > 0 and draw(st.booleans())
    levels = draw(st.lists(st.integers(-5, 1000), min_size=1, max_size=6, unique=True))
    ends = low * unit, (low + width) * unit
    options = [
        emo.Real("v", *ends, log=log),
        emo.Real("v", *ends, log=log, step=draw(st.integers(1, width)) * unit),
        emo.Integer("v", low, low + width, log=log),
        emo.Ordinal("v", levels),
        emo.Ordinal("v", [str(level) for level in levels]),
        emo.Choice("v", [*levels, None, "NA"]),
    ]
    return draw(st.sampled_from(options))


@given(variables(), st.lists(st.floats(-0.5, 1.5), min_size=1, max_size=5))
def test_any_coordinate_decodes_to_a_runnable_value_at_its_snapped_place(variable, coordinates):
    schema, points = Schema([variable], [GOAL]), np.array(coordinates)[:, None]
    domain = domain_of(schema)
    rows = domain._settings(points)
    np.testing.assert_allclose(schema.encode(rows), domain.snap(points), atol=1e-11)
    for value in (row["v"] for row in rows):
        if isinstance(variable, emo.Real | emo.Integer):
            assert variable.low <= value <= variable.high
            assert type(value) is (float if isinstance(variable, emo.Real) else int)
            if step := getattr(variable, "step", None):
                count = (value - variable.low) / step
                assert count == pytest.approx(round(count), abs=1e-6)
        else:
            assert value in (getattr(variable, "levels", None) or variable.choices)
    assert Schema.from_data(schema.to_data()).variables == (variable,)


def test_steps_are_the_decimals_that_a_person_would_write():
    study = emo.Study([emo.Real("x", 0.1, 0.75, step=0.1)], [GOAL])
    values = sorted(trial.params["x"] for trial in study.ask(7))
    assert values == [float(Decimal(k) / 10) for k in range(1, 8)]


def test_log_bounds_are_hit_exactly_and_the_middle_is_geometric():
    schema = Schema([emo.Real("x", 0.003, 300, log=True)], [GOAL])
    low, middle, high = (
        row["x"] for row in domain_of(schema)._settings(np.array([[0], [0.5], [1.0]]))
    )
    assert (low, high) == (0.003, 300)
    assert middle == pytest.approx(math.sqrt(0.9))


@pytest.mark.parametrize(
    ("levels", "places"), [([30, 10, 20], [1, 0, 0.5]), ([0.01, 0.1, 1], [0, 0.5, 1])]
)
def test_numeric_levels_lie_on_the_scale_that_spaces_them_evenly(levels, places):
    schema = Schema([emo.Ordinal("o", levels)], [GOAL])
    assert schema.encode([{"o": level} for level in levels])[:, 0] == pytest.approx(places)
