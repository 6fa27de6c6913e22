import numpy as np
import pandas as pd
import polars as pl
import pytest

from overstory.errors import InputError
from overstory.tables.targets.reading import read_target


@pytest.mark.parametrize(
    ("y", "task"),
    [
        (["a", "b"] * 5, "classification"),
        ([True, False] * 5, "classification"),
        ([0.5, 1.5] * 5, "classification"),
        ([10, 20, 30] * 5, "classification"),
        (list(range(200)) * 5, "classification"),
        (pd.Categorical(list(range(0, 100, 2)) * 2), "classification"),
        ([0.5, 1.5, 2.5] * 5, "regression"),
        (list(range(0, 100, 2)) * 5, "regression"),
        ([3, 9, 27, 81], "regression"),
        (pd.date_range("2020", periods=9), "regression"),
    ],
)
def test_the_rule_for_classes_or_numbers(y, task):
    assert read_target(y, len(y)).task == task


def test_the_rule_can_be_overridden():
    assert read_target([1, 2, 3] * 5, 15, "regression").task == "regression"
    assert read_target([0.5, 1.5, 2.5] * 5, 15, "classification").task == "classification"


@pytest.mark.parametrize(
    "y",
    [
        ["b", None, "a", "b"],
        ["b", np.nan, "a", "b"],
        np.array([2, np.nan, 1, 2]),
        pd.array([2, pd.NA, 1, 2], "Int64"),
        pl.Series(["b", None, "a", "b"]),
        pd.DataFrame({"y": ["b", None, "a", "b"]}),
    ],
)
def test_gaps_are_rows_with_no_label(y):
    target = read_target(y, 4)
    assert target.labelled.tolist() == [True, False, True, True]
    assert target.values.tolist() == [1, 0, 1]
    assert target.chance == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["a"] * 4, "only one class"),
        (list("abcd"), "4 different values"),
        ([1, 2, None, None], "3 rows with a label"),
        ([1, 2, 3, np.inf], "'inf'"),
        ([1, 2, 3], "has 3"),
        ([["a"], ["a", "b"], ["b"], ["a"]], "several values in a row"),
        (["a", "b", "a", {"a", "b"}], "several values in a row"),
    ],
)
def test_unusable_targets_are_named(values, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read_target(pd.Series(values, name="kind"), 4)
    assert "'kind'" in str(raised.value)
