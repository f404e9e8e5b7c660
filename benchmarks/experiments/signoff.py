"""The predicted pass rates of examples/amplifier.toml, beside those of builds in ngspice."""

import re
import shutil
import subprocess
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from expensive_mo.config import open_study, read_study_file
from mo_core.arrays import Floats

if TYPE_CHECKING:
    from expensive_mo import Command

PROBLEMS = ("amplifier",)
_EXAMPLES = Path(__file__).parents[2] / "examples"
_FILE = tomllib.loads((_EXAMPLES / "amplifier.toml").read_text())
_RESISTORS = [name for name, each in _FILE["variables"].items() if "tolerance" in each]
_CORNERS = _FILE["variables"]["corner"]["scenarios"].values()
_BUILDS, _DESIGNS = 1000, 3
# A tolerance of 5% is three standard deviations.
_DEVIATION = 0.05 / 3


def measure(name: str, seed: int) -> dict[str, float]:
    """In percent, both pass rates of the designs on the front that are predicted the lowest."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(_EXAMPLES / f"{name}.cir", folder)
        path = Path(folder, f"{name}.toml")
        path.write_text(f"seed = {seed}\n{(_EXAMPLES / path.name).read_text()}")
        file = read_study_file(path)
        study, _ = open_study(file, False, None, proposes=True)
        study.run(cast("Command", file.command), progress=False, **file.run_options)
        front = study.pareto()
    lowest, rng = front.nsmallest(_DESIGNS, "pass_rate"), np.random.default_rng(seed)
    predicted = 100 * lowest["pass_rate"].to_numpy()
    simulated = [100 * pass_rate(design, rng) for design in lowest[_RESISTORS].to_numpy(float)]
    figures = {"designs": float(len(front))}
    for number, rates in enumerate(zip(predicted.tolist(), simulated, strict=True), 1):
        figures[f"predicted {number}"], figures[f"simulated {number}"] = rates
    return figures | {"largest gap": float(np.abs(predicted - simulated).max())}


def pass_rate(design: Floats, rng: np.random.Generator) -> float:
    """The share of a design's builds that meet the limits in every corner."""
    builds = design * (1 + _DEVIATION * rng.normal(size=(_BUILDS, len(design))))
    limits = dict(text.split(" >= ") for text in _FILE["constraints"])
    passes = np.ones(_BUILDS, dtype=bool)
    for corner in _CORNERS:
        found = outcomes_of(builds, corner, list(limits))
        passes &= (found >= np.array(list(limits.values()), dtype=float)).all(axis=1)
    return float(passes.mean())


def outcomes_of(builds: Floats, corner: Mapping[str, float], names: Sequence[str]) -> Floats:
    """These outcomes (n, p) of resistances (n, 4), from one process that alters the circuit."""
    first = dict(zip(_RESISTORS, builds[0], strict=True))
    netlist = (_EXAMPLES / "amplifier.cir").read_text().format(**first, **corner)
    circuit, analyses, end = re.split(r"(?m)^(?:\.control|quit)\n", netlist)
    lines = [circuit, ".control"]
    for build in builds:
        lines += [f"alter {name} = {ohms}" for name, ohms in zip(_RESISTORS, build, strict=True)]
        lines += [analyses, "destroy all"]
    deck = "\n".join([*lines, "quit", end])
    done = subprocess.run(
        ["ngspice", "--batch"], input=deck, capture_output=True, text=True, check=True
    )
    found = [re.findall(rf"(?m)^{name}\s*=\s*(\S+)", done.stdout) for name in names]
    return np.array(found, dtype=float).reshape(len(names), len(builds)).T
