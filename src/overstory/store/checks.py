"""Check that loaded arrays point only where they may, since compiled loops do not."""

from typing import Any

import numpy as np

from overstory.arrays import Array
from overstory.forests.flat import LEAF, FlatForest
from overstory.kernels.factored import Factored
from overstory.kernels.forest import ForestKernel
from overstory.kernels.search import NeighborIndex
from overstory.kernels.voronoi import Partitions
from overstory.methods.refined_map import RefinedMap
from overstory.methods.rfphate import RFPHATE


def require_sound(record: Any) -> None:
    if not _is_sound(record):
        raise ValueError(f"the arrays of a {type(record).__name__} do not fit together")


def _within(positions: Array, size: int) -> bool:
    return not positions.size or bool(positions.min() >= 0 and positions.max() < size)


def _is_sound(record: Any) -> bool:
    if isinstance(record, FlatForest):
        return _is_forest(record)
    if isinstance(record, ForestKernel) and hasattr(record, "schema_"):
        flat = record._flat
        widths = len(record.ensemble().features), len(record.schema_.columns)
        weights = record._leaf_weights
        weighed = weights is None or len(weights) == flat.n_leaves
        own = record.ensemble()
        same = own.leaf_values.shape[0] == own.flat.n_leaves == flat.n_leaves <= record._n_cells
        return flat.feature.max() < min(widths) and same and weighed
    if isinstance(record, RFPHATE) and isinstance(record._map, RefinedMap):
        return record.kernel_._flat.n_leaves == record._map.vote_table.leaf_values.shape[0]
    if isinstance(record, RefinedMap):
        return _is_refined_map(record)
    if isinstance(record, Factored):
        return record.Q.shape == record.W.shape
    if isinstance(record, NeighborIndex):
        return _within(np.concatenate(record.pieces), record.points.shape[0])
    if isinstance(record, Partitions):
        starts, centres = record.starts, record.centres
        ordered = starts[0] == 0 and starts[-1] == len(centres) and (np.diff(starts) > 0).all()
        return bool(ordered) and _within(centres, record.pool.shape[0])
    return True


def _is_refined_map(refined: RefinedMap) -> bool:
    starts, rows, weights = refined.members.starts, refined.members.rows, refined.members.weights
    n_leaves, n_outputs = refined.vote_table.leaf_values.shape
    return (
        len(starts) == n_leaves + 1
        and len(weights) in (0, n_leaves)
        and len(refined.vote_table.baseline) == n_outputs
        and len(refined.predictions) == len(refined.points)
        and 0 == starts[0] < starts[-1] == len(rows)
        and bool((np.diff(starts) >= 0).all())
        and _within(rows, len(refined.points))
    )


def _is_forest(flat: FlatForest) -> bool:
    size, splits = len(flat.feature), flat.feature != LEAF
    if flat.children.shape != (size, 2) or not size == len(flat.threshold) == len(
        flat.missing_child
    ):
        return False
    # With no node entered twice, every walk from a root ends.
    entered = np.concatenate([flat.roots, flat.children[splits].ravel()])
    return (
        _within(entered, size)
        and np.bincount(entered).max() == 1
        and flat.feature.min() >= LEAF
        and _within(flat.children[~splits], flat.n_leaves)
        and _within(flat.missing_child, 2)
        and len(flat.set_starts) in (0, size + 1)
        and _within(flat.set_starts, len(flat.set_codes) + 1)
    )
