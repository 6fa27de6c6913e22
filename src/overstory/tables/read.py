"""Read a table from a file."""

import gzip
import os
import zlib
from pathlib import Path

import pandas as pd
import pyarrow as pa

from overstory.errors import InputError
from overstory.tables import dates, delimited, numbers

_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_FOREIGN = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"%PDF": "a PDF document",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Return the table in a CSV, gzipped CSV or Parquet file.

    The form of the file is found from its content. The options settle what the content cannot;
    where one is needed, the error says so.

    Parameters
    ----------
    encoding : the text encoding, such as "cp1252".
    delimiter : the character between cells.
    decimal : the decimal mark, "." or ",".
    day_first : whether 01/02/2024 is the first of February.
    """
    saved = read_as_saved(path, encoding=encoding, delimiter=delimiter, decimal=decimal)
    return interpret(saved, day_first)


def read_as_saved(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Return a file's table with numbers parsed and all other text as it was typed."""
    path = Path(path)
    content = _content(path)
    try:
        if content.startswith(_PARQUET):
            return _parquet(content)
        for magic, kind in _FOREIGN.items():
            if content.startswith(magic):
                raise InputError(f"it is {kind}. Save the table as CSV or Parquet.")
        cells, delimiter = delimited.read_cells(content, encoding, delimiter)
        return numbers.parse_numbers(cells, delimiter, decimal)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def interpret(saved: pd.DataFrame, day_first: bool | None = None) -> pd.DataFrame:
    """Return the table with words such as NA made gaps, and dates made times."""
    table = saved.copy(deep=False)
    for name, dtype in saved.dtypes.items():
        if (
            pd.api.types.is_string_dtype(dtype)
            and pd.api.types.infer_dtype(saved[name]) == "string"
        ):
            text = saved[name].mask(saved[name].isin(numbers.TEXT_GAPS))
            form = dates.find_format(text, day_first)
            table[name] = text if form is None else dates.parse(text, form)
    return table


def _content(path: Path) -> bytes:
    try:
        content = path.read_bytes()
        return gzip.decompress(content) if content.startswith(_GZIP) else content
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"Cannot read {path}: the gzip file is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(pa.BufferReader(content)).read().to_pandas()
    except (pa.ArrowException, OSError):
        raise InputError("the Parquet file is damaged or cut short.") from None
    named_index = any(name is not None and name not in table for name in table.index.names)
    table = table.reset_index(drop=not named_index)
    return table.set_axis(delimited.distinct_names(map(str, table.columns)), axis=1)
