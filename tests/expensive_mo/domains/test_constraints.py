"""Constraints on variables, judged here by Python's own arithmetic on the proposed values."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import expensive_mo as emo
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.factory import domain_of

GOALS = [emo.Minimize("f"), emo.Maximize("yield")]
VARIABLES = [
    emo.Real("temperature", 30, 110),
    emo.Integer("n", 1, 8),
    emo.Real("flow (mL/min)", 0, 2, step=0.1),
    emo.Choice("catalyst", ["Pd", "Ni", "None"]),
    emo.Ordinal("stirring", ["slow", "medium", "fast"]),
    emo.Choice("dry", [True, False]),
]


def campaign(variables, constraints, batches=(8, 4), **options):
    """The proposals of an initial design and of a model."""
    strategy = emo.strategies.AMMCS(initial_points=batches[0])
    study = emo.Study(
        variables, GOALS, constraints=constraints, **({"strategy": strategy} | options)
    )
    rows = []
    for count in batches:
        for trial in study.ask(count):
            numbers = [value for value in trial.params.values() if not isinstance(value, str)]
            study.tell(trial.id, {"f": numbers[0] + numbers[-1] ** 2, "yield": sum(numbers[:2])})
            rows.append(trial.params)
    assert len({tuple(row.values()) for row in rows}) == sum(batches)
    return rows


def parts(names, high=100, **options):
    return [emo.Real(name, 0, high, **options) for name in names]


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("temperature + 10 * n <= 100", lambda t, n, **_: t + 10 * n <= 100),
        ("40 < temperature / 2 ≤ 45", lambda t, **_: 80 < t <= 90),
        ("not (catalyst == 'Pd' and temperature > 50)", lambda t, c, **_: c != "Pd" or t <= 50),
        ("catalyst in ['Ni', 'None'] or n = 3", lambda c, n, **_: c != "Pd" or n == 3),
        ("stirring >= 'medium' and not dry", lambda s, d, **_: s != "slow" and not d),
        ("`flow (mL/min)` > 0.3", lambda q, **_: q > 0.3),
        ("`flow (mL/min)` * n == 1.2", lambda q, n, **_: round(10 * q) * n == 12),
        ("pi * n^2 <= exp(3) + -min(n, 2)", lambda n, **_: n <= 2),
        ("log(temperature - 60) >= 2", lambda t, **_: t >= 60 + math.e**2),
        ("(n > 4) + (temperature > 70) <= 1", lambda n, t, **_: n <= 4 or t <= 70),
        ("n % 2 != 0 and n not in (5, 7)", lambda n, **_: n in (1, 3)),
    ],
)
def test_a_constraint_means_what_python_would_make_of_it(text, oracle):
    free = domain_of(Schema(VARIABLES, GOALS))
    rows = free._settings(free.sample(400, np.random.default_rng(0)))
    study = emo.Study(VARIABLES, GOALS, constraints=[text], strategy="random")
    with pytest.warns(emo.ExpensiveMOWarning, match="cannot be on the front") as caught:
        study.read(pd.DataFrame(rows).assign(f=0, **{"yield": 0}))
    assert [str(each.message).count(" break ") for each in caught] == [1]

    def allowed(row):
        return oracle(**dict(zip("tnqcsd", row.values(), strict=True)))

    expected = [i for i, row in enumerate(rows) if allowed(row)]
    assert 0 < len(expected) < len(rows)
    assert study.pareto()["trial"].tolist() == expected
    assert all(allowed(trial.params) for trial in study.ask(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temprature <= 90", "Did you mean 'temperature'"),
        ("Yield >= 5", "Did you mean 'yield'"),
        ("temp <= 90", "Did you mean 'temperature'"),
        ("impurity < 1 and impurty > 0", "Did you mean 'impurity'"),
        ("catalyst != 'pd'", "Did you mean 'Pd'"),
        ("catalyst != Pd", "'quotes'"),
        ("catlyst == 'Pd'", "Did you mean 'catalyst'"),
        ("catalyst < 'Pd'", "no order"),
        ("catalyst + 1 <= 2", "not a number"),
        ("flow (mL/min) <= 1", "backticks"),
        ("2n <= 5", "products"),
        ("n + 1", "compares nothing"),
        ("n <=", "cannot be read"),
        ("1 <= 2", "names no variable"),
        ("state <= 2", "our own tables"),
        ("n.real <= 2", "cannot be read"),
        ("__import__('os') == 1", "no known function"),
        ("sqrt(n, 2) <= 1", "Give it one"),
        ("n[0] <= 1", "where a number belongs"),
        ("n <= 1e999", "limit of 1e150"),
        ("n <= 9 ** 9 ** 9 ** 9 - 9 ** 9 ** 9 ** 9", "No point"),
        ("(" * 300 + "n" + ")" * 300 + " <= 1", "limit of 150"),
        ("-" * 2000 + "n <= 1", "limit of 150"),
        ("n + " * 2000 + "n <= 1", "limit of 5,000"),
        (5, "must be text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_constraint_is_named(text, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        emo.Study(VARIABLES, GOALS, constraints=[text])


def test_a_name_that_is_listed_or_plainly_new_is_an_outcome():
    constraints = ["temp <= 5", "g1 + g2 <= 0", "impurity <= 1 and lambda > 0"]
    study = emo.Study(
        VARIABLES, [emo.Maximize("purity")], constraints=constraints, outcomes=["temp"]
    )
    assert list(study.trials())[8:-1] == ["purity", "temp", "g1", "g2", "impurity", "lambda"]


@pytest.mark.parametrize(
    ("variables", "conflict"),
    [
        (parts("abc"), ["a + b >= 150", "a + 2 * b <= 160"]),
        (parts("abc", step=5), ["a + b + c == 101"]),
        (parts("abcdefgh", step=2), ["a + b + c + d + e + g + h == 101"]),
        (parts("abc"), ["a * b >= 9000", "a <= 50"]),
    ],
)
def test_contradictory_constraints_are_named_and_no_others(variables, conflict, tmp_path):
    with pytest.raises(ValueError, match="No point") as caught:
        emo.Study(variables, [GOALS[1]], constraints=["c <= 90", *conflict], path=tmp_path / "s.db")
    assert all(text in str(caught.value) for text in conflict)
    assert "c <= 90" not in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_two_mixtures_on_steps_sum_exactly():
    variables = parts("abcdeg", step=5) + parts("xyz", 1, step=0.01)
    rows = campaign(variables, ["a + b + c + d + e + g == 100", "x + y + z == 1", "a >= 2 * b"])
    for row in rows:
        assert sum(row[name] for name in "abcdeg") == 100
        assert sum(round(100 * row[name]) for name in "xyz") == 100
        assert row["a"] >= 2 * row["b"]


@pytest.mark.parametrize(("sign", "others"), [("<=", 10), ("==", 9)])
def test_ten_parts_are_sampled_uniformly(sign, others):
    """Each part of a uniform point in a simplex has a beta law."""
    names = [f"x{j}" for j in range(10)]
    schema = Schema(parts(names, 1), GOALS, constraints=[f"{' + '.join(names)} {sign} 1"])
    points = domain_of(schema).sample(500, np.random.default_rng(0))
    for column in points.T:
        assert scipy.stats.kstest(column, scipy.stats.beta(1, others).cdf).statistic < 0.11
    assert scipy.stats.kstest(points.ravel(), scipy.stats.beta(1, others).cdf).statistic < 0.03


def test_a_nonlinear_equality_and_a_flat_pair_of_inequalities_hold():
    for row in campaign(parts("abcd", 1), ["a^2 + b^2 == 0.5", "c + d <= 1", "c + d >= 1"]):
        assert (row["a"] ** 2 + row["b"] ** 2, row["c"] + row["d"]) == pytest.approx(
            (0.5, 1), abs=1e-10
        )


def test_the_search_reaches_a_corner_of_the_allowed_region():
    study = emo.Study(parts("abc", 1), [GOALS[1]], constraints=["a + b + c == 1", "a <= 0.6"])
    for _ in range(6):
        for trial in study.ask(2):
            study.tell(trial.id, {"yield": 3 * trial.params["a"] + trial.params["b"]})
    assert study.pareto()["yield"].max() == pytest.approx(2.2, abs=0.005)


def test_a_small_part_of_a_huge_grid_is_used_up_exactly():
    variables = [emo.Integer(f"x{j}", 0, 9) for j in range(9)]
    constraint = " + ".join(variable.name for variable in variables) + " == 2"
    study = emo.Study(variables, GOALS, constraints=[constraint])
    with pytest.warns(emo.ExpensiveMOWarning, match=f"Only {math.comb(10, 2)} of the 50"):
        assert len({tuple(trial.params.values()) for trial in study.ask(50)}) == 45


def test_a_billion_combinations_are_searched_without_being_listed():
    variables = [emo.Integer(f"x{j}", 0, 9) for j in range(9)]
    assert all(row["x0"] != row["x1"] for row in campaign(variables, ["x0 != x1"]))


@st.composite
def spaces(draw):
    """Variables, and constraints that a hidden point satisfies."""
    variables, hidden = [], {}
    for name in "abcde"[: draw(st.integers(3, 5))]:
        low, step, steps = (
            draw(st.integers(-3, 3)),
            draw(st.sampled_from([0.1, 0.25, 1, 5])),
            draw(st.integers(8, 40)),
        )
        kind = draw(st.sampled_from(["real", "steps", "integer", "levels"]))
        step = 1 if kind == "integer" else step
        values = [round(low + k * step, 6) for k in range(steps + 1)]
        options = {
            "real": emo.Real(name, low, values[-1]),
            "steps": emo.Real(name, low, values[-1], step=step),
            "integer": emo.Integer(name, low, low + steps),
            "levels": emo.Ordinal(name, values),
        }
        variables.append((options[kind], None if kind == "real" else values))
        hidden[name] = values[draw(st.integers(2, steps - 2))]
    shapes = ["a + b + c", "a - 2 * c", "a * b", "b ** 2 + c ** 2", "3 * b + c"]
    constraints = ["not (kind == 'x' and a > 1)"]
    for i, shape in enumerate(
        draw(st.lists(st.sampled_from(shapes), min_size=1, max_size=3, unique=True))
    ):
        sign = draw(st.sampled_from(["<=", ">=", "=="] if i == 0 else ["<=", ">="]))
        slack = {"<=": 0.5, ">=": -0.5, "==": 0}[sign]
        constraints.append(f"{shape} {sign} {round(eval(shape, dict(hidden)) + slack, 9)}")
    return variables, constraints


def assert_allowed(row, variables, constraints):
    for variable, values in variables:
        value = row[variable.name]
        assert value in values if values else variable.low <= value <= variable.high
    assert row["kind"] == "y" or row["a"] <= 1 + 1e-9
    for text in constraints[1:]:
        *shape, sign, bound = text.split()
        excess = eval(" ".join(shape), dict(row)) - float(bound)
        assert {"<=": excess, ">=": -excess, "==": abs(excess)}[sign] <= 1e-7


@given(spaces(), st.integers(0, 100))
def test_whatever_a_strategy_proposes_becomes_a_point_that_can_be_run(space, seed):
    class Wild:
        name = "wild"

        def propose(self, request):
            return emo.strategies.Proposal(request.rng.normal(0.5, 1, (4, request.domain.dim)))

    variables = [variable for variable, _ in space[0]] + [
        emo.Choice("kind", ["x", "y"]),
        emo.Real("z", 0, 1),
    ]
    study = emo.Study(variables, GOALS, constraints=space[1], strategy=Wild(), seed=seed)
    batch = study.ask(8)
    assert len({tuple(trial.params.values()) for trial in batch}) == 8
    for trial in batch:
        assert_allowed(trial.params, *space)


@settings(max_examples=6)
@given(spaces())
def test_the_default_proposes_only_points_that_can_be_run(space):
    variables = [variable for variable, _ in space[0]] + [
        emo.Choice("kind", ["x", "y"]),
        emo.Real("z", 0, 1),
    ]
    for row in campaign(variables, space[1]):
        assert_allowed(row, *space)


@given(st.integers(0, 12), st.sampled_from(["<=", "==", ">"]), st.integers(-2, 3))
def test_a_finite_space_holds_just_the_points_that_brute_force_finds(bound, sign, weight):
    text = f"a + {weight} * b + c {sign} {bound}"
    variables = [emo.Integer(name, 0, 5) for name in "abc"]
    domain = domain_of(Schema(variables, GOALS, constraints=[text]))
    grid = (dict(zip("abc", point, strict=True)) for point in itertools.product(range(6), repeat=3))
    assert domain.size == sum(eval(text, point) for point in grid)
