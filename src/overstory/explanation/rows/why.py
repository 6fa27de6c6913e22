"""The answers of `Explanation.contributions` and `Explanation.why`."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.distributed import lazy
from overstory.errors import InputError
from overstory.explanation.analysis import Analysis
from overstory.explanation.rows.reasons import Rows, among
from overstory.forests.contributions import Contributions
from overstory.novelty.drift import LEVEL
from overstory.runtime.memory import require_memory
from overstory.tables import stream
from overstory.tables.frames import Columns, as_table, column_names
from overstory.tables.names import match_names

_NOT_IN_TABLE = -1
_ROWS_AT_ONCE = 50_000


def all_contributions(analysis: Analysis) -> Contributions:
    result = analysis.result
    contributor = analysis.contributor
    n_rows = len(result.points)
    n_columns = len(contributor.attribution.columns.names)
    require_memory(
        16 * n_rows * n_columns,
        f"A contribution for each of {n_rows:,} rows and {n_columns:,} columns",
        "Ask why(row) for the rows that you need.",
    )
    blocks = np.split(np.arange(n_rows), range(_ROWS_AT_ONCE, n_rows, _ROWS_AT_ONCE))
    return Contributions.joined(
        [contributor.explain(stream.rows_of(result.features, rows), rows) for rows in blocks]
    )


def why_frame(analysis: Analysis, row: Any) -> pd.DataFrame:
    """Return a row's reasons, by column and largest first."""
    table, position = _one_row(analysis, row)
    is_new = position == _NOT_IN_TABLE
    if analysis.result.target is None:
        frame = _set_apart(analysis, table, is_new)
        frame.insert(0, "contribution", frame["apart"])
    else:
        frame = _contributions(analysis, table, position)
        if is_new:
            notes = frame.attrs | {"strange": _is_strange(analysis, table)}
            frame = frame.join(_set_apart(analysis, table, is_new))
            frame.attrs = notes
    frame.insert(0, "value", _values(analysis, table, list(frame.index)))
    sizes = frame["apart" if frame.attrs.get("strange") else "contribution"].abs().to_numpy()
    return frame.iloc[np.argsort(-sizes, kind="stable")].rename_axis("column")


def _one_row(analysis: Analysis, row: Any) -> tuple[Rows, int]:
    """Return a row as a table, and its position."""
    n_rows = len(analysis.result.points)
    if isinstance(row, int | np.integer) and not isinstance(row, bool) and 0 <= row < n_rows:
        return stream.rows_of(analysis.result.features, np.array([row])), int(row)
    shape: tuple[int, ...] = () if lazy.is_lazy(row) else np.shape(row)
    if shape[:-1] != (1,):
        raise InputError(
            f"row is a position from 0 to {n_rows - 1:,}, or a table of one new row, such as "
            "new.iloc[[0]]."
        )
    return as_table(row), _NOT_IN_TABLE


def _is_strange(analysis: Analysis, table: Rows) -> bool:
    result = analysis.result
    reference = result.info.reference
    if reference is None:
        return False
    return bool(reference.p_values(result.model.schema_.encode(table))[0] <= LEVEL)


def _contributions(analysis: Analysis, table: Rows, position: int) -> pd.DataFrame:
    contributor = analysis.contributor
    attribution = contributor.attribution
    parts = contributor.explain(table, np.array([position]))
    frame = pd.DataFrame({"contribution": parts.values[0]}, attribution.columns.names)
    frame.attrs = {
        "baseline": float(parts.baseline[0]),
        "total": float(parts.prediction[0]),
        "towards": attribution.classes[parts.outputs[0]] if attribution.classes else None,
        "scale": attribution.scale,
        "source": contributor.source,
    }
    return frame


def _set_apart(analysis: Analysis, table: Rows, is_new: bool) -> pd.DataFrame:
    contrast = analysis.contrast
    names = contrast.usual.columns.names
    distances = contrast.distances(table, np.array([is_new]))[0]
    usual = pd.Series(contrast.usual.values(), names, object)
    frame = pd.DataFrame({"apart": distances, "usual": usual}, names)
    # A distance from the mean is the value in other units.
    return frame.drop(index=list(among(names, analysis.hidden)))


def _values(analysis: Analysis, table: Rows, names: list[str]) -> pd.Series:
    """Return the row's value in each column, or None if that is hidden or is no column."""
    model_names = analysis.result.model.schema_.names
    given = column_names(table)
    by_position = given is None or not analysis.result.model.schema_.by_name
    columns = Columns(table)
    if by_position:
        spellings = dict(zip(model_names, columns.names, strict=False))
    else:
        spellings = match_names(model_names, columns.names)
    values = np.full(len(names), None, object)
    hidden = among(names, analysis.hidden)
    for at, name in enumerate(names):
        if name in spellings and name not in hidden:
            values[at] = columns[spellings[name]].iloc[0]
    return pd.Series(values, names, object)
