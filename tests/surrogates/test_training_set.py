import numpy as np

from surrogates.training_set import best_and_random, best_ranked


def test_a_large_training_set_keeps_the_best_and_a_rare_output():
    rng = np.random.default_rng(0)
    values, measured = rng.random((2000, 3)), np.ones((2000, 2), dtype=bool)
    measured[:1990, 1] = False
    rows = best_and_random(values, measured, 100, rng)
    assert len(set(rows)) == 100
    assert set(best_ranked(values, 50)) < set(rows)
    assert measured[rows, 1].sum() >= 8
