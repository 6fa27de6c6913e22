"""Rows in time order vouch for each other. That is noticed, and blocks put it right."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits, load_iris, load_wine

import overstory as ov
from tests.doubts import said
from tests.extras import require


def warns(table, y, groups=None):
    return "comes in runs" in said(lambda: ov.kernels.ForestKernel(30).fit(table, y, groups))


def sensors(rng, n_rows=1200):
    return pd.DataFrame(rng.normal(size=(n_rows, 4)).cumsum(axis=0)).add_prefix("sensor")


def states(rng, n_rows=1200, length=40):
    return rng.integers(3, size=n_rows // length).repeat(length)


def test_the_blocks_that_the_warning_offers_give_an_honest_score(rng):
    table, y = sensors(rng), states(rng)
    model = ov.RFPHATE(n_estimators=60, refine=False)
    offered = re.search(r"groups='(blocks:\d+)'", said(lambda: model.fit(table, y)))[1]
    assert model.oob_score_ > 0.9
    assert "comes in runs" not in said(lambda: model.fit(table, y, offered))
    assert model.oob_score_ < model.chance_score_ + 0.1


@pytest.mark.parametrize("kind", ["numbers", "rare", "noisy", "unlabelled", "second", "long"])
def test_any_kind_of_label_in_runs_is_noticed(kind, rng):
    n_rows = 24_000 if kind == "long" else 1200
    y = states(rng, n_rows)
    if kind == "numbers":
        y = np.exp(rng.normal(size=30).repeat(40) + rng.normal(size=n_rows) / 10)
    elif kind == "rare":
        y = np.isin(np.arange(n_rows) // 15, [7, 25, 44, 71])
    elif kind == "noisy":
        y = np.where(rng.random(n_rows) < 0.25, rng.integers(3, size=n_rows), y)
    elif kind == "unlabelled":
        y = np.where(rng.random(n_rows) < 0.5, np.nan, y)
    elif kind == "second":
        y = pd.DataFrame({"first": rng.integers(2, size=n_rows), "second": y})
    assert warns(sensors(rng, n_rows), y)


@pytest.mark.parametrize("clock", ["date", "seconds"])
def test_a_clock_alone_is_enough(clock, rng):
    dates = pd.date_range("2024-01-01", periods=1200, freq="h")
    table = pd.DataFrame(rng.normal(size=(1200, 3))).add_prefix("x")
    table["time"] = dates if clock == "date" else rng.random(1200).cumsum()
    assert warns(table, states(rng, length=20))


def test_shuffled_rows_and_labels_with_no_runs_are_left_in_peace(rng):
    table, y = sensors(rng), states(rng)
    order = rng.permutation(len(y))
    assert not warns(table.to_numpy()[order], y[order])
    assert not warns(table, y[order])


def test_a_label_that_the_columns_do_tell_is_left_in_peace(rng):
    y = states(rng)
    loads = pd.DataFrame(3 * y[:, None] + rng.normal(size=(len(y), 4))).add_prefix("load")
    assert not warns(sensors(rng).join(loads), y)


@pytest.mark.parametrize("load", [load_iris, load_wine, load_digits])
def test_a_table_sorted_by_its_label_is_left_in_peace(load, rng):
    X, y = load(return_X_y=True)
    order = np.argsort(y, kind="stable")
    assert not warns(X[order], y[order])
    assert not warns(X[order], np.where(rng.random(len(y)) < 0.08, rng.permutation(y), y[order]))
    halves = np.lexsort([y, rng.random(len(y)) < 0.5])
    assert not warns(X[halves], y[halves])


def test_a_table_sorted_by_a_coarser_label_is_left_in_peace(rng):
    stage = np.arange(600) // 100
    y = 2 * stage + rng.integers(2, size=600)
    plate = rng.normal(size=(60, 3)).repeat(10, axis=0)
    assert not warns(np.column_stack([plate, y + rng.normal(size=600) / 4]), y)


def test_a_table_sorted_by_a_number_is_left_in_peace(rng):
    X = rng.normal(size=(1500, 4))
    y = 3 * X[:, 0] + X[:, 1] + rng.normal(size=1500) / 3
    for order in (y.argsort(), (-y).argsort(), X[:, 0].argsort()):
        assert not warns(X[order], y[order])
    order = X[:, 0].argsort()
    assert not warns(X[order], np.abs(X[order, 0]) > 1)


@pytest.mark.parametrize("kind", ["classes", "numbers"])
def test_a_few_blocks_can_tell_a_modest_signal_from_chance(kind, rng):
    def is_at_chance(table, y):
        return "than chance" in said(lambda: ov.kernels.ForestKernel(40).fit(table, y, "blocks:5"))

    y = states(rng) + (kind == "numbers") * rng.random(1200)
    assert not is_at_chance(y[:, None] + 1.2 * rng.normal(size=(1200, 3)), y)
    assert is_at_chance(sensors(rng), y)


def test_compare_holds_out_whole_blocks(rng):
    found = ov.compare(sensors(rng), states(rng), groups="blocks:10", methods=["rf-phate"])
    assert set(found.held_out.reshape(10, 120).sum(axis=1)) == {0, 120}


def test_blocks_on_dask_are_those_of_the_whole_table(rng, monkeypatch):
    frame = require("dask.dataframe").from_pandas(sensors(rng), 7)
    monkeypatch.setattr(ov.RFPHATE, "_most_rows", 300)
    model = ov.RFPHATE(n_estimators=60, refine=False).fit(frame, states(rng), "blocks:10")
    np.testing.assert_array_equal(model.kernel_.target_.groups, model.sample_ // 120)


@pytest.mark.parametrize("typed", ["blocks:", "blocks:two", "blocks:2", "blocks:-5", "blocks:150"])
def test_blocks_that_cannot_be_cut_are_refused(typed):
    with pytest.raises(ov.InputError, match="whole number of blocks"):
        ov.RFPHATE().fit(*load_iris(return_X_y=True), groups=typed)
