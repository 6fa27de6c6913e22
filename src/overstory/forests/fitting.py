"""Grow our own forest, or take up a user's, and find what its trees say out of bag."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.utils import _safe_indexing

from overstory.arrays import Array, Matrix, Table
from overstory.errors import InputError, listing, warn
from overstory.forests import library, readers
from overstory.forests.defaults import default_settings, labels_to_learn
from overstory.forests.ensemble import Ensemble, leaf_means
from overstory.forests.features import Feature
from overstory.forests.fitted import FittedForest, class_positions
from overstory.forests.flat import LEAF, find_leaves
from overstory.forests.hist.export import Export
from overstory.forests.hist.forest import grow_forest
from overstory.forests.importance import PermutationImportance
from overstory.forests.readers import scikit_learn
from overstory.parallel import over_blocks, require_memory
from overstory.tables.groups import groups_of, read_groups, with_copies
from overstory.tables.schema import DeferringSchema, Schema, fit_schema, require_rows
from overstory.tables.target import Target, Task, as_series, read_target

_FEWEST_GROUPS = 3
_MANY_COPIES = 0.2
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
    gains = np.where(
        grown.flat.feature == LEAF, 0, scikit_learn.split_gains(grown.losses, grown.flat.children)
    )
    export = Export(grown, settings, width, target.labelled, _as_learnt(target), seed)
    ensemble = Ensemble(grown.flat, (), schema, values, gains, target.classes, export)
    forest = FittedForest(_in_own_terms(ensemble, schema, target), schema, target)
    return _ranking(
        _out_of_bag(replace(forest, leaves=grown.leaves, counts=grown.counts), matrix, seed)
    )


def adopt(
    model: Any, X: Table, y: Any, groups: Any, task: Task, n_jobs: int | None, seed: int
) -> FittedForest:
    """Return a user's ensemble as it is or, if it is not fitted, a fitted copy."""
    fitted = readers.is_fitted(model)
    if scikit_learn.is_forest(model):
        forest, matrix = _adopt_forest(model, X, y, task, n_jobs, seed)
    else:
        forest, matrix = _adopt_other(model, X, y, task)
    target, estimator = forest.target, forest.estimator
    bagged = scikit_learn.is_forest(estimator) and estimator.bootstrap
    given = read_groups(groups, matrix.shape[0])
    leaves = find_leaves(forest.ensemble.flat, matrix, "Finding leaves")
    # No tree drew a row that has no label, so it is out of bag everywhere.
    forest = replace(forest, leaves=leaves, counts=(counts := np.zeros(leaves.shape, np.uint8)))
    if not bagged:
        counts[target.labelled] = 1
        return replace(forest, target=replace(target, groups=given))

    counts[target.labelled] = library.bag_counts(estimator, len(target.values))
    if fitted:
        library.require_training_rows(estimator, leaves, counts)
    _doubt_bags(given, with_copies(None, matrix, target), counts, target)
    forest = _out_of_bag(replace(forest, target=replace(target, groups=given)), matrix, seed)
    return _ranking(forest) if scikit_learn.is_forest(model) and not fitted else forest


def _doubt_bags(given: Array | None, copies: Array | None, counts: Array, target: Target) -> None:
    def parts(groups: Array | None) -> bool:
        if (own := groups_of(groups, target.labelled)) is None:
            return False
        drawn = counts[target.labelled, :20] > 0
        return bool((drawn != drawn[np.unique(own, return_index=True)[1][own]]).any())

    if parts(given):
        raise InputError(
            "Your forest draws its bags row by row, so it cannot keep a group's rows together. "
            "Leave out forest, or groups."
        )
    if (
        copies is not None
        and (share := 1 - copies.max() / len(copies)) > _MANY_COPIES
        and parts(copies)
    ):
        warn(
            f"{share:.0%} of the rows are exact copies, which vouch for each other in your "
            "forest's bags, so its score and its map flatter the labels. The default forest keeps "
            "them together."
        )


def _task(task: Task, classifies: bool) -> Task:
    own: Task = "classification" if classifies else "regression"
    if task not in ("auto", own):
        raise InputError(f"task is '{task}', but the forest is for {own}.")
    return own


