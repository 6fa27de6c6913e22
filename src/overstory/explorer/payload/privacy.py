"""What else must be kept out of a page, for a column to stay hidden."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.forests.ensemble import Ensemble
from overstory.support.arrays import Matrix
from overstory.tables.columns import vectors
from overstory.tables.frames import names_or_positions
from overstory.tables.names import bare

_ROWS_TRIED = 5000


def public_warnings(warnings: list[str], hidden: Collection[str]) -> list[str]:
    """Return the warnings, less those about a hidden column, which may quote its values."""
    names = [bare(f"'{name}'") for name in hidden]
    shown = [one for one in warnings if not any(name in bare(one) for name in names)]
    n_held = len(warnings) - len(shown)
    return shown + [f"Warnings about hidden columns, which are not shown: {n_held}."] * bool(n_held)


def secret_features(
    ensemble: Ensemble, table: pd.DataFrame | Matrix, hidden: Collection[str]
) -> dict[int, str]:
    """Return the features that come from hidden columns, each with a name that is safe to show."""
    secret, columns = set(map(bare, hidden)), set(map(bare, names_or_positions(table)))
    found, derived = {}, []
    for at, name in enumerate(ensemble.names):
        source = bare(name if bare(name) in columns else (vectors.split_name(name) or [name])[0])
        if source in secret:
            found[at] = name
        elif source not in columns:
            derived.append(at)
    if derived and secret & columns:
        safe = _unmoved(ensemble, table, secret)
        found |= {at: f"hidden feature {at + 1}" for at in derived if not safe[at]}
    return found


def _unmoved(ensemble: Ensemble, table: pd.DataFrame | Matrix, secret: set[str]) -> np.ndarray:
    """Tell which of a pipeline's features vary, and do not when the secrets are shuffled."""
    if not isinstance(table, pd.DataFrame):
        return np.zeros(len(ensemble.features), bool)
    rng = np.random.default_rng(0)
    rows = table.iloc[rng.permutation(len(table))[:_ROWS_TRIED]]
    shuffled = rows.copy()
    for at, name in enumerate(names_or_positions(rows)):
        if bare(name) in secret:
            shuffled.isetitem(at, rows.iloc[np.roll(np.arange(len(rows)), 1), at].array)
    before, after = (_comparable(ensemble.encode(one)) for one in (rows, shuffled))
    varies = (before[1:] != before[:-1]).sum(axis=0) > 0
    return np.asarray(varies & ((before != after).sum(axis=0) == 0))


def _comparable(matrix: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.nan_to_num(matrix, nan=np.inf)
    return sparse.csr_array(
        (np.nan_to_num(matrix.data), matrix.indices, matrix.indptr), matrix.shape
    )
