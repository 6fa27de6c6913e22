"""On a large table, a node scans only the most promising of the columns that it draws."""

import numpy as np
import pytest
from scipy import sparse

from overstory.forests.defaults import default_settings
from overstory.forests.hist.bagging import Settings, grow_forest
from overstory.forests.hist.binning import bin_columns
from overstory.forests.hist.screening import Screen
from overstory.tables.targets.reading import read_target

SIGNALS = {
    "a level": lambda x: x > 0.3,
    "a band": lambda x: np.abs(x) < 0.6,
    "a far tail": lambda x: x > 2.3,
}


def roots(X, y, n_classes, **options):
    settings = Settings(n_trees=8, per_split=X.shape[1], smallest_split=2)
    flat = grow_forest(X, y, n_classes, np.arange(len(y)), settings, 0, **options).flat
    return set(flat.feature[flat.roots].tolist())


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("n_classes", [None, 2, 4])
def test_the_one_telling_column_passes(rng, signal, n_classes):
    X = rng.normal(size=(12_000, 21)).astype(np.float32)
    X[:, :3] = rng.integers(2, size=(12_000, 3)) * [1, 1, 0]
    y = SIGNALS[signal](X[:, 17]) * 1.0
    if n_classes == 4:
        y += 2 * rng.integers(2, size=12_000)
    elif n_classes is None:
        y = 1e6 + 1e-3 * (y + 0.05 * rng.normal(size=12_000))
    assert roots(X, y, n_classes) == {17}


def test_a_category_passes_though_its_codes_say_nothing(rng):
    X = rng.normal(size=(12_000, 21)).astype(np.float32)
    X[:, 9] = rng.integers(40, size=12_000)
    y = np.where(rng.random(12_000) < 0.7, X[:, 9] % 2, X[:, :4].sum(axis=1) > 0)
    assert roots(X, y, 2, categorical=np.arange(21) == 9) == {9}


def test_a_screen_passes_a_tenth_of_a_long_tables_columns_if_classes_are_few():
    long, short = (bin_columns(np.zeros((n_rows, 1), np.float32)) for n_rows in (10_001, 10_000))
    assert [Screen.of(long, 15, count).n_passed for count in (4, 28, 300)] == [2, 3, 30]
    assert Screen.of(long, 2, 3) is Screen.of(long, 16, 28) is Screen.of(short, 2, 19) is None


@pytest.mark.parametrize(
    ("shape", "n_classes", "per_split", "is_screened"),
    [
        ((4000, 900), 3, 60, True),
        ((4000, 400), 3, 20, False),
        ((2000, 3600), 3, 60, False),
        ((4000, 900), 16, 30, False),
        ((10_001, 400), 3, 20, True),
        ((4000, 300), None, 100, True),
    ],
)
def test_a_short_wide_table_of_classes_draws_twice_as_many_columns_only_if_they_are_screened(
    shape, n_classes, per_split, is_screened
):
    X = np.zeros(shape, np.float32)
    y = np.arange(len(X)) % (n_classes or 1000)
    target = read_target(y, len(y), "classification" if n_classes else "regression")
    assert default_settings(target, X, 1, "auto").per_split == per_split
    assert (Screen.of(bin_columns(X), n_classes or 7, per_split) is not None) == is_screened
    if n_classes:
        root = int(shape[1] ** 0.5)
        assert default_settings(target, X, 1, "sqrt").per_split == root
        assert default_settings(target, sparse.csr_array(X), 1, "auto").per_split == root
