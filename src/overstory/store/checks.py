"""Check that loaded arrays fit together and point only where they may, since compiled loops do not.

Records are built from the inside out, so each check may rely on those of its record's parts.
"""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from overstory import kernels
from overstory.diffusion.potential import Potential
from overstory.diffusion.walk import Landmarks
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder
from overstory.forests.fitted import FittedForest
from overstory.forests.flat import LEAF, FlatForest
from overstory.kernels.base import Kernel
from overstory.kernels.factored import Factored
from overstory.kernels.geometric import GeometricKernel
from overstory.kernels.neighbors import NeighborKernel
from overstory.kernels.search import NeighborIndex
from overstory.kernels.voronoi import Partitions
from overstory.layouts.tsne import TSNEMap
from overstory.methods.base import MapEstimator
from overstory.methods.centroid_encoder.estimator import CentroidEncoder
from overstory.methods.centroid_encoder.network import Network
from overstory.methods.geodesic import DiffusionGeodesic
from overstory.methods.mds import KernelAxes, LandmarkMDS
from overstory.methods.potential_map import PotentialMap
from overstory.methods.rfphate.refined_map import RefinedMap
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array
from overstory.tables.preprocessing.metrics import METRICS
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target


def require_sound(record: Any) -> None:
    try:
        _check(record, Sizes())
    except ValueError as fault:
        name = type(record).__name__
        raise ValueError(f"the arrays of a {name} do not fit together: {fault}") from None


@singledispatch
def _check(record: Any, sizes: Sizes) -> None:
    """A record with no check of its own is checked by the one that holds it."""


@_check.register
def _schema(schema: Schema, sizes: Sizes) -> None:
    for numbers in (schema.offsets, schema.scales):
        sizes.array(numbers, "float", len(schema.columns))
    sizes.optional(schema.fills, "float", len(schema.columns), finite=False)
    sizes.positions(np.array(schema.positions), len(schema.names), "columns")
    require(schema.scales.all(), "a scale of 0")
    require(
        all(0 <= (one.element or 0) < max(one.width, 1) for one in schema.columns), "an element"
    )


def _width(encode: Any) -> int:
    """Return the number of columns in the matrix that a schema or an encoder gives."""
    encode = encode.read if isinstance(encode, PassthroughSchema) else encode
    return len(encode.features if isinstance(encode, Encoder) else encode.columns)


@_check.register
def _target(target: Target, sizes: Sizes) -> None:
    sizes.array(target.labelled, "bool", "rows")
    n_labelled = int(target.labelled.sum())
    if target.classes is None:
        sizes.array(target.values, "float", n_labelled)
    else:
        require(target.classes.ndim == 1, "classes")
        sizes.positions(target.values, len(target.classes), n_labelled)
    if target.groups is not None:
        sizes.positions(target.groups, "rows", "rows")


def _space(space: Preprocessor, schema: Schema, sizes: Sizes) -> None:
    """Settle the "axes" of a space's points."""
    require(space.metric in METRICS and 0 < space.unit < np.inf, "a metric or unit")
    sizes.array(space.numeric, "int", "numeric")
    for numbers in (space.medians, space.centres, space.factors):
        sizes.array(numbers, "float", "numeric")
    for codes in space.levels.values():
        Sizes().array(codes, "float", "levels")
    columns = [*space.numeric.tolist(), *space.levels]
    require(sorted(columns) == list(range(len(schema.columns))), "other columns than the schema's")
    if space.blanks is not None:
        sizes.array(space.blanks.losses, "float", "numeric" if space.blanks.losses.size else 0)
    sizes.axis(
        "axes", len(space.sources) + (space.blanks is not None or space.metric == "precomputed")
    )


def _rows(points: Any, metric: str, sizes: Sizes, *axes: str) -> None:
    sizes.matrix(points, *axes)
    require(points.shape[0] > 0, "no rows")
    if metric == "precomputed":
        Sizes().positions(points[:, -1].astype(int), points.shape[1] - 1, "rows")


