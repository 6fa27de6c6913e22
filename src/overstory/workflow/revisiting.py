"""Join a model that was fitted earlier to its table again, and to any new rows."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files.formats import h5ad
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo
from overstory.methods.given_map import CANNOT_PLACE
from overstory.reports.batch_effects import warn_of_batches
from overstory.reports.map_result import MapResult
from overstory.reports.memorising import warn_of_memorising
from overstory.reports.unseen_categories import warn_of_unseen_categories
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.columns.categories import level_name
from overstory.tables.frames import Columns, as_table, is_anndata, stack
from overstory.tables.groups import read_groups, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.selection import row_labels
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, as_series, read_target
from overstory.tables.training import TrainingTable
from overstory.workflow.annotations import annotations_of
from overstory.workflow.coordinates import are_coordinates
from overstory.workflow.fitting import place_rest
from overstory.workflow.given import join
from overstory.workflow.roles import with_hidden_targets

_ROWS_CHECKED = 200
Labels: TypeAlias = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class _Rows:
    """The rows on a map, as they are gathered."""

    features: pd.DataFrame | Matrix
    #: What else AnnData says of them, in one frame. It is empty for any other table.
    annotations: list[pd.DataFrame]
    points: Array
    labels: Labels | None


def revisit(
    given_model: Any,
    table: Table,
    target: Any,
    new: Table | tuple[Table, Any] | None,
    layer: str | None = None,
    wanted: Collection[str] = (),
) -> MapResult:
    """The arguments are those of `overstory.explore`. `wanted` may name AnnData's other genes."""
    if are_coordinates(given_model):
        if new is not None:
            raise InputError(CANNOT_PLACE)
        joined = join(given_model, table, target, layer, wanted)
        labels = row_labels(table, None, len(joined.points))
        return replace(joined, added=h5ad.added_columns(table), row_labels=labels)
    model = _as_map(given_model, table)
    rows, fitted = _table_rows(model, table, target, layer, wanted)
    n_table_rows = len(rows.points)
    if new is not None:
        rows = _with_new_rows(rows, model, new, target, layer, wanted)
    held_out = np.ones(len(rows.points), bool)
    held_out[fitted] = False
    map_target = _target_of(model, rows, fitted, is_given=target is not None)
    annotations = rows.annotations
    if map_target is not None:
        annotations = [
            frame.drop(columns=[each.name for each in map_target.all], errors="ignore")
            for frame in annotations
        ]
    result = MapResult(
        model=model,
        features=rows.features,
        columns=Columns(*annotations, rows.features),
        points=rows.points,
        target=map_target,
        held_out=held_out,
        fitted=fitted,
        n_new=len(rows.points) - n_table_rows,
        genes=_genes(model, table, layer),
        added=h5ad.added_columns(table),
        row_labels=row_labels(table, new[0] if isinstance(new, tuple) else new, len(rows.points)),
    )
    warn_of_memorising(result)
    warn_of_batches(result)
    return result


def _genes(model: MapEstimator, table: Table, layer: str | None) -> pd.DataFrame | Matrix | None:
    if not is_anndata(table):
        return None
    return h5ad.genes_beside(table, layer or internals.fit_info(model).reading.get("layer"))


def _table_rows(
    model: MapEstimator, table: Table, target: Any, layer: str | None, wanted: Collection[str]
) -> tuple[_Rows, Array]:
    """Check and locate the rows of the model's table. Also return where its training rows are."""
    info = internals.fit_info(model)
    features = features_of(model, table, layer)
    n_rows = features.shape[0]
    annotations = annotations_of(table, features, wanted)
    warn_of_order(table, target=target)
    fitted = _fitted_rows(model, info, n_rows)
    if not info.precomputed:
        _check_row_order(model, features, fitted)
    if info.forest is not None:
        training_rows = features if len(fitted) == n_rows else stream.rows_of(features, fitted)
        info.forest.warn_of_doubts(TrainingTable(training_rows))
    points = place_rest(model, features, fitted)
    labels = _labels(info, Columns(features, *annotations), n_rows, target, fitted)
    return _Rows(features=features, annotations=annotations, points=points, labels=labels), fitted


