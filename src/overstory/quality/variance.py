"""How few dimensions hold a table's variance."""

import numpy as np

from overstory.errors import InputError
from overstory.support.arrays import Array, Table
from overstory.tables.preprocessing.automatic import fit_space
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
    scale : {"auto", "robust", "range", "minmax", "standard", "counts", "none"}, default="auto"
        How to scale the columns, as for `overstory.TSNE`. But "auto" leaves a table of numbers as
        it is, and is "range" if the table has categories or dates.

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
    schema, matrix = fit_schema(X)
    if scale in ("robust", "counts"):
        points = fit_space(schema, matrix, scale, "euclidean", None)[1].astype(float)
    else:
        points = fit_preprocessor(schema, matrix, scale)[1].astype(float)
    if not isinstance(points, np.ndarray) and min(points.shape) <= max_dimensions:
        points = points.toarray()
    pca = PCA(min(max_dimensions, *points.shape), random_state=0).fit(points)
    return pca.explained_variance_ratio_.cumsum()
