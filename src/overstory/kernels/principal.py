"""The leading principal axes of the rows, along which neighbours are less drowned in noise."""

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms

from overstory.runtime.parallel import product
from overstory.support.arrays import Array, Matrix

_ROWS_SAMPLED = 10_000


def principal_axes(points: Matrix, count: int | None, seed: int) -> Array | None:
    """Return `count` axes as columns, or None if the rows already span no more than that."""
    if count is None or count >= min(points.shape):
        return None
    sample = points[np.random.default_rng(seed).permutation(points.shape[0])[:_ROWS_SAMPLED]]
    if count >= sample.shape[0]:
        return None
    from sklearn.decomposition import PCA

    # Extreme rows are shortened, or their rounding error would swamp the variance of the others.
    lengths = row_norms(sample).astype(float)
    longest = 10 * np.quantile(lengths[lengths > 0], 0.9) if lengths.any() else 1
    sample = sparse.diags_array(longest / np.maximum(lengths, longest)) @ sample
    with np.errstate(invalid="ignore"):  # the share of variance, when a sample has none
        return PCA(count, random_state=seed).fit(sample).components_.T.astype(points.dtype)


def project(points: Matrix, axes: Array | None) -> Matrix:
    """Return the points' coordinates along `axes`, or the points themselves if that is None."""
    if axes is None:
        return points
    if not isinstance(points, np.ndarray):
        return points @ axes
    # In float32, a row's rounding would depend on its position in the batch.
    return product(points, axes.astype(np.float64)).astype(np.result_type(points, axes))
