"""Grow our own forest, and find what any forest's trees say out of bag."""

from dataclasses import replace
from typing import Any

import numpy as np

from overstory.errors import InputError
from overstory.forests.auc import AUC
from overstory.forests.defaults import default_settings
from overstory.forests.ensemble import Ensemble, leaf_means, split_gains
from overstory.forests.features import features_of
from overstory.forests.fitted import FittedForest
from overstory.forests.flat import LEAF
from overstory.forests.hist.bagging import Settings, grow_forest
from overstory.forests.hist.export import SklearnExport
from overstory.forests.importance.explained_shares import ExplainedShares
from overstory.forests.importance.permutation import PermutationImportance
from overstory.forests.objectives import Classification, objective_of
from overstory.runtime.memory import require_memory
from overstory.support.arrays import Array, Matrix
from overstory.tables.groups import groups_of, read_groups, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.reading import read_target
from overstory.tables.texts.teaching import teach_texts
from overstory.tables.texts.telling import telling_words
from overstory.tables.training import TrainingTable

_FEWEST_GROUPS = 3
_SCORES_RANKED = 2_000_000
#: For each row and tree: its leaf, its entries in the kernel, and its share of the nodes.
_BYTES_A_LEAF = 50


def grow(
    table: TrainingTable,
    y: Any,
    groups: Any,
    task: Task,
    n_estimators: int | str,
    max_features: int | float | str,
    seed: int,
) -> FittedForest:
    """Return our own forest, which holds one more for each other target.

    The rows of a group, and exact copies, share their bags.
    """
    matrix = table.encoded[1]
    n_rows = matrix.shape[0]
    target = read_target(y, n_rows, task).weighted(table.weights)
    target = target.with_groups(with_copies(read_groups(groups, n_rows), matrix, target))
    all_units = [_units(each) for each in target.all]
    schema, matrix = teach_texts(table, target)
    all_settings = [
        default_settings(each, matrix, n_estimators, max_features) for each in target.all
    ]
    n_trees = sum(settings.n_trees for settings in all_settings)
    require_memory(
        _BYTES_A_LEAF * n_rows * n_trees,
        f"A forest of {n_trees:,} trees on {n_rows:,} rows",
        "Lower --trees or --sample (in Python, n_estimators, or fit on fewer rows).",
    )
    first, *others = (
        _grow_for(each, schema, matrix, all_units[rank], all_settings[rank], seed + rank)
        for rank, each in enumerate([target, *target.others])
    )
    words = telling_words(schema, matrix, target)
    return replace(first, ensemble=replace(first.ensemble, words=words), others=tuple(others))


def grow_trial(
    target: Target, schema: Schema, matrix: Matrix, units: Array, n_trees: int
) -> FittedForest:
    """Return a small forest, to be scored out of bag, whose bags draw whole `units`."""
    settings = default_settings(target, matrix, n_trees, "auto")
    return _grow_for(target, schema, matrix, units, settings, 0)


def _units(target: Target) -> Array:
    """Return what a bag draws for each row: its group, or itself, or -1 if it has no label."""
    units = np.full(len(target.labelled), -1)
    labelled_groups = groups_of(target.groups, target.labelled)
    if labelled_groups is None:
        units[target.labelled] = np.arange(len(target.values))
    else:
        units[target.labelled] = labelled_groups
    if (n_units := units.max() + 1) < _FEWEST_GROUPS:
        raise InputError(
            f"Bags need at least {_FEWEST_GROUPS} groups with a label, and there are {n_units}. "
            "Name smaller groups, or none."
        )
    return units


def _grow_for(
    target: Target, schema: Schema, matrix: Matrix, units: Array, settings: Settings, seed: int
) -> FittedForest:
    objective = objective_of(target)
    labels = np.zeros(len(units))
    labels[target.labelled] = objective.tree_labels()
    grown = grow_forest(
        matrix,
        labels,
        objective.n_classes,
        units,
        settings,
        seed,
        categorical=schema.unordered,
        weights=target.row_weights(),
    )
    grown = objective.with_leaf_means(grown)
    leaf_values, classes = objective.from_grown(grown)
    gains = np.where(grown.flat.feature == LEAF, 0, split_gains(grown.losses, grown.flat.children))
    export = SklearnExport(
        grown, settings, matrix.shape[1], target.labelled, objective.sklearn_classes(), seed
    )
    ensemble = Ensemble(
        grown.flat, (), schema, leaf_values / settings.n_trees, gains, classes, export
    )
    forest = FittedForest(in_table_terms(ensemble, schema, target), schema, target)
    forest = replace(forest, leaves=grown.leaves, counts=grown.counts)
    return ranked_by_shuffling(with_out_of_bag(forest, matrix, seed))


def in_table_terms(ensemble: Ensemble, schema: Schema, target: Target) -> Ensemble:
    """Return trees that learnt a schema's matrix, with the table's own columns and units."""
    ensemble = replace(ensemble, features=features_of(schema), encode=schema)
    return objective_of(target).in_target_terms(ensemble)


def ranked_by_shuffling(forest: FittedForest) -> FittedForest:
    """Return the forest with permutation importance, and not gain, as its columns' ranking."""
    return replace(forest, ensemble=replace(forest.ensemble, importances=forest.shuffled))


def _auc(forest: FittedForest, leaves: Array, counts: Array) -> AUC | None:
    """Return how well the trees rank each class out of bag, if some class is rare."""
    target = forest.target
    objective = forest.objective
    if not (isinstance(objective, Classification) and target.is_uneven):
        return None
    positions = objective.class_positions(forest.ensemble)
    most_rows = min(_SCORES_RANKED // len(positions), 50_000)
    sampled = subsample_rows(len(target.values), most_rows, target.with_values(target.values))
    rows = np.flatnonzero(target.labelled)[sampled]
    shares = leaf_means(forest.ensemble.leaf_table, leaves[rows], counts[rows])[:, positions]
    scored = ~np.isnan(shares[:, 0])
    return AUC.of(
        shares[scored], target.values[sampled][scored], len(target.values) / target.n_units
    )


def with_out_of_bag(forest: FittedForest, matrix: Matrix, seed: int) -> FittedForest:
    """Return the forest with its out-of-bag predictions, score and importance."""
    ensemble = forest.ensemble
    target = forest.target
    leaves = forest.leaves
    counts = forest.counts
    assert leaves is not None and counts is not None
    terms = forest.objective.out_of_bag_terms(ensemble)
    truth = np.full(len(leaves), np.nan)
    truth[target.labelled] = terms.truth
    verdicts = forest.objective.verdicts(ensemble, leaves, counts, truth)
    predictions = verdicts.predictions[target.labelled]
    if not (scored := ~np.isnan(predictions)).any():
        return forest
    positions = np.flatnonzero(scored)
    guesses = forest.objective.as_values(ensemble, predictions[positions])
    leaf_predictions = terms.leaf_predictions.astype(float)
    variables = ensemble.variables
    return replace(
        forest,
        predictions=predictions,
        score=target.score_of(guesses, positions),
        auc=_auc(forest, leaves, counts),
        verdicts=verdicts,
        explained=ExplainedShares(ensemble.flat, leaves, counts, target, matrix.shape[1]),
        shuffled=PermutationImportance(
            ensemble.flat,
            matrix,
            truth,
            counts,
            leaf_predictions,
            ensemble.classifies,
            seed,
            variables.firsts[variables.of_column],
        ),
    )
