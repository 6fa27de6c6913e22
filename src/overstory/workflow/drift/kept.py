"""The rows that a model keeps as the old side, and new rows as that model reads them."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns, as_table, column_names
from overstory.tables.groups import read_groups
from overstory.tables.names import bare, match_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.texts.vocabulary import Vocabulary
from overstory.workflow.drift.sides import (
    ABSENT,
    MOST_COLUMNS,
    KeptText,
    Sides,
    Variable,
    category_of,
    widest_moves,
)

#: More new rows than so many for each kept one add next to nothing to a test.
_NEW_FOR_EACH_KEPT = 5
_FEWEST_NEW = 5000
_MOST_VALUES = 20_000_000
#: A text's first topic, and its later ones, fit the training texts better than any others.
_TOPICS_COMPARED = 8


def why_untestable(model: MapEstimator) -> str | None:
    """Return the reason for which a model's rows cannot be the old side, if there is one."""
    reference = internals.fit_info(model).reference
    if reference is None:
        return "the model is from a version that kept no training rows, and needs a refit"
    if reference.sign:
        return "the model knows only how its rows relate to each other, and not their columns"
    return None


def sides_of_model(
    model: MapEstimator,
    new: Table,
    groups: pd.Series | None,
    hidden: Collection[str],
    seed: int,
    n_total: int | None = None,
) -> Sides:
    """Pair the columns that a model reads. Any others of the new rows are ignored."""
    if (reason := why_untestable(model)) is not None:
        raise InputError(f"Drift cannot be tested: {reason}. Pass the old table instead.")
    reference = internals.fit_info(model).reference
    assert reference is not None
    schema = model.schema_
    table = as_table(new)
    if not table.shape[0]:
        raise InputError("There are no new rows, so there is nothing to compare.")
    n_old, width = reference.matrix.shape
    most = min(max(_NEW_FOR_EACH_KEPT * n_old, _FEWEST_NEW), max(_MOST_VALUES // width, n_old))
    rows = subsample_rows(table.shape[0], most, seed=seed + 1)
    sample = stream.rows_of(table, rows)
    secrets = {bare(name) for name in hidden}
    reshaped: dict[str, tuple[str, str]] = {}
    if isinstance(schema, PassthroughSchema):
        # Another library's steps made the columns, whose names hold those of their sources.
        columns = [NumberColumn(name, at) for at, name in enumerate(_made_names(model))]
        usable = [not any(name in bare(column.name) for name in secrets) for column in columns]
        encoded = schema.encode(sample)
        schema = Schema((), False, tuple(columns), np.zeros(width), np.ones(width), {}, {})
    else:
        sample, reshaped = _readable(schema, sample)
        usable = [
            bare(column.source) not in secrets and column.source not in reshaped
            for column in schema.columns
        ]
        encoded = schema.encode(sample)
    old_matrix, new_matrix = _dense(reference.matrix), _dense(encoded)
    positions = np.flatnonzero(usable)
    n_usable = len(positions)
    if n_usable > MOST_COLUMNS and not (schema.texts or schema.levels):
        positions = positions[widest_moves(old_matrix[:, positions], new_matrix[:, positions])]

    variables = []
    for at in positions:
        column = schema.columns[at]
        if isinstance(column, TextColumn) and not _is_leading_topic(column):
            continue
        # Both sides have passed through float32, so equal values are still equal.
        values = np.concatenate([old_matrix[:, at], new_matrix[:, at]]).astype(float)
        values = values * schema.scales[at] + schema.offsets[at]
        variable = Variable(column, values)
        if column.is_categorical:
            levels = pd.Series(column.decode(values), dtype=object)
            if isinstance(sample, pd.DataFrame):  # The matrix does not name an unseen level.
                levels.iloc[n_old:] = _source(schema, sample, column.source).to_numpy(object)
            variable = category_of(column.name, levels)
        variables.append(variable)
    shown = {
        column.name: values if isinstance(column, TextColumn) else column.decode(values)
        for column, values in variables
    }
    old_groups = np.arange(n_old) if reference.groups is None else reference.groups
    new_groups = None if groups is None else read_groups(groups.iloc[rows], len(rows))
    new_groups = np.arange(len(rows)) if new_groups is None else new_groups
    return Sides(
        variables,
        pd.DataFrame(shown),
        n_old,
        len(rows),
        (_n_training_rows(model), n_total or table.shape[0]),
        np.concatenate([old_groups, old_groups.max() + 1 + new_groups]),
        lacks_new_groups=groups is None and reference.groups is not None,
        reshaped={name: kinds for name, kinds in reshaped.items() if bare(name) not in secrets},
        left_out={name: why for name, why in schema.left_out.items() if bare(name) not in secrets},
        n_hidden=len(secrets),
        n_passed_over=n_usable - len(positions),
        is_transformed=isinstance(model.schema_, PassthroughSchema),
        kept_texts=_kept_texts(schema, positions, old_matrix, sample),
    )


def _kept_texts(
    schema: Schema, positions: Array, old: Array, new: pd.DataFrame | Matrix
) -> list[KeptText]:
    texts = []
    for text in schema.texts:
        parts = [at for at in positions if schema.columns[at].position == text.position]
        if parts and text.topics is not None and isinstance(text.topics.reader, Vocabulary):
            topics = [at for at in parts if (schema.columns[at].element or 0) < text.topics.width]
            values = old[:, topics] * schema.scales[topics] + schema.offsets[topics]
            new_texts = _source(schema, pd.DataFrame(new), text.name)
            texts.append(
                KeptText(text.name, text.topics.reader, values if topics else None, new_texts)
            )
    return texts


def _n_training_rows(model: MapEstimator) -> int:
    """Return the length of the training table, of which the model may have learnt a sample."""
    sample = internals.fit_info(model).sample
    return len(model.embedding_) if sample is None else int(sample.max()) + 1


def _dense(matrix: Matrix) -> Array:
    return sparse.csr_array(matrix).toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def _is_leading_topic(column: TextColumn) -> bool:
    n_topics = 0 if column.topics is None else column.topics.width
    return 0 < (column.element or 0) < min(n_topics, _TOPICS_COMPARED)


def _made_names(model: MapEstimator) -> list[str]:
    info = internals.fit_info(model)
    if info.forest is not None:
        return info.forest.ensemble.names
    assert info.reference is not None
    return info.reference.known.schema.variable_names


def _source(schema: Schema, rows: pd.DataFrame, name: str) -> pd.Series:
    names = column_names(rows)
    if not schema.by_name or names is None:
        return rows.iloc[:, schema.names.index(name)]
    return Columns(rows)[match_names(schema.names, names)[name]]


def _readable(
    schema: Schema, rows: pd.DataFrame | Matrix
) -> tuple[pd.DataFrame | Matrix, dict[str, tuple[str, str]]]:
    """Return the rows with blanks for any column that is lost or of another type, and those."""
    names = column_names(rows)
    if not (schema.by_name and isinstance(rows, pd.DataFrame) and names):
        return rows, {}
    spelling = match_names(schema.names, names)
    rows = rows.set_axis(list(names), axis=1)
    reshaped = {}
    for name, column in {column.source: column for column in schema.columns}.items():
        if name not in spelling:
            reshaped[name] = ("present", ABSENT)
        elif not column.width and rows[spelling[name]].dtype.kind not in "biuf":
            try:
                column.encode(rows[spelling[name]])
            except InputError:
                reshaped[name] = (f"{column.kind}s", "text")
    return rows.assign(**{spelling.get(name, name): np.nan for name in reshaped}), reshaped
