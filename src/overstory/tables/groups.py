"""Groups of rows that are kept together to prevent leakage: a subject's rows, and exact copies.

Groups are numbered from 0, with an entry for every row. None means that every row is alone.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from overstory.errors import InputError
from overstory.runtime.parallel import compiled, over_blocks
from overstory.runtime.randomness import advance
from overstory.support.arrays import Array, Matrix, Table
from overstory.tables.blocks import asks_for_blocks, block_names
from overstory.tables.targets.base import Target
from overstory.tables.targets.reading import as_series
from overstory.tables.training import TrainingTable

#: With fewer distinct rows than this, repeats are taken for an experiment's design, not for copies.
_FEWEST_RECORDS = 20
#: Equal rows are not copies if independent columns would give this many of them by chance.
_BY_CHANCE = 0.1


def read_groups(groups: Any, n_rows: int) -> Array | None:
    """Return the groups that a user names. A row with no name is a group of its own."""
    if groups is None:
        return None
    column = group_names(groups, n_rows)
    codes, names = pd.factorize(column)
    return _numbered(np.where(codes < 0, len(names) + np.arange(n_rows), codes))


def group_names(groups: Any, n_rows: int) -> pd.Series:
    """Return the name of each row's group, from a column in any container or from "blocks:N"."""
    if asks_for_blocks(groups):
        return block_names(groups, n_rows)
    if np.ndim(groups) == 0 or np.shape(groups)[1:] not in ((), (1,)):
        raise InputError(
            "groups must be one column, with a value for each row, or 'blocks:N' for N blocks of "
            "consecutive rows."
        )
    if len(column := as_series(groups)) != n_rows:
        raise InputError(f"The table has {n_rows:,} rows, and groups has {len(column):,}.")
    return column


def folds_of(groups: Array, n_folds: int, seed: int) -> Array:
    """Return each row's fold. The groups are dealt at random, and no fold is empty."""
    return np.random.default_rng(seed).permutation(groups.max() + 1)[groups] % n_folds


def groups_of(groups: Array | None, rows: Array) -> Array | None:
    """Return the groups of some of the rows."""
    return None if groups is None else _numbered(groups[rows])


def _numbered(names: Array) -> Array | None:
    """Number the groups from 0, or return None if no two rows share one."""
    codes, distinct = pd.factorize(names)
    return None if len(distinct) == len(codes) else codes


def grouped(target: Target, table: TrainingTable, groups: Any) -> Target:
    """Return a table's target with the groups that are named, and with its exact copies."""
    may_have_copies = _maybe_equal(table.rows)
    named = read_groups(groups, len(target.labelled))
    if not may_have_copies:
        return target.with_groups(named)
    return target.with_groups(with_copies(named, table.encoded[1], target))


def _maybe_equal(features: Table) -> bool:
    """Tell, from a few columns of decimals and at little cost, whether any rows could be equal."""
    if not isinstance(features, pd.DataFrame):
        return True
    # Integers and strings may be identifiers, which take no part in the fit.
    decimals = features.iloc[:, np.flatnonzero(features.dtypes == np.float64)[:4]].to_numpy()
    if decimals.shape[1] == 0:
        return True
    with np.errstate(over="ignore"):
        hashes = np.sort(hash_rows(decimals.astype(np.float32, order="C")))
    return bool((hashes[1:] == hashes[:-1]).any())


def with_copies(groups: Array | None, matrix: Matrix, target: Target | None) -> Array | None:
    """Return the groups, with the exact copies of a row joined to it."""
    copies = _copies(matrix, target)
    if groups is None:
        return copies
    if copies is None:
        return groups
    # The graph has a node for each row, group and set of copies, and links each row to its two.
    rows = np.arange(len(groups))
    links = (np.tile(rows, 2), len(rows) + np.concatenate([groups, len(rows) + copies]))
    graph = sparse.coo_array((np.ones(2 * len(rows)), links), (3 * len(rows),) * 2)
    joined = pd.factorize(connected_components(graph, directed=False)[1][: len(rows)])[0]
    # One row that every subject has, such as a blank, would join them all.
    return joined if 2 * joined.max() >= groups.max() else groups


def _copies(matrix: Matrix, target: Target | None) -> Array | None:
    """Return the groups of exact copies.

    Equal rows are not copies if their labels differ, or if a few coarse columns explain them.
    """
    equal = _numbered(hash_rows(matrix))
    if equal is None or equal.max() < _FEWEST_RECORDS:
        return None
    distinct = matrix[np.unique(equal, return_index=True)[1]]
    copied = np.bincount(equal) > 1
    copied[copied] = _are_unlikely(distinct, np.flatnonzero(copied))
    if target is not None:
        n_labels = pd.Series(target.values).groupby(equal[target.labelled]).nunique()
        copied[n_labels.index[n_labels > 1]] = False
    return _numbered(np.where(copied[equal], equal, len(copied) + np.arange(len(equal))))


def _are_unlikely(distinct: Matrix, rows: Array) -> Array:
    """Tell whether independent columns would seldom repeat each of `rows` by chance."""
    n_rows = distinct.shape[0]
    if not isinstance(distinct, np.ndarray):  # judged by which entries are stored
        stored = sparse.csr_array(distinct != 0)
        shares = (stored.sum(axis=0) + 0.5) / (n_rows + 1)
        chances = np.log1p(-shares).sum() + stored[rows] @ np.log(shares / (1 - shares))
        return chances < np.log(_BY_CHANCE / n_rows)
    expected = np.full(len(rows), float(n_rows))
    for column in distinct.T:
        if expected.max() < _BY_CHANCE:
            break
        codes = pd.factorize(column, use_na_sentinel=False)[0]
        expected *= np.bincount(codes)[codes[rows]] / n_rows
    return expected < _BY_CHANCE


def hash_rows(matrix: Matrix) -> Array:
    """Return a 64-bit hash of each row, which is the same whether it is dense or sparse."""
    hashes = np.empty(matrix.shape[0], np.uint64)
    if isinstance(matrix, np.ndarray):
        values = matrix.reshape(-1)
        columns = np.empty(0, np.int32)
        starts = matrix.shape[1] * np.arange(len(hashes) + 1)
    else:
        values = matrix.data
        columns = matrix.indices
        starts = matrix.indptr.astype(np.int64)
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    over_blocks(
        lambda rows: _hash(bits, columns, starts[rows.start :], hashes[rows]), len(hashes), 8192
    )
    return hashes


@compiled
def _hash(bits: Array, columns: Array, starts: Array, hashes: Array) -> None:
    """Hash rows that are laid out as in a CSR matrix. For dense rows, `columns` is empty."""
    for row in range(len(hashes)):
        total = np.uint64(0)
        for at in range(starts[row], starts[row + 1]):
            column = np.uint64(columns[at] if len(columns) else at - starts[row])
            mixed = advance((column << np.uint64(32)) | np.uint64(bits[at]))
            mixed = advance(mixed ^ (mixed >> np.uint64(32)))
            # 0 adds nothing, whatever its sign, and whether or not it is stored.
            total += (mixed ^ (mixed >> np.uint64(29))) * np.uint64((bits[at] & 0x7FFFFFFF) != 0)
        hashes[row] = total
