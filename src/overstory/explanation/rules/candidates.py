"""The columns on which a selection's rule may draw, each cut into bins for that selection."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.sample import Part
from overstory.support.arrays import Array
from overstory.tables.columns.categories import CategoryColumn

_MOST_NUMERIC = 48
_MOST_CATEGORICAL = 80
_MOST_EDGES = 16
_MOST_BINNED_LEVELS = 64
#: Infinite values are held at this, so that a bound can be put between them and the rest.
_LARGEST = 1e300


class Candidate(NamedTuple):
    """A column of the learning rows."""

    position: int
    #: Numbers, or levels' codes, with NaN for a missing value.
    values: Array
    #: Each row's bin, or -1 for a missing value.
    bins: Array
    #: Of a category, the code in each bin. One more bin holds the levels that have none.
    codes: Array | None


def candidates_for(table: Binned, selected: Array, learning: Part) -> list[Candidate]:
    """Return the columns that differ most between the two sides, in the table's order."""
    numeric = np.flatnonzero(~table.is_categorical)
    if len(numeric) > _MOST_NUMERIC:
        is_learning = np.zeros(len(selected), bool)
        is_learning[learning.rows] = True
        contrasts = np.abs(table.contrasts(selected, is_learning))[numeric]
        numeric = numeric[np.argsort(-contrasts, kind="stable")[:_MOST_NUMERIC]]
    categorical = np.flatnonzero(table.is_categorical)
    if len(categorical) > _MOST_CATEGORICAL:
        distances = np.array([_variation(table.column(int(at)), learning) for at in categorical])
        categorical = categorical[np.argsort(-distances, kind="stable")[:_MOST_CATEGORICAL]]
    return [_candidate(table, int(at), learning) for at in np.union1d(numeric, categorical)]


def _variation(codes: Array, learning: Part) -> int:
    """Return a whole multiple of the total variation distance between the two sides' levels."""
    slots = np.nan_to_num(codes[learning.rows], nan=-1).astype(int) + 1
    weights = np.where(learning.selected, learning.n_outside, -learning.n_inside)
    return int(np.abs(np.bincount(slots, weights)).sum())


def _candidate(table: Binned, position: int, learning: Part) -> Candidate:
    column = table.columns[position]
    values = table.column(position)[learning.rows].clip(-_LARGEST, _LARGEST)
    is_known = ~np.isnan(values)
    known, selected = values[is_known], learning.selected[is_known]
    bins = np.full(len(values), -1)
    if isinstance(column, CategoryColumn):
        codes, bins[is_known] = _bin_levels(known.astype(int), selected, column.levels)
        return Candidate(position, values, bins, codes)
    bins[is_known] = _bin_numbers(known, selected)
    return Candidate(position, values, bins, None)


def _bin_numbers(values: Array, selected: Array) -> Array:
    """Cut at the selection's own quantiles, so that the ends of a small group are not blurred.

    Each edge has a bin of its own, so that a cut can fall on either side of it.
    """
    inside = np.sort(values[selected])
    if not len(inside):
        return np.zeros(len(values), int)
    edges = np.unique(inside[np.arange(_MOST_EDGES) * (len(inside) - 1) // (_MOST_EDGES - 1)])
    n_below = np.searchsorted(edges, values)
    return 2 * n_below + (edges.take(n_below, mode="clip") == values)


def _bin_levels(codes: Array, selected: Array, levels: tuple[str, ...]) -> tuple[Array, Array]:
    """Give a bin each to the levels that are commonest in the selection, in reading order."""
    totals = np.bincount(codes, minlength=len(levels))
    inside = np.bincount(codes[selected], minlength=len(levels))
    binned = _in_reading_order(levels)
    binned = binned[totals[binned] > 0]
    binned = binned[np.sort(np.lexsort((-totals[binned], -inside[binned]))[:_MOST_BINNED_LEVELS])]
    bin_of_code = np.full(len(levels), len(binned))
    bin_of_code[binned] = np.arange(len(binned))
    return binned, bin_of_code[codes]


@lru_cache(maxsize=2 * _MOST_CATEGORICAL)
def _in_reading_order(levels: tuple[str, ...]) -> Array:
    """Return the levels' codes, with day 2 before day 10, and otherwise as JavaScript sorts."""

    def key(code: int) -> bytes:
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), levels[code])
        return f"{padded}\0{levels[code]}".encode("utf-16-be", "surrogatepass")

    return np.array(sorted(range(len(levels)), key=key), int)