def _adopt_forest(
    model: Any, X: Table, y: Any, task: Task, n_jobs: int | None, seed: int
) -> tuple[FittedForest, Matrix]:
    fitted = readers.is_fitted(model)
    schema, matrix = fit_schema(X, as_given=fitted)
    target = read_target(y, matrix.shape[0], _task(task, is_classifier(model)))
    if fitted:
        ensemble = readers.read_ensemble(model)
        if model.n_features_in_ != matrix.shape[1]:
            raise InputError(
                f"The forest was fitted on {model.n_features_in_} columns, and X has "
                f"{matrix.shape[1]}."
            )
        if (
            schema.by_name
            and tuple(getattr(model, "feature_names_in_", schema.names)) != schema.names
        ):
            raise InputError("The forest was fitted on other columns, or in another order.")
        return FittedForest(ensemble, schema, target), matrix
    learnt = matrix if target.labelled.all() else matrix[np.flatnonzero(target.labelled)]
    ensemble = scikit_learn.read(
        library.fit_copy(model, learnt, labels_to_learn(target), n_jobs, seed)
    )
    if target.classes is not None and (names := _as_learnt(target)) is not None:
        ensemble = replace(ensemble, classes=target.classes[np.argsort(names)])
    return FittedForest(_in_own_terms(ensemble, schema, target), schema, target), matrix


def _adopt_other(model: Any, X: Table, y: Any, task: Task) -> tuple[FittedForest, Matrix]:
    """Any other ensemble reads the rows in its own way."""
    readers.reader_of(readers.final_step(model))
    if not readers.is_fitted(model):
        column = as_series(y)
        labelled = np.flatnonzero(column.notna())
        model = clone(model).fit(_safe_indexing(X, labelled), column.iloc[labelled])
    ensemble = readers.read_ensemble(model)
    schema, matrix = DeferringSchema.of(X, ensemble.encode), ensemble.encode(X)
    require_rows(matrix.shape[0])
    target = read_target(y, matrix.shape[0], _task(task, ensemble.classes is not None))
    return FittedForest(ensemble, schema, target), matrix


def _as_learnt(target: Target) -> Array | None:
    """Return the classes as scikit-learn's trees would know them."""
    if target.classes is None:
        return None
    return labels_to_learn(replace(target, values=np.arange(len(target.classes))))


def _in_own_terms(ensemble: Ensemble, schema: Schema, target: Target) -> Ensemble:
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


def _ranking(forest: FittedForest) -> FittedForest:
    """Have the views of a forest that was grown here rank its columns by shuffling them."""
    return replace(forest, ensemble=replace(forest.ensemble, importances=forest.shuffled))


def _out_of_bag(forest: FittedForest, matrix: Matrix, seed: int) -> FittedForest:
    """Return the forest with its out-of-bag predictions, score and importance."""
    ensemble, target, leaves, counts = forest.ensemble, forest.target, forest.leaves, forest.counts
    assert leaves is not None and counts is not None
    table, n_trees, classify = ensemble.leaf_table, leaves.shape[1], target.classes is not None

    def predict(rows: slice) -> Array:
        means = leaf_means(table, leaves[rows], counts[rows])
        return np.where(
            np.isnan(means[:, 0]), np.nan, means.argmax(axis=1) if classify else means[:, 0]
        )

    found = np.concatenate(over_blocks(predict, len(leaves), 1024))[target.labelled]
    if not (scored := ~np.isnan(found)).any():
        return forest
    if target.classes is not None:
        positions = class_positions(ensemble, target)
        if (positions < 0).any():
            raise InputError(f"The forest has no class {listing(target.classes[positions < 0])}.")
        truth, verdicts = positions[target.values], ensemble.leaf_classes
        predictions, score = found, np.mean(found[scored] == truth[scored])
    else:
        unit = np.ptp(target.values / 2)  # in which squares do not overflow
        truth = target.values / unit - ensemble.baseline / unit
        verdicts = ensemble.leaf_values[:, 0] / unit * n_trees
        predictions = ensemble.baseline + n_trees * found
        score = 1 - np.mean((found / unit * n_trees - truth)[scored] ** 2) / truth.var()
    every = np.full(len(leaves), np.nan)
    every[target.labelled] = truth
    shuffled = PermutationImportance(
        ensemble.flat, matrix, every, counts, verdicts.astype(float), classify, seed
    )
    return replace(forest, predictions=predictions, score=float(score), shuffled=shuffled)
