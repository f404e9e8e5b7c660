import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import expensive_mo as emo
from acquisition.ammcs import default
from acquisition.ammcs.settings import Settings
from acquisition.ammcs.steps import propose
from acquisition.ammcs.tasks import Tasks, correlated_tasks
from acquisition.focus.normalizer import Normalizer, centre_of, normalizer_of
from acquisition.focus.weights import adapted_weights
from acquisition.round import gain
from acquisition.search.criteria import log_expected_improvement
from acquisition.search.decomposed import decomposed_search
from mo_core import metrics
from surrogates.gp import fit
from tests.helpers import box, plain_campaign

SPACE = box([emo.Real(name, 0, 1) for name in "abc"])
NOWHERE = np.empty((0, 3))
DTLZ2 = emo.problems.get("dtlz2", n_var=3, n_obj=2)


def batch(count=4, pending=NOWHERE, failed=NOWHERE, scale=lambda F: F, seed=0, solved=0, **own):
    X = np.random.default_rng(0).random((30, 3))
    X[:solved] = np.column_stack([np.linspace(0, 0.3, solved), np.full((solved, 2), 0.5)])
    seen = plain_campaign(X, scale(DTLZ2.evaluate(X)[0]), pending, failed)
    steps = default.default_steps(seen, SPACE, {}, np.random.default_rng(seed), Settings(**own))
    return propose(steps, count, 3)


def shuffled_tasks(original):
    def tasks(*arguments):
        found = original(*arguments)
        order = np.random.default_rng(0).permutation(len(found.weights))
        return Tasks(found.weights, [order[task] for task in found.members], found.representatives)

    return tasks


def unfitted(original):
    return lambda gp, theta: original(gp, 0 * theta)


@pytest.mark.parametrize(
    ("part", "replace"),
    [
        ("cluster", shuffled_tasks),
        ("FittedGP", unfitted),
        ("criterion", lambda _: lambda mean, std, best, alpha, *_: mean + alpha * std),
        (
            "criterion",
            lambda _: lambda mean, std, best, *_: -log_expected_improvement(mean, std, best),
        ),
        ("decomposed_search", lambda f: lambda s, u, starts, *r: (f(s, u, starts, *r), starts)[1]),
    ],
)
def test_each_of_the_first_four_steps_shapes_the_batch(part, replace, monkeypatch):
    """Each stand-in draws the same random numbers, so only the step itself can make the change.

    A part of the front is solved, so that both branches of the hybrid have subproblems to serve.
    """
    usual = batch(solved=12)
    np.testing.assert_array_equal(batch(solved=12), usual)
    own = {}
    if hasattr(Settings(), part):
        own[part] = replace(getattr(Settings(), part))
    else:
        home = fit if part == "FittedGP" else default
        monkeypatch.setattr(home, part, replace(getattr(home, part)))
    assert cdist(batch(solved=12, **own), usual).min(axis=1).max() > 1e-3


def test_fss_keeps_near_duplicates_out_of_the_batch(monkeypatch):
    def closest_pair():
        X = np.random.default_rng(0).random((30, 3))
        seen = plain_campaign(X, X.sum(axis=1, keepdims=True), NOWHERE, NOWHERE)
        steps = default.default_steps(seen, SPACE, {}, np.random.default_rng(0), Settings())
        return pdist(propose(steps, 8, 3)).min()

    assert closest_pair() > 1e-3
    monkeypatch.setattr(
        default, "filter_similar", lambda candidates, *_: np.arange(len(candidates))
    )
    assert closest_pair() < 1e-3


@pytest.mark.parametrize("state", ["pending", "failed"])
def test_a_batch_goes_to_other_parts_of_the_front_than_points_under_way(state):
    first = batch(2)
    position = first[:, :1]
    assert cdist(batch(2, seed=1)[:, :1], position).min() < 0.03
    assert cdist(batch(2, seed=1, **{state: first})[:, :1], position).min() > 0.03


def test_a_whole_plate_covers_the_front():
    plate = batch(48)
    assert len(plate) == 48
    assert metrics.igd(DTLZ2.evaluate(plate)[0], DTLZ2.reference_front()) < 0.03


def test_units_of_the_objectives_do_not_matter():
    np.testing.assert_array_equal(batch(scale=lambda F: F * [2.0**30, 2.0**-30]), batch())


def test_tasks_group_subproblems_by_correlation_and_not_by_level_or_scale():
    rng = np.random.default_rng(0)
    causes = rng.normal(size=(50, 2))[:, np.arange(12) % 2]
    values = (causes + 0.1 * rng.normal(size=(50, 12))) * rng.uniform(1, 100, 12) + np.arange(12)
    tasks = correlated_tasks(values, np.ones((12, 1)), 2, rng)
    assert sorted(task.tolist() for task in tasks.members) == [
        [*range(0, 12, 2)],
        [*range(1, 12, 2)],
    ]


