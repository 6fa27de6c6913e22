"""What else must be kept out of a page, for a column to stay hidden."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from overstory.forests.ensemble import Ensemble
from overstory.forests.sources import comparable
from overstory.support.arrays import Matrix
from overstory.tables.columns import vectors
from overstory.tables.frames import Columns, names_or_positions
from overstory.tables.names import bare
from overstory.tables.targets.base import Target

_ROWS_TRIED = 5000


def public_warnings(warnings: list[str], hidden: Collection[str]) -> list[str]:
    """Return the warnings, less those about a hidden column, which may quote its values."""
    names = [bare(f"'{name}'") for name in hidden]
    shown = [warning for warning in warnings if not any(name in bare(warning) for name in names)]
    n_withheld = len(warnings) - len(shown)
    if n_withheld:
        shown.append(f"Warnings about hidden columns, which are not shown: {n_withheld}.")
    return shown


def has_secret_weights(target: Target, table: Columns, hidden: Collection[str]) -> bool:
    """Tell whether a target's weights are a hidden column's values, on another scale."""
    if target.weights is None:
        return False
    for name in set(hidden) & set(table.names):
        values = pd.to_numeric(table[name][target.labelled].astype(object), errors="coerce")
        ratios = values.to_numpy(float, na_value=np.nan) / target.weights
        # Rows that were not learnt share one weight, in place of theirs, so they are not compared.
        distinct, counts = np.unique(target.weights, return_counts=True)
        ratios = ratios[target.weights != distinct[counts.argmax()]]
        if len(ratios) and ratios[0] > 0 and np.allclose(ratios, ratios[0], atol=0):
            return True
    return False


def secret_features(
    ensemble: Ensemble, table: pd.DataFrame | Matrix, hidden: Collection[str]
) -> dict[int, str]:
    """Return the features that come from hidden columns, each with a name that is safe to show."""
    secret = set(map(bare, hidden))
    columns = set(map(bare, names_or_positions(table)))
    safe_names = {}
    derived = []  # features that a pipeline made, whose names do not tell their source
    for at, name in enumerate(ensemble.names):
        source = bare(name)
        if source not in columns and (vector_and_index := vectors.split_name(name)):
            source = bare(vector_and_index[0])
        if source in secret:
            safe_names[at] = name
        elif source not in columns:
            derived.append(at)
    if derived and secret & columns:
        is_safe = _independent_of(ensemble, table, secret)
        safe_names |= {at: f"hidden feature {at + 1}" for at in derived if not is_safe[at]}
    return safe_names


def _independent_of(
    ensemble: Ensemble, table: pd.DataFrame | Matrix, secret: set[str]
) -> np.ndarray:
    """Mark the features that vary by row, yet do not change when `secret` columns are shuffled."""
    if not isinstance(table, pd.DataFrame):
        return np.zeros(len(ensemble.features), bool)
    rng = np.random.default_rng(0)
    rows = table.iloc[rng.permutation(len(table))[:_ROWS_TRIED]]
    shuffled = rows.copy()
    for at, name in enumerate(names_or_positions(rows)):
        if bare(name) in secret:
            shuffled.isetitem(at, rows.iloc[np.roll(np.arange(len(rows)), 1), at].array)
    before = comparable(ensemble.encode(rows))
    after = comparable(ensemble.encode(shuffled))
    varies = (before[1:] != before[:-1]).sum(axis=0) > 0
    return np.asarray(varies & ((before != after).sum(axis=0) == 0))
