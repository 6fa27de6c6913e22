"""Read a table from a file, whose kind is found from its content."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import sparse

from overstory.arrays import Matrix
from overstory.errors import InputError
from overstory.files import (
    delimited,
    h5ad,
    matrices,
    numbers,
    packed,
    parquet,
    records,
    workbook,
)
from overstory.files.text import as_utf8
from overstory.tables import dates, limits
from overstory.tables.frames import column_names, labelled
from overstory.tables.names import distinct_names

_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x80\x04": "a pickle, and loading one could run code",
    b"\x80\x05": "a pickle, and loading one could run code",
    b"<!doctype html": "a web page",
    b"<!DOCTYPE html": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    layer: str | None = None
    #: The `Saved.reading` of a model's training rows. Each holds where it applies, and none is
    #: given.
    remembered: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Saved:
    """A file's table, with numbers parsed and all other text as it was typed.

    Where there is a `matrix`, that holds the measurements, and the table describes its rows.
    """

    table: pd.DataFrame
    matrix: pd.DataFrame | Matrix | None = None
    adata: Any = None
    #: The options that new rows need in order to be read alike.
    reading: dict[str, Any] = field(default_factory=dict)


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    layer: str | None = None,
) -> pd.DataFrame:
    """Return the table in delimited text, a workbook, Parquet, JSON Lines, NumPy or .h5ad.

    The file may be compressed, a folder of Parquet files, or "-" for standard input. The options
    settle what its content cannot; where one is needed, the error says so.

    Parameters
    ----------
    encoding : the text encoding, such as "cp1252".
    delimiter : the character between fields.
    decimal : the decimal mark, "." or ",".
    day_first : whether 01/02/2024 is the first of February.
    header : whether the first line names the columns.
    sheet : a workbook's sheet. By default, the largest.
    layer : in place of an .h5ad file's X, a layer, "raw" or a key of `obsm`.
    """
    saved = read_saved(Path(path), Options(encoding, delimiter, decimal, header, sheet, layer))
    table = interpret(saved.table, date_formats(saved.table, day_first))
    if saved.matrix is None:
        return table
    table = pd.concat([table, _as_frame(saved.matrix)], axis=1)
    return table.set_axis(distinct_names(map(str, table.columns)), axis=1)


def _as_frame(matrix: pd.DataFrame | Matrix) -> pd.DataFrame:
    if isinstance(matrix, pd.DataFrame):
        return matrix
    # DataFrame.sparse.from_spmatrix takes what is not stored for a missing value, in some versions.
    by_column = sparse.csc_array(matrix)
    return pd.DataFrame(
        {
            name: pd.arrays.SparseArray.from_spmatrix(by_column[:, at : at + 1])
            for at, name in enumerate(column_names(matrix) or ())
        }
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in whatever goes wrong inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_saved(path: Path, options: Options) -> Saved:
    with reading(path):
        source = _source(path)
        start = source[:16] if isinstance(source, bytes) else _start(source)
        if start.startswith(h5ad.MAGIC):
            adata = h5ad.read(source)
            layer = options.layer or options.remembered.get("layer")
            return Saved(
                h5ad.observations(adata), h5ad.matrix(adata, layer), adata, {"layer": layer}
            )
        if options.layer is not None:
            raise InputError("--layer is for .h5ad files, and this is not one.")
        if isinstance(source, Path) or start.startswith(parquet.MAGIC):
            return Saved(parquet.read(source))
        return _parse(source, options)


def _start(path: Path) -> bytes:
    if path.is_dir():
        return parquet.MAGIC
    with path.open("rb") as file:
        return file.read(4)


def _source(path: Path) -> Path | bytes:
    """Return the unpacked content, or the path of a file that its library reads better itself."""
    if str(path) == "-":
        if sys.stdin.isatty():
            raise InputError("nothing is piped to standard input.")
        content = sys.stdin.buffer.read(int(min(limits.unpacked_bytes(), 2**40)) + 1)
        limits.require_unpacked(len(content))
    elif (path.is_file() or path.is_dir()) and _start(path) in (parquet.MAGIC, h5ad.MAGIC):
        return path
    else:
        limits.require_unpacked(path.stat().st_size)
        content = path.read_bytes()
    content = packed.unstreamed(content)
    if content.startswith(packed.ZIP):
        members = packed.members(content)
        if "model.json" in members:
            raise InputError("it is a saved model, and not a table.")
        if not (workbook.is_workbook(members) or all(one.endswith(".npy") for one in members)):
            return packed.only_member(content, members)
    return content


def _parse(content: bytes, options: Options) -> Saved:
    members = packed.members(content) if content.startswith(packed.ZIP) else []
    if content.startswith(workbook.OLD_EXCEL) or workbook.is_workbook(members):
        fields = workbook.read_fields(content, options.sheet, options.header)
        return Saved(numbers.parse_numbers(fields, ",", options.decimal))
    if options.sheet is not None:
        raise InputError("--sheet is for workbooks, and this is not one.")
    if matrices.is_sparse(members):
        matrix = matrices.read_sparse(content)
        names = (f"x{at}" for at in range(matrix.shape[1]))
        return Saved(pd.DataFrame(index=range(matrix.shape[0])), labelled(matrix, names))
    if members or content.startswith(matrices.MAGIC):
        return Saved(matrices.read(content))
    for magic, kind in _FOREIGN.items():
        if content.startswith(magic):
            raise InputError(f"it is {kind}. Save the table as CSV or Parquet.")
    text = as_utf8(content, options.encoding)
    if options.delimiter is None and records.looks_like_json(text):
        return Saved(records.read(text, options.decimal))
    fields, delimiter = delimited.read_fields(
        text, options.delimiter, options.decimal, options.header
    )
    return Saved(numbers.parse_numbers(fields, delimiter, options.decimal))


def _text_columns(table: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield the columns of text, with words such as NA made missing values."""
    for name, dtype in table.dtypes.items():
        if (
            pd.api.types.is_string_dtype(dtype)
            and pd.api.types.infer_dtype(table[name]) == "string"
        ):
            yield name, table[name].mask(table[name].isin(numbers.TEXT_NA_VALUES))


def date_formats(
    table: pd.DataFrame,
    day_first: bool | None,
    ignored: Collection[str] = (),
    usual: bool | None = None,
) -> dict[str, str]:
    """Return the format of each column of text that holds dates."""
    columns = _text_columns(table.drop(columns=list(ignored), errors="ignore"))
    found = {name: dates.find_format(text, day_first, usual) for name, text in columns}
    return {name: form for name, form in found.items() if form is not None}


def interpret(saved: pd.DataFrame, formats: dict[str, str]) -> pd.DataFrame:
    """Return the table with words such as NA made missing values, and dates made times."""
    table = saved.copy(deep=False)
    for name, text in _text_columns(saved):
        table[name] = dates.parse(text, formats[name]) if name in formats else text
    return table
