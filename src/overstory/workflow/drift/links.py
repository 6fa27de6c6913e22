"""Find the pairs of columns whose rank correlation changed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.support.arrays import Array
from overstory.tables.columns.categories import CategoryColumn
from overstory.workflow.drift.sides import Variable
from overstory.workflow.drift.testing import Design

_MOST_PAIRS = 200
_MOST_COLUMNS = 300
#: With fewer rows on a side, a mean of products is too far from normal.
_FEWEST_UNITS = 30
_FEWEST_ROWS_OFF_MODE = 20


class Link(NamedTuple):
    """Two columns' rank correlation on each side. `p_value` allows for the number of pairs."""

    first: str
    second: str
    before: float
    after: float
    p_value: float


def compare_links(variables: list[Variable], design: Design) -> list[Link]:
    """Test the pairs of numbers, and of two-level categories, that are most closely linked."""
    usable = [variable for variable in variables if _can_correlate(variable, design.n_old)]
    usable = usable[:_MOST_COLUMNS]
    if len(usable) < 2 or design.n_units < _FEWEST_UNITS:
        return []
    values = np.column_stack([variable.values for variable in usable])
    scores = np.vstack([_standard_ranks(side) for side in np.split(values, [design.n_old])])
    firsts, seconds = np.triu_indices(len(usable), 1)
    # The choice is blind to which side a row is on, so it favours no difference between them.
    strengths = np.abs(scores.T @ scores)[firsts, seconds]
    chosen = np.argsort(-strengths, kind="stable")[:_MOST_PAIRS]
    links = []
    for first, second in zip(firsts[chosen], seconds[chosen], strict=True):
        outcome = design.compare((scores[:, first] * scores[:, second])[:, None])
        before, after = np.clip([outcome.before[0], outcome.after[0]], -1, 1).tolist()
        p_value = min(float(outcome.p_values[0]) * len(chosen), 1)
        links.append(
            Link(usable[first].column.name, usable[second].column.name, before, after, p_value)
        )
    return sorted(links, key=lambda link: -abs(link.after - link.before))


def _can_correlate(variable: Variable, n_old: int) -> bool:
    column, values = variable
    if column.kind == "text" or (isinstance(column, CategoryColumn) and len(column.levels) > 2):
        return False
    for side in np.split(values, [n_old]):
        counts = np.unique(side[~np.isnan(side)], return_counts=True)[1]
        if counts.sum() - counts.max(initial=0) < _FEWEST_ROWS_OFF_MODE:
            return False
    return True


def _standard_ranks(values: Array) -> Array:
    """Return ranks of mean 0 and variance 1. A missing value has the mean."""
    ranks = pd.DataFrame(values).rank()
    centred = (ranks - ranks.mean()).fillna(0).to_numpy()
    return (centred / centred.std(axis=0)).astype(np.float32)
