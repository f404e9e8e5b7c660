"""The study that a table suggests. Every table here is invented."""

import itertools
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from expensive_mo import Choice, Integer, Ordinal, Real
from expensive_mo.domains.factory import checked_domain
from expensive_mo.sheets.files import Upload
from expensive_mo.sheets.inference import Corrections, Range, guess_study
from expensive_mo.sheets.inference.guess import option
from mo_core.errors import InputError


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def guess(columns, goal="y", **said):
    """The guess for these columns. Unless it is among them, the objective is added last."""
    frame = pd.DataFrame(columns)
    if goal and goal not in frame:
        frame[goal] = np.random.default_rng(1).uniform(20, 90, len(frame)).round(1)
    source = Upload("t.csv", frame.to_csv(index=False).encode())
    return guess_study(source, Corrections(goals={goal: "maximize"} if goal else {}, **said))


def roles(found):
    return {column.name: column.role for column in found.columns if column.role != "objective"}


def flags(found):
    return [doubt.flag for doubt in found.doubts]


def proposals(found):
    schema = found.schema()
    domain = checked_domain(schema, None)
    points = domain.sample(50, np.random.default_rng(0))
    return pd.DataFrame(schema.settled(domain._settings(points)))


def grid(**levels):
    return pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))


def parts(rng, rows, names, total, digits):
    shares = total * rng.dirichlet(np.full(len(names), 2.0), rows)
    return dict(zip(names, shares.round(digits).T, strict=True))


@pytest.mark.parametrize(
    ("total", "digits", "count"), [(1, 2, 3), (450, 0, 3), (1, 15, 3), (100, 0, 13)]
)
def test_a_rounded_mixture_among_other_columns_is_kept(rng, total, digits, count):
    names = [f"p{i}" for i in range(count)]
    mixed = parts(rng, 40, names, total, digits)
    found = guess({"p0": mixed["p0"], "oven": rng.integers(150, 220, 40), **mixed})
    assert found.constraints == (f"{' + '.join(names)} == {total}",)
    np.testing.assert_allclose(proposals(found)[names].sum(axis=1), total, rtol=1e-9)


@pytest.mark.parametrize("constant", [0.1, 0.8, 5])
def test_a_mixture_leaves_room_for_a_constant_ingredient_and_keeps_a_small_one(rng, constant):
    mixed = {name: rng.uniform(3, 15, 12).round(1) for name in ("oil", "wax", "glycerin")}
    mixed["gum"] = rng.uniform(0, 0.5, 12).round(1)
    water = (100 - constant - sum(mixed.values())).round(1)
    found = guess({"water": water, **mixed, "preservative": constant})
    assert found.constraints == (f"water + oil + wax + glycerin + gum == {100 - constant:g}",)


def test_rows_that_miss_the_total_are_named(rng):
    mixed = parts(rng, 12, ["oil", "wax", "water"], 100, 1)
    mixed["wax"][[2, 7]] += 10
    found = guess(mixed)
    assert found.constraints == ("oil + wax + water == 100",)
    assert "In rows 4, 9, oil + wax + water is not 100" in found.doubts[0].text
    assert guess(mixed, rules=False).constraints == ()


def test_a_total_that_only_most_rows_meet_is_offered(rng):
    mixed = parts(rng, 30, ["oil", "wax", "water"], 100, 1)
    mixed["wax"][:12] += rng.uniform(10, 60, 12).round()
    found = guess(mixed)
    assert found.constraints == ()
    assert option("--constraint", "oil + wax + water == 100") in flags(found)


def test_two_mixtures_and_a_rare_ingredient(rng):
    first, second = parts(rng, 30, "abc", 100, 1), parts(rng, 30, "de", 1, 2)
    rare = np.where(np.arange(30) % 10 == 0, 0.5, 0)
    found = guess(first | {"a": (first["a"] - rare).round(1), "gum": rare} | second)
    assert found.constraints == ("a + b + c + gum == 100", "d + e == 1")


