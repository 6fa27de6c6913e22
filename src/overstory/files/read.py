"""Read a table from a file, whose kind is found from its content."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
from scipy import sparse

from overstory.errors import InputError, listing, silenced, warn
from overstory.files import packed, samples
from overstory.files.formats import (
    arrow,
    foreign,
    geo,
    h5ad,
    json_tables,
    market,
    matrices,
    parquet,
    statistical,
    workbook,
)
from overstory.files.options import Options, Saved
from overstory.files.text import delimited, footing
from overstory.files.text.encoding import as_utf8
from overstory.files.values import numbers
from overstory.files.values.interpreting import date_formats, interpret
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import Columns, column_names, labelled
from overstory.tables.names import distinct_names, match_names

#: The options that say how a file is laid out. New rows may come in the same layout, or plain.
_LAYOUT = ("header", "skip_rows", "transpose")
_OF_FIELDS = ("decimal", "header", "skip_rows")
_OF_TEXT = ("encoding", "delimiter")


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
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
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
    sheet_path = None if labels is None else Path(labels)
    options = Options(
        encoding, delimiter, decimal, header, sheet, layer, skip_rows, transpose, sheet_path
    )
    saved = read_saved(Path(path), options)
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
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(
            f"Cannot read {path}: it is past the limit of this machine's memory. {limits.LARGER}"
        ) from None


def read_saved(path: Path, options: Options) -> Saved:
    if options.skip_rows is not None and not (
        isinstance(options.skip_rows, int) and options.skip_rows >= 0
    ):
        raise InputError(
            f"skip_rows must be a whole number of 0 or more, not {options.skip_rows!r}."
        )
    sheet = None if options.labels is None else read_saved(options.labels, Options()).table
    with reading(path):
        source = _source(path)
        options = _in_remembered_layout(source, options)
        saved = _read(source, options)
        if sheet is not None and options.labels is not None:
            saved = samples.with_labels(saved, sheet, options.labels)
    layout = {name: vars(options)[name] for name in _LAYOUT} | {
        "transpose": options.transpose or None
    }
    return replace(saved, reading=saved.reading | layout)


def _in_remembered_layout(source: Path | bytes, options: Options) -> Options:
    """Add the layout of a model's training file, unless the file has its columns without that."""
    usual = {name: one for name, one in options.remembered.items() if name in _LAYOUT}
    usual = {
        name: one for name, one in usual.items() if vars(options)[name] is vars(Options())[name]
    }
    if not usual or options.schema is None:
        return options
    with suppress(InputError), silenced():
        plain = _read(source, options)
        needed = [column.source for column in options.schema.columns]
        names = Columns(plain.table, *[plain.matrix] * (plain.matrix is not None)).names
        is_alike = plain.matrix is None or len(names) == len(options.schema.names)
        if is_alike and set(needed) <= match_names(needed, names).keys():
            return options
    return replace(options, **usual)


def _source(path: Path) -> Path | bytes:
    """Return the content, or the path of a folder or file that its library reads better itself."""
    if str(path) == "-":
        if sys.stdin.isatty():
            raise InputError("nothing is piped to standard input.")
        whole = bytearray()
        while piece := sys.stdin.buffer.read(1 << 24):
            limits.require_unpacked(len(whole) + len(piece))
            whole += piece
        return packed.unstreamed(bytes(whole))
    if path.is_dir() or (path.is_file() and _start(path) in (parquet.MAGIC, h5ad.MAGIC)):
        return path
    limits.require_unpacked(path.stat().st_size)
    return packed.unstreamed(path.read_bytes())


def _start(source: Path | bytes) -> bytes:
    if isinstance(source, bytes) or source.is_dir():
        return source[:4] if isinstance(source, bytes) else b""
    with source.open("rb") as file:
        return file.read(4)


