import numpy as np
import scipy.optimize

from surrogates.bfgs import minimize_batch


def test_batched_bfgs_finds_each_members_own_minimum():
    shifts = np.array([[0.0] * 4, [1.0] * 4, [-2.0] * 4])

    def losses(x, members):
        moved = x - shifts[members]
        values = np.array([scipy.optimize.rosen(row) for row in moved])
        gradients = np.array([scipy.optimize.rosen_der(row) for row in moved])
        return np.where(moved.max(axis=1) > 1.4, np.inf, values), gradients

    found, _ = minimize_batch(losses, shifts, np.array([200, 200, 0]), 1e-12)
    np.testing.assert_allclose(found, [[1] * 4, [2] * 4, [-2] * 4], atol=1e-4)
