"""Let a table's columns of text learn from a target, out of fold."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.base import Column
from overstory.tables.columns.text import TextColumn
from overstory.tables.schema import Schema, schema_for
from overstory.tables.targets.base import Target
from overstory.tables.texts.scores import NO_FOLD, LabelScores
from overstory.tables.texts.words import distinct_texts
from overstory.tables.training import TrainingTable

_FOLDS = 5
#: Beside its scores, a text keeps this many topics. More would crowd out the other columns.
_TOPICS = 16
#: Among more classes than this, several share an output.
_MOST_OUTPUTS = 256


def teach_texts(table: TrainingTable, target: Target) -> tuple[Schema, Matrix]:
    """Return a table's schema and matrix for a method that learns from a target with its groups."""
    schema, matrix = table.encoded
    if not schema.texts:
        return schema, matrix
    assert isinstance(table.rows, pd.DataFrame)
    columns: list[Column] = [column for column in schema.columns if column.kind != TextColumn.kind]
    for text in schema.texts:
        scores = [_scores(text, table.rows.iloc[:, text.position], each) for each in target.all]
        learnt = [part for part in scores if part is not None]
        whole = text if scores[0] is None else text.with_scores(learnt, _TOPICS)
        columns += whole.variables()
    columns.sort(key=lambda column: column.position)
    taught, matrix = schema_for(table.rows, tuple(columns))
    table.taught = replace(taught, left_out=schema.left_out), matrix
    return table.taught


def _scores(column: TextColumn, values: pd.Series, target: Target) -> LabelScores | None:
    """Return None if the labelled texts do not fill two folds."""
    codes, texts = distinct_texts(values)
    folds = _folds(codes, target.groups)
    labelled_codes = codes[target.labelled]
    if len(np.setdiff1d(folds[labelled_codes], NO_FOLD)) < 2:
        return None
    counts = np.bincount(labelled_codes, minlength=len(texts))
    rows = np.arange(len(labelled_codes))
    means = sparse.csr_array(
        (1 / counts[labelled_codes], (labelled_codes, rows)), (len(texts), len(rows)), np.float32
    )
    outputs = (means @ target.as_outputs(_MOST_OUTPUTS)).toarray().astype(np.float32)
    return LabelScores.of(texts, outputs, counts, folds, column.sentence_model)


def _folds(codes: Array, groups: Array | None) -> Array:
    """Return each distinct text's fold. The texts of a group share one."""
    n_texts = codes.max() + 1
    rng = np.random.default_rng(0)
    if groups is None:
        return rng.permutation(n_texts) % _FOLDS
    has_text = sparse.csr_array((np.ones(len(codes)), (codes, groups)))
    is_shared = np.diff(has_text.indptr) > 1
    links = sparse.block_array([[None, has_text], [has_text.T, None]])
    n_sets, sets = connected_components(links, directed=False)
    if np.bincount(sets[:n_texts]).max() <= n_texts / _FOLDS:
        return (rng.permutation(n_sets) % _FOLDS)[sets[:n_texts]]
    # A text that many groups have, such as "none", joins them all. It is not learnt from.
    first_groups = has_text.indices[has_text.indptr[:-1]]
    group_folds = rng.permutation(groups.max() + 1) % _FOLDS
    return np.where(is_shared, NO_FOLD, group_folds[first_groups])
