import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import overstory as ov
from overstory.errors import silenced
from overstory.tables.preprocessing.scaling import network_scale
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import fit_schema
from overstory.tables.targets.reading import read_target


def left_out(table):
    with silenced():
        return fit_schema(table)[0].left_out


@pytest.mark.parametrize(
    "name",
    ["Unnamed: 0", "__index_level_0__", "__null_dask_index__", "X", "...1", "_c0", "level_0"],
)
@pytest.mark.parametrize("how", ["filtered", "shuffled", "by partition"])
def test_a_stored_index_is_never_a_feature(name, how, rng):
    index = {
        "filtered": np.sort(rng.choice(300, 100, replace=False)),
        "shuffled": rng.choice(300, 100, replace=False),
        "by partition": np.arange(100) % 25,
    }[how]
    table = pd.DataFrame({name: index, "year": np.arange(1900, 2000), "a": rng.normal(size=100)})
    assert list(left_out(table)) == [name]


def test_a_measurement_with_such_a_name_is_one(rng):
    assert (
        left_out(pd.DataFrame({"X": rng.integers(40, size=100), "V1": rng.normal(size=100)})) == {}
    )


def test_an_index_with_any_name_is_known_from_parquet(people, tmp_path):
    people[["town", "age", "height"]].set_index("town").to_parquet(tmp_path / "t.parquet")
    assert left_out(ov.read_table(tmp_path / "t.parquet")[::2]) == {"town": "stored index"}


def test_sparse_columns_stay_sparse_beside_dense_ones(rng, tmp_path):
    words = rng.random((80, 30)) * (rng.random((80, 30)) < 0.2)
    dense = (
        pd.DataFrame(words)
        .add_prefix("w")
        .assign(town=rng.choice(["a", "b"], 80), age=rng.uniform(20, 70, 80))
    )
    table = dense.astype(dict.fromkeys(dense.columns[:30], pd.SparseDtype(float, 0)))
    table.loc[3, "age"] = np.nan
    schema, matrix = fit_schema(table)
    dense.loc[3, "age"] = table["age"].median()
    np.testing.assert_array_equal(matrix.toarray(), fit_schema(dense)[1])
    assert schema.missing_counts == {"age": 1}
    for model in (ov.RFPHATE(n_estimators=30), ov.TSNE(max_iter=30)):
        ov.save(model.fit(table, words[:, 0] > 0), tmp_path / "model")
        assert np.isfinite(ov.load(tmp_path / "model").transform(table.assign(town="new"))).all()
    np.testing.assert_allclose(model.kernel_.points_[:, :30].toarray(), words, 1e-6)
    assert np.ptp(model.kernel_.points_[:, [30]].toarray()) == pytest.approx(1)


def test_columns_that_are_in_one_unit_are_not_rescaled(rng):
    X = rng.normal(size=(50, 20))
    unit = X / np.linalg.norm(X, axis=1, keepdims=True)
    tables = X, sparse.csr_array(X), unit, pd.DataFrame({"v": list(X)})
    assert list(map(network_scale, tables)) == ["range", "none", "none", "none"]


def test_the_limits_hold_in_memory_and_in_parquet(tmp_path, monkeypatch):
    table = pd.DataFrame({"a": [1.0, 2, 3], "note": ["a", "b", "é" * 600_000]})
    table.to_parquet(tmp_path / "t.parquet")
    for work in (lambda: fit_schema(table), lambda: ov.read_table(tmp_path / "t.parquet")):
        with pytest.raises(ov.InputError, match="'note' is longer than the limit"):
            work()
    monkeypatch.setattr("overstory.tables.limits.COLUMNS", 4)
    with pytest.raises(ov.InputError, match="5 columns, and the limit is 4"):
        fit_schema(np.eye(5))
    assert fit_schema(sparse.eye_array(5))[1].shape == (5, 5)


def test_a_sample_keeps_every_row_of_a_rare_class():
    labels = np.arange(5000) % 1000 == 0
    assert labels[subsample_rows(5000, 100, read_target(labels, 5000))].sum() == 5
