import math

import numpy as np
import pytest

from expensive_mo.definition.digits import digits_of, estimate, shown, span, written

NOISE = math.pi * 1e-7  # makes a value look computed


@pytest.mark.parametrize(
    ("interval", "text"),
    [
        ((81.234, 75.312, 87.148), "81.2 (75.3 to 87.1)"),
        ((98.96, 98.9571, 98.9634), "98.96 (98.9571 to 98.9634)"),
        ((1550.0912, 1550.0123, 1550.1712), "1550.09 (1550.01 to 1550.17)"),
        ((25_000.4, 21_000.2, 29_999.9), "25000 (21000 to 30000)"),
    ],
)
def test_an_interval_has_the_digits_of_its_width(interval, text):
    assert estimate(*(value + NOISE for value in interval)) == text


@pytest.mark.parametrize(
    ("value", "among", "text"),
    [
        (1550.09, [], "1550.09"),
        (1550.09 + NOISE, [], "1550"),
        (1550.09 + NOISE, [1200, None, math.nan, 1550.31, 1e6], "1550.09"),
        (0.1 + 0.2, [0.3], "0.3"),
        (2 / 3, [0.1, 0.9], "0.6667"),
        (np.float64(2e-9 / 3), [], "6.667e-10"),
        (9999.7 + NOISE, [], "10000"),
        (-0.0, [], "0"),
        (math.inf, [1.0], "inf"),
        (123456789012, [], "123456789012"),
        ("007", [], "007"),
    ],
)
def test_a_value_is_told_from_its_nearest_neighbour(value, among, text):
    assert shown(value, among) == text


def test_a_column_shows_its_differences_despite_a_penalty():
    values = [*(1550 + np.random.default_rng(0).random(20)), 1e6]
    assert digits_of(values) == 8
    assert len({written(value, 8) for value in values}) == len(values)
    assert digits_of(np.random.default_rng(0).random(20)) == 4
    assert span(math.nan, math.inf) == "nan to inf"
