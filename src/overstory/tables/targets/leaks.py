"""Find a column that gives the target away."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.censoring import warn_of_censoring
from overstory.tables.texts.telling import term_weights
from overstory.tables.texts.words import distinct_texts
from overstory.tables.training import TrainingTable

_ROWS_SCREENED = 400
_MOST_SUSPECTS = 5
_SPARSE_COLUMNS = 5000
_VALUES_AT_ONCE = 2**23
_ROWS_SAMPLED = 5000
_ROWS_NEEDED = 30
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
    screened = encoded(rows)[:, plain] if texts else encoded(rows)
    suspects = plain[_suspects(screened, labels.of_rows(rows))] if len(plain) else plain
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
    for at, column in zip(suspects, columns.T, strict=True):
        if leaks_target(column, labels.of_rows(rows)):
            warn(
                f"'{names[at]}' alone gives '{target.name}' away. If it is derived from the "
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


def _suspects(matrix: Matrix, target: Target) -> Array:
    """Return the columns in whose order the target changes least, and far less than at random."""
    columns = np.arange(matrix.shape[1])
    if not isinstance(matrix, np.ndarray):
        n_stored = np.bincount(matrix.indices, minlength=len(columns))
        columns = np.argsort(-n_stored, kind="stable")[:_SPARSE_COLUMNS]
        matrix = matrix[:, columns].toarray()

    def roughness(ordered: Array) -> Array:
        """Return the mean change in the target from each row to the next."""
        return np.mean(target.distances(ordered[..., 1:], ordered[..., :-1]), axis=-1)

    y = target.values
    by_column = roughness(y[np.ascontiguousarray(matrix.T).argsort(kind="stable")])
    smoothest = np.argsort(by_column, kind="stable")[:_MOST_SUSPECTS]
    # With many classes, even rows in the target's own order often differ.
    least = roughness(np.sort(y))
    return columns[smoothest[by_column[smoothest] - least < (roughness(y) - least) / 2]]


def leaks_target(column: Array, target: Target) -> bool:
    """Tell whether one column of numbers predicts a target, learning from half of the rows."""
    rows = np.random.default_rng(0).permutation(len(column))
    if len(rows) < _ROWS_NEEDED:
        return False
    ranks = pd.Series(column[rows]).rank(method="dense").to_numpy()
    # Missing values stand apart, as one more value.
    ranks = np.nan_to_num(ranks, nan=-len(rows))
    values = target.values[rows]
    half = len(rows) // 2
    # Each row of the second half takes the guess at the nearest rank in the first.
    guesses = target.pool_by(ranks[:half], values[:half])
    halfway = (guesses.index[1:] + guesses.index[:-1]) / 2
    nearest = np.searchsorted(halfway, ranks[half:])
    return target.is_given_away(guesses.to_numpy()[nearest], values[half:])