def _with_new_rows(
    rows: _Rows,
    model: MapEstimator,
    new: Table | tuple[Table, Any],
    target: Any,
    layer: str | None,
    wanted: Collection[str],
) -> _Rows:
    """Place new rows, and append them to those of the model's table."""
    new_table, new_labels = new if isinstance(new, tuple) else (new, None)
    new_features = features_of(model, new_table, layer)
    new_points = np.asarray(model.transform(new_features if is_anndata(new_table) else new_table))
    new_annotations = annotations_of(new_table, new_features, wanted)
    warn_of_order(new_features, labels=new_labels)
    warn_of_unseen_categories(model.schema_, Columns(new_features))
    labels = rows.labels
    if labels is not None:
        new_columns = Columns(new_features, *new_annotations)
        if new_labels is None:
            new_labels = _labels_among(new_columns, target, labels, model)
        labels = _followed_by(labels, new_labels, len(new_points))
    features = stack(rows.features, new_features)
    points = np.vstack([rows.points, new_points])
    annotations = [
        pd.concat([frame, *new_annotations], ignore_index=True).reindex(range(len(points)))
        for frame in rows.annotations
    ]
    return _Rows(features=features, annotations=annotations, points=points, labels=labels)


def _labels_among(columns: Columns, target: Any, labels: Labels, model: MapEstimator) -> Any:
    """Return the labels that new rows hold in their own columns, if any."""
    names = [target, *pd.DataFrame(labels).columns]
    names = [name for name in names if isinstance(name, str) and name in columns.names]
    if isinstance(labels, pd.DataFrame):
        return pd.DataFrame({name: columns[name] for name in names if name in labels})
    if names:
        return columns[names[0]]
    learnt = internals.fit_info(model).target
    return learnt.labels_in(columns) if learnt is not None and learnt.name == labels.name else None


def _followed_by(labels: Labels, new_labels: Any, n_new: int) -> Labels:
    """Return the labels of the table's rows and then of the new ones, which may have none."""
    if isinstance(labels, pd.DataFrame):
        new = pd.DataFrame() if new_labels is None else pd.DataFrame(new_labels)
        if not new.empty and set(new.columns).isdisjoint(labels.columns):
            raise InputError(f"The new rows' labels need the columns {listing(labels.columns)}.")
        parts = [_followed_by(column, new.get(name), n_new) for name, column in labels.items()]
        return pd.concat(parts, axis=1)
    if new_labels is None:
        new_labels = pd.Series(None, range(n_new), labels.dtype)
    return pd.concat([labels, as_series(new_labels)], ignore_index=True).rename(labels.name)


def _as_map(model: Any, table: Table) -> MapEstimator:
    if isinstance(model, MapEstimator):
        return model
    # Reading a Pipeline imports the readers of every kind of forest, which is slow.
    from overstory.methods.pipeline_map import map_in

    if (inner_map := map_in(model, table)) is None:
        raise InputError(
            f"This takes coordinates, one of Overstory's maps, or a Pipeline that holds one, not a "
            f"{type(model).__name__}. For a forest, fit RFPHATE(forest=...); for another "
            "library's reducer, pass the coordinates that it gave."
        )
    return inner_map


def features_of(model: MapEstimator, table: Table, layer: str | None) -> pd.DataFrame | Matrix:
    """Return the table itself or, of AnnData, the `layer` or else the one that was learnt."""
    if not is_anndata(table):
        if layer is not None:
            raise InputError("layer names a part of AnnData, and the table is not AnnData.")
        return as_table(table)
    features = as_table(internals.training_layer(model, table, layer))
    if not model.schema_.by_name and features.shape[1] != len(model.schema_.names):
        raise InputError(
            f"The model learnt from {len(model.schema_.names):,} columns, and this part of the "
            f"AnnData has {features.shape[1]:,}. Name the part that it learnt from, as in "
            "layer='X_pca'."
        )
    return features


def hidden_columns(result: MapResult, leave_out: Collection[str]) -> set[str]:
    """Return the names in `leave_out`, each of which must be a column or the target."""
    hidden = {leave_out} if isinstance(leave_out, str) else set(leave_out)
    names = set(result.columns.names)
    if result.genes is not None:
        names.update(Columns(result.genes).names)
    if result.target is not None:
        names.update(result.target.all_columns)
    if unknown := hidden - names:
        raise InputError(f"There is no column {listing(sorted(unknown))} to leave out.")
    if axes := hidden.intersection(result.axes):
        raise InputError(f"{listing(sorted(axes))} cannot be left out: the map itself shows it.")
    return set(with_hidden_targets(hidden, result.target))


