"""Marker genes: the columns of a wide table of expression that are high in a group."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from overstory.explanation.regions.marks import stands_out, word_for
from overstory.explanation.regions.means import Means
from overstory.explanation.regions.phrases import Phrase
from overstory.support.arrays import Array, Matrix

_N_TRIED = 16
_N_MARKERS = 5


class Markers:
    """The sample's `values` of some genes. Raw counts are scaled to one total, and logged."""

    def __init__(self, names: Sequence[str], values: Matrix) -> None:
        self._names = names
        if isinstance(values, np.ndarray):
            values = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0, neginf=0)
        else:
            values = sparse.csr_array(values, dtype=np.float32, copy=True)
            np.nan_to_num(values.data, copy=False, posinf=0, neginf=0)
        if _are_counts(values):
            values = _logged(values)
        self._means = Means(values)
        self._by_gene = values if isinstance(values, np.ndarray) else sparse.csc_array(values)
        variances = (values * values).mean(axis=0) - values.mean(axis=0) ** 2
        spreads = np.sqrt(np.maximum(variances, 0))
        # The floor keeps genes that are barely expressed from leading.
        self._spreads = spreads + 0.5 * np.median(spreads) + 1e-30

    def of(self, inside: Array, among: Array) -> list[Phrase]:
        """Return the genes that are high in most of a group's rows, best first."""
        means, elsewhere = self._means.compared(inside, among)
        tried = np.argsort((elsewhere - means) / self._spreads, kind="stable")[:_N_TRIED]
        columns = self._by_gene[:, tried]
        columns = columns if isinstance(columns, np.ndarray) else columns.toarray()
        others = among & ~inside
        word = word_for("high", among)
        markers = []
        for gene, values in zip(tried, columns.T, strict=True):
            if (holds := stands_out(values, inside, others)) is not None:
                name = self._names[gene]
                markers.append(Phrase(f"{word} {name}", name, holds, is_marker=True))
        markers.sort(key=lambda marker: -marker.strength(inside, others))
        return markers[:_N_MARKERS]


def _are_counts(values: Matrix) -> bool:
    numbers = values[:200] if isinstance(values, np.ndarray) else values[:200].data
    return bool(values.min() >= 0 and (numbers == np.round(numbers)).all())


def _logged(counts: Matrix) -> Matrix:
    totals = np.maximum(counts.sum(axis=1), 1)
    factors = (np.median(totals) / totals).astype(np.float32)
    if isinstance(counts, np.ndarray):
        return np.log1p(counts * factors[:, None])
    counts.data = np.log1p(counts.data * np.repeat(factors, np.diff(counts.indptr)))
    return counts
