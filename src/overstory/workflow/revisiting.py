"""Join a model that was fitted earlier to its table again, and to any new rows."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing, warn
from overstory.files.formats import h5ad
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import FitInfo
from overstory.reports.map_result import MapResult
from overstory.reports.memorising import warn_of_memorising
from overstory.reports.unseen_categories import warn_of_unseen_categories
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables import stream
from overstory.tables.columns.categories import level_name
from overstory.tables.frames import Columns, as_table, is_anndata, names_or_positions, stack
from overstory.tables.groups import read_groups, with_copies
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series, read_target
from overstory.workflow.fitting import place_rest

_ROWS_CHECKED = 200


def revisit(
    given_model: Any,
    table: Table,
    target: Any,
    new: Table | tuple[Table, Any] | None,
    layer: str | None = None,
    wanted: Collection[str] = (),
) -> MapResult:
    """The arguments are those of `overstory.explore`. `wanted` may name AnnData's other genes."""
    model = _as_map(given_model, table)
    info, features = internals.fit_info(model), features_of(model, table, layer)
    beside = _beside(table, features, wanted)
    warn_of_order(table, target=target)
    fitted = _fitted_rows(model, info, features.shape[0])
    if not info.precomputed:
        _check_row_order(model, features, fitted)
    if info.forest is not None:
        whole = len(fitted) == features.shape[0]
        info.forest.warn_of_doubts(features if whole else stream.rows_of(features, fitted))
    points, n_own = place_rest(model, features, fitted), features.shape[0]
    labels = _labels(info, Columns(features, *beside), n_own, target, fitted)
    if new is not None:
        given, new_labels = new if isinstance(new, tuple) else (new, None)
        rows = features_of(model, given, layer)
        placed, more = (
            np.asarray(model.transform(rows if is_anndata(given) else given)),
            _beside(given, rows, wanted),
        )
        warn_of_order(rows, labels=new_labels)
        warn_of_unseen_categories(model.schema_, Columns(rows))
        if labels is not None:
            names = [name for name in (target, labels.name) if isinstance(name, str)]
            labels = _with_new_labels(labels, Columns(rows, *more), len(placed), new_labels, names)
        features, points = stack(features, rows), np.vstack([points, placed])
        beside = [
            pd.concat([one, *more], ignore_index=True).reindex(range(len(points))) for one in beside
        ]
    held_out = np.ones(len(points), bool)
    held_out[fitted] = False
    found = None if labels is None else _target(model, info, labels, features, fitted, target)
    beside = [one.drop(columns=found.name, errors="ignore") if found else one for one in beside]
    columns = Columns(*beside, features)
    result = MapResult(
        model, features, columns, points, found, held_out, fitted, n_new=len(points) - n_own
    )
    warn_of_memorising(result)
    return result


def _as_map(model: Any, table: Table) -> MapEstimator:
    if isinstance(model, MapEstimator):
        return model
    # Reading a Pipeline imports the readers of every kind of forest, which is slow.
    from overstory.methods.pipeline_map import map_in

    if (inner_map := map_in(model, table)) is None:
        raise InputError(
            f"This takes one of Overstory's maps, or a Pipeline that holds one, not a "
            f"{type(model).__name__}. For a forest, fit RFPHATE(forest=...); for another "
            "library's reducer, use compare."
        )
    return inner_map


def features_of(model: MapEstimator, table: Table, layer: str | None) -> pd.DataFrame | Matrix:
    if not is_anndata(table):
        if layer is not None:
            raise InputError("layer names a part of AnnData, and the table is not AnnData.")
        return as_table(table)
    found = as_table(
        internals.training_layer(model, table) if layer is None else h5ad.matrix(table, layer)
    )
    if not model.schema_.by_name and found.shape[1] != len(model.schema_.names):
        raise InputError(
            f"The model learnt from {len(model.schema_.names):,} columns, and this part of the "
            f"AnnData has {found.shape[1]:,}. Name the part that it learnt from, as in "
            "layer='X_pca'."
        )
    return found


def _beside(
    table: Table, features: pd.DataFrame | Matrix, wanted: Collection[str]
) -> list[pd.DataFrame]:
    """Return what else AnnData says of its rows: `obs`, and the genes that are wanted."""
    if not is_anndata(table):
        return []
    own = set(names_or_positions(features))
    obs = h5ad.observations(table)
    genes = h5ad.genes(table, [name for name in wanted if name not in own and name not in obs])
    return [obs[[name for name in obs if name not in own]].join(genes)]


