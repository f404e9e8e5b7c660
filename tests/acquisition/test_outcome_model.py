from dataclasses import fields, replace

import numpy as np

import expensive_mo as emo
from acquisition.data.data import Columns, Data
from acquisition.model.outcomes import Fitting, OutcomeModel
from tests.helpers import box

SPACE = box([emo.Real(name, 0, 1) for name in "ab"])
X, NEW = np.split(np.random.default_rng(0).random((44, 2)), [24])


def costs(X):
    return np.column_stack([X[:, 0], 1 - np.sqrt(X[:, 0])]) + 3 * (X[:, 1:] - 0.3) ** 2


def test_a_sign_turns_the_whole_prediction_round():
    Y = np.exp(3 * costs(X))
    data, columns = Data.plain(X, Y), Columns.plain(2)
    mirrored = replace(data, Y=-Y, columns=columns._replace(signs=-columns.signs))
    plain, turned = (OutcomeModel(each, SPACE, {}, Fitting()) for each in (data, mirrored))
    steps = np.outer([0, -1, 1], [1, 1])
    median, low, high = plain.quantiles(NEW, steps)
    assert ((low < median) & (median < high)).all()
    np.testing.assert_array_equal(turned.quantiles(NEW, steps), [-median, -high, -low])
    mean, std, low, high = plain.intervals(NEW)
    np.testing.assert_array_equal(turned.intervals(NEW), [-mean, std, -high, -low])


def test_only_columns_with_enough_varying_results_are_modelled():
    rare = np.where(np.arange(len(X)) < 2, X[:, 0], np.nan)
    Y = np.column_stack([rare, np.full(len(X), 7.0), X[:, 0]])
    model = OutcomeModel(Data.plain(X, Y), SPACE, {}, Fitting())
    expected = np.column_stack([np.full((len(NEW), 2), [np.nan, 7]), NEW[:, 0]])
    for found in (model.medians(NEW), *model.sample(NEW, 2, np.random.default_rng(0))):
        np.testing.assert_allclose(found, expected, atol=0.02)


def test_taking_rows_forgets_no_array():
    data = replace(Data.plain(X, costs(X)), blocks=np.arange(len(X))).take(np.array([3, 5]))
    values = [getattr(data, each.name) for each in fields(data)]
    assert {len(each) for each in values if isinstance(each, np.ndarray)} == {2}
    assert data.blocks.tolist() == [3, 5]
