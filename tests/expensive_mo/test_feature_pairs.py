"""Every pair of features, in a small study that is asked, told, read in every way and reopened.

A new feature gets a function here that changes a `Plan`, and so is tested with each of the others.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from botorch.models import SingleTaskGP

import expensive_mo as emo
from acquisition.search import decomposed

# Pairs that a study refuses, each with the reason that its error gives.
REFUSED = {}
FEATURES = {}
RESULTS = 14

pytestmark = pytest.mark.filterwarnings(
    "ignore:(Suspect|This prediction contradicts):expensive_mo.ExpensiveMOWarning"
)


def truth(p):
    x, y, z = p["x"], p["y"], p["z"]
    w = 0 if pd.isna(p.get("w")) else p["w"]
    f, g = 1 + x + 0.5 * y**2 + 0.1 * w, 2 + x - 0.5 * z**2
    f -= 0.2 * (p.get("case") == "calm")
    values = {"f": f, "g": g, "lift": y + 0.5 * x, "gel": int(x > 0.6), "quick": 3 * f + 1}
    values["ratio"] = g / (1 + z)
    if p.get("mesh") == "coarse":
        values |= {"f": 1.1 * f + 0.2, "g": 0.9 * g}
    return values


@dataclass
class Plan:
    """A study, how its results are told, and the plain statement of what it wants."""

    variables: list = field(default_factory=lambda: [emo.Real(name, 0, 1) for name in "xyz"])
    objectives: dict = field(
        default_factory=lambda: {"f": emo.Minimize("f"), "g": emo.Maximize("g")}
    )
    constraints: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    told: list = field(default_factory=lambda: ["f", "g"])
    settle: list = field(default_factory=list)  # each makes random settings runnable
    edits: list = field(default_factory=list)  # each changes a result, given its trial's id
    holds: list = field(default_factory=list)  # each judges a row's settings
    passes: list = field(default_factory=list)  # each judges a row's outcomes
    order: dict = field(default_factory=dict)  # the arguments of `ask`
    extras: list = field(default_factory=list)  # each gives more arguments of `tell`
    wrong: set = field(default_factory=set)  # the trials with a wrong value

    def settings(self, count, seed):
        rows = [
            dict(zip("xyz", row.tolist(), strict=True))
            for row in np.random.default_rng(seed).random((count, 3))
        ]
        for settle in self.settle:
            rows = [settle(i, row) for i, row in enumerate(rows)]
        return rows

    def result(self, trial_id, params):
        values = {name: truth(params)[name] for name in self.told}
        for edit in self.edits:
            values = edit(trial_id, values)
        extras = {k: v for extra in self.extras for k, v in extra(trial_id).items()}
        return {"outcomes": values, **extras}

    def losses(self, table, suffix=""):
        def loss(goal):
            column = table[goal.name + suffix].to_numpy(float)
            if isinstance(goal, emo.Target):
                return np.abs(column - goal.value)
            return -column if isinstance(goal, emo.Maximize) else column

        return np.column_stack([*map(loss, self.objectives.values())])


def feature(change):
    FEATURES[change.__name__] = change
    return change


@feature
def target(plan):
    plan.objectives["f"] = emo.Target("f", 1.4)


@feature
def formula(plan):
    del plan.objectives["g"]
    plan.objectives["ratio"] = emo.Maximize("ratio", formula="g / (1 + z)")


@feature
def threshold(plan):
    plan.objectives["f"] = replace(plan.objectives["f"], threshold=1.8, within=(-100, None))


@feature
def limit(plan):
    plan.constraints += ["abs(lift - 0.7) <= 0.4", "g >= 1.9"]
    plan.told.append("lift")
    plan.passes.append(lambda row: abs(row["lift"] - 0.7) <= 0.4 and row["g"] >= 1.9)


@feature
def verdict(plan):
    plan.constraints.append("gel == 0")
    plan.told.append("gel")
    plan.passes.append(lambda row: row["gel"] < 0.5)


@feature
def mixture(plan):
    plan.constraints.append("x + y + z == 1.5")
    plan.settle.append(lambda _, p: p | parts_of(p))
    plan.holds.append(lambda row: abs(row["x"] + row["y"] + row["z"] - 1.5) < 1e-6)


def parts_of(p):
    low, high = max(0.5 - p["x"], 0), min(1.5 - p["x"], 1)
    y = low + p["y"] * (high - low)
    return {"y": y, "z": 1.5 - p["x"] - y}


@feature
def conditional(plan):
    plan.variables += [emo.Choice("kind", ["a", "b"]), emo.Real("w", 0, 1, when="kind == 'b'")]
    plan.settle.append(lambda i, p: p | {"kind": "ab"[i % 2], "w": i % 5 / 4 if i % 2 else None})
    plan.holds.append(lambda row: pd.isna(row["w"]) == (row["kind"] == "a"))


@feature
def tolerance(plan):
    plan.variables[1] = emo.Real("y", 0, 1, tolerance=0.03)


@feature
def scenarios(plan):
    plan.variables.append(emo.Scenario("case", {"calm": {"load": 0}, "rough": {"load": 1}}))
    plan.settle.append(lambda i, p: p | {"case": "rough" if i % 3 else "calm"})


@feature
def fixed(plan):
    plan.order["fixed"] = {"x": plan.settings(1, 2)[0]["x"]}


@feature
def candidates(plan):
    rows = plan.settings(60, 2)
    rows += [row | {"y": row["z"], "z": row["y"]} for row in rows[:1]]
    plan.options["candidates"] = pd.DataFrame(rows)
    listed = {(row["x"], row["y"]) for row in rows}
    plan.order["listed"] = lambda row: (row["x"], row["y"]) in listed


@feature
def related(plan):
    other = emo.Study(plan.variables, plan.objectives.values(), constraints=plan.constraints)
    for row in plan.settings(10, 3):
        other.add(row, {name: truth(row)[name] for name in plan.told})
    plan.options["related"] = [other]


@feature
def levels(plan):
    plan.variables.append(emo.Fidelity("mesh", {"coarse": 1, "fine": 8}))
    plan.settle.append(lambda i, p: p | {"mesh": "fine" if i < RESULTS else "coarse"})


@feature
def quick_assay(plan):
    plan.options["outcomes"] = ["quick"]
    plan.told.append("quick")
    plan.edits.append(lambda i, values: values | ({"f": None} if i in (1, 4, 7, 10, 13) else {}))


@feature
def blocks(plan):
    plan.options["block"] = "plate"
    plan.extras.append(lambda i: {"labels": {"plate": "AB"[i % 2]}})


@feature
def errors(plan):
    plan.extras.append(lambda _: {"sem": {"g": 0.01}})


@feature
def own_model(plan):
    plan.options["strategy"] = emo.strategies.AMMCS(model=SingleTaskGP)


@feature
def alternatives(plan):
    plan.options["alternatives"] = True


@feature
def penalty(plan):
    plan.wrong |= {2, 9}
    plan.edits.append(lambda i, values: values | ({"f": 1e6} if i in (2, 9) else {}))


@feature
def typo(plan):
    plan.wrong.add(5)
    plan.edits.append(lambda i, values: values | ({"g": -300} if i == 5 else {}))


def undominated(F):
    return [not ((row >= F).all(axis=1) & (row > F).any(axis=1)).any() for row in F]


def at_last_level(table):
    return table[table["mesh"] == "fine"] if "mesh" in table else table


def satisfying(checks, table):
    return np.array([all(check(row) for check in checks) for row in table.to_dict("records")], bool)


def means_of(table):
    names = [name.removesuffix("_mean") for name in table if name.endswith("_mean")]
    return table.assign(**{name: table[f"{name}_mean"] for name in names})


def check_batch(plan, batch, listed):
    assert len(batch) == (1 if listed and "fixed" in plan.order else 2)
    rows = pd.DataFrame([trial.params for trial in batch])
    assert satisfying(plan.holds + [listed] * bool(listed), rows).all()
    for name, value in plan.order.get("fixed", {}).items():
        assert (rows[name] == value).all()
    assert all(plan.objectives.keys() <= trial.predicted.keys() for trial in batch)


def check_designs(plan, study):
    """Each listed design was run, holds in truth, and is dominated by no other that is listed."""
    runs = at_last_level(study.trials())
    for front in (study.pareto(), study.pareto(by="model")):
        assert len(front) > 0
        assert set(front["trial"]) <= set(runs["trial"])
        assert (front["pass_rate"] >= 0.95).all()
        assert all(undominated(plan.losses(front, "_assured" * ("f_assured" in front))))
        true = pd.DataFrame([row | truth(row) for row in front.to_dict("records")])
        assert satisfying(plan.holds + plan.passes, true).all()
    assert study.compromise()["trial"] in set(study.pareto()["trial"])
    assert any("hold with the chance" in line for line in study.advice())


def check_measured_fronts(plan, study):
    assert any("further batch" in line for line in study.advice())
    table = at_last_level(study.trials()).dropna(subset=list(plan.objectives))
    table = table[satisfying(plan.holds + plan.passes, table)]
    expected = table["trial"][undominated(plan.losses(table))].tolist()
    assert study.pareto()["trial"].tolist() == expected
    assert study.compromise()["trial"] in expected
    assert set(expected) <= set(study.alternatives()["trial"])

    front = study.pareto(by="model")
    assert len(front) > 0
    assert len(at_last_level(front)) == len(front)
    assert all(undominated(plan.losses(front, "_mean")))
    assert satisfying(plan.holds + plan.passes, means_of(front)).all()


def check_predictions(plan, study, listed):
    front = study.predicted_front()
    assert len(front) > 0
    assert all(undominated(plan.losses(front, "_mean")))
    assert satisfying(plan.holds + [listed] * bool(listed), front).all()
    true = pd.DataFrame([truth(row) for row in front.to_dict("records")])
    assert satisfying(plan.passes, means_of(front).assign(gel=0)).all()
    if "gel" in plan.told:
        assert true["gel"].mean() < 0.35
    for name in plan.objectives:  # the objectives range over about 1.5
        assert np.median(np.abs(front[f"{name}_mean"] - true[name])) < 0.25
        assert front[f"{name}_mean"].between(front[f"{name}_low"], front[f"{name}_high"]).all()
    assert plan.wrong <= set(study.suspects()["trial"])


@pytest.mark.parametrize("pair", list(combinations(FEATURES, 2)), ids="+".join)
def test_a_pair_of_features_works_together(pair, tmp_path, monkeypatch):
    monkeypatch.setattr(decomposed, "GENERATIONS", 2)
    plan, path = Plan(), tmp_path / "study.db"
    for name in pair:
        FEATURES[name](plan)
    listed = plan.order.pop("listed", None)
    definition = {"constraints": plan.constraints, "path": path, "budget": 30, **plan.options}
    if pair in REFUSED:
        with pytest.raises(emo.InputError, match=REFUSED[pair]):
            emo.Study(plan.variables, plan.objectives.values(), **definition)
        return
    study = emo.Study(plan.variables, plan.objectives.values(), **definition)
    for i, row in enumerate(plan.settings(RESULTS + 18 * ("levels" in pair), 1)):
        study.add(row, **plan.result(i, row))

    batch = study.ask(1 if listed and "fixed" in plan.order else 2, **plan.order)
    check_batch(plan, batch, listed)
    for trial in batch:
        study.tell(trial.id, **plan.result(trial.id, trial.params))
    (check_designs if {"tolerance", "scenarios"} & {*pair} else check_measured_fronts)(plan, study)
    check_predictions(plan, study, listed)

    again = emo.Study.load(path, strategy=plan.options.get("strategy"))
    pd.testing.assert_frame_equal(again.trials(), study.trials())
    pd.testing.assert_frame_equal(again.pareto(), study.pareto())
    pd.testing.assert_frame_equal(again.predict(batch), study.predict(batch))
