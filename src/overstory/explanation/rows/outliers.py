"""How far each row of a table lies from the others."""

import math

import numpy as np

from overstory.novelty.reference import Reference, rows_to_keep
from overstory.novelty.scores import Known
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream

#: Each row is compared with a sample of the rows, which is smaller for a long table.
_MOST_PAIRS = 120_000_000
_FEWEST_KNOWN = 120
_ROWS_AT_ONCE = 50_000


def outlier_scores(result: MapResult) -> Array:
    """Return each row's mean distance to five others, over the median row's."""
    reference = result.info.reference
    if reference is not None and reference.sign:
        distances = _precomputed_distances(result, reference)
    else:
        distances = _measured_distances(result)
    return distances / (np.median(distances) or distances.mean() or 1)


def _precomputed_distances(result: MapResult, reference: Reference) -> Array:
    """Read them from rows that hold their distances or similarities to the training rows."""
    nearest = reference.nearest(result.encoded(), result.training_positions)
    if reference.sign > 0:
        return nearest
    return 1 / np.maximum(-nearest, 1e-30)  # These are similarities, negated.


def _measured_distances(result: MapResult) -> Array:
    n_rows = len(result.points)
    known_rows = rows_to_keep(n_rows, stream.values_a_row(result.features), 0)
    most_known = max(_MOST_PAIRS // n_rows, _FEWEST_KNOWN)
    known_rows = known_rows[:: math.ceil(len(known_rows) / most_known)]
    known = Known.of(result.model.schema_, result.encoded(known_rows))
    is_known = np.isin(np.arange(n_rows), known_rows)
    blocks = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, n_rows, _ROWS_AT_ONCE)]
    return np.concatenate(
        [known.distances(result.encoded(block), is_known[block]) for block in blocks]
    )
