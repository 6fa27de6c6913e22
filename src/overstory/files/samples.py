"""Transpose a file that has a column for each sample, and join a sheet of labels to the samples."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from overstory.errors import InputError, listing, silenced, warn
from overstory.files.options import Options, Saved
from overstory.files.values import numbers
from overstory.tables import limits
from overstory.tables.columns.categories import level_name
from overstory.tables.frames import labelled
from overstory.tables.names import distinct_names

_SAMPLE_COLUMN = "sample"
#: What featureCounts writes beside a gene's name.
_GENE_COLUMNS = ["Chr", "Start", "End", "Strand", "Length"]


def with_assumed_header(options: Options) -> Options:
    """Assume a header when transposing with labels.

    Samples are often named by numbers in no order, which would be taken for a row of data.
    """
    if options.labels and options.transpose and options.header is None:
        return replace(options, header=True)
    return options


def transposed_fields(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    """Transpose fields and parse their numbers. A row of the file may hold text."""
    with silenced():
        table = numbers.parse_numbers(fields, delimiter, options).table
    is_mostly_numeric = 2 * table.select_dtypes("number").shape[1] >= table.shape[1] - 1
    if is_mostly_numeric:
        saved = numbers.parse_numbers(fields, delimiter, options)
        saved.table.isetitem(0, fields.column(0).to_pandas())
        return transposed(saved)
    # The types run along the file's rows, so the fields are transposed before they are parsed.
    limits.require_shape(fields.num_columns, fields.num_rows)
    grid = np.array(
        [column.cast(pa.string()).fill_null("").to_pylist() for column in fields.columns], object
    )
    columns = [pa.array(values, pa.string()) for values in grid[1:].T]
    saved = numbers.parse_numbers(pa.table(columns, distinct_names(grid[0])), delimiter, options)
    return _with_sample_names(saved, fields.column_names[1:])


def transposed(saved: Saved) -> Saved:
    """Return a row for each column of numbers. Names in the first column become the header."""
    if saved.adata is not None or (saved.matrix is not None and saved.table.shape[1]):
        raise InputError("its rows are the samples already. Leave out --transpose.")
    if saved.matrix is not None:
        matrix = saved.matrix.T
        positions = (f"x{at}" for at in range(matrix.shape[1]))
        return Saved(pd.DataFrame(index=range(matrix.shape[0])), labelled(matrix, positions))
    table = saved.table
    if _holds_names(table.iloc[:, 0]):
        names = list(map(level_name, table.iloc[:, 0]))
        table = table.iloc[:, 1:]
    else:
        names = [f"x{at}" for at in range(len(table))]
    has_gene_columns = list(table.columns[: len(_GENE_COLUMNS)]) == _GENE_COLUMNS
    values = table.drop(columns=_GENE_COLUMNS) if has_gene_columns else table
    values = values.select_dtypes(["number", "bool"], exclude="timedelta")
    if values.shape[1] == 0:
        raise InputError(
            "--transpose needs a column of numbers for each sample, and there is none."
        )
    if left_out := [name for name in table if name not in values]:
        warn(
            "Columns that were left out in transposing, since they are not samples: "
            f"{listing(left_out)}."
        )
    limits.require_shape(values.shape[1], len(values))
    by_sample = values.to_numpy(float, na_value=np.nan).T
    frame = pd.DataFrame(by_sample, columns=distinct_names(names))
    return _with_sample_names(Saved(frame, reading=saved.reading), list(values.columns))


def _holds_names(column: pd.Series) -> bool:
    """Tell whether a column names the rows. Integers do if they are distinct and have a header."""
    if column.dtype.kind in "iu":
        return column.is_unique and column.name not in ("x0", "column_1")
    return column.dtype.kind != "f"


def _with_sample_names(saved: Saved, names: list[str]) -> Saved:
    return annotated(saved, pd.DataFrame({_SAMPLE_COLUMN: names}))


def annotated(saved: Saved, sheet: pd.DataFrame) -> Saved:
    """Insert a sheet's columns as annotations, after those that already describe the rows."""
    table = saved.table
    position = len(saved.annotations)
    if position == 0 and saved.matrix is not None:  # the whole table describes the matrix's rows
        position = table.shape[1]
    names = distinct_names([*table.columns, *sheet.columns])[table.shape[1] :]
    parts = [table.iloc[:, :position], sheet.set_axis(names, axis=1), table.iloc[:, position:]]
    joined = pd.concat(parts, axis=1)
    joined.attrs = table.attrs
    return replace(saved, table=joined, annotations=(*saved.annotations, *names))


