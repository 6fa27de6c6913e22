import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from overstory.errors import InputError, LeftOutWarning
from overstory.tables.schema import fit_schema


@pytest.fixture
def fitted(people):
    with pytest.warns(LeftOutWarning, match="'row', 'name'"):
        return fit_schema(people.assign(blank=np.nan))


def test_each_variable_is_one_column_or_has_a_reason(fitted):
    schema, matrix = fitted
    assert [(column.name, column.kind) for column in schema.columns] == [
        ("town", "category"),
        ("age", "number"),
        ("height", "number"),
        ("joined", "date"),
        ("outcome", "category"),
    ]
    assert schema.left_out == {
        "row": "row number",
        "name": "identifier or free text",
        "planet": "constant",
        "blank": "empty",
    }
    assert schema.gaps == {"height": 20}
    assert matrix.shape == (240, 5)
    assert len(schema.notices) == 3


def test_new_rows_may_be_reordered_wider_or_in_polars(fitted, people):
    schema, matrix = fitted
    shuffled = people.drop(columns="name").assign(extra=1).iloc[:, ::-1]
    for rows in (
        shuffled,
        pl.from_pandas(shuffled),
        shuffled.astype({"joined": str, "town": "category"}),
    ):
        np.testing.assert_array_equal(schema.encode(rows), matrix)


def test_unseen_levels_and_gaps_differ(fitted, people):
    rows = people[:3].assign(town=["Bath", "Paris", None])
    np.testing.assert_array_equal(fitted[0].encode(rows)[:, 0], [1, np.nan, -1])


def test_faults_in_new_rows_name_the_column(fitted, people):
    with pytest.raises(InputError, match=r"lack.*'age'"):
        fitted[0].encode(people.drop(columns="age"))
    with pytest.raises(InputError, match=r"'age' held numbers.*'old'"):
        fitted[0].encode(people.assign(age="old"))
    with pytest.raises(InputError, match="Infinity in 'age'"):
        fitted[0].encode(people.assign(age=np.inf))


def test_whole_numbers_are_identifiers_only_by_order_or_name(rng):
    numbers = rng.permutation(1000)[:50]
    table = pd.DataFrame({"userId": numbers, "paid": numbers, "year": np.arange(1970, 2020)})
    with pytest.warns(LeftOutWarning):
        assert fit_schema(table)[0].left_out == {"userId": "identifier"}


def test_an_ordered_category_keeps_its_order():
    size = pd.Categorical(["small", "large", "medium"], ["small", "medium", "large"])
    assert fit_schema(pd.DataFrame({"size": size}))[1].ravel().tolist() == [0, 2, 1]


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e300), (0, 1e-300), (1e12, 1), (0, 1e-9)])
@pytest.mark.parametrize("outlier", [False, True])
def test_extreme_values_stay_apart_and_in_order(offset, scale, outlier):
    values = offset + scale * np.arange(20.0)
    values[-1] = 1.7e308 if outlier else values[-1]
    column = fit_schema(values[:, None])[1].ravel()
    assert np.isfinite(column).all()
    assert (np.diff(column) > 1e-6).all()


def test_ordinary_values_pass_unchanged_into_a_copy(rng):
    X = rng.normal(size=(30, 4)).astype(np.float32)
    matrix = fit_schema(X)[1]
    np.testing.assert_array_equal(matrix, X)
    assert not np.shares_memory(matrix, X)


def test_sparse_stays_sparse(rng):
    X = sparse.random_array((30, 500), density=0.02, rng=rng)
    schema, matrix = fit_schema(X)
    assert sparse.issparse(matrix)
    np.testing.assert_allclose(
        matrix.toarray() * schema.scales, X.toarray()[:, schema.positions], 1e-6
    )


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (np.ones((2, 3)), "at least 3 rows"),
        (np.ones((9, 3)), "all rows are equal"),
        (pd.DataFrame({"a": [f"x{i}" for i in range(30)]}), "'a' look like identifiers"),
        (pd.DataFrame({"a": [1, 2, -np.inf]}), "Infinity in 'a'"),
        (sparse.csr_array([[1, np.nan], [2, 1], [3, 1]]), "'x1' holds NaN"),
    ],
)
def test_unusable_tables(X, cause):
    with pytest.raises(InputError, match=cause):
        fit_schema(X)


@pytest.mark.parametrize(
    "written", [lambda day: day, lambda day: day.isoformat(), lambda day: f"{day:%d.%m.%Y}"]
)
def test_dates_past_the_reach_of_nanoseconds_are_times(written):
    days = [datetime.date(2024, 1, 31), datetime.date(9999, 12, 31), datetime.date(1600, 2, 1)]
    schema, matrix = fit_schema(pd.DataFrame({"until": list(map(written, days))}))
    expected = [(day - datetime.date(1970, 1, 1)).days for day in days]
    np.testing.assert_allclose(matrix[:, 0] * schema.scales + schema.offsets, expected)
