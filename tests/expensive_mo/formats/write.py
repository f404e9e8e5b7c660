"""Write the files that stand for the current format version. Run it once for each version.

The definitions below are those of the released files, so they may be added to but never changed.
"""

import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from shutil import copytree, ignore_patterns

import openpyxl
import pandas as pd

import expensive_mo as emo
from expensive_mo.operations.ask import Order
from expensive_mo.operations.requests import ask_once
from expensive_mo.storage import FORMAT_VERSION

GOALS = [emo.Maximize("yield", threshold=20), emo.Minimize("cost"), emo.Target("pH", 7)]
RULES = ["temperature + 10 * passes <= 170", "impurity <= 0.5"]
# One for each kind of memory beside the default's.
OTHER_STRATEGIES = ("ammcs-paper", "krvea", "random")
CAMPAIGN = """\
seed = 1
budget = 30
candidates = "candidates.csv"
strategy = { name = "ammcs", initial_points = 4 }

[variables]
heat = { low = 0, high = 9, integer = true }
base = { choices = ["KOAc", "CsOPiv"] }

[objectives]
yield = { goal = "maximize" }
cost = { goal = "minimize" }
"""


def variables(passes=9):
    descriptors = {"P1-L1": [1, 2], "µ-Pd": [2, 0], None: [0, 1]}
    return [
        emo.Real("temperature", 30, 110, step=0.5),
        emo.Real("rate", 1e-3, 10, log=True),
        emo.Integer("passes", 1, passes),
        emo.Ordinal("concentration", [0.057, 0.1, 0.153]),
        emo.Ordinal("stirring", ["slow", "fast"]),
        emo.Choice("catalyst", list(descriptors), descriptors=descriptors),
    ]


def measured(p):
    return {
        "yield": round(90 - (p["temperature"] - 80) ** 2 / 30 + p["passes"], 2),
        "cost": round(p["passes"] + p["rate"], 3),
        "pH": round(6 + 10 * p["concentration"], 2),
        "impurity": p["temperature"] / 200,
    }


def spend(study, count, measure=measured):
    for trial in study.ask(count):
        study.tell(trial.id, measure(trial.params))
    return study


def main_study(path, passes=9):
    """Every kind of variable, objective and constraint, with a related study."""
    return emo.Study(
        variables(passes),
        GOALS,
        constraints=RULES,
        related=[spend(emo.Study(variables(), GOALS, constraints=RULES, strategy="random"), 5)],
        alternatives=True,
        strategy=emo.strategies.AMMCS(initial_points=6),
        seed=3,
        budget=30,
        path=path,
    )


def small_study(strategy, path):
    box = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
    goals = [emo.Minimize("f"), emo.Minimize("g")]
    return emo.Study(box, goals, strategy=strategy, budget=12, path=path)


def two_bowls(p):
    return {"f": p["x"] ** 2 + p["y"] ** 2, "g": (1 - p["x"]) ** 2 + p["y"] ** 2}


def fill(plate):
    """Enter results in a sheet of the campaign."""
    book = openpyxl.load_workbook(plate)
    header, *rows = book.active.iter_rows()
    for row in rows:
        cells = {name.value: cell for name, cell in zip(header, row, strict=True)}
        heat, dear = cells["heat"].value, cells["base"].value == "CsOPiv"
        cells["yield"].value, cells["cost"].value = heat * (12 - heat) + 9 * dear, heat + 2 * dear
    book.save(plate)


def _write_main_study():
    study = main_study("study.db", passes=8)
    past = {"temperature": 110.3, "rate": 1, "passes": 2, "concentration": 0.12}
    study.add(
        past | {"stirring": "slow", "catalyst": None},
        {"yield": 40, "cost": 3, "pH": None, "impurity": 0.1},
        sem={"yield": 1.5},
        note="from the old notebook, 25 °C",
    )
    (first,) = study.ask(1)
    study.tell(first.id, measured(first.params))
    study.tell(first.id, measured(first.params) | {"yield": 12.5}, overwrite=True)
    spend(study, 6).redefine(variables=variables())
    failed, abandoned, _ = spend(study, 4).ask(3)
    study.fail(failed.id, "the pump clogged")
    study.abandon(abandoned.id)
    study.report("report.html")  # it stores the advice and the predictions' warm start
    study.trials().to_csv("study.csv", index=False, lineterminator="\n")


def marked_study(path):
    """From version 2 on: limits, labels and a block."""
    goals = [emo.Minimize("f", within=(0, None)), emo.Minimize("g", within=(0, 1e6))]
    box = [emo.Real("x", 0, 1), emo.Real("y", 0, 1)]
    return emo.Study(box, goals, labels=["sample"], block="plate", path=path)


def _write_marked_study():
    study = marked_study("marked.db")
    for plate in ("A", "B", None):
        for trial in study.ask(4):
            told = two_bowls(trial.params) | ({"g": 9999} if trial.id == 9 else {})
            study.tell(trial.id, told, labels={"sample": f"µ-{trial.id}", "plate": plate})
    study.exclude(2, "the vial cracked")
    study.include(5)
    study.ask(2)
    study.trials().to_csv("marked.csv", index=False, lineterminator="\n")


def derived_study(path):
    """From version 2 on: a conditional variable, a formula and a count."""
    variables = [emo.Real("x", 0, 1), emo.Real("y", 0, 1), emo.Integer("n", 1, 5, when="x > 0")]
    goals = [emo.Minimize("f"), emo.Maximize("rate", formula="(mass + n) / (1 + x)")]
    return emo.Study(variables, goals, constraints=["nonzero(x, y) <= 1"], path=path)


