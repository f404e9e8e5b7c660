"""Writing a study's TOML file, with comments for whoever edits it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from expensive_mo.definition.variables import Integer, Variable

EXAMPLE_VARIABLES = """\
temperature = { low = 30, high = 110, step = 0.5 }
passes = { low = 1, high = 8, integer = true }
concentration = { levels = [0.057, 0.1, 0.153] }
catalyst = { choices = ["P1-L1", "P1-L2"] }"""

_TEXT = """\
# A study for expensive-mo. Its results are kept beside this file, in a file that ends in .db.
# Once it has trials, a change to this file needs --redefine on the next command.

seed = 0
# The number of runs that you plan in all. It sizes the first, exploring ones.
# budget = 60

# Conditions on settings, which every proposal meets, or on what you measure, which are learned.
# For example "a + b == 100", "not (catalyst == 'Ni' and temperature > 90)", "impurity <= 0.5".
# A name with spaces or signs goes in `backticks`.
constraints = {constraints}

# Other quantities that you measure and want to keep.
outcomes = []

# Texts to keep with each run. Runs with the same `block` label may share an offset, as plates do.
# labels = ["sample", "plate"]
# block = "plate"

# Past runs, which are read when the study starts.
{results}
# Propose only the rows of this table.
{candidates}
# Earlier studies with the same variables, to learn from.
# related = ["last_year.toml"]
# Also look for other designs that are as good as the best.
# alternatives = true

# What you set. A range takes low and high, and step, integer = true or log = true if you wish.
# Listed values are levels = [...] if they have an order, and choices = [...] if not.
[variables]
{variables}

# What you want: goal = "maximize", goal = "minimize", or target = a number.
# With threshold = a number, the search focuses on results that are better than that.
# With within = [0, 100], a value outside those physical limits is refused.
[objectives]
{objectives}

# Only for `expensive-mo run`: a program that reads the settings and writes the outcomes, as JSON.
# [simulator]
# command = ["python", "sim.py", "{{input}}", "{{output}}"]
# timeout = 600
# Try it with `expensive-mo check`. For a solver's own files, see steps, copy, template and results.
"""


def study_text(
    variables: str,
    goals: Mapping[str, str],
    constraints: Sequence[str] = (),
    results: str | None = None,
    candidates: str | None = None,
) -> str:
    """The whole file. `variables` are its lines; `goals` has each objective's goal."""

    def path(key: str, value: str | None, example: str) -> str:
        return f"# {key} = {_value(example)}" if value is None else f"{key} = {_value(value)}"

    return _TEXT.format(
        constraints=_value(constraints),
        results=path("results", results, "past.csv"),
        candidates=path("candidates", candidates, "plate.csv"),
        variables=variables,
        objectives="\n".join(f"{_key(k)} = {_value({'goal': v})}" for k, v in goals.items()),
    )


def variable_lines(variables: Sequence[Variable]) -> str:
    """A line for each variable, or several for one with descriptors."""
    lines = []
    for variable in variables:
        entry = {k: v for k, v in asdict(variable).items() if v is not None and v is not False}
        name, descriptors = _key(entry.pop("name")), entry.pop("descriptors", None)
        if descriptors:
            lines.append(f"{name}.choices = {_value(entry['choices'])}")
            lines += [f"{name}.descriptors.{_key(k)} = {_value(v)}" for k, v in descriptors.items()]
        else:
            whole = {"integer": True} if isinstance(variable, Integer) else {}
            lines.append(f"{name} = {_value(entry | whole)}")
    return "\n".join(lines)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(k)} = {_value(v)}' for k, v in value.items())} }}"
    # JSON's strings, numbers and lists are TOML's too, except that TOML has no raw DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
