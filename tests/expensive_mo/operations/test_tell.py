"""Every way in records a result by the same rules."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from gest_api.vocs import VOCS

import expensive_mo as emo
from expensive_mo.errors import RunError, collected_warnings
from expensive_mo.integrations.gest import AMMCSGenerator
from expensive_mo.operations import tell
from expensive_mo.operations.edits import Edit, tell_edits
from expensive_mo.sheets.files import Format
from expensive_mo.trial import Update
from mo_core.errors import InputError


def by_run(generator, outcomes):
    with ThreadPoolExecutor(1) as pool, contextlib.suppress(RunError):
        generator.study.run(lambda _: outcomes, executor=pool, progress=False)
    if (trial := generator.study.trials().iloc[0])["state"] == "failed":
        raise InputError(trial["note"])


WAYS = {
    "tell": lambda g, outcomes: g.study.tell(g.study.ask()[0].id, outcomes),
    "add": lambda g, outcomes: g.study.add({"x": 0.5}, outcomes),
    "told row": lambda g, o: g.study.read(pd.DataFrame([{"trial": g.study.ask()[0].id} | o])),
    "added row": lambda g, outcomes: g.study.read(pd.DataFrame([{"x": 0.5} | outcomes])),
    "ingest": lambda g, outcomes: g.ingest([g.suggest(1)[0] | outcomes]),
    "ingest without id": lambda g, outcomes: g.ingest([{"x": 0.5} | outcomes]),
    "run": by_run,
}


@pytest.fixture
def generator():
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE", "g": "MINIMIZE"})
    return AMMCSGenerator(vocs, budget=1)


@pytest.mark.parametrize("way", WAYS)
def test_each_way_in_stores_the_same_result(way, generator):
    WAYS[way](generator, {"f": 2, "g": None})
    (trial,) = generator.study._contents()[1]
    assert (trial.state, trial.outcomes, trial.learn) == ("completed", {"f": 2, "g": None}, True)


@pytest.mark.parametrize("way", WAYS)
def test_a_rule_in_one_place_holds_for_each_way_in(way, generator, monkeypatch):
    usual = tell.updated

    def stricter(*arguments, **options):
        if (trial := usual(*arguments, **options)).outcomes.get("f") == 13:
            raise InputError("13 is unlucky")
        return trial

    monkeypatch.setattr(tell, "updated", stricter)
    with pytest.raises(InputError, match="13 is unlucky"):
        WAYS[way](generator, {"f": 13, "g": 1})
    assert "completed" not in set(generator.study.trials()["state"])


def test_a_conflict_lists_every_value_that_differs(generator):
    generator.study.add({"x": 0.5}, {"f": 1, "g": 2}, sem={"f": 0.1})
    with pytest.raises(InputError, match=r"already has x = 0\.5, not 0\.25") as caught:
        generator.study.tell(0, {"f": 1, "g": 3}, sem={"f": 0.2}, params={"x": 0.25})
    assert caught.value.conflicts == [("x", 0.5, 0.25), ("g", 2, 3), ("f_sem", 0.1, 0.2)]


def test_an_enqueued_mixture_must_add_up_and_a_repeat_is_named():
    parts = [emo.Real(name, 0, 1) for name in "abc"]
    study = emo.Study(parts, [emo.Minimize("f")], constraints=["a + b + c == 1"])
    with pytest.raises(InputError, match=r"breaks 'a \+ b \+ c == 1'"):
        study.enqueue({"a": 0.5, "b": 0.3, "c": 0.195})
    study.enqueue(thirds := dict.fromkeys("abc", 0.333333))
    with pytest.warns(
        emo.ExpensiveMOWarning, match="Trial 0 has the same settings.*abandon trial 1"
    ):
        study.enqueue(thirds)


def test_what_produced_a_result_is_kept_until_every_value_is_typed(generator):
    study, digests = generator.study, {"command": "ab12"}
    study.ask(1)
    assert study._tell(0, Update(outcomes={"f": 1, "g": None}, origin=digests), False).origin
    digests = digests | {"typed g": ""}
    assert study.tell(0, {"g": 2}, note="weighed later").origin == digests
    assert study.exclude(0).origin == study.include(0).origin == digests
    assert study._tell(0, Update(None, origin={"command": "cd34"}), False).origin != digests
    assert study.tell(0, {"f": 3, "g": 4}, overwrite=True).origin == {}


def by_grid(study):
    edit = Edit(0, 0, {"a": "38", "f": "1"})
    return tell_edits(study._storage, [edit], Format()).summary.doubts


@pytest.mark.parametrize(
    ("way", "who"),
    [
        (lambda s: s.tell(0, {"f": 1}, params={"a": 38}), "trial 0"),
        (lambda s: s.read(pd.DataFrame({"trial": [0], "a": [38], "f": [1]})), "trial 0"),
        (by_grid, "trial 0"),
        (lambda s: s.add({"a": 38, "b": 72}, {"f": 1}), "an added run"),
        (lambda s: s.read(pd.DataFrame({"a": [1, 2, 33.3], "b": 66.6, "f": 1})), "trials 1, 2"),
    ],
)
def test_settings_that_break_a_constraint_are_named_once(way, who):
    parts = [emo.Real(name, 0, 100) for name in "ab"]
    study = emo.Study(parts, [emo.Minimize("f")], constraints=["a + b == 100"], strategy="random")
    study.enqueue({"a": 28, "b": 72})
    with collected_warnings() as messages:
        result = way(study)
    (message,) = result if way is by_grid else messages
    assert message.startswith(f"The settings of {who} break 'a + b == 100'.")
    study.tell(0, {"f": 2}, overwrite=True)  # a second warning would be an error
