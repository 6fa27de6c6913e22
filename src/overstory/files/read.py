"""Read a table from a file, whose kind is found from its content."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from scipy import sparse

from overstory.errors import InputError, silenced
from overstory.files import packed, samples
from overstory.files.formats.registry import is_read_from_disk, read_source
from overstory.files.options import Options, Saved
from overstory.files.source import Source
from overstory.files.values.interpreting import date_formats, interpret
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import Columns, column_names
from overstory.tables.names import distinct_names, match_names

#: The options that say how a file is laid out. New rows may come in the same layout, or plain.
_LAYOUT = ("header", "skip_rows", "transpose")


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
    skip_rows: int | None = None,
    transpose: bool = False,
    labels: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Return the table in a file, whose kind is found from its content.

    The options are needed only where the content cannot settle a question. A warning or an error
    then names the one to give.

    Parameters
    ----------
    path : str or path
        The file, a folder of Parquet or of 10x files, or "-" for standard input.
    encoding : str or None, default=None
        The text's encoding.
    delimiter : str or None, default=None
        What separates fields.
    decimal : {".", ","} or None, default=None
        The decimal mark.
    day_first : bool or None, default=None
        Whether 01/02/2024 is the first of February.
    header : bool or None, default=None
        Whether the first row names the columns.
    sheet : str or None, default=None
        A workbook's sheet.
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca". In place of a
        10x folder's genes: a type of feature such as "Antibody Capture", or "all".
    skip_rows : int or None, default=None
        The lines above the table.
    transpose : bool, default=False
        The file has a column for each sample, as a matrix of genes does.
    labels : str, path or None, default=None
        A table of the samples' labels, which is matched by name and joined.

    Returns
    -------
    pandas.DataFrame
        Numbers, dates and text, each as its own type.

    See Also
    --------
    overstory.RFPHATE : Map it.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> X.to_csv("wine.csv", sep=";", decimal=",", index=False)
    >>> ov.read_table("wine.csv").shape
    (178, 13)
    """
    labels_path = None if labels is None else Path(labels)
    options = Options(
        encoding, delimiter, decimal, header, sheet, layer, skip_rows, transpose, labels_path
    )
    saved = read_saved(Path(path), options)
    table = interpret(saved.table, date_formats(saved.table, day_first))
    if saved.matrix is None:
        return table
    table = pd.concat([table, _as_frame(saved.matrix)], axis=1)
    return table.set_axis(distinct_names(map(str, table.columns)), axis=1)


def _as_frame(matrix: pd.DataFrame | Matrix) -> pd.DataFrame:
    """Return a matrix with named columns as a frame, keeping it sparse."""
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
    """Turn a failure inside the block into an `InputError` that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(
            f"Cannot read {path}: it is past the limit of this machine's memory. {limits.LARGER}"
        ) from None


def read_saved(path: Path, options: Options) -> Saved:
    """Read a file, leaving its dates and its words for missing values as text."""
    skip_rows = options.skip_rows
    if skip_rows is not None and not (isinstance(skip_rows, int) and skip_rows >= 0):
        raise InputError(f"skip_rows must be a whole number of 0 or more, not {skip_rows!r}.")
    labels = None if options.labels is None else read_saved(options.labels, Options()).table
    with reading(path):
        data = _content_or_path(path)
        options = _in_remembered_layout(data, options)
        saved = read_source(Source(data, options))
        if labels is not None and options.labels is not None:
            saved = samples.with_labels(saved, labels, options.labels)
    layout = {name: getattr(options, name) for name in _LAYOUT}
    layout["transpose"] = options.transpose or None
    return replace(saved, reading=saved.reading | layout)


def _in_remembered_layout(data: Path | bytes, options: Options) -> Options:
    """Add the layout of a model's training file, unless the file has its columns without that."""
    defaults = Options()
    usual = {
        name: value
        for name, value in options.remembered.items()
        if name in _LAYOUT and getattr(options, name) is getattr(defaults, name)
    }
    if not usual or options.schema is None:
        return options
    with suppress(InputError), silenced():
        plain = read_source(Source(data, options))
        needed = [column.source for column in options.schema.columns]
        tables = [plain.table]
        if plain.matrix is not None:
            tables.append(plain.matrix)
        names = Columns(*tables).names
        is_alike = plain.matrix is None or len(names) == len(options.schema.names)
        if is_alike and set(needed) <= match_names(needed, names).keys():
            return options
    return replace(options, **usual)


def _content_or_path(path: Path) -> Path | bytes:
    """Return the decompressed content, or the path if the format's reader opens it itself."""
    if str(path) == "-":
        return packed.decompressed(_standard_input())
    if is_read_from_disk(path):
        return path
    limits.require_unpacked(path.stat().st_size)
    return packed.decompressed(path.read_bytes())


def _standard_input() -> bytes:
    if sys.stdin.isatty():
        raise InputError("nothing is piped to standard input.")
    content = bytearray()
    while chunk := sys.stdin.buffer.read(packed.CHUNK_BYTES):
        limits.require_unpacked(len(content) + len(chunk))
        content += chunk
    return bytes(content)