@_check.register
def _flat_forest(flat: FlatForest, sizes: Sizes) -> None:
    sizes.array(flat.feature, "int32", "nodes")
    sizes.array(flat.threshold, "float", "nodes", finite=False)
    sizes.array(flat.missing_child, "byte", "nodes")
    sizes.array(flat.children, "int32", "nodes", 2)
    sizes.array(flat.roots, "int32", "trees")
    splits = flat.feature != LEAF
    require(
        sizes["trees"] and flat.feature.min() >= LEAF and flat.missing_child.max() < 2, "a split"
    )
    require((flat.children[~splits, 0] == np.arange(flat.n_leaves)).all(), "leaves out of order")
    # With each node entered once, every walk from a root ends.
    entered = np.concatenate([flat.roots, flat.children[splits].ravel()])
    sizes.positions(entered, "nodes", "nodes")
    require(np.bincount(entered).max() == 1, "a node with two parents")
    sizes.array(flat.set_codes, "int32", "codes")
    if flat.set_starts.size:
        sizes.starts(flat.set_starts, "codes", sizes["nodes"] + 1)
    else:
        sizes.array(flat.set_starts, "int32", 0)


@_check.register
def _ensemble(ensemble: Ensemble, sizes: Sizes) -> None:
    flat, width = ensemble.flat, len(ensemble.features)
    require(flat.feature.max() < width == _width(ensemble.encode), "other features than it reads")
    require(ensemble.classes is None or ensemble.classes.ndim == 1, "classes")
    n_outputs = 1 if ensemble.classes is None else len(ensemble.classes)
    sizes.matrix(ensemble.leaf_values, flat.n_leaves, n_outputs)
    sizes.array(ensemble.gains, "float", len(flat.feature), finite=False)
    sizes.optional(ensemble.importances, "float", width, finite=False)
    baseline = np.asarray(ensemble.baseline + 0.0)
    sizes.array(baseline, "float", *[n_outputs] * (baseline.ndim > 0))


@_check.register
def _fitted_forest(forest: FittedForest, sizes: Sizes) -> None:
    sizes.axis(len(forest.ensemble.features), _width(forest.schema))
    sizes.optional(forest.shuffled, "float", len(forest.ensemble.features), finite=False)
    sizes.optional(forest.predictions, "float", len(forest.target.values), finite=False)
    sizes.optional(forest.explained, "float", len(forest.ensemble.features))
    for numbers in forest.verdicts or ():
        sizes.array(numbers, "float", len(forest.target.labelled), finite=False)
    if forest.predictions is not None and (classes := forest.ensemble.classes) is not None:
        sizes.positions(
            np.nan_to_num(forest.predictions).clip(-1, 1e9).astype(int), len(classes), "labelled"
        )


@_check.register
def _factored(factors: Factored, sizes: Sizes) -> None:
    for factor in (factors.Q, factors.W):
        sizes.sparse(factor, "float", "rows", "cells")


@_check.register
def _index(index: NeighborIndex, sizes: Sizes) -> None:
    _rows(index.points, index.metric, sizes, "rows", "axes")
    for piece in index.pieces:
        Sizes().array(piece, "int", "members")
    members = np.sort(np.concatenate(index.pieces))
    require(np.array_equal(members, np.arange(sizes["rows"])), "pieces that are not the rows")
    sizes.optional(index.centres, "float", len(index.pieces), "axes")


@_check.register
def _partitions(partitions: Partitions, sizes: Sizes) -> None:
    _rows(partitions.pool, partitions.metric, sizes, "pool", "axes")
    sizes.positions(partitions.centres, "pool", "cells")
    require(
        len(np.unique(partitions.centres)) == sizes["pool"], "a pool of other rows than centres"
    )
    sizes.starts(partitions.starts, "cells", "partitions")
    require(sizes["cells"] and np.diff(partitions.starts).all(), "an empty partition")
    sizes.optional(partitions.allowances, "float", "pool")
    if partitions.index is not None:
        sizes.matrix(partitions.index.points, "pool", "axes")


