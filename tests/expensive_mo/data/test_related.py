import json
from pathlib import Path

import numpy as np
import pytest

import expensive_mo as emo

VARIABLES = [emo.Real(name, 0, 1) for name in "abcd"]
GOAL = [emo.Minimize("f")]
POINTS = np.random.default_rng(0).random((300, 4))


def wavy(X):
    return np.sin(4 * X[:, 0] + 2 * X[:, 1]) + 3 * (X[:, 2] - X[:, 3]) ** 2 + X[:, 1] * X[:, 3]


def filled(function, X, **options):
    study = emo.Study(VARIABLES, GOAL, **options)
    for x, f in zip(X, function(X), strict=True):
        study.add(dict(zip("abcd", x, strict=True)), {"f": f})
    return study


def error(**options):
    study = filled(wavy, POINTS[:12], **options)
    found = study.predict([dict(zip("abcd", x, strict=True)) for x in POINTS[100:]])
    return np.abs(found["f_mean"] - wavy(POINTS[100:])).mean()


@pytest.mark.parametrize(
    ("source", "most"),
    [
        (lambda X: 50 + 20 * wavy(X + 0.05), 0.4),
        (lambda X: -wavy(X), 0.4),
        (lambda X: np.cos(9 * X[:, 2]) * X[:, 0], 1.25),
    ],
    ids=["shifted", "reversed", "unrelated"],
)
def test_a_source_helps_as_far_as_it_is_related(source, most):
    assert error(related=[filled(source, POINTS[20:100])]) < most * error()


def test_results_are_copied_stay_off_the_front_and_seed_the_design(tmp_path):
    old = filled(lambda X: wavy(X) - 100, POINTS[:30], path=tmp_path / "old.db")
    best = old.pareto().iloc[0][list("abcd")].to_dict()
    options = {"related": [tmp_path / "old.db"], "path": tmp_path / "new.db"}
    emo.Study(VARIABLES, GOAL, **options)
    (tmp_path / "old.db").unlink()

    study = emo.Study(VARIABLES, GOAL, **options)
    assert len(study.trials()) == 0
    batch = emo.Study.load(tmp_path / "new.db").ask(4)
    assert batch[0].params == pytest.approx(best)
    study.tell(batch[1].id, {"f": 5})
    assert study.pareto()["f"].tolist() == [5]
    with pytest.raises(emo.ExpensiveMOError, match=r"related: stored old\.db"):
        emo.Study(VARIABLES, GOAL, path=tmp_path / "new.db")


def test_redefining_restates_the_copies_and_reopening_changes_nothing(tmp_path):
    batches = []
    for name in ("a.db", "b.db"):
        study = filled(
            wavy, POINTS[:10], related=[filled(wavy, POINTS[20:40])], path=tmp_path / name
        )
        study.redefine(variables=[*VARIABLES, emo.Choice("e", ["x", "y"])], past={"e": "x"})
        study.ask(1)
        batches.append((emo.Study.load(tmp_path / name) if batches else study).ask(2))
    assert batches[0] == batches[1]


@pytest.mark.parametrize(
    ("variables", "goals", "options", "message"),
    [
        (VARIABLES[:3], GOAL, {}, "also varies 'd'"),
        ([*VARIABLES, emo.Real("e", 0, 1)], GOAL, {}, "no variable 'e'"),
        (VARIABLES, [emo.Minimize("g")], {}, "matched by name"),
        (VARIABLES, GOAL, {"strategy": "qlognehvi"}, "cannot handle related"),
        (VARIABLES, GOAL, {"related": [emo.Study(VARIABLES, GOAL)]}, "no completed trial"),
        (VARIABLES, GOAL, {"related": ["missing.db"]}, "no study file"),
        (VARIABLES, GOAL, {"related": [3]}, "holds 3"),
    ],
)
def test_a_source_that_cannot_serve_is_named(variables, goals, options, message):
    with pytest.raises(emo.ExpensiveMOError, match=message):
        emo.Study(variables, goals, **{"related": [filled(wavy, POINTS[:3])]} | options)


def test_the_study_file_takes_related_studies_and_alternatives(cli):
    filled(wavy, POINTS[:9], path="old.db")
    lines = ['related = ["old.db"]', "alternatives = true", "[variables]"]
    lines += [f"{name} = {{ low = 0, high = 1 }}" for name in "abcd"]
    Path("s.toml").write_text("\n".join([*lines, "[objectives]", 'f = { goal = "minimize" }']))
    assert str(POINTS[wavy(POINTS[:9]).argmin(), 0])[:8] in cli("ask", "s.toml", "-n", 2).out
    Path("old.db").unlink()
    assert json.loads(cli("status", "s.toml", "--json", "--redefine").out)["pending"] == 2
