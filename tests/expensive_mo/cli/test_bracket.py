"""The bracket example, through the real gmsh and CalculiX, against beam theory."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import expensive_mo as emo

pytestmark = pytest.mark.skipif(
    not (shutil.which("gmsh") and shutil.which("ccx")), reason="gmsh or CalculiX is not installed"
)

EXAMPLES = Path(__file__).parents[3] / "examples"
LENGTH, WIDTH, MARGIN, LOAD, DENSITY = 150, 30, 15, 500, 0.0027  # mm, N and g/mm^3
DESIGN = {"shelf_thickness": 3, "rib_thickness": 4, "root_depth": 30, "tip_depth": 10}


@pytest.fixture(autouse=True)
def _example(tmp_path):
    for name in ("bracket.toml", "bracket.geo", "bracket.inp"):
        shutil.copy(EXAMPLES / name, tmp_path)


def beam_theory(shelf_thickness, rib_thickness, root_depth, tip_depth):
    """The mass of a tapered T-section cantilever, and its largest M c / I between the margins."""
    x = np.linspace(MARGIN, LENGTH - MARGIN, 241)
    depth = root_depth + (tip_depth - root_depth) * x / LENGTH
    shelf, rib = WIDTH * shelf_thickness, rib_thickness * depth
    apart = (shelf_thickness + depth) / 2  # the centres of those two areas
    inertia = (shelf * shelf_thickness**2 + rib * depth**2) / 12
    inertia += shelf * rib / (shelf + rib) * apart**2
    lowest_fibre = depth / 2 + apart * shelf / (shelf + rib)
    mass = DENSITY * LENGTH * (shelf + rib.mean())
    return mass, (LOAD * (LENGTH - x) * lowest_fibre / inertia).max()


def test_one_design_agrees_with_beam_theory(cli):
    done = cli("check", "bracket.toml", *(f"--fixed={n}={v}" for n, v in DESIGN.items()))
    assert done.code == 0, done.err
    found = dict(re.findall(r"(mass_g|stress_mpa) = (\S+)", done.out))
    mass, stress = beam_theory(**DESIGN)
    # The mesh fills the shape exactly, and CalculiX prints seven digits.
    assert float(found["mass_g"]) == pytest.approx(mass, rel=1e-6)
    # Beam theory neglects terms of the order of the taper squared, here (20 / 150)^2 = 1.8%.
    # The mesh adds little: halving every element moves this stress by 0.02%.
    assert float(found["stress_mpa"]) == pytest.approx(stress, rel=0.02)


def test_each_trial_of_a_run_gets_the_results_of_its_own_design(cli):
    path = Path("bracket.toml")
    path.write_text(re.sub(r"budget = \d+", "budget = 4", path.read_text()))
    done = cli("run", path, "--workers", 2)
    assert done.code == 0, done.err
    trials = emo.Study.load("bracket.db").trials()
    assert list(trials["state"]) == ["completed"] * 4
    for _, trial in trials.iterrows():
        mass, stress = beam_theory(**trial[list(DESIGN)])
        assert trial["mass_g"] == pytest.approx(mass, rel=1e-6)
        # The steepest taper in the ranges gives (47 / 150)^2 = 10%.
        assert trial["stress_mpa"] == pytest.approx(stress, rel=0.1)