def test_a_blank_part_of_a_mixture_is_none_of_it():
    found = guess(
        {
            "Se": [50, None, 20, 70, None, 35, 10, 100],
            "Te": [50, 60, None, 10, 15, 35, 80, None],
            "S": [None, 40, 80, 20, 85, 30, 10, None],
        }
    )
    assert found.constraints == ("Se + Te + S == 100",)
    assert found.layout.blank_as_zero == ("Se", "Te", "S")


def test_parts_without_their_filler_stay_below_the_whole():
    table = grid(a=range(0, 101, 20), b=range(0, 101, 20), c=range(0, 101, 20))
    assert guess(table[table.sum(axis=1) <= 100]).constraints == ("a + b + c <= 100",)


def test_a_recipe_by_the_cubic_metre_keeps_its_mass_and_loses_its_ratios(rng):
    cement, ash, water = (rng.integers(*ends, 25) for ends in ((220, 450), (0, 150), (150, 210)))
    sand = rng.integers(600, 900, 25)
    gravel = (2.65 * (980 - cement / 3.15 - ash / 2.3 - water) - sand).round()
    recipes = pd.DataFrame(
        {
            "Mix": [f"M{i}" for i in range(25)],
            "w/b": (water / (cement + ash)).round(2),
            "cement": cement,
            "fly ash": ash,
            "binder": cement + ash,
            "ash (%)": (100 * ash / (cement + ash)).round(1),
            "water": water,
            "sand": sand,
            "gravel": gravel,
        }
    )
    found = guess(recipes.merge(pd.DataFrame({"age": [3, 7, 28]}), how="cross"))
    amounts = ["cement", "fly ash", "water", "sand", "gravel"]
    assert found.named("setting") == [*amounts, "age"]
    assert (found.named("label"), found.named("derived")) == (["Mix"], ["w/b", "binder", "ash (%)"])
    assert "Each Mix has rows at several values of age" in str(found.doubts)
    past, new = recipes[amounts].sum(axis=1), proposals(found)[amounts].sum(axis=1)
    assert past.min() - 25 <= new.min() <= new.max() <= past.max() + 25


def test_a_total_that_must_be_a_setting_is_tied_to_its_parts(rng):
    salt, sugar = rng.integers(5, 15, 10), rng.integers(8, 30, 10)
    table = {"salt": salt, "sugar": sugar, "solids": salt + sugar}
    assert roles(guess(table))["solids"] == "derived"
    new = proposals(guess(table, roles={"solids": "setting"}))
    assert (new["solids"] == new["salt"] + new["sugar"]).all()


def test_products_and_weighted_sums_are_derived(rng):
    table = grid(power=[150, 200, 280], speed=[600, 900, 1300], hatch=[0.08, 0.1, 0.13])
    table["E"] = (table["power"] / table["speed"] / table["hatch"] / 0.03).round(1)
    assert roles(guess(table))["E"] == "derived"
    a, b, c = rng.uniform(1, 9, (3, 20)).round(1)
    assert guess({"a": a, "b": b, "c": c, "z": 3 * a + 0.7 * b}).named("derived") == ["z"]


def test_a_response_surface_design_keeps_only_its_real_factors(rng):
    star = [tuple(s * 1.682 * np.eye(3)[j]) for j in range(3) for s in (-1, 1)]
    coded = np.array([*itertools.product((-1, 1), repeat=3), *star, *[(0, 0, 0)] * 6]) + 0.0
    order, repeats = rng.permutation(20), rng.integers(40, 90, (2, 20))
    found = guess(
        {
            "StdOrder": order + 1,
            "RunOrder": range(1, 21),
            "PtType": np.repeat([1, -1, 0], [8, 6, 6])[order],
            "Blocks": np.repeat([1, 2], 10),
            **dict(zip(("x1", "x2", "x3"), coded[order].T, strict=True)),
            "T (°C)": (60 + 10 * coded[order, 0]).round(1),
            "pH": (7 + coded[order, 1]).round(2),
            "Haze": rng.uniform(1, 5, 20).round(2),
            "Rep 1": repeats[0],
            "Rep 2": repeats[1],
            "y": repeats.mean(axis=0),
            "SD": repeats.std(axis=0).round(2),
            "Date": [f"2026-03-{day + 1:02}" for day in range(20)],
        }
    )
    assert found.named("setting") == ["x3", "T (°C)", "pH"]
    assert found.named("label") == ["StdOrder", "RunOrder", "PtType", "Date"]
    assert found.named("outcome") == ["Haze", "Rep 1", "Rep 2"]
    assert found.named("ignored") == ["SD"]
    assert (found.named("block"), found.constraints) == (["Blocks"], ())