def test_half_of_the_weights_aim_at_a_front_that_is_only_a_curve():
    t = np.linspace(0, 1, 400)
    curve, rng = np.column_stack([t, t, 1 - t]), np.random.default_rng(0)
    weights = adapted_weights(curve[::40], 64, rng)
    on_curve = np.isclose(weights[:, 0], weights[:, 1]) & (weights.max(axis=1) < 0.95)
    optima = t[
        Normalizer(np.zeros(3), np.ones(3)).scalarize(curve, weights[on_curve]).argmin(axis=0)
    ]
    assert on_curve.sum() == 32
    assert np.diff(np.sort([0, *optima, 1])).max() < 0.2


def test_search_finds_every_subproblems_optimum():
    rng, line = np.random.default_rng(0), np.linspace(0, 1, 64)
    optima = np.column_stack([line, 0.3 + 0.4 * line**2, 0 * line])
    members = np.split(np.arange(64), 4)
    found = decomposed_search(
        SPACE, lambda X: cdist(X, optima), SPACE.sample(64, rng), members, rng
    )
    assert np.linalg.norm(found - optima, axis=1).mean() < 0.02


def gain_of(F, baseline, rng):
    gaps = np.tile(1.2 - np.vstack([F, baseline]), (64, 1, 1))
    return gain.Gain(gaps, len(F), gain.rays(64, F.shape[1], rng))


@given(st.integers(0, 1000), st.integers(1, 4))
def test_rays_measure_the_exact_hypervolume(seed, m):
    rng = np.random.default_rng(seed)
    F = rng.random((6, m))
    whole, found = gain_of(F, np.zeros(m), rng).held, gain_of(F[1:], F[:1], rng)
    shares = (found.held + found.added(np.arange(5)).mean(axis=1).cumsum()) / whole
    exact = [metrics.hypervolume(F[:count], [1.2] * m) / 1.2**m for count in range(2, 7)]
    assert shares == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("m", [2, 3])
def test_greedy_batch_equals_greedy_choice_by_exact_hypervolume(m):
    rng = np.random.default_rng(m)
    F = rng.dirichlet(np.ones(m), 12)
    chosen = [0]
    for _ in range(3):
        chosen.append(
            np.argmax([metrics.hypervolume(F[[*chosen, i]], [1.2] * m) for i in range(12)])
        )
    assert gain_of(F, F[:1], rng).best(3).tolist() == chosen[1:]


def test_with_no_gain_in_sight_the_nearest_miss_is_taken():
    F = np.array([[0.9, 0.9], [0.2, 0.15], [3, 3]])
    assert gain_of(F, [0.1, 0.1], np.random.default_rng(0)).best(5).tolist() == [1, 0, 2]


@pytest.mark.parametrize("typical", [0.5, 1.0])
def test_a_lone_point_within_the_thresholds_gives_the_other_objective_a_scale(typical):
    front = np.array([[0.0, 1.0], [0.6, 0.4], [1.0, 0.0]])
    assert normalizer_of(front, np.full(2, typical), np.array([0.1, np.inf])).span[
        1
    ] == pytest.approx(0.1)


def test_a_lone_feasible_point_that_is_worse_than_most_results_gives_a_scale():
    frame = normalizer_of(np.array([[0.2, 0.9]]), np.full(2, 0.5), np.full(2, np.inf))
    assert frame.span == pytest.approx([0.03, 0.04])


@pytest.mark.parametrize(
    ("typical", "corner", "extent"),
    [
        ([0.6, 0.7], [0.6, 0.7], [0.2, 0.3]),
        ([0.1, 0.1], [0.5, 0.5], [0.1, 0.1]),  # nothing beats it, so the corner moves out
        ([9.0, 9.0], [1.5, 1.5], [1.5, 1.5]),
    ],
)
def test_the_centre_of_a_front_is_the_part_that_beats_a_typical_design(typical, corner, extent):
    front = np.array([[0, 1], [0.4, 0.4], [1, 0]])
    found = centre_of(front, np.array(typical), np.full(2, 1.5))
    np.testing.assert_allclose(found, [corner, extent])


@pytest.mark.parametrize("levels", [[], [emo.Fidelity("mesh", {"coarse": 1, "fine": 9})]])
def test_a_table_favours_rows_that_beat_its_median_unless_there_is_a_threshold(levels):
    table = pd.DataFrame(np.random.default_rng(0).random((600, 2)), columns=["x", "y"])

    def outcomes(row):
        return {"f": row["x"] + 0.6 * row["y"], "g": 1 - row["x"] + 0.6 * row["y"]}

    medians, fine = pd.DataFrame(outcomes(table)).median(), {"mesh": "fine"} if levels else {}

    def beating(threshold):
        study = emo.Study(
            [emo.Real("x", 0, 1), emo.Real("y", 0, 1), *levels],
            [emo.Minimize("f", threshold=threshold), emo.Minimize("g")],
            candidates=table,
            strategy=emo.strategies.AMMCS(initial_points=12),
            seed=0,
        )
        for trial in study.ask(12, fixed=fine):
            study.tell(trial.id, outcomes(trial.params))
        found = pd.DataFrame([outcomes(trial.params) for trial in study.ask(12, fixed=fine)])
        return (found < medians).all(axis=1).sum()

    assert beating(None) > beating(100.0)
