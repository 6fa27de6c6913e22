"""How well a variable can be read back from a map."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from overstory.quality.inputs import as_map
from overstory.runtime.parallel import each
from overstory.support.arrays import Array
from overstory.tables.groups import folds_of, groups_of, read_groups
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.reading import read_plainly

_FOLDS = 10


def variable_preservation(
    points: Any,
    values: Any,
    *,
    task: Task = "auto",
    groups: Any = None,
    n_neighbors: int | None = None,
    max_rows: int = 20_000,
    random_state: int = 0,
) -> float:
    """Return the error of predicting a variable from each row's neighbours on the map.

    This is the RF-PHATE paper's score: the mean over ten folds of the error rate for classes, or
    of the RMSE for numbers, with `sqrt(n)` neighbours by default. Lower is better. Rows with no
    value are skipped, and past `max_rows` a random sample of each fold is scored. With `groups`,
    the rows of a group are in one fold.

    Parameters
    ----------
    points : array of shape (rows, dimensions)
        A map, from any library.
    values : array-like
        The variable: a class or a number for each row.
    task : {"auto", "classification", "regression"}, default="auto"
        Whether the target holds classes or numbers.
    groups : array-like or None, default=None
        Each row's subject, if some have several rows. No row is then judged by others of its group.
    n_neighbors : int or None, default=None
        The voters. None is the square root of the rows.
    max_rows : int, default=20000
        The most rows to score.
    random_state : int, default=0
        The seed of the folds.

    Returns
    -------
    float
        Lower is better.

    See Also
    --------
    overstory.quality.neighbor_vote_error : The fair score for a supervised map.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> points = ov.TSNE().fit_transform(X)
    >>> ov.quality.variable_preservation(points, y) < 0.1
    True
    """
    points = as_map(points)
    variable = read_plainly(values, len(points), task)
    groups = groups_of(read_groups(groups, len(points)), variable.labelled)
    points = points[variable.labelled]
    k = n_neighbors or int(np.sqrt(len(points)))
    folds = cross_validated(points, variable, k, max_rows, random_state, groups)
    return float(np.mean([variable.error(votes, variable.values[rows]) for rows, votes in folds]))


def cross_validated(
    points: Array,
    target: Target,
    k: int,
    max_rows: int,
    seed: int,
    groups: Array | None = None,
) -> list[tuple[Array, Array]]:
    """Return each fold's rows, and their guesses. `points` are those of the labelled rows."""
    rng = np.random.default_rng(seed)
    folds = _folds(len(points), groups, seed)
    test_sets = [
        rng.permutation(np.flatnonzero(folds == fold))[: max(1, max_rows // _FOLDS)]
        for fold in np.unique(folds)
    ]

    def guessed(test_rows: Array) -> tuple[Array, Array]:
        training = np.flatnonzero(folds != folds[test_rows[0]])
        voters = training[nearest(points[training], points[test_rows], k)]
        return test_rows, target.guess_from(voters)

    return each(guessed, test_sets)


def _folds(n_rows: int, groups: Array | None, seed: int) -> Array:
    """Return each row's fold. With no groups, this matches `KFold` without its slow import."""
    if groups is not None and groups.any():
        return folds_of(groups, _FOLDS, seed)
    folds = np.empty(n_rows, int)
    order = np.random.RandomState(seed).permutation(n_rows)
    for fold, rows in enumerate(np.array_split(order, _FOLDS)):
        folds[rows] = fold
    return folds


def nearest(known: Array, queries: Array, k: int) -> Array:
    """Return the positions of each query's `k` nearest known points."""
    k = min(k, len(known))
    return KDTree(known).query(queries, k)[1].reshape(len(queries), k)
