"""How well a map shows known classes. Rows with no label are skipped."""

from typing import Any

import numpy as np

from overstory.errors import InputError
from overstory.quality.inputs import as_map
from overstory.quality.preservation import nearest
from overstory.support.arrays import Array
from overstory.tables.targets.reading import as_series, read_classes


def _labelled(points: Any, labels: Any) -> tuple[Array, Array]:
    """Return the labelled rows' points, on the map scaled to a unit square, and their classes."""
    from sklearn.preprocessing import minmax_scale

    points = as_map(points)
    target = read_classes(labels, len(points))
    return minmax_scale(points)[target.labelled], target.values


def davies_bouldin(points: Any, labels: Any) -> float:
    """Return how much each class overlaps its nearest rival, on the map scaled to a unit square.

    Lower is better. The scaling follows the Isolation t-SNE paper.

    Parameters
    ----------
    points : array of shape (rows, dimensions)
        A map, from any library.
    labels : array-like
        Each row's class. Rows with none are skipped.

    Returns
    -------
    float
        Lower is better.

    See Also
    --------
    overstory.quality.calinski_harabasz

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.davies_bouldin(points, y) < ov.quality.davies_bouldin(points, X.index % 3)
    True
    """
    from sklearn.metrics import davies_bouldin_score

    return float(davies_bouldin_score(*_labelled(points, labels)))


def calinski_harabasz(points: Any, labels: Any) -> float:
    """Return the variance between classes over that within, on the map scaled to a unit square.

    Parameters
    ----------
    points : array of shape (rows, dimensions)
        A map, from any library.
    labels : array-like
        Each row's class. Rows with none are skipped.

    Returns
    -------
    float
        Higher is better.

    See Also
    --------
    overstory.quality.davies_bouldin

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.calinski_harabasz(points, y) > 100
    True
    """
    from sklearn.metrics import calinski_harabasz_score

    return float(calinski_harabasz_score(*_labelled(points, labels)))


def neighbor_vote_error(
    points: Any, labels: Any, held_out_points: Any, held_out_labels: Any, n_neighbors: int = 5
) -> float:
    """Return the share of held-out rows whose nearest training rows on the map vote a wrong class.

    This is the fair test of a supervised map: place rows that it never saw with `transform`.

    Parameters
    ----------
    points : array of shape (rows, dimensions)
        A map, from any library.
    labels : array-like
        Each row's class. Rows with none are skipped.
    held_out_points : array of shape (rows, dimensions)
        The locations of rows that the map did not learn from.
    held_out_labels : array-like
        Their classes.
    n_neighbors : int, default=5
        The number of each row's neighbours that count.

    Returns
    -------
    float
        Lower is better.

    See Also
    --------
    overstory.compare : Make the split, and score several methods.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X[::2], y[::2])
    >>> placed = model.transform(X[1::2])
    >>> ov.quality.neighbor_vote_error(model.embedding_, y[::2], placed, y[1::2]) < 0.1
    True
    """
    points = as_map(points)
    target = read_classes(labels, len(points))
    truth = as_series(held_out_labels)
    labelled = truth.notna().to_numpy()
    if not labelled.any():
        raise InputError("None of the held-out rows has a label.")
    queries = as_map(held_out_points, len(truth))[labelled]
    votes = target.guess_from(nearest(points[target.labelled], queries, n_neighbors))
    return float(np.mean(votes != target.encode(truth[labelled])))
