"""Read 10x Genomics' folder of a Matrix Market file, its barcodes and its features."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files import packed
from overstory.files.formats import market
from overstory.files.options import Options, Saved
from overstory.files.source import Source
from overstory.files.text.encoding import as_utf8
from overstory.tables.frames import labelled

#: A file's name, as what comes before its part, such as a folder or a sample, and that part.
_PART = re.compile(
    r"(.*)(matrix\.mtx|barcodes\.tsv|features\.tsv|genes\.tsv)(?:\.(?:gz|bz2|xz|zst))?", re.I | re.S
)
_MATRIX = "matrix.mtx"
_GENES = "Gene Expression"
_EVERY_TYPE = "all"


def is_archive(source: Source) -> bool:
    """An archive that holds a matrix and nothing else is that matrix."""
    files = source.archived_files or {}
    return len(files) > 1 and _has_matrix(files)


def read_archive(source: Source) -> Saved:
    files = source.archived_files or {}
    return _read(files, files.__getitem__, source)


def is_folder(source: Source) -> bool:
    return _has_matrix(_names_in(source))


def read_folder(source: Source) -> Saved:
    folder = source.folder
    assert folder is not None
    return _read(_names_in(source), lambda name: (folder / name).read_bytes(), source)


def _names_in(source: Source) -> list[str]:
    files = () if source.folder is None else source.folder.iterdir()
    return sorted(file.name for file in files if not packed.is_hidden(file.name) and file.is_file())


def _has_matrix(names: Iterable[str]) -> bool:
    return any(match[2].lower() == _MATRIX for match in map(_PART.fullmatch, names) if match)


def _read(names: Iterable[str], load: Callable[[str], bytes], source: Source) -> Saved:
    """Return a row for each barcode, though the file's matrix has a row for each feature."""
    source.report_needless_transpose()
    contents = (_content(copies, load) for copies in _parts(names))
    matrix = market.read_matrix(next(contents)).T
    barcodes, features = map(_tab_separated, contents)
    if matrix.shape != (len(barcodes), len(features)):
        raise InputError(
            f"its matrix is of {matrix.shape[1]:,} genes and {matrix.shape[0]:,} barcodes, but it "
            f"lists {len(features):,} and {len(barcodes):,}."
        )
    # A feature's line holds its identifier and then, usually, its symbol and its type.
    types = [fields[2] if len(fields) > 2 and fields[2] else _GENES for fields in features]
    layer = source.options.layer or source.options.remembered.get("layer")
    kept = _chosen_features(types, layer, source.options)
    if len(kept) < len(features):
        matrix = matrix[:, kept]
    symbols = (next(filter(None, features[at][1::-1]), "") for at in kept)
    table = pd.DataFrame({"barcode": [fields[0] for fields in barcodes]})
    return Saved(table, labelled(matrix, symbols), reading={"layer": layer} if layer else {})


def _parts(names: Iterable[str]) -> list[list[str]]:
    """Return the copies, plain or compressed, of the matrix, the barcodes and the features."""
    by_part: dict[str, dict[str, list[str]]] = {}
    for match in filter(None, map(_PART.fullmatch, names)):
        by_part.setdefault(match[2].lower(), {}).setdefault(match[1], []).append(match[0])
    matrices = by_part[_MATRIX]
    barcodes = by_part.get("barcodes.tsv", {})
    features = by_part.get("genes.tsv", {}) | by_part.get("features.tsv", {})
    parts = (matrices, barcodes, features)
    if len(matrices) > 1:
        raise InputError(
            f"it holds several 10x matrices: {listing(copies[0] for copies in matrices.values())}. "
            "Give a folder with one of them, and its barcodes and features."
        )
    (prefix,) = matrices
    if not all(prefix in part or len(part) == 1 for part in parts):
        raise InputError(
            "a 10x folder needs one each of matrix.mtx, barcodes.tsv, and features.tsv or "
            "genes.tsv."
        )
    return [part.get(prefix) or next(iter(part.values())) for part in parts]


def _content(copies: list[str], load: Callable[[str], bytes]) -> bytes:
    content = packed.decompressed(load(copies[0]))
    if any(packed.decompressed(load(name)) != content for name in copies[1:]):
        raise InputError(f"{listing(copies)} differ. Remove the one that is out of date.")
    return content


def _tab_separated(content: bytes) -> list[list[str]]:
    lines = as_utf8(content, None).decode().splitlines()
    return [[field.strip(' "') for field in line.split("\t")] for line in lines if line.strip()]


def _chosen_features(types: list[str], layer: str | None, options: Options) -> np.ndarray:
    """Return the positions of the features of one type, which is genes unless `layer` names one.

    Counts of antibodies, guides or peaks are on other scales, and would swamp those of genes.
    """
    counts = Counter(types)
    if layer is None:
        # A model that was fitted to every type needs them all in new rows.
        needs_all = options.schema is not None and len(options.schema.names) >= len(types)
        layer = _GENES if _GENES in counts and not needs_all else _EVERY_TYPE
        if layer == _GENES and len(counts) > 1:
            others = ", ".join(f"{n:,} of '{name}'" for name, n in counts.items() if name != _GENES)
            warn(
                f"Features that are not genes, which were left out: {others}. To read them, set "
                f"--layer to their type, or to '{_EVERY_TYPE}'."
            )
    wanted = layer.casefold()
    kept = np.flatnonzero([wanted in (_EVERY_TYPE, name.casefold()) for name in types])
    if not len(kept):
        raise InputError(
            f"it has no features of the type '{layer}'. Set --layer to one of "
            f"{listing([*counts, _EVERY_TYPE], 12)}."
        )
    return kept
