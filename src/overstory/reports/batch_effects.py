"""Warn when a map with no label mostly shows how its rows were collected."""

import re

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.layouts.map_neighbors import map_neighbors
from overstory.reports.map_result import MapResult
from overstory.support.shell import quoted
from overstory.tables.sampling import subsample_rows

_BATCH_NAME = re.compile(
    r"(?i)(.*[ _.-])?(batch|plate|run|lane|chip|flow[ _]?cell|slide|site|cent(er|re)|lab|protocol|"
    r"platform|tech(nology)?|chemistry|instrument|scanner|experiment|dataset|study|sample|library|"
    r"donor|ident|replicate)([ _.-]?(id|name|no|number|code))?"
)
_NEIGHBORS = 10
_ROWS_JUDGED = 2000
#: The fewest rows that a batch has on average. A column of finer labels names something else.
_FEWEST_ROWS = 10
#: The share of the way from chance to certainty at which neighbours are of one batch.
_MOSTLY = 0.8


def may_name_batches(name: object) -> bool:
    return isinstance(name, str) and _BATCH_NAME.fullmatch(name) is not None


def warn_of_batches(result: MapResult) -> None:
    """Warn of the column, if it is named as batches are, that the map's neighbours share most."""
    space = result.info.preprocessor
    if result.info.supervised or result.info.precomputed or space is None:
        return
    n_rows = len(result.points)
    coloured_by = None if result.target is None else result.target.name
    names = [name for name in filter(may_name_batches, result.columns.names) if name != coloured_by]
    if space.batch is not None:
        names = [space.batch.name]
    if not names or n_rows < 4 * _NEIGHBORS:
        return
    rows = subsample_rows(n_rows, _ROWS_JUDGED)
    neighbors = map_neighbors(result.points, rows, _NEIGHBORS)
    worst = (_MOSTLY, "", 0.0, 0.0)
    for name in names:
        values = result.columns[name]
        if values.dtype.kind == "f" and (values.dropna() % 1).any():
            continue
        batches = pd.factorize(values.astype(str))[0]
        if not 1 < batches.max() + 1 <= n_rows / _FEWEST_ROWS:
            continue
        chance = float(np.sum((np.bincount(batches) / n_rows) ** 2))
        shared = float(np.mean(batches[neighbors] == batches[rows, None]))
        worst = max(worst, ((shared - chance) / (1 - chance), name, shared, chance))
    _, name, shared, chance = worst
    if not name:
        return
    advice = (
        f"If it names batches, remove their shifts with --batch {quoted(name)}, or batch= in "
        "Python."
        if space.batch is None
        else "The batches differ by more than the shifts that were removed."
    )
    if result.info.is_given:
        advice = "If it names batches, remove their shifts and make the map again."
    warn(
        f"The map mostly follows '{name}': {shared:.0%} of a row's neighbours share its value, "
        f"where chance is {chance:.0%}. {advice}"
    )
