"""Make a `FittedForest` of a user's ensemble: fit a copy if need be, and read its trees and bags.

This module loads scikit-learn's trees, so it is imported only when a user passes an ensemble.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from overstory.errors import InputError, warn
from overstory.forests import readers
from overstory.forests.ensemble import Ensemble
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import in_table_terms, ranked_by_shuffling, with_out_of_bag
from overstory.forests.flat import find_leaves, trees_of
from overstory.forests.hist.export import SklearnExport
from overstory.forests.links import find_link
from overstory.forests.matching import match_model
from overstory.forests.objectives import objective_of
from overstory.forests.readers import scikit_learn, xgboost
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.sklearn_internals import take_rows
from overstory.tables.groups import groups_of, read_groups, with_copies
from overstory.tables.schema import PassthroughSchema, fit_schema, require_rows
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.reading import as_series, read_classes, read_plainly
from overstory.tables.texts.teaching import teach_texts
from overstory.tables.texts.telling import telling_words
from overstory.tables.training import TrainingTable

_MANY_COPIES = 0.2


def draws_bags(model: Any) -> bool | None:
    """Tell whether a forest draws bags. It is None for a booster or one tree, which never do."""
    last = readers.final_step(model)
    if isinstance(last, readers.HasTrees):
        estimator: Any = last
        if not readers.is_fitted(estimator):
            parameters = estimator.get_params()
            given = parameters.get("forest", parameters.get("kernel__forest"))
            return True if given is None else draws_bags(given)
        if isinstance(last := estimator.ensemble().estimator, SklearnExport):
            return True
    return bool(last.bootstrap) if scikit_learn.is_forest(last) else None


def adopt(
    model: Any, table: TrainingTable, y: Any, groups: Any, task: Task, n_jobs: int | None, seed: int
) -> FittedForest:
    """Return a user's ensemble as it is or, if it is not fitted, a fitted copy."""
    model = readers.unwrapped(model)
    fitted = readers.is_fitted(model)
    if scikit_learn.is_forest(model):
        forest, matrix = _adopt_forest(model, table, y, task, n_jobs, seed)
    else:
        forest, matrix = _adopt_other(model, table.as_given, y, task, seed)
    target = forest.target
    estimator = forest.estimator
    row_groups = read_groups(groups, matrix.shape[0])
    leaves = find_leaves(forest.ensemble.flat, matrix, "Finding leaves")
    # No tree drew a row that has no label, so it is out of bag everywhere.
    counts = np.zeros(leaves.shape, np.uint8)
    forest = replace(forest, leaves=leaves, counts=counts)
    if not draws_bags(estimator):
        counts[target.labelled] = 1
        return replace(forest, target=replace(target, groups=row_groups))

    counts[target.labelled] = bag_counts(estimator, len(target.values))
    if fitted:
        _require_training_rows(estimator, matrix, leaves, counts)
    _check_bags(row_groups, with_copies(None, matrix, target), counts, target)
    forest = replace(forest, target=replace(target, groups=row_groups))
    forest = with_out_of_bag(forest, matrix, seed)
    return ranked_by_shuffling(forest) if scikit_learn.is_forest(model) and not fitted else forest


def bag_counts(forest: Any, n_rows: int) -> Array:
    """Return how often each tree (axis 1) drew each training row (axis 0)."""
    counts = np.zeros((len(forest), n_rows), np.uint8)
    for tree, drawn in enumerate(forest.estimators_samples_):
        counts[tree] = np.minimum(np.bincount(drawn, minlength=n_rows)[:n_rows], 255)
    return np.ascontiguousarray(counts.T)


def _require_training_rows(forest: Any, X: Matrix, leaves: Array, counts: Array) -> None:
    """Refuse rows other than those on which a forest was fitted elsewhere.

    A forest does not keep its rows, so they are checked against what it does keep: the number
    of rows in each leaf. With no bootstrap, nothing depends on them.
    """
    has_missing = np.isnan(X if isinstance(X, np.ndarray) else X.data).any()
    trees = trees_of(forest)[:5] if forest.bootstrap else []
    for tree, nodes in enumerate(trees):
        sizes = nodes.n_node_samples[nodes.children_left < 0].astype(int)
        first_leaf = sum(earlier.n_leaves for earlier in trees[:tree])
        row_leaves = leaves[:, tree] - first_leaf
        drawn = counts[:, tree] > 0
        counted = np.bincount(row_leaves[drawn], minlength=len(sizes))
        by_chance = np.bincount(row_leaves[np.roll(drawn, 1)], minlength=len(sizes))
        # Before scikit-learn 1.9, a tree skips rows of weight 0, and may miscount those with NaN.
        may_miscount = has_missing or sizes.sum() < drawn.sum()
        shortfall = np.maximum(sizes - counted, 0).sum()
        is_close = shortfall <= np.maximum(sizes - by_chance, 0).sum() / 2
        if not (np.array_equal(counted, sizes) or (may_miscount and is_close)):
            raise InputError(
                "The forest was not fitted on these labelled rows in this order, so its "
                "out-of-bag rows are unknown. Pass its own training rows here and the others to "
                "transform, or pass the forest unfitted."
            )


