"""A matrix with a column for each sample, and the sheet that describes the samples."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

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

_NAME = "sample"
#: What featureCounts writes beside a gene's name.
_GENE_COLUMNS = ["Chr", "Start", "End", "Strand", "Length"]


def transposed_fields(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    """As `transposed`, before types are settled, since a row of the file may be text."""
    with silenced():
        table = numbers.parse_numbers(fields, delimiter, options).table
    if 2 * table.select_dtypes("number").shape[1] >= table.shape[1] - 1:
        saved = numbers.parse_numbers(fields, delimiter, options)
        saved.table.isetitem(0, fields.column(0).to_pandas())
        return transposed(saved)
    limits.require_shape(fields.num_columns, fields.num_rows)
    values = np.array(
        [one.cast(pa.string()).fill_null("").to_pylist() for one in fields.columns], object
    )
    columns = [pa.array(one, pa.string()) for one in values[1:].T]
    saved = numbers.parse_numbers(pa.table(columns, distinct_names(values[0])), delimiter, options)
    return _named(saved, fields.column_names[1:])


def transposed(saved: Saved) -> Saved:
    """Return a row for each column of numbers. Any names in the first column name the rest."""
    if saved.adata is not None or (saved.matrix is not None and saved.table.shape[1]):
        raise InputError("its rows are the samples already. Leave out --transpose.")
    if saved.matrix is not None:
        matrix = saved.matrix.T
        return Saved(
            pd.DataFrame(index=range(matrix.shape[0])),
            labelled(matrix, (f"x{at}" for at in range(matrix.shape[1]))),
        )
    table, first = saved.table, saved.table.iloc[:, 0]
    has_names = first.dtype.kind != "f" and (
        first.dtype.kind not in "iu" or (first.is_unique and first.name not in ("x0", "column_1"))
    )
    names = list(map(level_name, first)) if has_names else [f"x{at}" for at in range(len(table))]
    rest = table.iloc[:, int(has_names) :]
    values = rest.drop(columns=_GENE_COLUMNS) if list(rest.columns[:5]) == _GENE_COLUMNS else rest
    values = values.select_dtypes(["number", "bool"])
    if values.shape[1] == 0:
        raise InputError(
            "--transpose needs a column of numbers for each sample, and there is none."
        )
    if others := [name for name in rest if name not in values]:
        warn(
            "Columns that were left out in transposing, since they are no samples: "
            f"{listing(others)}."
        )
    limits.require_shape(values.shape[1], len(values))
    turned = pd.DataFrame(values.to_numpy(float, na_value=np.nan).T, columns=distinct_names(names))
    return _named(Saved(turned, reading=saved.reading), list(values.columns))


def _named(saved: Saved, names: list[str]) -> Saved:
    return annotated(saved, pd.DataFrame({_NAME: names}))


def annotated(saved: Saved, sheet: pd.DataFrame) -> Saved:
    """Put columns that describe the rows after any that do already."""
    table, at = (
        saved.table,
        len(saved.annotations) or (saved.table.shape[1] if saved.matrix is not None else 0),
    )
    names = distinct_names([*table.columns, *sheet.columns])[table.shape[1] :]
    joined = pd.concat(
        [table.iloc[:, :at], sheet.set_axis(names, axis=1), table.iloc[:, at:]], axis=1
    )
    joined.attrs = table.attrs
    return replace(saved, table=joined, annotations=(*saved.annotations, *names))


def with_labels(saved: Saved, sheet: pd.DataFrame, path: Path) -> Saved:
    """Join a sheet to the rows, by the pair of columns in which the most names match."""
    own, theirs = (_names_by_column(one) for one in (saved.table, sheet))
    if not own or not theirs:
        lacking = path.name if own else "the table"
        raise InputError(f"--labels matches rows by name, and {lacking} has no column of names.")
    pairs = [(ours, other, spell) for spell in (str, _loosely) for ours in own for other in theirs]

    def matches(pair: tuple[str, str, Callable[[str], str]]) -> int:
        return len(set(map(pair[2], own[pair[0]])) & set(map(pair[2], theirs[pair[1]])))

    ours, other, spell = best = max(pairs, key=matches)
    if matches(best) == 0:
        raise InputError(
            f"no name in {path.name} is a row's. It has {listing(theirs[other], 3)}, and the rows "
            f"are {listing(own[ours], 3)}. If the samples are the columns, add --transpose."
        )
    keys = pd.Index(list(map(spell, theirs[other])))
    if keys.has_duplicates:
        raise InputError(
            f"{path.name} has several lines for "
            f"{listing(theirs[other][keys.duplicated()].unique())}."
        )
    rows = keys.get_indexer(list(map(spell, own[ours])))
    if len(unlabelled := own[ours][rows < 0]):
        warn(
            f"Rows with no line in {path.name}, and so no label: {len(unlabelled):,} ('{ours}' is "
            f"{listing(unlabelled)})."
        )
    if len(unused := theirs[other].drop(rows[rows >= 0])):
        warn(
            f"Lines of {path.name} that match no row: {len(unused):,} ('{ours}' is "
            f"{listing(unused)})."
        )
    joined = annotated(saved, sheet.drop(columns=other).reindex(rows).reset_index(drop=True))
    if joined.adata is not None:
        for name in joined.annotations:
            joined.adata.obs[name] = joined.table[name].array
    return replace(joined, annotations=tuple(dict.fromkeys([ours, *joined.annotations])))


def _names_by_column(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return, as text, the first few columns that could name the rows."""
    fitting = [
        one
        for _, one in table.iloc[:, :20].items()
        if one.dtype.kind in "OUiu" and one.astype(str).nunique() > len(one) / 2
    ]
    # Counts may match a sheet's ages by chance, so whole numbers are names only in the first
    # column.
    return {
        str(one.name): one.astype(object).map(level_name).reset_index(drop=True)
        for one in fitting
        if one.dtype.kind in "OU" or one.name == table.columns[0]
    }


def _loosely(name: str) -> str:
    """R writes a point for each sign in a name, and an X before a digit."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", name.casefold()))