def _write_derived_study():
    study = derived_study("derived.db")
    for trial in study.ask(5):
        study.tell(trial.id, {"f": trial.params["x"], "mass": trial.params["y"]})
    study.enqueue({"x": 0, "y": 0.5})
    study.trials().to_csv("derived.csv", index=False, lineterminator="\n")


def level_study(path):
    """From version 2 on: a Fidelity, lab shorthand and an idempotency key."""
    mesh = emo.Fidelity("mesh", {"coarse": 1, "fine": 10})
    variables = [emo.Real("x", 0, 1), emo.Real("y", 0, 1), mesh]
    return emo.Study(variables, [emo.Minimize("f"), emo.Minimize("g")], budget=12, path=path)


def on_two_meshes(p):
    return {name: (0.8 if p["mesh"] == "coarse" else 1) * v for name, v in two_bowls(p).items()}


def keyed_batch(study):
    return ask_once(study._storage, "robot-7", Order(2), study._ask)


def _write_level_study():
    study = level_study("levels.db")
    for count in (20, 8, 4):
        spend(study, count, on_two_meshes)
    Path("lab.txt").write_text("x,y,mesh,f,g\n0,0,fine,<0.01,1 +/- 0.1\n")
    study.read("lab.txt", shorthand=True)
    keyed_batch(study)
    study.trials().to_csv("levels.csv", index=False, lineterminator="\n")


def revised_study(path):
    """From version 3 on: what produced a result, undo, a late variable and a new name."""
    box = [emo.Real("x", 0, 1), emo.Integer("passes", 1, 5)]
    return emo.Study(box, [emo.Minimize("f")], strategy="random", path=path)


def _write_revised_study():
    goals = [emo.Minimize("loss")]
    study = emo.Study([emo.Real("x", 0, 1)], goals, strategy="random", path="revised.db")
    study.tell(study.ask(1)[0].id, {"loss": 9}, note="by hand")
    study.redefine(variables=[emo.Real("x", 0, 1), emo.Integer("passes", 1, 5)], past={"passes": 2})
    study.rename({"loss": "f"})
    for budget, factor in ((4, 1), (5, 10)):
        Path("deck.txt").write_text(f"print('f =', {factor} * {{x}})")
        study.redefine(budget=budget)
        study.run(emo.Command([sys.executable, "deck.txt"], template="deck.txt"), progress=False)
    study.keep([1])
    study.tell(2, {"f": 0.25}, overwrite=True)
    study.undo(2)
    study.trials(marks=True).to_csv("revised.csv", index=False, lineterminator="\n")


def holding_study(path):
    """From version 3 on: a Scenario, tolerances and builds."""
    variables = [
        emo.Ordinal("R", emo.series("E12", 1e3, 1e4), tolerance="5%"),
        emo.Integer("turns", 10, 50, tolerance=1),
        emo.Scenario(
            "corner",
            {"hot": {"volts": 2, "rail": "b"}, "cold": {"volts": 1.5, "rail": "a"}},
            over="mean",
        ),
    ]
    return emo.Study(
        variables,
        [emo.Minimize("f")],
        constraints=["f <= 9 * volts"],
        reliability=0.9,
        strategy="random",
        path=path,
    )


def _write_holding_study():
    study = holding_study("holding.db")
    for trial in study.confirm({"R": 4700, "turns": 20}, builds=2)[:-1]:
        study.tell(trial.id, {"f": round(trial.params["R"] * trial.params["volts"] / 1000, 3)})
    study.trials().to_csv("holding.csv", index=False, lineterminator="\n")


def own_model(X, Y):
    from botorch.models import SingleTaskGP

    return SingleTaskGP(X, Y)


def _write_own_model_study():
    """From version 2 on: a study whose model is the user's."""
    study = small_study(emo.strategies.AMMCS(model=own_model), "own-model.db")
    spend(spend(study, 6, two_bowls), 2, two_bowls)


def _command(line):
    subprocess.run([sys.executable, "-m", "expensive_mo", *line.split()], check=True)


def _write_campaign():
    rows = [(heat, base) for heat in range(1, 9) for base in ("KOAc", "CsOPiv")]
    pd.DataFrame(rows, columns=["heat", "base"]).to_csv("candidates.csv", index=False)
    Path("campaign.toml").write_text(CAMPAIGN)
    _command("ask campaign.toml -n 6 -o plate.xlsx")
    fill("plate.xlsx")
    _command("tell campaign.toml plate.xlsx")
    _command("ask campaign.toml -n 3 --predict -o plate.xlsx")


if __name__ == "__main__":
    kept = Path(__file__).absolute().parent / f"v{FORMAT_VERSION}"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        _write_main_study()
        _write_marked_study()
        _write_derived_study()
        _write_level_study()
        _write_own_model_study()
        _write_revised_study()
        _write_holding_study()
        _write_campaign()
        for name in OTHER_STRATEGIES:
            spend(spend(small_study(name, f"{name}.db"), 6, two_bowls), 3, two_bowls)
        sizes = "--seeds 2 --budget 12 --initial 6"
        _command(f"benchmark benchmark.csv -s random -p bowl -p zdt1 {sizes}")
        copytree(scratch, kept, ignore=ignore_patterns("*.lock", "*.html", "*.txt", "*runs"))
