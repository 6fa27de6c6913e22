"""Read Matrix Market files.

SciPy's reader stops at the first character of a number that it does not expect, and so takes both
1e+05 among integers and Fortran's 1.0D+05 for 1. Here an entry is read whole, or refused.
"""

import codecs
import io
import re
import warnings
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv
from scipy import sparse

from overstory.errors import InputError, warn
from overstory.files.formats.matrices import with_numbered_columns
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.text.encoding import as_utf8
from overstory.support.arrays import Array, Matrix
from overstory.tables import limits

_MAGIC = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*%%?MatrixMarket")
_HEADER = re.compile(
    _MAGIC.pattern + rb"\s+matrix\s+(coordinate|array)\s+([\w-]+)[ \t]*([\w-]*)[^\r\n]*"
    rb"(?:\s*%[^\r\n]*)*+\s*([^\r\n%]*)"
)
#: How many numbers make a value of each kind.
_N_NUMBERS = {
    **{"pattern": 0, "complex": 2},
    **dict.fromkeys(("real", "double", "integer", "unsigned-integer"), 1),
}
#: The factor by which an entry is mirrored across the diagonal, or 0 if it is not.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_FORTRAN_EXPONENT = bytes.maketrans(b"dD", b"ee")


class _Header(NamedTuple):
    is_sparse: bool
    kind: str
    mirror: int
    shape: tuple[int, int]
    n_entries: int
    #: The offset at which the entries start.
    end: int

    @property
    def width(self) -> int:
        """How many numbers make an entry."""
        return 2 * self.is_sparse + _N_NUMBERS[self.kind]


def is_market(source: Source) -> bool:
    start = source.content[:200]
    if start.startswith(_UTF16_MARKS):
        start = start.decode("utf-16", "replace").encode()
    return _MAGIC.match(start) is not None


def read(source: Source) -> Saved:
    return with_numbered_columns(read_matrix(source.content))


def read_matrix(content: bytes) -> Matrix:
    if content.startswith(_UTF16_MARKS):
        content = as_utf8(content, None)
    header = _header(content)
    columns = _split_quickly(content, header) or _split_carefully(content, header)
    if len(columns[0]) != header.n_entries:
        _refuse(f"it has {len(columns[0]):,} entries, and says that it has {header.n_entries:,}")
    if header.kind == "complex" and columns.pop().any():
        raise InputError("it holds complex numbers, which cannot be mapped. Save their real parts.")
    values = np.ones(header.n_entries) if header.kind == "pattern" else columns[-1]
    if "integer" in header.kind and values.dtype.kind == "f" and _are_whole(values):
        values = values.astype(np.int64)
    if header.is_sparse:
        return _sparse(header, columns[0], columns[1], values)
    return _dense(header, values)


def _refuse(cause: str) -> NoReturn:
    raise InputError(f"the Matrix Market file is damaged or cut short: {cause}.") from None


def _header(content: bytes) -> _Header:
    match = _HEADER.match(content)
    if match is None:
        _refuse("its first line does not declare a matrix, as coordinate or array")
    layout, kind, symmetry, size_line = (part.decode("latin-1").lower() for part in match.groups())
    is_sparse = layout == "coordinate"
    mirror = _MIRRORS.get(symmetry or "general")
    if kind not in _N_NUMBERS or mirror is None or (kind == "pattern" and not is_sparse):
        _refuse(f"'{layout} {kind} {symmetry}' is no kind of matrix")
    try:
        sizes = np.array(size_line.split(), float)
    except ValueError:
        sizes = np.zeros(0)
    if len(sizes) != 2 + is_sparse or not _are_whole(sizes) or sizes.min() < 0:
        _refuse(f"'{size_line.strip()[:40]}' does not give its size")
    n_rows, n_columns = int(sizes[0]), int(sizes[1])
    limits.require_shape(max(n_rows, n_columns), 0)
    if not n_rows or not n_columns:
        raise InputError("it is empty.")
    if mirror and n_rows != n_columns:
        _refuse(f"it is {symmetry}, but not square")
    if is_sparse:
        n_entries = int(sizes[2])
    else:  # one triangle stands for both, and a skew-symmetric matrix leaves out its diagonal
        n_entries = n_rows * (n_rows + mirror) // 2 if mirror else n_rows * n_columns
    return _Header(is_sparse, kind, mirror, (n_rows, n_columns), n_entries, match.end())


