"""Notice when a score is high only because consecutive rows vouch for each other.

In a time series, a row is like the next one and often has its label. A tree that learnt one then
knows the other, even if the label has nothing to do with the columns. Two cheap checks ask whether
the labels, and then the columns, follow the rows' order. Only if both do are two small forests
grown, to measure what the score loses when whole blocks of rows are left out together.
"""

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import grow_trial
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.blocks import blocks_of
from overstory.tables.columns.dates import DateColumn
from overstory.tables.groups import groups_of, with_copies
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target
from overstory.tables.training import TrainingTable

_FEWEST_ROWS = 100
#: Labels come in runs if one agrees with the next by this much, where 0 is chance and 1 is always.
_IN_RUNS = 0.25
#: A check must pass by this many standard errors.
_CLEARLY = 4
#: A block is this many times as long as the labels' memory, so that few rows are near its ends.
_MEMORIES_A_BLOCK = 20
_FEWEST_BLOCKS, _MOST_BLOCKS = 5, 30
#: Labels that change this often along a sorted column are following time, and not its values.
_MANY_MEMORIES = 25
#: The trial reads at most so many rows, in stretches that keep them beside their neighbours.
_MOST_ROWS, _STRETCH = 10_000, 50
_MOST_VALUES = 2**22
_MOST_COLUMNS, _MOST_PAIRS = 100, 2000
_TRIAL_TREES = 24
#: A score flatters if blocks take off this share of the way from chance to a perfect score,
#: or this much of an AUC.
_FLATTERY = 0.15


