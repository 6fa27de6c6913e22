"""Dask collections with no cluster, whose shuffles give another order at each run."""

import os
import pickle

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.distributed import lazy, workers
from tests.extras import require
from tests.texts import messages

dd, psutil = require("dask.dataframe"), require("psutil")


@pytest.fixture
def table(rng):
    kind = np.r_[rng.integers(2, size=595), [2] * 5]
    return pd.DataFrame(
        rng.normal(size=(600, 3)) + 3 * np.eye(3)[kind], columns=list("abc")
    ).assign(id=range(600), kind=kind)


def test_rows_keep_their_labels_and_points_after_a_merge(table, monkeypatch):
    labels = table[["id", "kind"]].sample(frac=1, random_state=0).reset_index(drop=True)
    merged = dd.from_pandas(table.drop(columns="kind"), 6).merge(dd.from_pandas(labels, 6), on="id")
    sample = lazy.draw(merged[["a", "id"]], merged["kind"], 100, 0)
    assert sample.labels.tolist() == table["kind"][sample.table["id"]].tolist()
    assert sum(sample.labels == 2) == 5


def test_a_sampled_row_keeps_its_point_wherever_a_shuffle_puts_it(table):
    part, own = table[list("abc")], np.array([[1.0], [2.0]])
    known = np.array([4, 9]), own, lazy._row_hashes(part.iloc[[4, 9]])
    points = lazy._place(lambda rows: np.zeros((len(rows), 1)), part[::-1], ["x"], known)["x"]
    assert points[points > 0].to_dict() == {4: 1, 9: 2}


def test_columns_of_one_parquet_folder_are_a_pair(table, tmp_path):
    dd.from_pandas(table, 8).to_parquet(tmp_path)
    read = dd.read_parquet(tmp_path)
    model = ov.RFPHATE(n_estimators=30)
    points = model.fit_transform(read[list("abc")], read["kind"]).compute()
    np.testing.assert_array_equal(points, model.fit_transform(table[list("abc")], table["kind"]))


def test_categories_that_differ_by_partition_stay_categories(table):
    frame = dd.from_pandas(table.assign(id=table["id"] // 2), 4).astype({"id": "category"})
    sample = lazy.draw(frame, None, 600, 0).table
    pd.testing.assert_series_equal(sample["id"], frame.compute()["id"])


@pytest.mark.slow
def test_a_local_cluster_listens_on_loopback_alone():
    with workers.connected("local", 1):
        own = psutil.Process(os.getpid())
        sockets = [one for each in (own, *own.children(True)) for one in each.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}


def test_free_text_is_mapped_as_it_is_in_memory():
    tickets = messages(300)
    frame = dd.from_pandas(tickets, 3)
    model = ov.RFPHATE(n_estimators=30)
    points = model.fit_transform(frame[["message"]], frame["topic"]).compute()
    np.testing.assert_array_equal(
        points, model.fit_transform(tickets[["message"]], tickets["topic"])
    )
    fresh = messages(40, seed=1)[["message"]]
    placed = model.transform(dd.from_pandas(fresh, 2)).compute()
    np.testing.assert_array_equal(placed, model.transform(fresh))


@pytest.mark.parametrize("classes", [["b", "a", "c"], [7, 3, 5], [True, False, False]])
def test_predictions_are_lazy_and_those_of_rows_in_memory(table, classes):
    rows = table[list("abc")]
    model = ov.RFPHATE(n_estimators=30, refine=False).fit(rows, np.array(classes)[table["kind"]])
    frame = dd.from_pandas(table, 4).query("id >= 200")[list("abc")]  # One partition is empty.
    rows = rows[200:]
    labels, chances = model.predict(frame), model.predict_proba(frame)
    assert labels.dtype == labels.compute().dtype
    pd.testing.assert_series_equal(labels.compute(), pd.Series(model.predict(rows), rows.index))
    expected = pd.DataFrame(model.predict_proba(rows), rows.index, model.classes_.tolist())
    pd.testing.assert_frame_equal(chances.compute(), expected)
    array = frame.to_dask_array()
    np.testing.assert_array_equal(model.predict(array).compute(), model.predict(rows))
    np.testing.assert_array_equal(model.predict_proba(array).compute(), expected)


def test_several_targets_are_predicted_lazily_by_what_can_be_sent_to_a_worker(table):
    rows = table[list("ab")]
    model = ov.RFPHATE(n_estimators=30, refine=False).fit(rows, table[["kind", "c"]])
    frame = dd.from_pandas(rows, 3)
    pd.testing.assert_frame_equal(model.predict(frame).compute(), model.predict(rows))
    sent = pickle.loads(pickle.dumps(model._predictor(frame)))
    pd.testing.assert_frame_equal(sent.labels(rows), model.predict(rows))
