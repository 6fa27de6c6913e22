"""Ask our forest "old or new?", which finds changes that no one column shows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import rankdata

from overstory.errors import silenced
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import grow
from overstory.support.arrays import Array
from overstory.tables.training import TrainingTable
from overstory.workflow.drift.sides import Variable
from overstory.workflow.drift.testing import Design

_TREES = 100
_FEWEST_UNITS = 10
_STRETCHES_A_SIDE = 20
#: Two alike rows each vote on the other's side, which doubles the variance of out-of-bag scores.
_VARIANCE_FACTOR = 2
_MOST_NAMED = 4


@dataclass(frozen=True)
class Told:
    """How well the trees tell the sides apart out of bag: an AUC, for which 0.5 is chance."""

    auc: float
    p_value: float
    forest: FittedForest
    names: list[str]

    def leading_columns(self) -> list[str]:
        """Return the columns whose shuffling costs the trees most."""
        importances = self.forest.importances
        assert importances is not None
        order = np.argsort(-importances, kind="stable")[:_MOST_NAMED]
        leading = order[importances[order] >= importances.max() / 2]
        return [self.names[self.forest.schema.positions[at]] for at in leading]


def tell_apart(variables: list[Variable], design: Design, in_order: bool, seed: int) -> Told | None:
    """Return None if there is too little to learn from.

    With `in_order`, a bag draws whole stretches of rows, so that no row's neighbours vouch for it.
    """
    variables = [variable for variable in variables if pd.Series(variable.values).nunique() > 1]
    units = design.units
    if in_order and sum(design.mates) < 1:
        units = _stretches(design)
    design = Design(design.n_old, units, design.order, design.totals)
    if not variables or design.n_units < _FEWEST_UNITS:
        return None
    table = pd.DataFrame({f"x{at}": _for_trees(each) for at, each in enumerate(variables)})
    is_new = np.arange(len(table)) >= design.n_old
    with silenced():
        forest = grow(
            TrainingTable(table), is_new.astype(int), units, "classification", _TREES, "auto", seed
        )
    assert forest.verdicts is not None
    predictions, confidence = forest.verdicts[:2]
    chances = np.nan_to_num(np.where(predictions == 1, confidence, 1 - confidence), nan=0.5)
    outcome = design.compare((rankdata(chances) / len(chances))[:, None], in_order=False)
    gain = float(outcome.after[0] - outcome.before[0])
    z_score = -special.ndtri(max(outcome.p_values[0] / 2, 1e-300)) * np.sign(gain)
    p_value = float(special.ndtr(-z_score / np.sqrt(_VARIANCE_FACTOR)))
    return Told(0.5 + gain, p_value, forest, [each.column.variable_name for each in variables])


def _for_trees(variable: Variable) -> pd.Series:
    """Return a category's codes, or a number's ranks, which trees split alike and are finite."""
    values = pd.Series(variable.values)
    return values.astype("category") if variable.column.is_categorical else values.rank()


def _stretches(design: Design) -> Array:
    """Return each row's stretch of time. Copies and groups go with their first row."""
    stretches = np.empty(len(design.units), int)
    for side, rows in enumerate(np.split(design.order, [design.n_old])):
        within = np.arange(len(rows)) * _STRETCHES_A_SIDE // len(rows)
        stretches[rows] = side * _STRETCHES_A_SIDE + within
    _, firsts, units = np.unique(design.units, return_index=True, return_inverse=True)
    return pd.factorize(stretches[firsts][units])[0]
