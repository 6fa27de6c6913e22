"""Matrix Market files, and the folders in which 10x Genomics keeps one with its names."""

import io
import re
from collections.abc import Callable, Iterable

import pandas as pd
from scipy import sparse

from overstory.errors import InputError
from overstory.files import packed
from overstory.files.options import Saved
from overstory.files.text.encoding import as_utf8
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import labelled

MAGIC = b"%%MatrixMarket"
_PARTS = {"matrix": r"matrix\.mtx", "barcodes": r"barcodes\.tsv", "genes": r"(features|genes)\.tsv"}


def read(content: bytes) -> Matrix:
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


def tenx_parts(names: Iterable[str]) -> dict[str, str] | None:
    """Return which of a folder's files are the matrix, its barcodes and its genes."""
    names = list(names)
    found = {
        part: [name for name in names if re.search(rf"{pattern}(\.gz)?$", name)]
        for part, pattern in _PARTS.items()
    }
    if not found["matrix"]:
        return None
    if any(len(own) != 1 for own in found.values()):
        raise InputError(
            "a 10x folder needs one each of matrix.mtx, barcodes.tsv, and features.tsv or "
            "genes.tsv."
        )
    return {part: own[0] for part, own in found.items()}


def read_tenx(parts: dict[str, str], load: Callable[[str], bytes]) -> Saved:
    """The file has a row for each gene, and the table has one for each barcode."""
    matrix = read(packed.unstreamed(load(parts["matrix"]))).T
    barcodes, genes = (
        [
            line.split("\t")
            for line in as_utf8(packed.unstreamed(load(parts[part])), None).decode().splitlines()
        ]
        for part in ("barcodes", "genes")
    )
    if matrix.shape != (len(barcodes), len(genes)):
        raise InputError(
            f"its matrix is of {matrix.shape[1]:,} genes and {matrix.shape[0]:,} barcodes, but it "
            f"lists {len(genes):,} and {len(barcodes):,}."
        )
    table = pd.DataFrame({"barcode": [fields[0] for fields in barcodes]})
    return Saved(table, labelled(matrix, (fields[:2][-1] for fields in genes)))
