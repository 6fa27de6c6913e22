"""Take up a user's ensemble. It is imported only when there is one, as scikit-learn's trees are."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier

from overstory.errors import InputError, warn
from overstory.forests import library, readers
from overstory.forests.ensemble import Ensemble
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import in_table_terms, ranked_by_shuffling, with_out_of_bag
from overstory.forests.flat import find_leaves
from overstory.forests.hist.export import SklearnExport
from overstory.forests.links import find_link
from overstory.forests.objectives import objective_of
from overstory.forests.readers import scikit_learn, xgboost
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.sklearn_internals import take_rows
from overstory.tables.groups import groups_of, read_groups, with_copies
from overstory.tables.schema import PassthroughSchema, fit_schema, require_rows
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.reading import as_series, read_classes, read_target
from overstory.tables.training import TrainingTable

_MANY_COPIES = 0.2


def draws_bags(model: Any) -> bool | None:
    """Tell whether a forest draws bags. It is None for a booster or one tree, which never do."""
    last = readers.final_step(model)
    if isinstance(last, readers.HasTrees):
        own: Any = last
        if not readers.is_fitted(own):
            given = own.get_params().get("forest", own.get_params().get("kernel__forest"))
            return True if given is None else draws_bags(given)
        if isinstance(last := own.ensemble().estimator, SklearnExport):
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
    target, estimator = forest.target, forest.estimator
    given = read_groups(groups, matrix.shape[0])
    leaves = find_leaves(forest.ensemble.flat, matrix, "Finding leaves")
    # No tree drew a row that has no label, so it is out of bag everywhere.
    forest = replace(forest, leaves=leaves, counts=(counts := np.zeros(leaves.shape, np.uint8)))
    if not draws_bags(estimator):
        counts[target.labelled] = 1
        return replace(forest, target=replace(target, groups=given))

    counts[target.labelled] = library.bag_counts(estimator, len(target.values))
    if fitted:
        library.require_training_rows(estimator, matrix, leaves, counts)
    _check_bags(given, with_copies(None, matrix, target), counts, target)
    forest = with_out_of_bag(replace(forest, target=replace(target, groups=given)), matrix, seed)
    return ranked_by_shuffling(forest) if scikit_learn.is_forest(model) and not fitted else forest


def _check_bags(given: Array | None, copies: Array | None, counts: Array, target: Target) -> None:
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
    model: Any, table: TrainingTable, y: Any, task: Task, n_jobs: int | None, seed: int
) -> tuple[FittedForest, Matrix]:
    fitted = readers.is_fitted(model)
    schema, matrix = fit_schema(table.rows, as_given=True) if fitted else table.encoded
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
        library.fit_copy(model, learnt, objective_of(target).sklearn_labels(), n_jobs, seed)
    )
    return FittedForest(in_table_terms(ensemble, schema, target), schema, target), matrix


def _read(model: Any, X: Table) -> Ensemble:
    ensemble = readers.read_ensemble(model)
    if not ensemble.boosted or ensemble.link or isinstance(model, readers.HasTrees):
        return ensemble
    rows = take_rows(X, np.arange(min(np.shape(X)[0], 50)))
    return replace(ensemble, link=find_link(model, rows, ensemble.scores(ensemble.encode(rows))))


def _fit_copy(model: Any, X: Table, y: Any, seed: int) -> Ensemble:
    column, model, classes = as_series(y), clone(model), None
    settings = model.get_params()
    model.set_params(
        **{
            name: seed
            for name, one in settings.items()
            if name.endswith("random_state") and one is None
        }
    )
    labelled = np.flatnonzero(column.notna())
    labels, last = column.iloc[labelled], readers.final_step(model)
    if (
        is_classifier(last) and readers.reader_of(last) is xgboost.read
    ):  # it takes only 0, 1, 2, ...
        target = read_classes(column, len(column))
        labels, classes = target.values, target.classes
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
    """Any other ensemble reads the rows in its own way."""
    readers.reader_of(readers.final_step(model))
    ensemble = _read(model, X) if readers.is_fitted(model) else _fit_copy(model, X, y, seed)
    schema, matrix = PassthroughSchema.of(X, ensemble.encode), ensemble.encode(X)
    require_rows(matrix.shape[0])
    target = read_target(y, matrix.shape[0], _task(task, ensemble.classifies))
    return FittedForest(ensemble, schema, target), matrix
