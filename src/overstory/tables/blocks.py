"""Blocks of consecutive rows as groups, which the user asks for as "blocks:N"."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.support.arrays import Array

_PREFIX = "blocks:"
_FEWEST_BLOCKS = 3


def asks_for_blocks(groups: Any) -> bool:
    return isinstance(groups, str) and groups.startswith(_PREFIX)


def block_names(typed: str, n_rows: int, positions: Array | None = None) -> pd.Series:
    """Return the block of each of a table's rows, or of those at some positions in it."""
    count = typed.removeprefix(_PREFIX).strip()
    if not (count.isdecimal() and _FEWEST_BLOCKS <= int(count) < n_rows):
        raise InputError(
            f"Cannot cut {n_rows:,} rows into '{typed}'. Give a whole number of blocks, at least "
            f"{_FEWEST_BLOCKS} and fewer than the rows, as in blocks:10."
        )
    positions = np.arange(n_rows) if positions is None else positions
    return pd.Series(blocks_of(positions, n_rows, int(count)), name=typed)


def blocks_of(positions: Array, n_rows: int, n_blocks: int) -> Array:
    """Return in which of so many equal blocks each position lies."""
    return positions.astype(np.int64) * n_blocks // n_rows
