"""How far each row of a table lies from the others."""

import numpy as np

from overstory.novelty.reference import rows_to_keep
from overstory.novelty.scores import Known
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream

_MOST_PAIRS, _FEWEST_KNOWN = 120_000_000, 120
_ROWS_AT_ONCE = 50_000


def outlier_scores(result: MapResult) -> Array:
    """Return each row's mean distance to five others, over the median row's."""
    table, schema, n_rows = result.features, result.model.schema_, len(result.points)
    reference = result.info.reference
    if reference is not None and reference.sign:
        own = np.full(n_rows, -1)
        own[result.fitted] = np.arange(len(result.fitted))
        found = reference.nearest(result.encoded(), own)
        found = found if reference.sign > 0 else 1 / np.maximum(-found, 1e-30)
        return found / (np.median(found) or found.mean() or 1)
    kept = rows_to_keep(n_rows, stream.values_a_row(table), 0)
    kept = kept[:: -(-len(kept) // max(_MOST_PAIRS // n_rows, _FEWEST_KNOWN))]
    matrix = result.encoded(kept)
    known = Known.of(schema, matrix)
    is_known = np.isin(np.arange(n_rows), kept)
    parts = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, n_rows, _ROWS_AT_ONCE))
    found = np.concatenate(
        [known.distances(result.encoded(rows), is_known[rows]) for rows in parts]
    )
    return found / (np.median(found) or found.mean() or 1)
