"""What is listed here is supported for good: add to it with care, and take nothing away."""

import importlib
import inspect
import re
from pathlib import Path

import pytest
import typer

import expensive_mo as emo
from expensive_mo.cli import app
from expensive_mo.strategies.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
MODULES = {
    "expensive_mo": """
        Choice Command ExpensiveMOError ExpensiveMOWarning Fidelity Import Integer Maximize Minimize
        Ordinal Real Result Scenario Study Target Trial metrics minimize problems series strategies
    """,
    "expensive_mo.strategies": """
        AMMCS AMMCSPaper CSEA Domain GCSMOE KRVEA MOEADEGO Observations ParEGO Proposal QLogNEHVI
        Random Request SMSEGO Setup Strategy
    """,
    "expensive_mo.benchmark": "Replay after compare paired plot read run table",
    "expensive_mo.integrations.gest": "AMMCSGenerator",
    "expensive_mo.integrations.optuna": "AMMCSSampler",
    "mo_core.metrics": """
        gd hypervolume igd igd_plus igd_rss igdx maximum_spread spacing
    """,
    "mo_core.problems": """
        Problem from_function from_pymoo get get_tasks names
    """,
    "evolutionary": """
        ECMOEAD MFEAD MOEADAS MOEADCDP MOEADDE MOEADMM MOEADPF MOEADSR MOMFEA NSGA2 Optimizer POD
        PPDMOEA Result minimize
    """,
}
OTHERS = {
    "Study": """
        abandon add advice alternatives ask compromise confirm enqueue exclude fail figures history
        include keep load pareto predict predicted_front read redefine rename report reread rerun
        run suspects tell to_botorch trials undo
    """,
    "commands": """
        abandon alternatives ask benchmark check compromise confirm demo enqueue exclude export
        history include init keep pareto predict rename report reread rerun run serve status
        suspects tell undo
    """,
    "strategies": """
        ammcs ammcs-paper csea gcs-moe krvea moead-ego parego qlognehvi random sms-ego
    """,
}

PACKAGES = ("expensive_mo", "acquisition", "mo_core", "evolutionary")
# Users are handed these, or describe their own class by them, and never make one.
NOT_CALLED = {"Domain", "ExpensiveMOError", "ExpensiveMOWarning", "Problem", "Strategy"}


def offered(place):
    if place in MODULES:
        return importlib.import_module(place).__all__
    return {
        "Study": [name for name in dir(emo.Study) if not name.startswith("_")],
        "commands": typer.main.get_command(app).commands,
        "strategies": BUILT_IN,
    }[place]


@pytest.mark.parametrize("place", [*MODULES, *OTHERS])
def test_these_names_are_public_and_in_the_manual(place):
    names = (MODULES | OTHERS)[place].split()
    assert sorted(offered(place)) == names
    assert [name for name in names if not re.search(rf"[`.]{name}\b", MANUAL)] == []


def test_every_option_of_a_command_is_in_the_manual():
    commands = typer.main.get_command(app).commands.values()
    options = [each.opts for c in commands for each in c.params if each.opts[0].startswith("-")]
    assert len(options) > 40
    assert [o for o in options if not any(re.search(rf"[` ]{flag}\b", MANUAL) for flag in o)] == []


def call(name, function):
    signature = inspect.signature(function)
    kept = [
        p.replace(annotation=p.empty)
        for p in signature.parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return f"{name}{signature.replace(parameters=kept, return_annotation=signature.empty)}"


def is_ours(method):
    home = getattr(method, "__module__", None) or ""
    return inspect.isroutine(method) and home.partition(".")[0] in PACKAGES


def calls():
    """A line for each public function, class, method and command, with all that it takes."""
    for module, names in MODULES.items():
        for name in names.split():
            thing = getattr(importlib.import_module(module), name)
            if callable(thing) and name not in NOT_CALLED:
                yield call(f"{module}.{name}", thing)
            for method in dir(thing) if inspect.isclass(thing) else ():  # inherited ones too
                if not method.startswith("_") and is_ours(getattr(thing, method, None)):
                    yield call(f"{module}.{name}.{method}", getattr(thing, method))
    program = typer.main.get_command(app)
    for name, command in {"expensive-mo": program, **program.commands}.items():
        yield " ".join([name, *("/".join(each.opts) for each in command.params)])


def test_these_arguments_defaults_and_flags_are_public():
    listed = (ROOT / "tests" / "public_calls.txt").read_text(encoding="utf-8")
    assert sorted(calls()) == listed.splitlines()
