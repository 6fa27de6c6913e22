"""Settle what each column is on all the partitions of a table, given a sample of its rows."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from dask import delayed

from overstory.distributed.workers import compute
from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.identifiers import (
    FREE_TEXT,
    IDENTIFIER,
    ROW_NUMBER,
    are_rounded_identifiers,
    names_rows,
)
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.recognising import is_unreadable
from overstory.tables.columns.roles import KEPT, roles_of, settled
from overstory.tables.columns.unreadable import first_stray, reason_for, values_judged

#: Up to this many rows distinct values are counted, and past it, estimated from a share of them.
_EXACT_ROWS = 1_000_000


def settled_on_all(
    sample: pd.DataFrame | Matrix,
    positions: Array,
    n_rows: int,
    column: Callable[[Any], Sequence[Any]],
) -> pd.DataFrame | Matrix:
    """As `columns.roles.settled`. `column` gives a column's partitions, delayed, by its label."""
    if not isinstance(sample, pd.DataFrame) or len(sample) == n_rows:
        return sample
    roles = roles_of(sample)
    share = min(_EXACT_ROWS / n_rows, 1)
    for at, (name, (label, values)) in enumerate(zip(list(roles), sample.items(), strict=True)):
        if name not in sample.attrs.get(KEPT, ()) and _numbers_rows(values, positions):
            roles[name] = ROW_NUMBER
        elif roles[name] == IDENTIFIER and are_rounded_identifiers(name, values):
            continue  # Rounding is why they repeat.
        elif (reason := roles[name]) in (IDENTIFIER, FREE_TEXT) or _is_unread(reason):
            # Values that are mostly distinct in the table are so in a sample, but not conversely.
            by_partition = compute([delayed(_distinct)(part, share) for part in column(label)])
            hashes, counts = zip(*by_partition, strict=True)
            n_distinct = len(np.unique(np.hstack(hashes))) / share
            if not names_rows(str(reason), n_distinct, sum(counts)):
                kind = NumberColumn if reason == IDENTIFIER else CategoryColumn
                roles[name] = kind(name, at)
            elif _is_unread(reason):
                roles[name] = _why_unread(name, column(label), counts) or FREE_TEXT
    return settled(sample, roles)


def _is_unread(role: object) -> bool:
    return isinstance(role, str) and is_unreadable(role)


def _why_unread(name: str, parts: Sequence[Any], counts: Sequence[int]) -> str | None:
    """Return the reason that the whole column would be given, with the same value quoted."""
    starts = np.cumsum([0, *counts]).tolist()
    shares = [delayed(values_judged)(part, starts[at], starts[-1]) for at, part in enumerate(parts)]

    def stray() -> str | None:
        strays = compute([delayed(first_stray)(part) for part in parts])
        return next((value for value in strays if value is not None), None)

    return reason_for(name, list(chain.from_iterable(compute(shares))), stray)


def _numbers_rows(values: pd.Series, positions: Array) -> bool:
    """Tell whether sampled values are their rows' positions in the table, from 0 or from 1."""
    if not pd.api.types.is_integer_dtype(values.dtype) or values.hasnans:
        return False
    return np.unique(values.to_numpy(np.int64) - positions).tolist() in ([0], [1])


def _distinct(values: pd.Series, share: float) -> tuple[Array, int]:
    """Return the hashes of a `share` of the distinct values, and how many values are present."""
    present = values.dropna().astype(str)
    hashes = np.unique(pd.util.hash_array(present.to_numpy(object)))
    return hashes[hashes <= share * 2.0**64], len(present)