def warn_of_runs(
    table: TrainingTable, schema: Schema, target: Target, forest: FittedForest | None = None
) -> None:
    """Warn if a target is told far better from rows at random than from other blocks of rows.

    A `forest` that has learnt all the rows can save half of the trial.
    """
    n_labelled = len(target.values)
    if n_labelled < _FEWEST_ROWS or isinstance(schema, PassthroughSchema):
        return
    if (memory := _memory(target)) is None or _is_sorted(target):
        return
    most_rows = int(np.clip(_MOST_VALUES // stream.values_a_row(table.rows), 1000, _MOST_ROWS))
    rows = np.flatnonzero(target.labelled)[_stretches(n_labelled, most_rows)]
    encoded = table.matrix_of(schema)
    matrix = schema.encode(stream.rows_of(table.rows, rows)) if encoded is None else encoded[rows]
    sample = target.of_rows(rows)
    changes_often = n_labelled >= _MANY_MEMORIES * memory
    if not (np.ptp(sample.values) and _rows_drift(matrix, schema, sample, changes_often)):
        return

    groups = with_copies(groups_of(target.groups, rows), matrix, sample)
    units = np.arange(len(rows)) if groups is None else groups
    n_blocks = int(np.clip(n_labelled / memory / _MEMORIES_A_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
    # A group goes whole into the block of its first row.
    first_rows = rows[np.unique(units, return_index=True)[1]]
    blocks = pd.factorize(blocks_of(first_rows, len(target.labelled), n_blocks)[units])[0]
    if blocks.max() < 2:
        return
    with progress.hidden():
        by_block = grow_trial(sample, schema, matrix, blocks, _TRIAL_TREES)
        if forest is not None and forest.predictions is not None and not _fall(forest, by_block):
            return
        at_random = grow_trial(sample.with_groups(groups), schema, matrix, units, _TRIAL_TREES)
    if scores := _fall(at_random, by_block):
        warn(
            f"'{target.name}' comes in runs, and consecutive rows are alike, so one gives away "
            f"the next. A small trial forest has {scores[0]} on rows left out at random, but "
            f"{scores[1]} on whole blocks of rows. If the rows are in order of time, place or "
            "subject, the scores and the map are too good. Keep blocks together with --group "
            f"blocks:{n_blocks} (in Python, groups='blocks:{n_blocks}'), or name the subjects."
        )


def _fall(before: FittedForest, after: FittedForest) -> tuple[str, str] | None:
    """Return two forests' scores in words, if the second is worse by much, and not by luck."""
    target = before.target
    # Below chance there is nothing more to lose.
    fall = before.score - max(after.score, target.chance)
    is_large = fall > _FLATTERY * (1 - target.chance)
    if is_large and not target.near_chance(target.chance + fall, target.n_units):
        return target.name_score(before.score), target.format_score(after.score)
    # Accuracy can miss all that is known of a rare class.
    if before.auc is None or after.auc is None or not before.auc.beats_chance:
        return None
    if before.auc.mean - max(after.auc.mean, 0.5) > _FLATTERY:
        return f"AUC {before.auc.mean:.3f}", f"{after.auc.mean:.3f}"
    return None


def _memory(target: Target) -> int | None:
    """Return over how many rows the labels' agreement halves, or None if they have no runs."""
    n_rows = len(target.values)
    if target.is_categorical:
        values = target.values
        by_chance = 1 - np.sum((np.bincount(values) / n_rows) ** 2)
    else:  # Ranks, so that a few wild values do not decide.
        values = pd.Series(target.values).rank(pct=True).to_numpy()
        by_chance = 2 * values.var()

    def agreement(lag: int, pairs: Array | slice = slice(None)) -> float:
        steps = (values[lag:] - values[:-lag])[pairs]
        return float(1 - np.mean(steps != 0 if target.is_categorical else steps**2) / by_chance)

    # Rows of one group do not vouch for each other anyway.
    groups = np.arange(n_rows) if target.groups is None else target.groups[target.labelled]
    apart = groups[1:] != groups[:-1]
    if apart.sum() < _FEWEST_ROWS / 2:
        return None
    if agreement(1, apart) < max(_IN_RUNS, _CLEARLY / np.sqrt(apart.sum())):
        return None
    half = agreement(1) / 2
    lag = 2
    while lag < n_rows // 2 and agreement(lag) > half:
        lag = max(lag + 1, lag * 4 // 3)
    return lag


def _is_sorted(target: Target) -> bool:
    """Tell whether the table is sorted by its labels, a few stray rows aside."""
    if not target.is_categorical:
        steps = np.sign(np.diff(target.values))
        return bool(abs(steps.sum()) > 0.9 * np.abs(steps).sum())
    positions = pd.Series(np.arange(len(target.values))).groupby(target.values)
    sizes = positions.size().to_numpy()
    # In one stretch, the middle half of a class spans half as many rows as the class has.
    spans = (positions.quantile(0.75) - positions.quantile(0.25)).to_numpy()
    is_together = spans <= 0.75 * sizes
    # A table may be sorted by a coarser label, such as the stage to which several classes belong.
    reaches = (positions.quantile(0.9) - positions.quantile(0.1)).to_numpy()
    is_together |= reaches < len(target.values) / 3
    # A class that fills most of the table always seems to be in one stretch.
    others = np.arange(len(sizes)) != sizes.argmax()
    return bool(np.average(is_together[others], weights=sizes[others]) > 0.8)


def _stretches(n_rows: int, most: int) -> Array:
    """Return at most so many positions, in stretches that are spread evenly."""
    if n_rows <= most:
        return np.arange(n_rows)
    starts = np.linspace(0, n_rows - _STRETCH, most // _STRETCH).astype(int)
    return (starts[:, None] + np.arange(_STRETCH)).ravel()


def _rows_drift(matrix: Matrix, schema: Schema, target: Target, changes_often: bool) -> bool:
    """Tell whether some column is more alike in consecutive rows than in rows a little apart.

    Classes are compared within themselves, so that sorting by them explains nothing.
    """
    n_rows, width = matrix.shape
    is_date = np.array([isinstance(column, DateColumn) for column in schema.columns])
    spread = np.linspace(0, width - 1, min(width, _MOST_COLUMNS)).astype(int)
    columns = np.union1d(spread, np.flatnonzero(is_date))
    values = matrix[:, columns]
    values = values if isinstance(values, np.ndarray) else values.toarray()
    ranks = pd.DataFrame(values).rank(pct=True).fillna(0.5).to_numpy()

    def steps(lag: int) -> Array:
        firsts = np.arange(n_rows - lag)
        if target.is_categorical:
            firsts = firsts[target.values[lag:] == target.values[:-lag]]
        firsts = firsts[:: 1 + len(firsts) // _MOST_PAIRS]
        return np.abs(ranks[firsts + lag] - ranks[firsts])

    lag = max(n_rows // 40, 6)
    near = steps(1)
    # Several lags, since with short runs or a cycle one may pair no rows of the same class.
    far = np.vstack([steps(lag), steps(lag * 3 // 2), steps(lag * 2 + 1)])
    if not (len(near) and len(far)):
        return False
    gain = far.mean(axis=0) - near.mean(axis=0)
    error = np.sqrt(near.var(axis=0) / len(near) + far.var(axis=0) / min(len(far), n_rows))
    drifts = gain > np.maximum(_CLEARLY * error, 0.05 * far.mean(axis=0))
    if not changes_often:
        # The table may simply be sorted by a column that the labels depend on.
        order = np.linspace(-1, 1, n_rows)
        trend = np.abs(order @ ranks) / n_rows
        drifts &= is_date[columns] | (trend <= 0.9 * order.std() * ranks.std(axis=0))
    return bool(drifts.any())
