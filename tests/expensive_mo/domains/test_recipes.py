"""A few ingredients out of many. Proposals are checked by Python's own `eval` and by counting."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import stats

import expensive_mo as emo
from acquisition.space.variation import by_mutation
from expensive_mo.definition.schema import Schema
from expensive_mo.domains.factory import domain_of
from expensive_mo.strategies.registry import BUILT_IN
from mo_core.errors import InputError

GOALS = [emo.Minimize("f"), emo.Minimize("g")]


def names_of(count):
    return [f"x{j}" for j in range(count)]


def mixture(count, most=4, step=None):
    names = names_of(count)
    floors = [f"{name} == 0 or {name} >= 0.05" for name in names]
    rules = [f"{' + '.join(names)} == 1", f"nonzero({', '.join(names)}) <= {most}", *floors]
    return [emo.Real(name, 0, 1, step=step) for name in names], rules


def domain(variables, rules, **fixed):
    return domain_of(Schema(variables, GOALS, constraints=rules), fixed=fixed)


def drawn(variables, rules, count, **fixed):
    space = domain(variables, rules, **fixed)
    return space._settings(space.sample(count, np.random.default_rng(1)))


def amounts(rows):
    return np.array([list(row.values()) for row in rows])


def assert_can_be_run(params, variables, rules):
    """Counts and floors hold with no tolerance, and sums to within rounding."""
    for variable in variables:
        value = params[variable.name]
        if isinstance(variable, emo.Ordinal):
            assert value in variable.levels
            continue
        assert variable.low <= value <= variable.high
        if step := 1 if isinstance(variable, emo.Integer) else variable.step:
            steps = (value - variable.low) / step
            assert steps == pytest.approx(round(steps), abs=1e-9)
    scope = params | {"nonzero": lambda *values: sum(value != 0 for value in values)}
    for rule in rules:
        if "nonzero" in rule or " or " in rule:
            assert eval(rule, scope), (rule, params)
        else:
            left, sign, right = rule.rsplit(" ", 2)
            excess = eval(left, scope) - float(right)
            assert {"<=": excess, ">=": -excess, "==": abs(excess)}[sign] <= 1e-9, (rule, params)


@st.composite
def formulations(draw):
    """Variables, rules that a hidden point is known to satisfy, and a value of it to fix."""
    variables, hidden, rules = [], {}, []
    for name in names_of(draw(st.integers(3, 9))):
        variable, amount, floor = draw(
            st.sampled_from(
                [
                    (emo.Real(name, 0, 1), 0.4, 0.05),
                    (emo.Real(name, 0, 0.7), 0.3, 0.11),
                    (emo.Real(name, -0.7, 1.9), -0.3, None),
                    (emo.Real(name, -0.1, 2.3), 0.9, 0.3),
                    (emo.Real(name, -2, 0), -0.5, None),
                    (emo.Real(name, 0, 1, step=0.05), 0.35, 0.12),
                    (emo.Real(name, -0.3, 0.9, step=0.1), -0.2, None),
                    (emo.Integer(name, -2, 3), 2, 2),
                    (emo.Ordinal(name, [0, 0.1, 0.5, 2]), 0.5, 0.5),
                ]
            )
        )
        variables.append(variable)
        hidden[name] = amount if draw(st.booleans()) else 0
        if floor and draw(st.booleans()):
            rules.append(f"{name} == 0 or {name} >= {floor}")
    groups = st.lists(st.sampled_from(list(hidden)), min_size=2, unique=True)
    for group in draw(st.lists(groups, min_size=1, max_size=3)):
        used = sum(hidden[name] != 0 for name in group)
        least, most = used - draw(st.integers(0, 2)), used + draw(st.integers(0, 1))
        rules.append(f"{max(least, 0)} <= nonzero({', '.join(group)}) <= {most}")
    if sign := draw(st.sampled_from(["==", "<=", ">=", None])):
        rules.append(f"{' + '.join(hidden)} {sign} {round(sum(hidden.values()), 6)}")
    if draw(st.booleans()):
        rules.append(f"x0 * x1 + x2 <= {hidden['x0'] * hidden['x1'] + hidden['x2'] + 0.1:.6f}")
    fixed = {"x1": hidden["x1"]} if draw(st.booleans()) else {}
    return [*variables, emo.Real("z", 0, 1)], rules, fixed


@seed(5)
@settings(max_examples=20)
@given(formulations())
def test_every_proposal_can_be_run(formulation):
    class Wild:
        name = "wild"

        def propose(self, request):
            space, rng = request.domain, request.rng
            points = space.sample(6, rng)
            wild = rng.normal(0.5, 1, points.shape)
            return emo.strategies.Proposal(
                np.vstack([points, wild, by_mutation(space, points, rng)])
            )

    variables, rules, fixed = formulation
    batch = emo.Study(variables, GOALS, constraints=rules, strategy=Wild()).ask(18, fixed=fixed)
    assert len({tuple(trial.params.values()) for trial in batch}) == 18
    for trial in batch:
        assert_can_be_run(trial.params, variables, rules)
        assert fixed.items() <= trial.params.items()


@pytest.mark.filterwarnings("ignore:Failed to compile")
@pytest.mark.parametrize("name", BUILT_IN)
def test_each_strategy_proposes_recipes_or_refuses_by_name(name):
    variables, rules = mixture(4, most=2)
    kind, refusal = BUILT_IN[name], None
    strategy = kind(initial_points=6) if hasattr(kind, "initial_points") else kind()
    try:
        study = emo.Study(variables, GOALS, constraints=rules, strategy=strategy)
        for trial in (first := study.ask(6)):
            study.tell(trial.id, {"f": trial.params["x0"], "g": (trial.params["x1"] - 0.4) ** 2})
        batch = first + study.ask(1)
    except InputError as error:
        refusal = str(error)
    if refusal:
        assert repr(name) in refusal
        return
    assert len(batch) == 7
    for trial in batch:
        assert_can_be_run(trial.params, variables, rules)


def test_supports_of_one_size_are_equally_likely_and_amounts_avoid_the_floor():
    X = amounts(drawn(*mixture(6, most=3), 2000))
    full = X[np.count_nonzero(X, axis=1) == 3]
    supports = Counter(tuple(np.flatnonzero(row)) for row in full)
    assert set(supports) == set(itertools.combinations(range(6), 3))
    assert stats.chisquare(list(supports.values())).pvalue > 0.001
    assert set(np.count_nonzero(X, axis=1)) == {1, 2, 3}
    assert np.mean(np.isclose(full[full > 0], 0.05)) < 0.01


def test_a_limit_on_the_sum_is_not_always_reached():
    variables, rules = mixture(6)
    sums = amounts(drawn(variables, [rules[0].replace("==", "<="), *rules[1:]], 300)).sum(axis=1)
    assert sums.max() <= 1
    assert np.mean(sums > 0.9999) < 0.05


@pytest.mark.parametrize("step", [None, 0.01])
def test_rare_supports_are_found_among_sixty_ingredients(step):
    variables, rules = mixture(60, step=step)
    rules += ["x3 >= 0.1", "x40 + x41 >= 0.2", "x17 - x18 >= 0.06"]
    rows = drawn(variables, rules, 30)
    for row in rows:
        assert_can_be_run(row, variables, rules)
    assert len({tuple(row.values()) for row in rows}) == 30
    assert amounts(rows).any(axis=0).sum() > 12


def test_snapping_keeps_the_largest_amounts_and_leaves_a_recipe_alone():
    space = domain(*mixture(6, most=3))
    snapped = space.snap(np.array([[0.4, 0.1, 0.3, 0.01, 0.15, 0], [0.95, 0.04, 0.01, 0, 0, 0]]))
    expected = [[0.45, 0, 0.35, 0, 0.2, 0], [0.95, 0.05, 0, 0, 0, 0]]
    np.testing.assert_allclose(snapped, expected, rtol=1e-9)
    np.testing.assert_array_equal(space.snap(snapped), snapped)


def test_mutation_gives_a_whole_amount_to_every_unused_ingredient():
    parents = np.tile([0.5, 0.3, 0.2, 0, 0, 0, 0, 0], (4000, 1))
    children = by_mutation(domain(*mixture(8, most=3)), parents, np.random.default_rng(0))
    swaps = children[(children[:, 0] == 0) & np.isclose(children[:, 1:3], [0.3, 0.2]).all(axis=1)]
    assert set(np.argwhere(np.isclose(swaps, 0.5))[:, 1]) == {3, 4, 5, 6, 7}


def test_an_unused_amount_is_zero_in_any_range_around_zero():
    ranges = np.random.default_rng(0).uniform(0.1, 9, (40, 2)).round(2).tolist()
    variables = [emo.Real(f"x{j}", -low, high) for j, (low, high) in enumerate(ranges)]
    X = amounts(drawn(variables, [f"nonzero({', '.join(names_of(40))}) == 2"], 100))
    assert (np.count_nonzero(X, axis=1) == 2).all()
    assert 0.3 < np.mean(X[X != 0] < 0) < 0.7


def test_a_sum_of_zero_is_met_where_every_term_must_be_zero():
    variables = [emo.Real(name, -0.7, 1.9) for name in names_of(4)]
    X = amounts(drawn(variables, ["nonzero(x0, x1) == 0", "x0 + x1 + x2 == 0"], 5))
    assert not X[:, :3].any()


def test_a_fixed_ingredient_counts_unless_it_is_zero():
    X = amounts(drawn(*mixture(8, most=3), 100, x0=0.2, x1=0.0))
    assert (X[:, :2] == [0.2, 0]).all()
    assert np.count_nonzero(X[:, 2:], axis=1).max() == 2


def test_a_few_recipes_in_a_large_grid_are_all_listed():
    variables = [emo.Integer(name, 0, 3) for name in names_of(20)]
    space = domain(variables, [f"1 <= nonzero({', '.join(names_of(20))}) <= 2"])
    assert space.size == 20 * 3 + math.comb(20, 2) * 9


def test_too_few_ingredients_to_reach_the_sum_are_refused_with_the_rules():
    variables = [emo.Real(name, 0, 0.3) for name in names_of(5)]
    with pytest.raises(InputError, match=r"== 1' and 'nonzero\(.*\) <= 3' together"):
        emo.Study(variables, GOALS, constraints=mixture(5, most=3)[1])


def test_conditional_ingredients_are_drawn_by_their_supports():
    names = list("abcdef")
    parts = [emo.Real(n, 0, 1, when="base == 'oil'" if n in "ef" else None) for n in names]
    rules = [" + ".join(names) + " == 1", f"nonzero({', '.join(names)}) <= 2", "e == 0 or e >= 0.3"]
    variables = [*parts, emo.Choice("base", ["oil", "water"])]
    study = emo.Study(variables, [emo.Minimize("y")], constraints=rules, strategy="random")
    assert study._now().domain.has_ingredients
    study.ask(120)
    table = study.trials()
    amounts = table[names].astype(float).fillna(0)
    np.testing.assert_allclose(amounts.sum(axis=1), 1)
    assert (amounts > 0).sum(axis=1).max() == 2
    assert amounts["e"][amounts["e"] > 0].between(0.3, 1).sum() == (amounts["e"] > 0).sum() > 3
    assert 30 < (table["base"] == "water").sum() < 90


def test_new_points_take_few_draws_even_if_the_taken_ones_came_from_the_same_generator(monkeypatch):
    domain, draws = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("y")])._now().domain, []
    taken, sample = np.random.default_rng(0).random((20_000, 1)), domain.sample
    monkeypatch.setattr(domain, "sample", lambda n, rng: draws.append(n) or sample(n, rng))
    assert len(domain.sample_new(1, taken, np.random.default_rng(0))) == 1
    assert len(draws) < 10
