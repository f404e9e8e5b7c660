import numpy as np
import pytest

import expensive_mo as emo
from acquisition.search.basins import descents, empty_radii
from benchmarks.experiments import regions
from expensive_mo.benchmark.methods import spent
from tests.helpers import box

SPACE = box([emo.Real("a", 0, 1), emo.Real("b", 0, 1)])
CENTRES = np.array([[0.2, 0.2], [0.8, 0.75]])
KNOWN = np.array([[0.2, 0.2], [0.3, 0.25], [0.72, 0.7], [0.5, 0.5], [0.95, 0.3]])


def behind(points):
    return np.linalg.norm(points[:, None] - CENTRES, axis=2).min(axis=1)


def steps(waiting):
    return descents(SPACE, behind, KNOWN, behind(KNOWN), waiting, np.random.default_rng(0))


def test_a_result_that_beats_its_surroundings_is_followed_to_its_own_optimum():
    np.testing.assert_allclose(steps(KNOWN[:0]), CENTRES[[1]], atol=0.01)


def test_a_basin_with_a_pending_point_is_left_alone():
    assert len(steps(np.array([[0.78, 0.72]]))) == 0


def test_the_emptiest_place_is_not_a_corner():
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1).reshape(-1, 2)
    emptiest = grid[empty_radii(SPACE, grid, np.array([[0.5, 0.5]])).argmax()]
    # On the diagonal, (1/2 - t) √2 to the centre equals 2 t √2 to the mirror image at t = 1/6.
    assert np.abs(emptiest - 0.5) == pytest.approx([1 / 3, 1 / 3], abs=0.01)


def test_five_uneven_regions_of_unequal_size_are_all_found():
    problem = regions.layout("5 bowls in 2 variables", 50)
    variables = [emo.Real(name, 0, 1) for name in "xy"]
    study = emo.Study(variables, map(emo.Minimize, "fg"), alternatives=True, seed=0)
    listed = spent(study, problem.evaluate, 140, 14).alternatives()
    assert set(problem.region(listed[["x", "y"]].to_numpy())) == set(range(5))
