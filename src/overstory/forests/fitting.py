"""Grow our own forest, and find what any forest's trees say out of bag."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from overstory.errors import InputError, listing
from overstory.forests.auc import AUC
from overstory.forests.defaults import default_settings, labels_to_learn
from overstory.forests.ensemble import Ensemble, leaf_means, split_gains
from overstory.forests.features import Feature
from overstory.forests.fitted import FittedForest, class_positions
from overstory.forests.flat import LEAF
from overstory.forests.hist.bagging import grow_forest
from overstory.forests.hist.export import SklearnExport
from overstory.forests.importance.explained_shares import explained_shares
from overstory.forests.importance.permutation import PermutationImportance
from overstory.forests.verdicts import verdicts_of
from overstory.runtime.memory import require_memory
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.groups import groups_of, read_groups, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.targets.base import Target, Task, read_target

_FEWEST_GROUPS = 3
_SCORES_RANKED = 2_000_000
#: For each row and tree: its leaf, its entries in the kernel, and its share of the nodes.
_BYTES_A_LEAF = 50


def grow(
    X: Table,
    y: Any,
    groups: Any,
    task: Task,
    n_estimators: int | str,
    max_features: int | float | str,
    seed: int,
) -> FittedForest:
    """Return our own forest. The rows of a group, and exact copies, share their bags."""
    schema, matrix = fit_schema(X)
    n_rows, width = matrix.shape
    target = read_target(y, n_rows, task)
    target = replace(target, groups=with_copies(read_groups(groups, n_rows), matrix, target))
    units, own = np.full(n_rows, -1), groups_of(target.groups, target.labelled)
    units[target.labelled] = np.arange(len(target.values)) if own is None else own
    if (n_units := units.max() + 1) < _FEWEST_GROUPS:
        raise InputError(
            f"Bags need at least {_FEWEST_GROUPS} groups with a label, and there are {n_units}. "
            "Name smaller groups, or none."
        )
    settings = default_settings(target, width, n_estimators, max_features)
    require_memory(
        _BYTES_A_LEAF * n_rows * settings.n_trees,
        f"A forest of {settings.n_trees:,} trees on {n_rows:,} rows",
        "Lower --trees or --sample (in Python, n_estimators, or fit on fewer rows).",
    )
    learnt, n_classes = np.zeros(n_rows), None if target.classes is None else len(target.classes)
    learnt[target.labelled] = target.values if n_classes else labels_to_learn(target)
    grown = grow_forest(matrix, learnt, n_classes, units, settings, seed)
    values = (grown.leaf_values if n_classes else grown.leaf_values.toarray()) / settings.n_trees
    gains = np.where(grown.flat.feature == LEAF, 0, split_gains(grown.losses, grown.flat.children))
    export = SklearnExport(grown, settings, width, target.labelled, as_learnt(target), seed)
    ensemble = Ensemble(grown.flat, (), schema, values, gains, target.classes, export)
    forest = FittedForest(in_own_terms(ensemble, schema, target), schema, target)
    return ranked_by_shuffling(
        with_out_of_bag(replace(forest, leaves=grown.leaves, counts=grown.counts), matrix, seed)
    )


def as_learnt(target: Target) -> Array | None:
    """Return the classes as scikit-learn's trees would know them."""
    if target.classes is None:
        return None
    return labels_to_learn(replace(target, values=np.arange(len(target.classes))))


def in_own_terms(ensemble: Ensemble, schema: Schema, target: Target) -> Ensemble:
    """Return trees that learnt a schema's matrix, with the table's own columns and units."""
    features = tuple(
        Feature(column.name, "category", column.levels)
        if column.kind == "text"
        else Feature(column.name, column.kind, None, offset, scale)
        for column, offset, scale in zip(schema.columns, schema.offsets, schema.scales, strict=True)
    )
    ensemble = replace(ensemble, features=features, encode=schema)
    if ensemble.classes is not None:
        return replace(ensemble, classes=np.array(ensemble.classes.tolist()))
    learnt = labels_to_learn(target)
    scale = np.ptp(target.values / 2) / np.ptp(learnt / 2)
    baseline = target.values[0] - scale * learnt[0]
    return replace(ensemble, leaf_values=scale * ensemble.leaf_values, baseline=baseline)


def ranked_by_shuffling(forest: FittedForest) -> FittedForest:
    """Have the views of a forest that was grown here rank its columns by shuffling them."""
    return replace(forest, ensemble=replace(forest.ensemble, importances=forest.shuffled))


def _auc(forest: FittedForest, positions: Array) -> AUC | None:
    """`positions` are those of the target's classes among the ensemble's."""
    target, leaves, counts = forest.target, forest.leaves, forest.counts
    assert leaves is not None and counts is not None
    known = replace(target, labelled=np.ones(len(target.values), bool))
    some = subsample_rows(len(target.values), min(_SCORES_RANKED // len(positions), 50_000), known)
    rows = np.flatnonzero(target.labelled)[some]
    shares = leaf_means(forest.ensemble.leaf_table, leaves[rows], counts[rows])[:, positions]
    scored = ~np.isnan(shares[:, 0])
    return AUC.of(shares[scored], target.values[some][scored], len(target.values) / target.n_units)


def with_out_of_bag(forest: FittedForest, matrix: Matrix, seed: int) -> FittedForest:
    """Return the forest with its out-of-bag predictions, score and importance."""
    ensemble, target, leaves, counts = forest.ensemble, forest.target, forest.leaves, forest.counts
    assert leaves is not None and counts is not None
    n_trees, classify = leaves.shape[1], target.classes is not None
    every = np.full(len(leaves), np.nan)
    if classify:
        positions, unit = class_positions(ensemble, target), 1.0
        if target.classes is not None and (positions < 0).any():
            raise InputError(f"The forest has no class {listing(target.classes[positions < 0])}.")
        truth, leaf_predictions = positions[target.values], ensemble.leaf_classes
    else:
        unit = np.ptp(target.values / 2)  # in which squares do not overflow
        truth = target.values / unit - ensemble.baseline / unit
        leaf_predictions = ensemble.leaf_values[:, 0] / unit * n_trees
    every[target.labelled] = truth
    found = verdicts_of(ensemble, leaves, counts, every, unit * truth.std())
    predictions = found.predictions[target.labelled]
    if not (scored := ~np.isnan(predictions)).any():
        return forest
    if classify:
        score = np.mean(predictions[scored] == truth[scored])
        forest = replace(forest, auc=_auc(forest, positions) if target.is_uneven else None)
    else:
        score = 1 - np.mean((predictions / unit - target.values / unit)[scored] ** 2) / truth.var()
    explained = partial(explained_shares, ensemble.flat, leaves, counts, target, matrix.shape[1])
    forest = replace(forest, verdicts=found, explained=explained)
    shuffled = PermutationImportance(
        ensemble.flat, matrix, every, counts, leaf_predictions.astype(float), classify, seed
    )
    return replace(forest, predictions=predictions, score=float(score), shuffled=shuffled)
