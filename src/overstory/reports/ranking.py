"""Rank the columns, counting each set of linked columns as one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.forests.fitted import FittedForest
from overstory.forests.paths.forest_paths import paths_of
from overstory.forests.variables import Variables
from overstory.quality.visible import visibility
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.frames import as_table
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.texts.telling import score_columns, topic_columns

#: From this rank correlation on, two columns are linked.
_LINKED = 0.85
#: Links are sought among so many of the best columns, in so many rows.
_COLUMNS_JUDGED = 80
_ROWS_JUDGED = 1500
#: The most rows on which a map is compared with its table.
ROWS_COMPARED = 50_000
VISIBILITY_UNIT = "share that can be read from the map"


class Ranking(NamedTuple):
    """`scores` has the best first. A column that is `linked` to a better one is not among them."""

    scores: dict[str, float]
    unit: str
    linked: dict[str, list[str]]


def ranking_of(result: MapResult) -> Ranking:
    """Rank by importance to the map's forest, or else by how well the map shows each column."""
    if result.info.forest is not None:
        return rank_columns(result.info.forest, result.features)
    sampled_rows = subsample_rows(len(result.points), ROWS_COMPARED)
    schema, space, rows = result.columns_as_points(sampled_rows)
    return rank_by_visibility(result.features, schema, space, rows, result.points[sampled_rows])


def rank_by_visibility(
    features: pd.DataFrame | Matrix,
    schema: Schema,
    space: Preprocessor,
    rows: Matrix,
    points: Array,
) -> Ranking:
    """Rank by how well `points` show each column. `rows` has their columns, scaled by `space`."""
    variables = Variables.of(schema.variable_names)
    sources = variables.of_column[space.sources]
    axes = rows[:, : len(space.sources)]
    # A map that learnt from a text's scores is not meant to show its topics.
    taught = [text for text in schema.texts if score_columns(text, schema)]
    if topics := [at for text in taught for at in topic_columns(text, schema)]:
        shown = np.flatnonzero(~np.isin(space.sources, topics))
        axes, sources = axes[:, shown], sources[shown]
    shares = visibility(axes, sources, points)
    used = np.unique(sources)
    names = [variables.names[at] for at in used]
    scores = pd.Series(shares[used], names, dtype=float, name=VISIBILITY_UNIT)
    scores = scores.sort_values(ascending=False, kind="stable")
    judged_rows = subsample_rows(features.shape[0], _ROWS_JUDGED)
    matrix = schema.encode(stream.rows_of(features, judged_rows))
    return _with_links(scores, matrix, variables, adds_up=False)


def rank_columns(forest: FittedForest, features: Table) -> Ranking:
    """Rank the columns by their importance to a forest."""
    ensemble = forest.ensemble
    variables = ensemble.variables
    table = as_table(features)
    shares = [each.explained_shares for each in forest.all if each.explained_shares is not None]
    if not shares:
        scores = paths_of(ensemble).importances
    else:
        unit = f"share of the {'targets' if forest.others else 'target'} explained, out of bag"
        scores = pd.Series(variables.totals(np.mean(shares, axis=0)), variables.names, name=unit)
        scores = scores.sort_values(ascending=False, kind="stable")
    sample = stream.rows_of(table, subsample_rows(table.shape[0], _ROWS_JUDGED))
    return _with_links(scores, ensemble.encode(sample), variables, adds_up=True)


def _with_links(scores: pd.Series, matrix: Matrix, variables: Variables, adds_up: bool) -> Ranking:
    """Fold each column into the best one that it is linked to, adding its score if `adds_up`.

    `scores` has the best first, and is named for its unit. A text is linked to nothing.
    """
    positions = pd.Index(variables.names).get_indexer(scores.index[:_COLUMNS_JUDGED])
    positions = positions[variables.sizes[positions] == 1]
    leaders = pd.Index(variables.names)[positions]
    matrix = matrix[:, variables.firsts[positions]]
    ranks = pd.DataFrame(matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).rank()
    # Among fewer than 20 rows, some pairs agree by chance.
    are_linked = ranks.corr(min_periods=20).abs().to_numpy() >= _LINKED
    score_of = scores.to_dict()
    linked = {}
    is_free = np.ones(len(leaders), bool)
    for rank, name in enumerate(leaders):
        if not is_free[rank]:
            continue
        is_free[rank] = False
        if members := leaders[are_linked[rank] & is_free].tolist():
            is_free &= ~are_linked[rank]
            linked[name] = members
            member_scores = [score_of.pop(member) for member in members]
            if adds_up:
                score_of[name] += sum(member_scores)
    best_first = dict(sorted(score_of.items(), key=lambda item: -item[1]))
    return Ranking(scores=best_first, unit=str(scores.name), linked=linked)