@_check.register
def _kernel(kernel: Kernel, sizes: Sizes) -> None:
    """Settle the "rows" and "cells" of a kernel. One that is a parameter need not be fitted."""
    if "schema_" not in vars(kernel):
        return
    if isinstance(kernel, kernels.ForestKernel):
        _forest_kernel(kernel, sizes)
    elif isinstance(kernel, kernels.PrecomputedKernel):
        sizes.sparse(kernel._given, "float", "rows", len(kernel.schema_.columns))
        sizes.sparse(kernel._given, "float", "cells", "rows")
    elif isinstance(kernel, GeometricKernel):
        _space(kernel.space_, kernel.schema_, sizes)
        _rows(kernel.points_, kernel.space_.metric, sizes, "rows", "axes")
    if isinstance(kernel, kernels.IsolationKernel):
        sizes.matrix(kernel.partitions_.pool, "pool", "axes")
        sizes.axis("cells", len(kernel.partitions_.centres))
    elif isinstance(kernel, NeighborKernel):
        sizes.optional(kernel._axes, "float", "axes", "projected")
        sizes.matrix(kernel._index.points, "rows", "axes" if kernel._axes is None else "projected")
        sizes.sparse(kernel._one_way, "float", "rows", "rows")
        sizes.axis("cells", sizes["rows"])
        for name in ("_widths", "_nearest", "_own"):
            sizes.optional(vars(kernel).get(name), "float", "rows")
    if kernel._factored is not None:
        _factored(kernel._factored, sizes)


def _forest_kernel(kernel: kernels.ForestKernel, sizes: Sizes) -> None:
    flat, forest = kernel._flat, kernel.fitted_
    require(flat is forest.ensemble.flat and kernel.schema_ is forest.schema, "two forests")
    sizes.axis("rows", len(forest.target.labelled))
    sizes.axis("cells", kernel._n_cells)
    require(flat.n_leaves <= kernel._n_cells, "more leaves than cells")
    _factored(kernel._proximities, sizes)
    sizes.optional(kernel._oob_counts, "byte", "rows", len(flat.roots))
    sizes.optional(kernel._leaf_weights, "float32", flat.n_leaves)


@_check.register
def _model(model: MapEstimator, sizes: Sizes) -> None:
    held = vars(model)
    sizes.array(model.embedding_, "float", "rows", "dims")
    require(model.embedding_.size, "no map")
    sizes.axis(len(model.schema_.names), model.n_features_in_)
    if "feature_names_in_" in held:
        require(model.feature_names_in_.tolist() == list(model.schema_.names), "other names")
    if "sample_" in held:
        sizes.positions(model.sample_, 2**62, "rows")
    if model._target is not None:
        sizes.axis("rows", len(model._target.labelled))
    if (reference := model._reference) is not None:
        require(reference.schema is model.schema_, "two schemas")
        sizes.positions(reference.positions, "rows", "kept")
        if isinstance(reference.matrix, np.ndarray):
            sizes.array(reference.matrix, "float", "kept", _width(model.schema_), finite=False)
        else:
            sizes.axis("kept", reference.matrix.shape[0])
            sizes.axis(_width(model.schema_), reference.matrix.shape[1])
        if reference.groups is not None:
            sizes.positions(reference.groups, "kept", "kept")
    if (territory := model._territory) is not None:
        sizes.array(territory.points, "float", "marked", "dims")
        sizes.positions(territory.labels, len(territory.names), "marked", least=-1)
        require(len(set(territory.names)) == len(territory.reads), "the regions' names")
        require(sizes["marked"] or not territory.names, "regions with no rows")
    if "kernel_" in held:
        require(held["kernel_"].schema_ is model.schema_, "two schemas")
        _kernel(held["kernel_"], sizes)
    if isinstance(model, CentroidEncoder):
        _centroid_encoder(model, sizes)
    elif isinstance(model, DiffusionGeodesic):
        sizes.array(model._distances, "float", "landmarks", "landmarks")
        sizes.positions(model._groups, "landmarks", "rows")
        sizes.array(model._step_mean.sums, "float", "cells", sizes["dims"] + 1)
    else:
        _layout(held["_map"], model, sizes)


