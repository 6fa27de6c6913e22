"""How far each time's clock is ahead of UTC, so that it can be shown as its table has it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.columns import dates

_KEY = "overstory.offsets"


@dataclass(frozen=True, eq=False)
class WrittenOffsets:
    """What a file wrote of the times that were read into UTC. It travels in a frame's `attrs`."""

    #: Each such column, as it was read and as it was written.
    columns: dict[str, tuple[pd.Series, pd.Series]]

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pandas copies a frame's `attrs` into everything that it derives from it


def with_offsets(table: pd.DataFrame, saved: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return the table, marked with the offsets that its times had in the `saved` text.

    A pandas column has one zone, so times with several offsets lose them when they are read.
    """
    written = {
        name: (table[name], saved[name]) for name in names if dates.zone_of(table[name]) == "UTC"
    }
    if not written:
        return table
    marked = table.copy(deep=False)
    marked.attrs = {**table.attrs, _KEY: WrittenOffsets(written)}
    return marked


def offsets_of(values: pd.Series, instants: pd.Series, zone: str) -> Array:
    """Return the seconds by which each value's clock is ahead of its instant, which is in UTC."""
    if zone != "UTC":
        on_clock = instants.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        return (on_clock - instants).dt.total_seconds().fillna(0).to_numpy(np.int32)
    if values.dtype.kind != "M":
        return _offsets_in(values)
    mark = values.attrs.get(_KEY)
    if mark is None or values.name not in mark.columns:
        return np.zeros(len(values), np.int32)
    times, texts = mark.columns[values.name]
    return _recalled(times, texts, values.index, instants.to_numpy("datetime64[us]"))


def _recalled(times: pd.Series, texts: pd.Series, positions: pd.Index, instants: Array) -> Array:
    """Return the rows' offsets. If any row's cannot be told, all the times stay in UTC."""
    all_instants = dates.parse(times, None).to_numpy("datetime64[us]")
    written = pd.DataFrame({"instant": all_instants, "offset": _offsets_in(texts)})
    rows = written.reindex(positions)
    if not np.array_equal(rows["instant"], instants, equal_nan=True):
        # The rows have been numbered anew, so only an instant with one offset can be found.
        clear = written.dropna().drop_duplicates().drop_duplicates("instant", keep=False)
        rows = clear.set_index("instant").reindex(instants)
    offsets = rows["offset"].mask(np.isnat(instants), 0)
    return offsets.to_numpy(np.int32) if offsets.notna().all() else np.zeros(len(rows), np.int32)


def _offsets_in(values: pd.Series) -> Array:
    """Return the offsets of strings or datetimes. Those that have none count as UTC."""
    return np.fromiter(map(_offset_in, values), np.int32, len(values))


def _offset_in(value: object) -> int:
    if isinstance(value, str) and (match := re.search(dates.OFFSET, value)):
        digits = re.sub(r"\D", "", match[1]).ljust(4, "0")
        seconds = 3600 * int(digits[:2]) + 60 * int(digits[2:])
        return -seconds if match[1].startswith("-") else seconds
    if isinstance(value, datetime) and value.tzinfo and (offset := value.utcoffset()):
        return int(offset.total_seconds())
    return 0
