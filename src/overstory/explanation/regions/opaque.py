"""Tell the columns whose names mean nothing to a reader, such as `PC7` and `v[189]`."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from overstory.support.arrays import Array
from overstory.tables.columns.base import Column
from overstory.tables.columns.numbers import NumberColumn

_NUMBERED = re.compile(r"(.*?)[ _.-]?(\d+)")
_AXIS = r"(x_)?(map|umap|t-?sne|phate|mds|diffmap)"
_COMPONENT = re.compile(
    rf"{_AXIS}|(.*[ _.])?(pca?|ica?|svd|lsi|nmf|comp|component|dim|emb|embedding|latent|vec)", re.I
)
#: So many columns that differ only in their numbers are opaque, whatever they are called.
_FEWEST_NUMBERED = 8


def is_coordinate_name(name: str) -> bool:
    """Tell whether a column is named as an axis of a map is."""
    return re.fullmatch(rf"{_AXIS}[ _.-]?[\dxyz]", name, re.I) is not None


def opaque_columns(columns: Sequence[Column]) -> Array:
    """Mask the elements of vectors, the components, and long runs of numbered columns."""
    is_opaque = np.array([column.element is not None for column in columns], bool)
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for position, column in enumerate(columns):
        if isinstance(column, NumberColumn) and (parts := _NUMBERED.fullmatch(column.name)):
            runs[parts[1]][position] = int(parts[2])
    for stem, numbers in runs.items():
        # Genes such as RPL3 to RPL41 are numbered too, but are a small part of their table.
        is_long = len(numbers) >= max(_FEWEST_NUMBERED, len(columns) / 4)
        # Accession numbers, such as Ensembl's, are names: they do not count the columns.
        is_counted = max(numbers.values()) <= 2 * len(numbers)
        if is_counted and (is_long or _COMPONENT.fullmatch(stem)):
            is_opaque[list(numbers)] = True
    return is_opaque