def hidden_columns(result: MapResult, leave_out: Collection[str]) -> set[str]:
    hidden = {leave_out} if isinstance(leave_out, str) else set(leave_out)
    if unknown := hidden - {
        *result.columns.names,
        *([result.target.name] if result.target else []),
    }:
        raise InputError(f"There is no column {listing(sorted(unknown))} to leave out.")
    return hidden


def _fitted_rows(model: MapEstimator, info: FitInfo, n_rows: int) -> Array:
    if n_rows == (n_fitted := len(model.embedding_)):
        return np.arange(n_rows)
    if info.sample is not None and n_rows > info.sample.max():
        return info.sample
    raise InputError(
        f"The model mapped {n_fitted:,} rows, and the table has {n_rows:,}. "
        "Pass its training rows as the table, and any others as new."
    )


def _labels(
    info: FitInfo, columns: Columns, n_rows: int, target: Any, fitted: Array
) -> pd.Series | None:
    """Return the model's own target if it learnt from one, or if no other is asked for."""
    own = info.target
    if isinstance(target, str):
        if target not in columns.names and not (own and (info.supervised or own.name == target)):
            raise InputError(
                f"The table has no column '{target}'. It has {listing(columns.names)}."
            )
        target = columns[target] if target in columns.names else None
    given = None if target is None else as_series(target).reset_index(drop=True)
    if given is not None and len(given) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and the target has {len(given):,}.")
    if own is None or (given is not None and not info.supervised):
        return given
    learnt = own.as_column()
    if given is not None and not _agree(learnt, given.iloc[fitted]):
        warn(
            f"The model learnt from '{own.name}', so that is the page's target, and not the one "
            "given. To colour by another column, choose it in the page."
        )
    return learnt.set_axis(fitted).reindex(range(n_rows))


def _agree(learnt: pd.Series, given: pd.Series) -> bool:
    if not isinstance(learnt.dtype, pd.CategoricalDtype) and given.dtype.kind not in "biuf":
        return True  # dates are learnt as days
    some = np.flatnonzero(learnt.notna())[:_ROWS_CHECKED]
    return all(
        one == other or level_name(one) == level_name(other)
        for one, other in zip(learnt.iloc[some], given.iloc[some], strict=True)
        if pd.notna(other)
    )


def _with_new_labels(
    labels: pd.Series, columns: Columns, n_rows: int, given: Any, names: list[str]
) -> pd.Series:
    if given is None:
        given = next((columns[name] for name in names if name in columns.names), None)
    more = pd.Series(None, range(n_rows), labels.dtype) if given is None else given
    return pd.concat([labels, as_series(more)], ignore_index=True).rename(labels.name)


def _target(
    model: MapEstimator,
    info: FitInfo,
    labels: pd.Series,
    features: Table,
    fitted: Array,
    asked: Any,
) -> Target:
    own, n_rows = info.target, features.shape[0]
    is_own = own is not None and (info.supervised or asked is None)
    target = read_target(labels, n_rows, own.task if own and is_own else "auto")
    if info.precomputed:
        return target
    names = None  # rows that were not learnt have no group's name, but may be copies
    if own is not None and own.groups is not None:
        names = pd.Series(own.groups, fitted).reindex(range(n_rows))
    # The table may have more columns, which say nothing of what the model took for copies.
    groups = with_copies(read_groups(names, n_rows), model.schema_.encode(features), target)
    return replace(target, groups=groups)


def _check_row_order(model: MapEstimator, features: pd.DataFrame | Matrix, fitted: Array) -> None:
    """Warn if rows, placed afresh, land about as near to other rows' points as to their own."""
    some = subsample_rows(len(fitted), _ROWS_CHECKED)
    placed = np.asarray(model.transform(stream.rows_of(features, fitted[some])))
    apart = np.abs(placed[:, None] - model.embedding_[some]).max(axis=2)
    if len(some) >= 50 and np.mean(apart < np.diag(apart)[:, None]) > 0.42:
        warn(
            "These rows do not land near their locations on the map. Check that the table holds "
            "the training rows, in the order in which they were fitted."
        )
