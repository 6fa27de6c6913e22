"""A selection is the rows that were meant, or an error."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.tables.selection import as_mask, row_labels
from tests.extras import require

N = 40
SHUFFLED = np.random.default_rng(0).permutation(N)
INDEXES = {
    "default": pd.RangeIndex(N),
    "shuffled": pd.Index(SHUFFLED),
    "from 1": pd.RangeIndex(1, N + 1),
    "a split": pd.Index(SHUFFLED * 2),
    "floats": pd.Index(SHUFFLED.astype(float)),
    "categories": pd.CategoricalIndex(SHUFFLED),
    "names": pd.Index([f"cell {number}" for number in SHUFFLED]),
    "dates": pd.date_range("2024-01-01", periods=N, tz="Asia/Tokyo")[SHUFFLED],
    "pairs": pd.MultiIndex.from_arrays([SHUFFLED // 4, SHUFFLED % 4]),
}


def frame_with(index):
    return pd.DataFrame({"x": np.random.default_rng(1).normal(size=N)}, index)


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_each_way_to_give_rows_selects_those_rows(index):
    frame = frame_with(index)
    mask = frame["x"] > 0.5
    wanted = mask.to_numpy()
    selections = [
        frame.query("x > 0.5").index,
        frame.query("x > 0.5").index[::-1],
        mask,
        frame.sort_values("x")["x"] > 0.5,
        mask.sort_index(),
        mask.astype("boolean").where(mask)[::-1],
        mask.astype("bool[pyarrow]")[::-1],
        wanted,
        wanted.tolist(),
        pd.array(wanted),
        np.flatnonzero(wanted),
        np.flatnonzero(wanted).tolist(),
    ]
    for selection in selections:
        np.testing.assert_array_equal(as_mask(selection, N, index), wanted)
    assert not as_mask(frame.query("x > 9").index, N, index).any()


@pytest.mark.parametrize("name", ["from 1", "a split", "names", "dates", "pairs"])
def test_a_mask_with_no_labels_of_its_own_goes_by_position(name):
    wanted = SHUFFLED < 9
    np.testing.assert_array_equal(as_mask(pd.Series(wanted), N, INDEXES[name]), wanted)


def test_numbers_that_can_be_read_in_only_one_way_are_taken():
    assert np.flatnonzero(as_mask(pd.Index([3, 5]), N, INDEXES["names"])).tolist() == [3, 5]
    assert np.flatnonzero(as_mask(pd.Index([3, 5]), N, None)).tolist() == [3, 5]
    assert np.flatnonzero(as_mask(pd.Series([3, 5]), N, INDEXES["a split"])).tolist() == [3, 5]
    index = INDEXES["shuffled"]
    assert np.flatnonzero(as_mask(index[[3, 5]].to_series(), N, index)).tolist() == [3, 5]


def test_a_repeated_label_is_taken_only_for_all_its_rows():
    index = pd.Index(np.arange(N) // 2)
    assert np.flatnonzero(as_mask(index[[6, 7]], N, index)).tolist() == [6, 7]
    assert np.flatnonzero(as_mask(pd.Series(np.arange(N) == 6, index), N, index)).tolist() == [6]
    with pytest.raises(ov.InputError, match="Several rows have the label '3'"):
        as_mask(index[[6]], N, index)
    with pytest.raises(ov.InputError, match="repeats"):
        as_mask(pd.Series(np.arange(N) == 6, index)[::-1], N, index)


@pytest.mark.parametrize(
    ("selection", "index", "message"),
    [
        (pd.Index([2, 3]), INDEXES["a split"], "has no '3'"),
        (pd.Index(["cell 1", "cell 99"]), INDEXES["names"], "has no 'cell 99'"),
        (pd.Index([2, 3]), INDEXES["pairs"], "has no '2', '3'"),
        (pd.Series([2, 3]), INDEXES["shuffled"], "labels of the table's index or positions"),
        (pd.Series(SHUFFLED < 9, SHUFFLED * 2), INDEXES["default"], "is not the table's"),
        (pd.Series(SHUFFLED < 9, SHUFFLED), None, "no index to match"),
        (pd.Series(SHUFFLED < 9)[:30], INDEXES["default"], "mask of the 40 rows"),
    ],
)
def test_what_could_be_other_rows_is_refused(selection, index, message):
    with pytest.raises(ov.InputError, match=message):
        as_mask(selection, N, index)


def test_new_rows_follow_the_tables_labels():
    frame = pd.DataFrame({"x": [1, 2]}, ["a", "b"])
    array = np.zeros((3, 1))
    assert row_labels(frame, frame.set_axis(["c", "d"]), 4).tolist() == list("abcd")
    assert row_labels(frame, array, 5).tolist() == ["a", "b", 2, 3, 4]
    assert row_labels(array, frame, 5).tolist() == [0, 1, 2, "a", "b"]
    assert row_labels(array, array, 6) is None


@pytest.mark.parametrize("kind", ["frame", "sparse", "coordinates", "anndata"])
def test_a_rule_is_for_the_rows_that_the_labels_name(kind, rng):
    frame = pd.DataFrame(rng.normal(size=(150, 2)), rng.permutation(150), ["a", "b"])
    table = frame.astype(pd.SparseDtype(float, 0)) if kind == "sparse" else frame
    if kind == "anndata":
        frame = frame.rename(index="cell {}".format)
        table = require("anndata").AnnData(frame)
    model = rng.normal(size=(150, 2)) if kind == "coordinates" else ov.MDS().fit(table)
    found = ov.explain(model, table)
    rule = found.rule(frame["a"].to_numpy() > 0.5)
    assert rule.text.startswith("a >") and rule.f1 > 0.9
    assert found.rule(frame.query("a > 0.5").index) == rule
    assert found.rule(frame.sort_values("b")["a"] > 0.5) == rule
    assert found.rule(found.rows.index[frame["a"].to_numpy() > 0.5]) == rule
