"""How few dimensions hold a table's variance."""

import numpy as np

from overstory.errors import InputError
from overstory.support.arrays import Array, Table
from overstory.tables.preprocessing.preprocessor import fit_preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.schema import fit_schema


def variance_by_dimension(X: Table, max_dimensions: int = 100, *, scale: Scale = "auto") -> Array:
    """Return the share of the variance in the first 1, 2, ... principal components.

    Comparing a table with what a network makes of it shows how much simpler it has become.

    Parameters
    ----------
    X : table
        A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold categories,
        dates and missing values.
    max_dimensions : int, default=100
        The most components.
    scale : {"auto", "range", "standard", "none"}, default="auto"
        Divide each column by its range, by its standard deviation, or by nothing. "auto" is "none"
        for a table of numbers, and "range" if it has categories or dates.

    Returns
    -------
    array
        It rises to 1.

    See Also
    --------
    overstory.plots.variance

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> ov.quality.variance_by_dimension(X, 3, scale="standard").round(2).tolist()
    [0.36, 0.55, 0.67]
    """
    from sklearn.decomposition import PCA

    if max_dimensions < 1:
        raise InputError(f"max_dimensions must be 1 or more, and is {max_dimensions}.")
    points = fit_preprocessor(*fit_schema(X), scale, "euclidean")[1].astype(float)
    if not isinstance(points, np.ndarray) and min(points.shape) <= max_dimensions:
        points = points.toarray()
    pca = PCA(min(max_dimensions, *points.shape), random_state=0).fit(points)
    return pca.explained_variance_ratio_.cumsum()