def _read(source: Path | bytes, options: Options) -> Saved:
    if isinstance(source, bytes):
        members = packed.members(source) if source.startswith(packed.ZIP) else []
        foreign.refuse_known(source, members)
        if source.startswith(workbook.OLD_EXCEL) or workbook.is_workbook(members):
            _check_options(options, "sheet", *_OF_FIELDS)
            return _of_fields(workbook.read_fields(source, _with_header(options)), None, options)
        if (
            not (members and all(one.endswith(".npy") for one in members))
            and (files := packed.unpacked(source)) is not None
        ):
            return _of_archive(files, options)
    if (saved := _of_typed_kind(source, options)) is not None:
        return samples.transposed(saved) if options.transpose else saved
    assert isinstance(source, bytes)
    _check_options(options, *_OF_TEXT, *_OF_FIELDS)
    text = as_utf8(source, options.encoding)
    if geo.is_series(text):
        return geo.read(text, options)
    if options.delimiter is None and json_tables.looks_like_json(text):
        return _of_fields(json_tables.read_fields(text), None, options)
    return _of_fields(*delimited.read_fields(text, _with_header(options)), options)


def _with_header(options: Options) -> Options:
    """The names of samples are often numbers, in no order."""
    return (
        replace(options, header=True)
        if options.labels and options.transpose and options.header is None
        else options
    )


def _of_archive(files: dict[str, bytes], options: Options) -> Saved:
    if parts := market.tenx_parts(files):
        _check_options(options)
        return market.read_tenx(parts, files.__getitem__)
    if len(files) != 1:
        raise InputError(
            f"it is an archive of {listing(files) or 'nothing'}. Unpack it, and name one file."
        )
    content = packed.unstreamed(*files.values())
    if content.startswith(packed.ZIP) and not workbook.is_workbook(packed.members(content)):
        raise InputError("it is an archive inside an archive. Unpack it.")
    return _read(content, options)


def _of_typed_kind(source: Path | bytes, options: Options) -> Saved | None:
    """Read a file that says what its columns' types are. Return None for text."""
    start = _start(source)
    if start == h5ad.MAGIC:
        _check_options(options, "layer")
        adata, layer = h5ad.read(source), options.layer or options.remembered.get("layer")
        return Saved(h5ad.observations(adata), h5ad.matrix(adata, layer), adata, {"layer": layer})
    if isinstance(source, Path):
        folder = source
        parts = market.tenx_parts(one.name for one in folder.iterdir()) if folder.is_dir() else None
        saved = (
            market.read_tenx(parts, lambda name: (folder / name).read_bytes())
            if parts
            else parquet.read(folder)
        )
    elif start == parquet.MAGIC:
        saved = parquet.read(source)
    elif source.startswith(arrow.MAGICS):
        saved = arrow.read(source)
    elif source.startswith(market.MAGIC):
        saved = _of_matrix(market.read(source))
    elif source.startswith(packed.ZIP) and matrices.is_sparse(packed.members(source)):
        saved = _of_matrix(matrices.read_sparse(source))
    elif source.startswith((packed.ZIP, matrices.MAGIC)):
        saved = Saved(matrices.read(source))
    elif (table := statistical.read(source, options.encoding)) is not None:
        _check_options(options, "encoding")
        return Saved(table)
    else:
        return None
    _check_options(options)
    return saved


def _of_matrix(matrix: Matrix) -> Saved:
    limits.require_unpacked(200 * matrix.shape[1])  # for the columns' names
    names = (f"x{at}" for at in range(matrix.shape[1]))
    return Saved(pd.DataFrame(index=range(matrix.shape[0])), labelled(matrix, names))


def _of_fields(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    if options.transpose:
        return samples.transposed_fields(fields, delimiter, options)
    saved = numbers.parse_numbers(fields, delimiter, options)
    if not footing.adds_up(saved.table):
        return saved
    warn("The last row holds the sums of the others, and was left out as a line of totals.")
    with silenced():
        return numbers.parse_numbers(fields[:-1], delimiter, options)


def _check_options(options: Options, *usable: str) -> None:
    """Refuse, or warn of, the options that this kind of file has no use for."""
    for name, kind in (("layer", ".h5ad files"), ("sheet", "workbooks")):
        if vars(options)[name] is not None and name not in usable:
            raise InputError(f"--{name} is for {kind}, and this is not one.")
    for name in (*_OF_TEXT, *_OF_FIELDS):
        if vars(options)[name] is not None and name not in usable:
            warn(f"--{name.replace('_', '-')} had no effect on this kind of file.")
