"""Rank the columns, counting each set of linked columns as one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.forests.paths.forest_paths import paths_of
from overstory.support.arrays import Matrix, Table
from overstory.tables import stream
from overstory.tables.frames import as_table
from overstory.tables.sampling import subsample_rows

#: From this rank correlation on, two columns are linked.
_LINKED = 0.85
_COLUMNS_JUDGED, ROWS_JUDGED = 80, 1500


class Ranking(NamedTuple):
    """`scores` has the best first. A column that is `linked` to a better one is not among them."""

    scores: dict[str, float]
    unit: str
    linked: dict[str, list[str]]


def rank_columns(forest: FittedForest, features: Table) -> Ranking:
    ensemble, table = forest.ensemble, as_table(features)
    if (shares := forest.explained_shares) is None:
        scores = paths_of(ensemble).importances
    else:
        scores = pd.Series(shares, ensemble.names, name="share of the target explained, out of bag")
        scores = scores.sort_values(ascending=False, kind="stable")
    some = stream.rows_of(table, subsample_rows(table.shape[0], ROWS_JUDGED))
    return with_links(scores, ensemble.encode(some), ensemble.names, adds_up=True)


def with_links(scores: pd.Series, matrix: Matrix, names: list[str], adds_up: bool) -> Ranking:
    """`scores` has the best first, and is named for its unit. `names` are the matrix's."""
    leaders = scores.index[:_COLUMNS_JUDGED]
    matrix = matrix[:, pd.Index(names).get_indexer(leaders)]
    ranks = pd.DataFrame(matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).rank()
    # Among few rows, some pairs agree by chance.
    alike = ranks.corr(min_periods=20).abs().to_numpy() >= _LINKED
    found, linked, free = scores.to_dict(), {}, np.ones(len(leaders), bool)
    for at, name in enumerate(leaders):
        was_free, free[at] = free[at], False
        if was_free and (members := leaders[alike[at] & free].tolist()):
            free &= ~alike[at]
            linked[name] = members
            found[name] += adds_up * sum(map(found.pop, members))
    return Ranking(dict(sorted(found.items(), key=lambda pair: -pair[1])), str(scores.name), linked)