@pytest.mark.parametrize("levels", [(-1, 1), (1, 2), (10, 20), ("-", "+")])
def test_every_factor_of_a_saturated_design_is_a_setting(levels):
    a, b, c = np.array(list(itertools.product((0, 1), repeat=3))).T
    columns = [a, b, c, a ^ b, a ^ c, b ^ c, a ^ b ^ c]
    found = guess({n: np.take(levels, x) for n, x in zip("ABCDEFG", columns, strict=True)})
    assert (found.named("setting"), found.constraints) == (list("ABCDEFG"), ())


def test_the_level_numbers_of_an_orthogonal_array_give_way_to_real_values():
    table = grid(A=[1, 2, 3, 4], B=[1, 2, 3, 4])
    table = table.assign(tool=[f"T{a}" for a in table["A"]], speed=40 * table["B"])
    assert guess(table).named("setting") == ["tool", "speed"]


def test_changing_one_factor_at_a_time_makes_no_rule():
    base = {"oil": 30, "wax": 20, "water": 50, "hours": 2}
    rows = [base | {name: base[name] * k} for name in base for k in (0.5, 0.8, 1.5)]
    found = guess([base, *rows])
    assert (found.named("setting"), found.constraints, found.doubts) == (list(base), (), ())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(6, 40), st.integers(2, 7), st.integers(0, 2))
def test_independent_settings_get_no_rule(seed, rows, count, digits):
    rng = np.random.default_rng(seed)
    values = rng.uniform(10, 60, (rows, count)).round(digits)
    found = guess({f"k{j}": column for j, column in enumerate(values.T)})
    assert (len(found.variables), found.constraints) == (count, ())
    for variable, column in zip(found.variables, values.T, strict=True):
        assert variable.low <= column.min() < column.max() <= variable.high


def test_a_ligands_numbers_describe_it_and_a_recipes_are_set():
    table = grid(key=["L1", "L2", "L3", "L4"], hours=[1, 4, 16])
    table["u"], table["v"] = np.repeat([[1.2, 3.4, 2.2, 0.7], [55, 48, 61, 40]], 3, axis=1)
    ligands = guess(table.rename(columns={"key": "ligand"}))
    assert ligands.variables[0].descriptors["L2"] == (3.4, 48)
    assert guess(table.rename(columns={"key": "recipe"})).named("setting") == ["hours", "u", "v"]
    assert flags(guess(table))[0] == "--variable key"
    assert guess(table, roles={"key": "setting"}).named("descriptor") == ["u", "v"]
    assert guess(table, roles={"u": "descriptor"}).named("setting") == ["key", "hours"]
    with pytest.raises(InputError, match="'hours' cannot be a descriptor"):
        guess(table, roles={"hours": "descriptor"})


def test_a_product_that_names_a_pair_of_choices_is_no_setting():
    table = grid(amine=["TEA", "NMM", "Py"], halide=["PhBr", "PhI"], hours=[1, 4, 16])
    table["product_smiles"] = table["amine"] + table["halide"]
    assert guess(table).named("setting") == ["amine", "halide", "hours"]


def test_a_batch_with_its_own_properties_may_be_a_material():
    table = grid(batch=[1, 2, 3, 4], k=[10, 30, 70])
    table["u"], table["v"] = np.repeat([[1.2, 3.4, 2.2, 0.7], [55, 48, 61, 40]], 3, axis=1)
    assert [column.name for column in guess(table).columns if not column.sure] == [
        "batch",
        "u",
        "v",
    ]
    assert flags(guess(table))[0] == "--variable batch --descriptor u --descriptor v"
    found = guess(table, roles={"batch": "setting", "u": "descriptor", "v": "descriptor"})
    assert found.variables[0].descriptors[2] == (2, 3.4, 48)


