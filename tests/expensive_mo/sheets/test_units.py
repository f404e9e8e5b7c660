"""All values of one name stay on one scale, from table to table."""

import pandas as pd
import pytest

import expensive_mo as emo


def study(high=100, **options):
    return emo.Study([emo.Real("x", 0, high)], [emo.Maximize("f", **options)], strategy="random")


def week(number, *results, heading="f"):
    settings = [10 * number + i for i in range(len(results))]
    return pd.DataFrame({"x": settings, heading: pd.Series(results, dtype=object)})


def results(found):
    return found.trials()["f"].tolist()


@pytest.mark.parametrize("second", [(12, 8), (12, "8%"), ("12%", 8)])
def test_plain_numbers_after_percentages_wait_for_the_users_word(second):
    (found := study()).read(week(1, "91%", "95%"))
    with pytest.raises(ValueError, match=r"column B \('f'\).*another scale.*percent=..f"):
        found.read(week(2, *second))
    found.read(week(2, *second), percent=["f"])
    assert results(found) == [0.91, 0.95, 0.12, 0.08]


def test_a_table_that_restates_every_result_changes_the_scale():
    (found := study()).read(week(1, "91%", "95%"))
    found.read(found.trials().assign(f=[91, 95]), overwrite=True)
    found.read(week(2, 12, "8%"))
    assert results(found) == [91, 95, 12, 8]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (week(1, 12, 8), week(2, "91%"), [12, 8, 91]),
        (week(1, "91%", "95%"), week(2, 0.5, "120%"), [0.91, 0.95, 0.5, 1.2]),
        (week(1, "91%", heading="f (%)"), week(2, 12), [91, 12]),
        (week(1, "91%", "<1"), week(2, ">99"), [0.91, 0.01, 0.99]),
    ],
)
def test_tables_that_agree_share_a_scale(first, second, expected):
    (found := study()).read(first, shorthand=True)
    found.read(second, shorthand=True)
    assert results(found) == expected


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (week(1, 0.91, 0.95), week(2, 12, 8), "both in percent, or both fractions"),
        (week(1, 91, 95), week(2, 0.9, 0.8), "both in percent, or both fractions"),
        (week(1, 91, "95%"), week(2, 0.9), "a plain 0.9 counts as 0.9%"),
        (week(1, "91%", "95%"), week(2, 1.4), "a plain 1.4 counts as 140%"),
        (week(1, 0.5, 1.2), week(2, "0.8%"), "a plain 1.2 counts as 1.2%"),
        (week(1, 2, heading="f (h)"), week(2, 90, heading="f / min"), "in 'min'.*in 'h'"),
    ],
)
def test_a_scale_that_may_have_changed_is_warned_of(first, second, message):
    (found := study()).read(first)
    with pytest.warns(emo.ExpensiveMOWarning, match=message):
        found.read(second)


def test_a_result_told_from_python_is_compared_too():
    (found := study()).read(week(1, "91%", "95%"))
    with pytest.warns(emo.ExpensiveMOWarning, match="another scale.*correct it to 0.12"):
        found.add({"x": 1}, {"f": 12})


@pytest.mark.parametrize(
    ("heading", "cells", "expected", "reading"),
    [
        ("x", ["0.5%", "50%"], [0.005, 0.5], "fractions: 50% is 0.5."),
        ("x (%)", ["0.5%", "0.2%"], [0.5, 0.2], "plain numbers: 50% is 50."),
    ],
)
def test_a_column_of_settings_has_one_scale(heading, cells, expected, reading):
    done = (found := study(high=1)).read(pd.DataFrame({heading: cells, "f": [1, 2]}))
    assert found.trials()["x"].tolist() == expected
    assert f"In 'x', percentages were read as {reading}" in str(done)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (week(1, "12 h", "30 min"), "row 1.*in 'min', and other values of 'f' are in 'h'"),
        (week(1, 12, "30 min"), "other cells name no unit"),
        (week(1, "30 min", heading="f (h)"), "are in 'h'"),
    ],
)
def test_a_column_may_not_mix_units(table, message):
    with pytest.raises(ValueError, match=message):
        study().read(table, shorthand=True)


def test_a_unit_holds_for_later_tables_in_any_spelling():
    (found := study()).read(week(1, "12 h", "2 hours"), shorthand=True)
    with pytest.raises(ValueError, match="are in 'h'"):
        found.read(week(2, "30 min"), shorthand=True)
    found.read(week(2, "3 hr", 4), shorthand=True)
    assert results(found) == [12, 2, 3, 4]
