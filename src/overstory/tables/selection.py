"""Read a user's selection of rows, given as a mask, as positions or as an index's labels."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, listing
from overstory.support.arrays import Array, Table
from overstory.tables.frames import is_anndata


def row_labels(table: Table, new: Table | None, n_rows: int) -> pd.Index | None:
    """Return the labels of a table's rows and then of any new ones, `n_rows` in all.

    If only one of the two has labels, the other's rows are known by their positions.
    """
    first, second = _index_of(table), _index_of(new)
    if new is None:
        return first
    if first is None:
        return None if second is None else pd.RangeIndex(n_rows - len(second)).append(second)
    return first.append(pd.RangeIndex(len(first), n_rows) if second is None else second)


def _index_of(table: Table | None) -> pd.Index | None:
    if table is not None and is_anndata(table):
        return table.obs_names
    return table.index if isinstance(table, pd.DataFrame) else None


def as_mask(selection: Any, n_rows: int, labels: pd.Index | None = None) -> Array:
    """Return a boolean for each row of a table, whose index is `labels` if it has one.

    A pandas Index or a Series of booleans is matched by label. Lists and arrays go by position.
    """
    if isinstance(selection, pd.Series | pd.Index) and pd.api.types.is_bool_dtype(selection):
        flags = selection.astype("boolean").to_numpy(bool, na_value=False)
        if isinstance(selection, pd.Series) and len(flags) == n_rows:
            return flags[_order_of(selection.index, labels)]
        selection = flags
    elif isinstance(selection, pd.Series | pd.Index) and labels is not None:
        if isinstance(selection, pd.Series):
            selection = _as_labels_or_positions(selection, labels)
        if isinstance(selection, pd.Index) and _may_be_labels(selection, labels):
            return _by_label(selection, labels)
    return _by_position(selection, n_rows)


def _counts_up(index: pd.Index) -> bool:
    return bool(index.equals(pd.RangeIndex(len(index))))


def _order_of(index: pd.Index, labels: pd.Index | None) -> Array | slice:
    """Return where each of the table's rows is in a mask of the same length."""
    if labels is None:
        if _is_reordering(index, pd.RangeIndex(len(index))) and not _counts_up(index):
            raise InputError(
                "The mask's index is out of order, and the table has no index to match it with. "
                "Pass mask.sort_index(), or mask.to_numpy() if it is in the table's order already."
            )
        return slice(None)
    if index.equals(labels):
        return slice(None)
    if _is_reordering(index, labels):
        return index.get_indexer(labels)
    # An index that only counts up is what pandas gives to values that came with none.
    if _counts_up(index):
        return slice(None)
    fault = "is not the table's" if labels.is_unique else "differs, and the table's has repeats"
    raise InputError(
        f"The mask's index {fault}, so its rows cannot be matched. If it is in the table's order "
        "already, pass mask.to_numpy()."
    )


def _is_reordering(index: pd.Index, labels: pd.Index) -> bool:
    """Tell whether two indexes of one length hold the same labels, once each."""
    if not (index.is_unique and labels.is_unique and index.nlevels == labels.nlevels):
        return False
    return bool(index.isin(labels).all())


def _may_be_labels(values: pd.Index, labels: pd.Index) -> bool:
    """Whole numbers can only be positions, if no row has a number for its label."""
    kind = (labels.categories if isinstance(labels, pd.CategoricalIndex) else labels).inferred_type
    has_numbers = "integer" in kind or kind == "floating" or labels.nlevels > 1
    return has_numbers or values.inferred_type != "integer"


def _as_labels_or_positions(values: pd.Series, labels: pd.Index) -> pd.Index | Array:
    """Return a Series' values as an Index if they are labels, and as an array if positions."""
    given = pd.Index(values)
    if given.inferred_type != "integer" or given.equals(values.index):
        return given
    if labels.nlevels == 1 and given.isin(labels).all():
        if given.max() >= len(labels) or given.min() < 0:
            return given
        if not np.array_equal(np.flatnonzero(labels.isin(given)), np.unique(given)):
            raise InputError(
                "These numbers could be labels of the table's index or positions, which are "
                "different rows. Pass pd.Index(rows) for labels, or rows.to_numpy() for positions."
            )
    return values.to_numpy()


def _by_label(wanted: pd.Index, labels: pd.Index) -> Array:
    if wanted.empty:
        return np.zeros(len(labels), bool)
    if wanted.nlevels != labels.nlevels:
        wanted, labels = wanted.to_flat_index(), labels.to_flat_index()
    if len(unknown := wanted[~wanted.isin(labels)]):
        raise InputError(
            f"The table's index has no {listing(unknown.unique(), 3)}. An Index is matched by "
            "label; give positions as a list or an array."
        )
    mask = np.asarray(labels.isin(wanted))
    if not labels.is_unique:
        # A label that is given as often as the table has it leaves no doubt.
        held = labels[mask].value_counts(dropna=False)
        given = wanted.value_counts(dropna=False).reindex(held.index)
        if len(shared := held.index[held > given]):
            raise InputError(
                f"Several rows have the label {listing(shared, 3)}, so an Index cannot say which "
                "are meant. Give a mask, or positions as a list or an array."
            )
    return mask


def _by_position(selection: Any, n_rows: int) -> Array:
    if isinstance(selection, pd.arrays.BooleanArray):
        selection = selection.to_numpy(bool, na_value=False)
    given = np.asarray(selection)
    if given.dtype == bool and given.shape == (n_rows,):
        return given
    if not _are_positions(given, n_rows):
        raise InputError(f"Give a mask of the {n_rows:,} rows, or positions among them.")
    if len(given) == n_rows > 2 and given.max() == 1:
        raise InputError(
            "These are 0s and 1s, which would be read as positions. Make them booleans."
        )
    return np.isin(np.arange(n_rows), given)


def _are_positions(values: Array, n_rows: int) -> bool:
    if values.ndim != 1:
        return False
    if values.size == 0:
        return True
    return values.dtype.kind in "iu" and values.min() >= 0 and values.max() < n_rows