def test_numbered_columns_are_sure_settings_only_if_there_are_no_others(rng):
    numbered = {f"m{j}": rng.uniform(1, 9, 12).round(2) for j in range(3)}
    assert all(column.sure for column in guess(numbered).columns)
    found = guess({"diet": list("ABC") * 4} | numbered)
    assert [column.name for column in found.columns if not column.sure] == list(numbered)


def test_the_number_of_a_furnace_load_is_no_setting():
    table = grid(heat=range(1, 7), coating=["C1", "C2", "C3"])
    table["oven"] = np.repeat([360, 370, 380, 380, 370, 360], 3)
    found = guess(table)
    assert found.variables == [Choice("coating", ["C1", "C2", "C3"]), Integer("oven", 360, 380)]


@pytest.mark.parametrize("unused", [0, None, "-"])
def test_a_loading_without_a_catalyst_is_inactive(unused):
    table = {
        "catalyst": ["none", "Pd", "Ni", "Pd", "none", "Ni", "Pd"],
        "loading": [unused, 1, 2.5, 5, unused, 4, 2],
        "minutes": [10, 20, 30, 40, 50, 25, 15],
    }
    new = proposals(guess(table))
    assert (new["loading"].isna() == (new["catalyst"] == "none")).all()
    assert new["loading"].min() >= 1


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("Run No.", [3, 1, 2, 8, 5, 6, 7, 9], "label"),
        ("%No", range(1, 9), "label"),
        ("Entry", ["1", "2", "3c", "4", "5d", "6", "7", "8"], "label"),
        ("tag", list("qwertyui"), "label"),
        ("operator", ["Ana", "Ben"] * 4, "label"),
        ("plate", list("AAAABBBB"), "block"),
        ("salt_g", [3, 1, 2, 8, 5, 6, 7, 4], "setting"),
        ("Run time", [3, 1, 2, 8, 5, 6, 7, 4], "setting"),
        ("Batch size", [10, 20] * 4, "setting"),
        ("number of passes", [1, 2, 3, 4] * 2, "setting"),
        ("day", [1, 7] * 4, "setting"),
        ("ionic strength", [0.1, 0.3, 0.2, 0.5, 0.15, 0.4, 0.25, 0.35], "setting"),
        ("stock", [0.50001, 0.50003, 0.49999, 0.5, 0.50004, 0.50002, 0.5, 0.5], "ignored"),
        ("conversion", [51, 72, 33, 84, 65, 46, 97, 28], "outcome"),
        ("moisture_measured", [5.1, None, 3.3, 8.4, 6.5, 4.6, 9.7, 2.8], "outcome"),
    ],
)
def test_a_first_columns_role(name, values, role):
    others = {"oven": [180, 200, 220, 190, 210, 185, 205, 195], "k": [2, 9, 4, 7, 3, 8, 6, 12]}
    assert roles(guess({name: values} | others)) == {name: role} | dict.fromkeys(others, "setting")


def test_results_begin_with_the_first_measured_column(rng):
    columns = {n: rng.uniform(10, 90, 15).round(1) for n in ("a", "b", "slump", "spread", "y", "z")}
    found = guess(columns)
    assert (found.named("outcome"), flags(found)) == (
        ["slump", "spread", "z"],
        ["--outcome b", "--variable slump", "--variable spread"],
    )
    assert guess(columns, goal=None).named("setting") == ["a", "b"]


def test_objectives_may_come_first(rng):
    table = grid(rate=["low", "medium", "high"], k=[1, 2, 3, 4])
    found = guess({"y": rng.random(12), "haze": rng.random(12), **table})
    assert found.variables == [Ordinal("rate", ["low", "medium", "high"]), Integer("k", 1, 4)]


@pytest.mark.parametrize(
    ("done", "waiting", "listed"), [(6, 1, False), (4, 8, False), (40, 20, False), (9, 51, True)]
)
def test_only_many_waiting_rows_are_candidates(done, waiting, listed):
    table = grid(a=range(10, 16), b=range(20, 30)).sample(done + waiting, random_state=0)
    table["y"] = [*range(done), *[None] * waiting]
    found = guess(table)
    assert (found.results, found.waiting, found.candidates) == (done, waiting, listed)
    assert guess(table, candidates=not listed).candidates != listed


