import numpy as np
import pytest
from scipy import sparse

from overstory.forests.hist.binning import MOST_BINS, bin_columns


def by_row(binned):
    at = np.arange(binned.n_rows)[:, None] * binned.stride + binned.offsets
    return (binned.by_row[at] + 256 * binned.by_row[at + 1].astype(int)) & binned.masks


@pytest.mark.parametrize("n_rows", [5, 700, 70_000])
def test_each_value_lies_in_its_bin_and_only_too_many_values_share(rng, n_rows):
    X = np.column_stack(
        [rng.normal(size=(n_rows, 2)), rng.integers(256, size=n_rows), rng.integers(-3, 3, n_rows)]
    ).astype(np.float32)
    X[::3, 1] = np.nan
    binned = bin_columns(X)
    codes, present = by_row(binned), ~np.isnan(X)
    np.testing.assert_array_equal(codes.T.ravel(), binned.by_column)
    np.testing.assert_array_equal(codes == binned.n_bins, ~present)
    bins = (codes + binned.firsts)[present]
    assert ((binned.lows[bins] <= X[present]) & (X[present] <= binned.highs[bins])).all()
    for column, own, known in zip(X.T, codes.T, present.T, strict=True):
        assert len(np.unique(own[known])) == min(len(np.unique(column[known])), MOST_BINS)
        assert (np.diff(own[known][np.argsort(column[known])]) >= 0).all()


def test_a_sparse_column_has_a_bin_for_0():
    binned = bin_columns(sparse.csr_array(np.array([[-2, 0, 0], [0, 5, 0], [3, 1, 0]], np.float32)))
    assert binned.lows.tolist() == [-2, 0, 3, 0, 1, 5, 0]
    assert (binned.zeros.tolist(), binned.by_column.tolist()) == ([1, 0, 0], [0, 2, 2, 1])