def _layout(layout: Any, model: Any, sizes: Sizes) -> None:
    if isinstance(layout, TSNEMap):
        sizes.array(layout.points, "float32", "rows", max(sizes["dims"], 2))
        require(sizes["dims"] <= 3 and 0 < layout.Z < np.inf, "its axes or its sum")
    elif isinstance(layout, KernelAxes):
        sizes.array(layout.cell_embedding, "float", "cells", "dims")
        sizes.array(layout.centre, "float", "dims")
    elif isinstance(layout, LandmarkMDS):
        _space(layout.space, model.schema_, sizes)
        _rows(layout.points, layout.space.metric, sizes, "landmarks", "axes")
        sizes.array(layout.weights, "float", "landmarks")
        sizes.array(layout.coordinates, "float", "landmarks", "dims")
    elif isinstance(layout, RefinedMap):
        _refined_map(layout, model.kernel_._flat.n_leaves, sizes)
    else:
        _potential_map(layout, sizes)


def _potential_map(layout: PotentialMap, sizes: Sizes) -> None:
    landmarks: Landmarks = layout.landmarks
    potential: Potential = layout.potential
    sizes.sparse(landmarks.pooled, "float", "cells", "landmarks")
    sizes.array(layout.points, "float", "landmarks", "dims")
    for numbers in (
        landmarks.sizes,
        layout.squares,
        potential.sizes,
        potential.mean_first_step,
        potential.mean_last_step,
    ):
        sizes.array(numbers, "float", "landmarks")
    for chain in (potential.onward, layout.potentials):
        Sizes().axis(sizes["landmarks"], _chain(chain, sizes["landmarks"]))


def _chain(factors: Sequence[Array], width: int) -> int:
    """Return the width of rows once they have been multiplied by each factor."""
    require(factors, "no factors")
    for factor in factors:
        Sizes().array(factor, "float", width, "next")
        width = factor.shape[1]
    return width


def _refined_map(refined: RefinedMap, n_leaves: int, sizes: Sizes) -> None:
    members, table = refined.members, refined.vote_table
    sizes.array(refined.points, "float32", "rows", "dims")
    sizes.array(refined.predictions, "float32", "rows")
    sizes.positions(members.rows, "rows", "members")
    sizes.starts(members.starts, "members", n_leaves + 1)
    sizes.array(members.weights, "float32", n_leaves if members.weights.size else 0)
    sizes.sparse(table.leaf_values, "float", n_leaves, "outputs")
    sizes.array(table.baseline, "float", "outputs")
    require(sizes["dims"] <= 3 and sizes["members"] and sizes["outputs"], "its axes or its leaves")
    require((members.weights >= 0).all() and 0 < table.width < np.inf, "a weight")


def _centroid_encoder(model: CentroidEncoder, sizes: Sizes) -> None:
    inputs, networks = model._inputs, model._networks
    require(inputs.schema is model.schema_, "two schemas")
    _space(inputs.space, inputs.schema, sizes)
    sizes.array(inputs.centre, "float", "axes")
    sizes.array(inputs.spreads, "float", "axes")
    sizes.optional(networks.openings, "float", "axes")
    sizes.positions(model.assignments_, "rows", "rows", least=-1)
    sizes.axis("dims", _outputs(networks.encoder, sizes["axes"]))
    sizes.axis("axes", _outputs(networks.decoder, sizes["dims"]))
    if networks.classifier is not None:
        require(model.classes_.ndim == 1, "classes")
        sizes.axis(len(model.classes_), _outputs(networks.classifier, sizes["axes"]))


def _outputs(network: Network, width: int) -> int:
    for layer in network.layers:
        width = _chain([layer.weight], width)
        Sizes().array(layer.bias, "float", width)
    return width