def test_a_run_that_lacks_its_late_strength_is_no_candidate(rng):
    table = {n: rng.integers(100, 400, 30) for n in ("a", "b", "strength_7d")}
    found = guess(table | {"strength_28d": [50, 60, 55, *[None] * 27]}, goal="strength_28d")
    assert (found.candidates, found.named("outcome")) == (False, ["strength_7d"])


@pytest.mark.parametrize(
    ("name", "values", "variable"),
    [
        ("c", [1 / 35, 1 / 28, 0.05, 0.03], Real("c", 0.0285, 0.05, step=0.0001)),
        ("c", [0.1, 0.2, 0.1 + 0.2, 0.1], Real("c", 0.1, 0.3, step=0.01)),
        ("c", [0.001, 0.01, 0.1, 1], Real("c", 0.001, 1, step=0.001, log=True)),
        ("c", [0.003, 0.4, 0.7, 0.99], Real("c", 0.003, 0.99, step=0.001)),
        ("c", [-1, 0, 1, 0], Real("c", -1, 1, step=0.1)),
        ("rpm", [500, 1000, 1500, 500], Real("rpm", 500, 1500, step=50)),
        ("pH", [5, 6, 7, 6], Real("pH", 5, 7, step=0.1)),
        ("passes", [1, 2, 3, 2], Integer("passes", 1, 3)),
        ("T", ["60 °C", "80 °C", "90 °C", "60 °C"], Integer("T", 60, 90)),
        ("mixer type", [1, 2, 3, 2], Choice("mixer type", [1, 2, 3])),
        ("glue", ["007", "1.10", "2E3", "007"], Choice("glue", ["007", "1.10", "2E3"])),
        ("amine", ["1a", "2a", "3a", "1a"], Choice("amine", ["1a", "2a", "3a"])),
    ],
)
def test_steps_are_ones_that_a_person_can_set(name, values, variable):
    assert guess({name: values}).variables == [variable]


@pytest.mark.parametrize("kind", ["order", "ratio", "count"])
def test_the_trial_batchs_warning_has_a_constraint_that_ends_it(rng, kind):
    a, b = np.sort(rng.uniform(20, 90, (2, 40)), axis=0).round()
    amounts = rng.uniform(1, 9, (40, 5)).round(1) * rng.permuted([[1, 1, 0, 0, 0]] * 40, axis=1)
    table = {
        "order": {"first": a, "second": b},
        "ratio": {"acid": a, "base": (a * rng.uniform(1.9, 2.2, 40)).round()},
        "count": dict(zip("abcde", amounts.T, strict=True)),
    }[kind]
    doubt = next(doubt for doubt in guess(table).doubts if "proposals break this" in doubt.text)
    mended = guess(table, constraints=shlex.split(doubt.flag)[1:])
    new = proposals(mended)
    assert doubt.flag not in flags(mended)
    if kind == "count":
        assert (new != 0).sum(axis=1).max() == 2
    else:
        ratios = new.iloc[:, 1] / new.iloc[:, 0]
        assert ratios.between(*{"order": (1, 5), "ratio": (1.8, 2.3)}[kind]).all()


def test_options_that_were_never_combined_are_pointed_out(rng):
    metals = np.repeat(["Pd", "Cu"], 20)
    ligands = [f"{metal}-{i}" for metal, i in zip(metals, rng.integers(0, 3, 40), strict=True)]
    found = guess(
        {"metal": metals, "ligand": ligands, "k": range(0, 80, 2)}, roles={"metal": "setting"}
    )
    assert "each metal comes with only some values of ligand" in str(found.doubts)


def test_corrections_overrule_the_guess(rng):
    table = {n: rng.integers(10, 90, 9) for n in ("a", "b", "c", "conversion")}
    said = {"roles": {"a": "setting", "conversion": "setting", "b": "label"}, "only": True}
    found = guess(table, **said, ranges={"a": Range(0, 100, 2.5)})
    assert found.variables[0] == Real("a", 0, 100, step=2.5)
    assert list(roles(found).values()) == ["setting", "label", "ignored", "setting"]


