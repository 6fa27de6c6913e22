"""Read Matrix Market files, alone or with the barcodes and genes that 10x Genomics adds."""

import io
import re
from collections.abc import Callable, Iterable

import pandas as pd
from scipy import sparse

from overstory.errors import InputError
from overstory.files import packed
from overstory.files.formats.matrices import with_numbered_columns
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.text.encoding import as_utf8
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import labelled

_MAGIC = b"%%MatrixMarket"
_TENX_PARTS = {
    "matrix": r"matrix\.mtx",
    "barcodes": r"barcodes\.tsv",
    "genes": r"(features|genes)\.tsv",
}


def is_market(source: Source) -> bool:
    return source.starts_with(_MAGIC)


def read(source: Source) -> Saved:
    return with_numbered_columns(_matrix(source.content))


def _matrix(content: bytes) -> Matrix:
    from scipy.io import mminfo, mmread

    try:
        if b"\0" in content:  # SciPy's parser would crash the process
            raise ValueError("it is not all text")
        n_rows, n_columns, n_entries = mminfo(io.BytesIO(content))[:3]
        limits.require_shape(max(n_rows, n_columns), 0)
        if n_entries > len(content):
            raise ValueError("it has fewer entries than it says")
        matrix = mmread(io.BytesIO(content.rstrip() + b"\n"), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"the Matrix Market file is damaged or cut short ({error}).") from None
    return sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix


def is_tenx_archive(source: Source) -> bool:
    return bool(_tenx_parts(source.archived_files or ()))


def read_tenx_archive(source: Source) -> Saved:
    files = source.archived_files or {}
    return _read_tenx(files, files.__getitem__)


def is_tenx_folder(source: Source) -> bool:
    folder = source.folder
    return folder is not None and bool(_tenx_parts(file.name for file in folder.iterdir()))


def read_tenx_folder(source: Source) -> Saved:
    folder = source.folder
    assert folder is not None
    names = [file.name for file in folder.iterdir()]
    return _read_tenx(names, lambda name: (folder / name).read_bytes())


def _tenx_parts(names: Iterable[str]) -> dict[str, str]:
    """Return which files are the matrix, its barcodes and its genes, if there is a matrix."""
    names = list(names)
    candidates = {
        part: [name for name in names if re.search(rf"{pattern}(\.gz)?$", name)]
        for part, pattern in _TENX_PARTS.items()
    }
    if not candidates["matrix"]:
        return {}
    if any(len(files) != 1 for files in candidates.values()):
        raise InputError(
            "a 10x folder needs one each of matrix.mtx, barcodes.tsv, and features.tsv or "
            "genes.tsv."
        )
    return {part: files[0] for part, files in candidates.items()}


def _read_tenx(names: Iterable[str], load: Callable[[str], bytes]) -> Saved:
    """Return a row for each barcode, though the file's matrix has a row for each gene."""
    parts = _tenx_parts(names)
    matrix = _matrix(packed.decompressed(load(parts["matrix"]))).T
    barcodes = _tab_separated(load(parts["barcodes"]))
    genes = _tab_separated(load(parts["genes"]))
    if matrix.shape != (len(barcodes), len(genes)):
        raise InputError(
            f"its matrix is of {matrix.shape[1]:,} genes and {matrix.shape[0]:,} barcodes, but it "
            f"lists {len(genes):,} and {len(barcodes):,}."
        )
    table = pd.DataFrame({"barcode": [fields[0] for fields in barcodes]})
    # A gene's line holds its identifier and then, usually, its symbol.
    gene_names = (fields[1] if len(fields) > 1 else fields[0] for fields in genes)
    return Saved(table, labelled(matrix, gene_names))


def _tab_separated(content: bytes) -> list[list[str]]:
    text = as_utf8(packed.decompressed(content), None).decode()
    return [line.split("\t") for line in text.splitlines()]
