"""A copy of the label is named even with missing values, and noise is not even if rows repeat."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier

import overstory as ov
from tests.doubts import said


def warnings_of(table, y, groups=None, **settings):
    model = ov.kernels.ForestKernel(**(settings or {"n_estimators": 20}))
    return said(lambda: model.fit(table, y, groups))


def noise(rng, n_rows, n_columns=6):
    return pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")


@pytest.mark.parametrize("share", [0.02, 0.3, 0.8])
@pytest.mark.parametrize("kind", ["two classes", "words", "numbers"])
def test_a_copy_with_missing_values_is_named(kind, share, rng):
    table = noise(rng, 1500)
    signal = table["x0"] + rng.normal(size=1500)
    y = {
        "two classes": (signal > 0.8) * 1,
        "words": pd.qcut(signal, 4, labels=list("qbmz")).astype(str),
        "numbers": np.exp(signal / 2),
    }[kind].rename("y")
    missing = rng.random(1500) < share
    found = warnings_of(table.assign(copy=y.mask(missing)), y)
    assert found.count("alone gives") == 1
    where = f" in {1 - missing.mean():.0%} of the rows" if share > 0.1 else ""
    assert f"'copy' alone gives 'y' away{where}" in found


@pytest.mark.parametrize("code", [-999, 0, 99])
def test_a_copy_with_a_code_for_missing_values_is_named(code, rng):
    y = rng.integers(1, 4, 1000)
    table = noise(rng, 1000).assign(copy=np.where(rng.random(1000) < 0.1, code, y))
    assert "'copy' alone gives" in warnings_of(table, y)


@pytest.mark.parametrize("otherwise", [np.nan, 0])
def test_a_column_that_is_filled_in_for_one_class_alone_is_named(otherwise, rng):
    y = rng.random(600) < 0.3
    table = noise(rng, 600).assign(refund=np.where(y, rng.lognormal(size=600), otherwise))
    assert "'refund' alone gives 'y' away." in warnings_of(table, y)


def test_a_column_that_only_marks_some_of_a_class_is_not(rng):
    y = rng.random(1000) < 0.5
    marker = np.where(y & (rng.random(1000) < 0.8), rng.lognormal(size=1000), 0)
    table = noise(rng, 1000).assign(marker=marker, measured=np.where(marker, marker, np.nan))
    assert "alone gives" not in warnings_of(table, y)


def test_noise_that_is_mostly_missing_is_not(rng):
    table = noise(rng, 500, 300).mask(rng.random((500, 300)) < 0.87)
    assert "alone gives" not in warnings_of(table, rng.random(500) < 0.3)


@pytest.mark.parametrize("n_records", [18, 60, 200])
@pytest.mark.parametrize("kind", ["classes", "numbers"])
@pytest.mark.parametrize("exact", [True, False])
def test_noise_is_not_named_when_rows_repeat_and_a_copy_still_is(n_records, kind, exact, rng):
    rows = rng.permutation(np.arange(n_records).repeat(12))
    y = (np.arange(n_records) % 3 if kind == "classes" else rng.normal(size=n_records))[rows]
    table = noise(rng, n_records).iloc[rows].reset_index(drop=True)
    if not exact:
        table["reading"] = rng.normal(size=len(rows))
    assert "alone gives" not in warnings_of(table, y)
    found = warnings_of(table.assign(copy=2.5 * y), y)
    assert found.count("alone gives") == found.count("'copy' alone gives") == 1


def test_a_category_must_be_shared_by_several_records(rng):
    rows = rng.permutation(np.arange(120).repeat(10))
    ward = rng.integers(12, size=120)
    y = rng.permutation(np.arange(12) % 3)[ward][rows]
    table = noise(rng, 120).assign(home=pd.Categorical(rng.permutation(120))).iloc[rows]
    table = table.reset_index(drop=True)
    assert "alone gives" not in warnings_of(table, y)
    assert "alone gives" not in warnings_of(table, y, forest=RandomForestClassifier(20))
    assert "alone gives" not in warnings_of(table.assign(reading=rng.random(1200)), y, rows)
    for codes in (ward[rows], pd.Categorical(ward[rows])):
        assert "'ward' alone gives" in warnings_of(table.assign(ward=codes), y)
