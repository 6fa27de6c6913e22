"""Find a column that gives the target away."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.percentages import percent
from overstory.tables import stream
from overstory.tables.columns.categories import MISSING_CODE
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns
from overstory.tables.groups import groups_of, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.censoring import warn_of_censoring
from overstory.tables.targets.giveaways import leaks_target, roughness, share_given_away
from overstory.tables.texts.telling import term_weights
from overstory.tables.texts.words import distinct_texts
from overstory.tables.training import TrainingTable

_ROWS_SCREENED = 400
_MOST_SUSPECTS = 5
_SPARSE_COLUMNS = 5000
_COLUMNS_AT_ONCE = 500
_VALUES_AT_ONCE = 2**23
_ROWS_SAMPLED = 5000
_FEWEST_PAIRS = 20
_TERMS_AN_END = 4
_LETTERS_READ = 200_000


def warn_of_labels(
    table: TrainingTable, encode: Callable[[Table], Matrix], names: Sequence[str], target: Target
) -> None:
    """Warn of doubts about the labels, and of each encoded column that gives them away."""
    if isinstance(table.rows, pd.DataFrame):
        given = Columns(table.rows)
        warn_of_censoring(target, given, given.names)
    if (warning := target.warning()) is not None:
        warn(warning)
    matrix = table.matrix_of(encode)
    labelled_rows = np.flatnonzero(target.labelled)
    labels = target.with_values(target.values).rescaled()

    def encoded(rows: Array) -> Matrix:
        if matrix is not None:
            return matrix[labelled_rows[rows]]
        return encode(stream.rows_of(table.rows, labelled_rows[rows]))

    rows = subsample_rows(len(labelled_rows), _ROWS_SCREENED, labels)
    rows = np.random.default_rng(0).permutation(rows)
    texts = encode.texts if isinstance(encode, Schema) else []
    text_names = {text.name for text in texts}
    plain = np.flatnonzero([name not in text_names for name in names])
    is_category = np.zeros(len(names), bool)
    if isinstance(encode, Schema) and not isinstance(encode, PassthroughSchema):
        is_category = encode.categorical
    suspects = plain
    if len(plain):
        screened = encoded(rows)[:, plain] if texts else encoded(rows)
        suspects = plain[_suspects(screened, is_category[plain], labels.of_rows(rows))]
    rows = subsample_rows(len(labelled_rows), _ROWS_SAMPLED, labels)
    if matrix is not None and isinstance(table.rows, pd.DataFrame):
        for text in texts:
            values = table.rows.iloc[labelled_rows[rows], text.position]
            if _states_target(text, values, labels.of_rows(rows)):
                warn(
                    f"A few words of '{text.name}' give '{target.name}' away. If they were written "
                    "from the target, take them out, or leave the column out (with --drop)."
                )
    if len(suspects) == 0:
        return
    parts = np.array_split(rows, 1 + len(rows) * stream.values_a_row(table.rows) // _VALUES_AT_ONCE)
    columns = np.vstack([_dense(encoded(part)[:, suspects]) for part in parts])
    columns = _with_nan(columns, is_category[suspects])
    groups = groups_of(target.groups, labelled_rows[rows])
    if groups is None and len(parts) == 1:
        groups = with_copies(None, encoded(rows), None)
    sample = labels.of_rows(rows)
    for at, column in zip(suspects.tolist(), columns.T, strict=True):
        if share := share_given_away(column, sample, groups, is_category[at]):
            where = "" if share == 1 else f" in {percent(share)} of the rows"
            warn(
                f"'{names[at]}' alone gives '{target.name}' away{where}. If it is derived from the "
                "target, leave it out (with --drop)."
            )


def _states_target(text: TextColumn, values: pd.Series, target: Target) -> bool:
    """Tell whether a text gives the target away by one term for each class, or a few for numbers.

    A text that predicts well from many words is doing its job, and is no leak.
    """
    if text.scores is None or not text.scores.phrases.terms:
        return False
    weights = term_weights(text.scores)
    if weights.shape[1] == 1:
        weights = np.hstack([weights, -weights])
    count = 1 if target.is_categorical else _TERMS_AN_END
    terms = np.argsort(-weights, axis=0)[:count].ravel()
    codes, texts = distinct_texts(values)
    # Reading is slow, so long texts are judged on a sample.
    n_read = max(np.searchsorted(np.cumsum(list(map(len, texts))), _LETTERS_READ), _ROWS_SCREENED)
    order = np.random.default_rng(0).permutation(len(texts))[:n_read]
    has_term = text.scores.phrases.matrix([texts[at] for at in order])[:, terms].toarray() > 0
    keys = np.full(len(texts), -1)
    keys[order] = np.unique(has_term, axis=0, return_inverse=True)[1].ravel()
    rows = np.flatnonzero(keys[codes] >= 0)
    return leaks_target(keys[codes[rows]].astype(float), target.of_rows(rows))


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _with_nan(columns: Array, is_category: Array) -> Array:
    """Return columns in which a missing category is NaN, as a missing number is."""
    return np.where(is_category & (columns == MISSING_CODE), np.nan, columns)


def _in_order_of(matrix: Matrix, is_category: Array, y: Array) -> tuple[Array, Array]:
    """Return `y` in the order of each column, and how many values each column has."""
    ordered, n_present = [], []
    for start in range(0, matrix.shape[1], _COLUMNS_AT_ONCE):
        columns = slice(start, start + _COLUMNS_AT_ONCE)
        block = matrix[:, columns]
        block = block if isinstance(block, np.ndarray) else block.toarray()
        by_column = np.ascontiguousarray(_with_nan(block, is_category[columns]).T)
        ordered.append(y[by_column.argsort(kind="stable")])
        n_present.append((~np.isnan(by_column)).sum(axis=1))
    return np.concatenate(ordered), np.concatenate(n_present)


def _suspects(matrix: Matrix, is_category: Array, target: Target) -> Array:
    """Return the columns in whose order the target changes least, and far less than at random."""
    columns = np.arange(matrix.shape[1])
    if not isinstance(matrix, np.ndarray):
        n_stored = np.bincount(matrix.indices, minlength=len(columns))
        columns = np.argsort(-n_stored, kind="stable")[:_SPARSE_COLUMNS]
        matrix = matrix[:, columns]

    y = target.values
    ordered, n_present = _in_order_of(matrix, is_category[columns], y)
    # With many classes, even rows in the target's own order often differ.
    least = roughness(np.sort(y), target)
    limit = (roughness(y, target) + least) / 2

    def smoothest(changes: Array) -> Array:
        best = np.argsort(changes, kind="stable")[:_MOST_SUSPECTS]
        return best[changes[best] < limit]

    suspects = smoothest(roughness(ordered, target))
    # Missing values sort last. A column that has some is also judged by the rows before them.
    n_pairs = n_present - 1
    partial = np.flatnonzero((n_pairs >= _FEWEST_PAIRS) & (n_pairs < len(y) - 1))
    steps = target.distances(ordered[partial, 1:], ordered[partial, :-1])
    totals = np.sum(steps, axis=1, where=np.arange(len(y) - 1) < n_pairs[partial, None])
    more = partial[smoothest(totals / n_pairs[partial])]
    return columns[pd.unique(np.concatenate([suspects, more]))]