def _fitted_rows(model: MapEstimator, info: FitInfo, n_rows: int) -> Array:
    """Return the positions of the model's training rows in a table of `n_rows`."""
    n_fitted = len(model.embedding_)
    if n_rows == n_fitted:
        return np.arange(n_rows)
    if info.sample is not None and n_rows > info.sample.max():
        return info.sample
    raise InputError(
        f"The model mapped {n_fitted:,} rows, and the table has {n_rows:,}. "
        "Pass its training rows as the table, and any others as new."
    )


def _labels(
    info: FitInfo, columns: Columns, n_rows: int, target: Any, fitted: Array
) -> Labels | None:
    """Return the model's labels if it learnt from them, or if no other target is given."""
    given = _given_labels(info, columns, n_rows, target)
    if info.target is None or (given is not None and not info.supervised):
        return given
    learnt = info.target.labels()
    if given is not None and not _agree(learnt, given.iloc[fitted]):
        warn(
            f"The model learnt from '{info.target.name}', so that is the page's target, and not "
            "the one given. To colour by another column, choose it in the page."
        )
    return learnt.set_axis(fitted).reindex(range(n_rows))


def _given_labels(info: FitInfo, columns: Columns, n_rows: int, target: Any) -> Labels | None:
    """Return the values that the argument `target` holds or names, if the table has them."""
    if target is None:
        return None
    if isinstance(target, str):
        if target in columns.names:
            target = columns[target]
        elif info.target is not None and (info.supervised or target in info.target.columns):
            return None  # The model's labels will be used.
        else:
            raise InputError(
                f"The table has no column '{target}'. It has {listing(columns.names)}."
            )
    labels = as_labels(target).reset_index(drop=True)
    if len(labels) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and the target has {len(labels):,}.")
    return labels


def _agree(learnt: Labels, given: Labels) -> bool:
    """Whether the first labels that a model learnt are the same as those given."""
    if isinstance(learnt, pd.DataFrame) or isinstance(given, pd.DataFrame):
        return set(pd.DataFrame(given).columns) <= set(pd.DataFrame(learnt).columns)
    if not isinstance(learnt.dtype, pd.CategoricalDtype) and given.dtype.kind not in "biuf":
        return True  # Dates are learnt as numbers of days, so they cannot be compared.
    rows = np.flatnonzero(learnt.notna())[:_ROWS_CHECKED]
    return all(
        learnt_label == given_label or level_name(learnt_label) == level_name(given_label)
        for learnt_label, given_label in zip(learnt.iloc[rows], given.iloc[rows], strict=True)
        if pd.notna(given_label)
    )


def _target_of(model: MapEstimator, rows: _Rows, fitted: Array, is_given: bool) -> Target | None:
    """Read the rows' labels as a target, with the model's groups and any exact copies."""
    if rows.labels is None:
        return None
    info = internals.fit_info(model)
    model_target = info.target
    n_rows = rows.features.shape[0]
    task: Task = "auto"
    weights = None
    if model_target is not None and (info.supervised or not is_given):
        task = model_target.given_task
        if (learnt_weights := model_target.row_weights()) is not None:
            weights = np.ones(n_rows)  # The weights of rows that were not learnt are not known.
            weights[fitted] = learnt_weights
    target = read_target(rows.labels, n_rows, task).weighted(weights)
    if info.precomputed:
        return target
    group_names = None
    if model_target is not None and model_target.groups is not None:
        # Rows that were not learnt have no group's name, but may still be copies.
        group_names = pd.Series(model_target.groups, fitted).reindex(range(n_rows))
    groups = read_groups(group_names, n_rows)
    # Copies are sought in the model's columns alone, since the table may have more.
    groups = with_copies(groups, model.schema_.encode(rows.features), target)
    return target.with_groups(groups)


def _check_row_order(model: MapEstimator, features: pd.DataFrame | Matrix, fitted: Array) -> None:
    """Warn if rows, placed afresh, land about as near to other rows' points as to their own."""
    sample = subsample_rows(len(fitted), _ROWS_CHECKED)
    placed = np.asarray(model.transform(stream.rows_of(features, fitted[sample])))
    distances = np.abs(placed[:, None] - model.embedding_[sample]).max(axis=2)
    # In a shuffled table, half of the other points would be nearer than a row's own.
    if len(sample) >= 50 and np.mean(distances < np.diag(distances)[:, None]) > 0.42:
        warn(
            "These rows do not land near their locations on the map. Check that the table holds "
            "the training rows, in the order in which they were fitted."
        )