def _check_bags(
    groups_given: Array | None, copies: Array | None, counts: Array, target: Target
) -> None:
    """Refuse bags that split a group, and warn if they split many exact copies."""

    def splits_a_group(groups: Array | None) -> bool:
        if (row_groups := groups_of(groups, target.labelled)) is None:
            return False
        drawn = counts[target.labelled, :20] > 0
        _, first_rows = np.unique(row_groups, return_index=True)
        return bool((drawn != drawn[first_rows[row_groups]]).any())

    if splits_a_group(groups_given):
        raise InputError(
            "Your forest draws its bags row by row, so it cannot keep a group's rows together. "
            "Leave out forest, or groups."
        )
    if copies is None:
        return
    share = 1 - copies.max() / len(copies)
    if share > _MANY_COPIES and splits_a_group(copies):
        warn(
            f"{share:.0%} of the rows are exact copies. Your forest learns from some and is "
            "scored on the others, so its score and its map are too good. The default forest "
            "keeps copies together."
        )


def _task(task: Task, classifies: bool) -> Task:
    """Return the forest's task, and refuse any other that was asked for."""
    forest_task: Task = "classification" if classifies else "regression"
    if task not in ("auto", forest_task):
        raise InputError(f"task is '{task}', but the forest is for {forest_task}.")
    return forest_task


def _adopt_forest(
    model: Any, table: TrainingTable, y: Any, task: Task, n_jobs: int | None, seed: int
) -> tuple[FittedForest, Matrix]:
    """Adopt a scikit-learn forest, and return it with the rows as it reads them."""
    fitted = readers.is_fitted(model)
    schema, matrix = fit_schema(table.rows, as_given=True) if fitted else table.encoded
    target = read_plainly(y, matrix.shape[0], _task(task, is_classifier(model)))
    if fitted:
        ensemble = readers.read_ensemble(model)
        if model.n_features_in_ != matrix.shape[1]:
            raise InputError(
                f"The forest was fitted on {model.n_features_in_} columns, and X has "
                f"{matrix.shape[1]}."
            )
        fitted_names = getattr(model, "feature_names_in_", schema.names)
        if schema.by_name and tuple(fitted_names) != schema.names:
            raise InputError("The forest was fitted on other columns, or in another order.")
        return FittedForest(ensemble, schema, target), matrix
    schema, matrix = teach_texts(table, replace(target, groups=with_copies(None, matrix, target)))
    learnt = matrix if target.labelled.all() else matrix[np.flatnonzero(target.labelled)]
    labels = objective_of(target).sklearn_labels()
    ensemble = scikit_learn.read(_fit_forest_copy(model, learnt, labels, n_jobs, seed))
    ensemble = replace(ensemble, words=telling_words(schema, matrix, target))
    ensemble = in_table_terms(ensemble, schema, target)
    match_model(ensemble.estimator, ensemble)
    return FittedForest(ensemble, schema, target), matrix


def _fit_forest_copy(forest: Any, X: Matrix, y: Array, n_jobs: int | None, seed: int) -> Any:
    """Return a fitted copy of a scikit-learn forest."""
    forest = clone(forest).set_params(n_jobs=n_jobs)
    if forest.random_state is None:
        forest.set_params(random_state=seed)
    if not isinstance(X, np.ndarray):
        X = X.tocsc()

    # A warm start grows the same trees in batches, which is what lets a bar move.
    total = forest.n_estimators
    warm_start = forest.warm_start
    batch = total
    if progress.is_shown():
        batch = max(total // 10, 4 * parallel.count_threads(n_jobs), 100_000 // len(y))
    with (
        progress.bar(f"Growing {total:,} trees", total) as advance,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The number of unique classes|class_weight presets")
        for done in range(0, total, batch):
            forest.set_params(n_estimators=min(done + batch, total), warm_start=True).fit(X, y)
            advance(batch)
    return forest.set_params(warm_start=warm_start)


def _read(model: Any, X: Table) -> Ensemble:
    """Read a fitted ensemble. A booster's link is found by trying it on the first rows."""
    ensemble = readers.read_ensemble(model)
    if not ensemble.boosted or ensemble.link or isinstance(model, readers.HasTrees):
        return ensemble
    rows = take_rows(X, np.arange(min(np.shape(X)[0], 50)))
    return replace(ensemble, link=find_link(model, rows, ensemble.scores(ensemble.encode(rows))))


def _fit_other_copy(model: Any, X: Table, y: Any, seed: int) -> Ensemble:
    column = as_series(y)
    model = clone(model)
    classes = None
    unseeded = [
        name
        for name, value in model.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    model.set_params(**dict.fromkeys(unseeded, seed))
    labelled = np.flatnonzero(column.notna())
    labels = column.iloc[labelled]
    last = readers.final_step(model)
    if is_classifier(last) and readers.reader_of(last) is xgboost.read:
        # XGBoost takes only the classes 0, 1, 2 and so on.
        target = read_classes(column, len(column))
        labels = target.values
        classes = target.classes
    try:
        model.fit(take_rows(X, labelled), labels)
    except ValueError as error:
        raise InputError(
            f"Your {type(model).__name__} cannot learn from these rows: {error}"
        ) from error
    ensemble = _read(model, X)
    return ensemble if classes is None else replace(ensemble, classes=np.array(classes.tolist()))


def _adopt_other(
    model: Any, X: Table, y: Any, task: Task, seed: int
) -> tuple[FittedForest, Matrix]:
    """Adopt any other ensemble, which encodes the rows in its own way."""
    readers.reader_of(readers.final_step(model))  # Refuse an unknown model before fitting it.
    ensemble = _read(model, X) if readers.is_fitted(model) else _fit_other_copy(model, X, y, seed)
    schema = PassthroughSchema.of(X, ensemble.encode)
    matrix = ensemble.encode(X)
    require_rows(matrix.shape[0])
    target = read_plainly(y, matrix.shape[0], _task(task, ensemble.classifies))
    return FittedForest(ensemble, schema, target), matrix
