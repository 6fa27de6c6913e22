"""How a forest's prediction responds to one feature, and which rows are typical of each class."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.support.arrays import Array, Matrix, from_cells

_GRID = 30
_MOST_VALUES = 2**24
_ROWS_COMPARED = 3000


class Curves(NamedTuple):
    """`scores` is rows x grid x outputs. `rows` are positions, and `values` those rows."""

    grid: Array
    scores: Array
    rows: Array
    values: Array


def dense_sample(ensemble: Ensemble, matrix: Matrix, most: int) -> tuple[Array, Array]:
    """Return the positions of a fair sample of the rows, and their values."""
    most = min(most, max(_MOST_VALUES // matrix.shape[1], 1))
    rows = np.sort(np.random.default_rng(0).permutation(matrix.shape[0])[:most])
    if isinstance(matrix, np.ndarray):
        return rows, matrix[rows]
    stored = matrix[rows].tocoo()
    values = np.full(stored.shape, ensemble.flat.unstored, matrix.dtype)
    values[stored.coords] = stored.data
    return rows, values


def _present(ensemble: Ensemble, matrix: Matrix, at: int) -> Array:
    """Return a sample of one feature's finite values."""
    column = dense_sample(ensemble, matrix[:, [at]], 100_000)[1]
    return column[np.isfinite(column)]


def has_values(ensemble: Ensemble, matrix: Matrix, at: int) -> bool:
    return len(_present(ensemble, matrix, at)) > 0


def conditional_curves(ensemble: Ensemble, matrix: Matrix, at: int, most_rows: int) -> Curves:
    """Return each sampled row's scores as feature `at` runs over its values (Goldstein 2015)."""
    if not len(column := _present(ensemble, matrix, at)):
        raise InputError(f"'{ensemble.names[at]}' has no value in these rows.")
    grid, counts = np.unique(column, return_counts=True)
    if ensemble.features[at].kind == "category":
        grid = np.sort(grid[np.argsort(-counts, kind="stable")[:_GRID]])
    elif len(grid) > _GRID:
        grid = np.unique(np.quantile(column, np.linspace(0.01, 0.99, _GRID), method="nearest"))
    rows, values = dense_sample(ensemble, matrix, most_rows)
    scores = []
    n_batches = math.ceil(len(grid) * values.size / _MOST_VALUES)
    for points in np.array_split(grid, min(len(grid), n_batches)):
        changed = np.repeat(values, len(points), axis=0)
        changed[:, at] = np.tile(points, len(values))
        scores.append(ensemble.scores(changed).reshape(len(values), len(points), -1))
    return Curves(grid, np.concatenate(scores, axis=1), rows, values)


def liveliest(curves: Curves) -> int:
    """Return the output whose curves move most. Two classes move alike, so it is the second."""
    moves = np.ptp(curves.scores, axis=1).mean(axis=0)
    return 1 if len(moves) == 2 else int(moves.argmax())


def prototypes(ensemble: Ensemble, matrix: Matrix, n_neighbors: int) -> dict[int, Array]:
    """Return, for each predicted class, the values of its most typical rows (Breiman and Cutler).

    They are the rows of that class among the nearest, by proximity, to the row that has the most
    such. A row serves only one prototype.
    """
    values = dense_sample(ensemble, matrix, _ROWS_COMPARED)[1]
    leaves = np.concatenate(list(ensemble.leaves(values)))
    membership = from_cells(leaves, np.ones(leaves.shape, bool), len(ensemble.leaf_nodes))
    shared_leaves = (membership @ membership.T).toarray()
    predicted = ensemble.scores(values).argmax(axis=1)
    typical = {}
    free = np.ones(len(values), bool)
    for label in pd.Series(predicted).value_counts().index:
        candidates = np.flatnonzero(free & (predicted == label))
        proximities = np.where(free, shared_leaves[candidates], -1)
        nearest = np.argsort(-proximities, axis=1, kind="stable")[:, :n_neighbors]
        alike = (predicted[nearest] == label) & free[nearest]
        # Of the rows with the most neighbours of their class, take the one closest to them.
        closeness = (np.take_along_axis(proximities, nearest, 1) * alike).sum(axis=1)
        best = np.lexsort((closeness, alike.sum(axis=1)))[-1]
        members = nearest[best, alike[best]]
        typical[int(label)] = values[members]
        free[members] = False
    return dict(sorted(typical.items()))


def quartiles(ensemble: Ensemble, values: Array) -> Array:
    """Return 3 x features: the quartiles, or of a category, its commonest value three times."""
    frame = pd.DataFrame(values)
    summary = frame.quantile([0.25, 0.5, 0.75]).to_numpy(float, copy=True)
    for at, feature in enumerate(ensemble.features):
        if feature.kind == "category":
            summary[:, at] = frame[at].mode(dropna=False)[0]
    return summary