@pytest.mark.parametrize(
    ("oven", "said", "message"),
    [
        ([180, None, 220, 190, 210], {}, r"row 3, column A \('oven temp'\): it is blank"),
        ([180, "reflux", 220, 190, 210], {}, "row 3.*'reflux' is not a number.*what it stands for"),
        ([180, None, 220, None, 210, None], {}, "fill the value down"),
        ([180, 200, 220, 190], {"constraints": ["zzz <= 3"]}, "'zzz', which is no column"),
        ([180, 200, 220, 190], {"only": True}, "Name at least one"),
        ([180, 200, 220, 190], {"roles": {"y": "label"}}, "named twice"),
        ([180, 200, 220, 190], {"roles": {"oven": "label"}}, "no column 'oven'"),
    ],
)
def test_what_cannot_be_guessed_is_refused(oven, said, message):
    with pytest.raises(InputError, match=message):
        guess({"oven temp": oven, "k": [2, 9, 4, 7, 3, 8][: len(oven)]}, **said)


BESIDE = {"oven": [180, 200, 220, 190, 210, 185, 205, 195], "k": [2, 9, 4, 7, 3, 8, 6, 12]}


@pytest.mark.parametrize(
    ("name", "values", "role", "sure"),
    [
        ("Type", ["Training"] * 5 + ["Optimization"] * 3, "label", True),
        ("how", ["LHS"] * 6 + ["qNEHVI"] * 2, "label", False),
        ("Type", ["rye"] * 5 + ["oat"] * 3, "setting", False),
        ("Run order b", range(1, 9), "label", True),
        ("Dummy 1", [1, -1] * 4, "ignored", False),
        ("Humidity (%)", [41, 41, 44, 44, 44, 39, 41, 41], "outcome", False),
        ("Humidity (%)", [12, 71, 44, 25, 58, 19, 80, 33], "setting", False),
        ("Humidity (%)", [30, 60] * 4, "setting", True),
        ("Conversion", [">99"] * 6 + ["80", "<5"], "outcome", True),
        ("Conversion", [100] * 6 + [80, 95], "outcome", False),
        ("Appearance", ["clear"] * 5 + ["milky"] * 3, "label", False),
        ("z", [f"{v} ± 0.2" for v in (5, 3, 8, 1, 9, 4, 7, 2)], "outcome", True),
        ("er", [f"{v}:{100 - v}" for v in (95, 93, 81, 50, 99, 64, 77, 72)], "outcome", True),
        ("Ar", ["Ph", "Tol", "Mes", "Py", "Nap", "Fur", "Thi", "An"], "setting", False),
        ("release agent (g)", [5.1, 2.2, 3.3, 8.4, 6.5, 4.6, 9.7, 2.8], "outcome", False),
        ("vitesse de rotation", [510, 220, 330, 840, 650, 460, 970, 280], "outcome", False),
        ("status valve", [20, 50, 80, 50] * 2, "setting", False),
        ("operator", ["Ana", "Ben"] * 4, "label", False),
        ("plate", ["steel", "glass"] * 4, "block", False),
        ("plate", list("AAAABBBB"), "block", True),
        ("Unique ID", [7, 7, 3, 3, 9, 9, 12, 3], "setting", False),
        ("Charge", list("PPPPPQQR"), "setting", False),
        ("solvent", [0, 2, 1, 0, 0, 2, 1, 0], "setting", False),
        ("metal", ["Pd", "Ni", "PD", "Ni"] * 2, "setting", False),
        ("metal", ["Pd", "Ni", "Ｐｄ", "Ni"] * 2, "setting", True),
        ("unknown", [5.1, 2.2, 3.3, 8.4, 6.5, 4.6, 9.7, 2.8], "setting", False),
        ("oven error", [0.1, 2.2, 0.3, 1.4, 0.5, 0.6, 1.7, 2.8], "ignored", False),
        ("blend", ["70:30", "50:50", "90:10", "70:30"] * 2, "setting", True),
    ],
)
def test_a_last_columns_role(name, values, role, sure):
    column = guess(BESIDE | {name: values}).columns[2]
    assert (column.role, column.sure) == (role, sure)