def _are_whole(numbers: Array) -> bool:
    return bool((np.abs(numbers) < 2**53).all() and (numbers == np.floor(numbers)).all())


def _split_quickly(content: bytes, header: _Header) -> list[Array] | None:
    """Return the entries' columns, or None unless they are plain numbers between single spaces."""
    value_type = pa.int64() if header.kind == "integer" else pa.float64()
    types = [pa.int32()] * (2 * header.is_sparse) + [value_type] * _N_NUMBERS[header.kind]
    by_name = {str(at): dtype for at, dtype in enumerate(types)}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[header.end :]),
            arrow_csv.ReadOptions(column_names=list(by_name), block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=" ", quote_char=False),
            arrow_csv.ConvertOptions(column_types=by_name, null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    return [np.require(column.to_numpy(), requirements="W") for column in table.columns]


def _split_carefully(content: bytes, header: _Header) -> list[Array]:
    """Allow any spacing, comments among the entries, Fortran's exponents and R's NA."""
    body = content[header.end :].replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a")
    plain = body.translate(_FORTRAN_EXPONENT).replace(b"NAN", b"nan").replace(b"NA", b"nan")
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of no entries
            entries = np.loadtxt(io.BytesIO(plain), comments="%", ndmin=2, encoding="latin-1")
        if entries.size and entries.shape[1] != header.width:
            raise ValueError
    except ValueError:
        _refuse(_first_fault(body, plain, len(content[: header.end].splitlines()), header.width))
    return list(entries.reshape(-1, header.width).T)


def _first_fault(body: bytes, plain: bytes, first_line: int, width: int) -> str:
    """Name the first line that is not an entry. `plain` is the body as it was parsed."""
    lines = zip(io.BytesIO(body), io.BytesIO(plain), strict=True)
    for number, (line, parsed) in enumerate(lines, start=first_line):
        try:
            n_numbers = len([float(field) for field in parsed.partition(b"%")[0].split()])
        except ValueError:
            n_numbers = -1
        if n_numbers not in (0, width):
            shown = line.strip()[:40].decode(errors="replace")
            return f"line {number}, {shown!r}, is not an entry of {width} number" + "s" * (
                width > 1
            )
    return "some entries are not numbers"


def _sparse(header: _Header, rows: Array, columns: Array, values: Array) -> Matrix:
    for axis, indices, size in zip(("row", "column"), (rows, columns), header.shape, strict=True):
        is_valid = (indices >= 1) & (indices <= size)
        if indices.dtype.kind == "f":
            is_valid &= indices == np.floor(indices)
        if not is_valid.all():
            _refuse(
                f"an entry is in {axis} {indices[~is_valid][0]:.12g}, and the {axis}s are "
                f"numbered from 1 to {size:,}"
            )
    places = tuple(indices.astype(np.int32, copy=False) - 1 for indices in (rows, columns))
    matrix = sparse.csr_array((values, places), header.shape)
    if n_repeats := len(values) - matrix.nnz:
        warn(f"Entries that repeat an earlier row and column, and were added to it: {n_repeats:,}.")
    if not header.mirror:
        return matrix
    mirrored = header.mirror * (sparse.tril(matrix, -1) + sparse.triu(matrix, 1)).T
    # Some programs list both triangles, whose entries must then not be doubled.
    in_both = matrix.astype(bool).multiply(mirrored.astype(bool))
    if (matrix - mirrored).multiply(in_both).count_nonzero():
        _refuse("it declares a symmetry that its entries lack. Declare it general")
    return sparse.csr_array(matrix + (mirrored - mirrored.multiply(in_both)))


def _dense(header: _Header, values: Array) -> Array:
    """The values run down each column in turn: all of it, or the part below the diagonal."""
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    columns, rows = np.triu_indices(header.shape[0], 1 if header.mirror < 0 else 0)
    matrix = np.zeros(header.shape, values.dtype)
    matrix[columns, rows] = header.mirror * values
    matrix[rows, columns] = values
    return matrix