class _Join(NamedTuple):
    """A way to match rows to a sheet's lines: a column of each, and how names are compared."""

    table_column: str
    sheet_column: str
    normalise: Callable[[str], str]


def with_labels(saved: Saved, sheet: pd.DataFrame, path: Path) -> Saved:
    """Join a sheet to the rows, by the pair of columns in which the most names match."""
    table_names = _names_by_column(saved.table)
    sheet_names = _names_by_column(sheet)
    if not table_names or not sheet_names:
        lacking = path.name if table_names else "the table"
        raise InputError(f"--labels matches rows by name, and {lacking} has no column of names.")
    joins = [
        _Join(table_column, sheet_column, normalise)
        for normalise in (str, _loose_spelling)
        for table_column in table_names
        for sheet_column in sheet_names
    ]

    def n_matches(join: _Join) -> int:
        in_table = set(map(join.normalise, table_names[join.table_column]))
        in_sheet = set(map(join.normalise, sheet_names[join.sheet_column]))
        return len(in_table & in_sheet)

    best = max(joins, key=n_matches)
    row_names = table_names[best.table_column]
    line_names = sheet_names[best.sheet_column]
    if n_matches(best) == 0:
        raise InputError(
            f"no name in {path.name} is a row's. It has {listing(line_names, 3)}, and the rows "
            f"are {listing(row_names, 3)}. If the samples are the columns, add --transpose."
        )
    keys = pd.Index(list(map(best.normalise, line_names)))
    if keys.has_duplicates:
        repeated = line_names[keys.duplicated()].unique()
        raise InputError(f"{path.name} has several lines for {listing(repeated)}.")
    line_of_row = keys.get_indexer(list(map(best.normalise, row_names)))
    if len(unlabelled := row_names[line_of_row < 0]):
        warn(
            f"Rows with no line in {path.name}, and so no label: {len(unlabelled):,} "
            f"('{best.table_column}' is {listing(unlabelled)})."
        )
    if len(unused := line_names.drop(line_of_row[line_of_row >= 0])):
        warn(
            f"Lines of {path.name} that match no row: {len(unused):,} "
            f"('{best.table_column}' is {listing(unused)})."
        )
    labels = sheet.drop(columns=best.sheet_column).reindex(line_of_row).reset_index(drop=True)
    joined = annotated(saved, labels)
    if joined.adata is not None:
        for name in joined.annotations:
            joined.adata.obs[name] = joined.table[name].array
    annotations = dict.fromkeys([best.table_column, *joined.annotations])
    return replace(joined, annotations=tuple(annotations))


def _names_by_column(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return, as text, those of the first few columns that could name the rows."""
    candidates = [
        column
        for _, column in table.iloc[:, :20].items()
        if column.dtype.kind in "OUiu" and column.astype(str).nunique() > len(column) / 2
    ]
    # Counts may match a sheet's ages by chance, so integers are names only in the first column.
    return {
        str(column.name): column.astype(object).map(level_name).reset_index(drop=True)
        for column in candidates
        if column.dtype.kind in "OU" or column.name == table.columns[0]
    }


def _loose_spelling(name: str) -> str:
    """Ignore case, and R's changes to names: a point for punctuation, and an X before a digit."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", name.casefold()))