def test_crossed_choices_do_not_make_the_numbers_beside_them_measured(rng):
    table = grid(catalyst=["A", "B"], base=["X", "Y", "Z"], again=range(4)).drop(columns="again")
    table = table.assign(u=rng.uniform(1, 2, 24), v=rng.uniform(60, 900, 24))
    assert guess(table).named("setting") == ["catalyst", "base", "u", "v"]


def test_a_column_is_not_taken_for_measured_by_its_values_alone_without_a_word(rng):
    found = guess(grid(a=[1, 5, 9], b=[10, 20, 30]).assign(z=rng.uniform(1, 9, 9)))
    assert (found.named("outcome"), flags(found)) == (["z"], ["--variable z"])


def test_the_objective_in_another_unit_is_measured(rng):
    table = {n: rng.uniform(10, 90, 12).round(1) for n in ("a", "b", "F")}
    assert guess(table | {"y": (table["F"] / 11.3).round(1)}).named("outcome") == ["F"]


@pytest.mark.parametrize(
    ("name", "values", "low", "high"),
    [
        ("T (°C)", ["rt", 60, 80, "RT"], 25, 80),
        ("T (K)", ["r.t.", 330, 350, 330], 298, 350),
        ("Time (min)", [10, "1.5 h", 30, 10], 10, 90),
        ("time", ["30 min", "2 h", "1 d", "2 h"], 30, 1440),
        ("A", ["-1 (40)", "0 (60)", "+1 (80)", "0 (60)"], 40, 80),
        ("A", ["40(-1)", "60(0)", "80(+1)", "60(0)"], 40, 80),
        ("A", ["1 (40)", "2 (80)", "9 (360)", "2 (80)"], 1, 9),
    ],
)
def test_texts_that_their_column_explains_are_read_and_stated(name, values, low, high):
    found = guess({name: values})
    assert (found.variables[0].low, found.variables[0].high) == (low, high)
    assert "Shorthand was read" in str(found.remarks)
    assert any("--read-as" in flag for flag in flags(found)) == name.startswith("T (")


def test_a_text_that_two_columns_read_differently_is_refused():
    with pytest.raises(InputError, match="it is in 'h'"):
        guess({"time (min)": [10, "2 h", 30, 10], "drying time (h)": [1, 1, "2 h", 3]})


def test_footnotes_are_no_units_and_compounds_no_footnotes():
    table = {"cat. (mol %)": ["1a (5)", "1b (5)", "1a (2)", "1c (5)"], "k": [1, 5, 3, 9]}
    found = guess(table | {"yield (%)": ["27 c", "68 (62)e", "quant.", "40"]}, goal="yield (%)")
    assert isinstance(found.variables[0], Choice)
    assert "'27 c' as 27, '68 (62)e' as 68, 'quant.' as 100%" in str(found.remarks)


def test_the_sums_under_an_orthogonal_array_set_no_range():
    table = grid(a=[10, 20, 30], b=[4, 6, 8]).assign(y=range(50, 59))
    table.insert(0, "No.", range(1, 10))
    sums = pd.DataFrame({"No.": ["K1", "K2", "K3", "R"], "a": [153, 162, 171, 6], "b": 160})
    found = guess(pd.concat([table, sums]))
    assert ([v.high for v in found.variables], found.waiting) == ([30, 8], 0)


def test_a_bought_sample_without_settings_is_skipped_with_a_word():
    table = {name: [*values, "-"] for name, values in BESIDE.items()}
    found = guess(table | {"y": [*range(40, 48), None], "haze": [5, 3, 8, 1, 9, 4, 7, 2, 6]})
    assert "row 10: it has results but no settings" in str(found.doubts)


def test_coded_levels_under_real_units_are_pointed_out():
    found = guess(grid(**{"salt (g/L)": [-1, 0, 1], "T (°C)": [-1, 0, 1]}))
    assert "look like coded levels" in found.doubts[0].text
