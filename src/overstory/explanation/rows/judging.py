"""Each row's prediction by trees that never saw it, and how far that doubts its label."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError, silenced
from overstory.explanation.regions.naming import number_in_words
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import grow
from overstory.reports.map_result import MapResult
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.base import level_name
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

#: A forest that is grown only to judge labels learns from at most so many rows, and values.
_MOST_ROWS, _MOST_VALUES, _TREES = 10_000, 2_000_000, 100
_ROWS_AT_ONCE = 50_000


def doubt_from(target: Target) -> float:
    """Return the suspicion from which a label is worth a look."""
    return 4.0 if target.classes is None else 0.2


def doubt_in_words(target: Target, label: Any, prediction: Any, confidence: float) -> str:
    words: Any = (lambda one: number_in_words(float(one))) if target.classes is None else level_name
    sure = "" if target.classes is None else f", with {confidence:.0%} of the vote"
    return f"{target.name} is {words(label)}, but rows like it suggest {words(prediction)}{sure}"


@dataclass(frozen=True)
class Judge:
    """A forest that learnt from the rows at `learnt`: the map's own, or one grown to judge."""

    result: MapResult
    forest: FittedForest
    learnt: Array
    is_own: bool

    @classmethod
    def of(cls, result: MapResult) -> "Judge | None":
        target, own = result.target, result.info.forest
        if target is None:
            return None
        if own is not None and own.verdicts is not None:
            return cls(result, own, result.fitted, True)
        most = int(np.clip(_MOST_VALUES // stream.values_a_row(result.features), 2000, _MOST_ROWS))
        rows = subsample_rows(len(result.points), most, target)
        try:
            with silenced(), progress.bar("Judging the labels", 1):
                labels, groups = target.as_column().iloc[rows], groups_of(target.groups, rows)
                n_trees = int(np.clip(300_000 // len(rows), _TREES // 2, 3 * _TREES))
                forest = grow(
                    _matrix(result, rows), labels, groups, target.task, n_trees, "auto", 0
                )
        except InputError:  # too few of the rows have a label
            return None
        return cls(result, forest, rows, False) if forest.verdicts else None

    @property
    def _target(self) -> Target:
        assert self.result.target is not None
        return self.result.target

    def judged(self, rows: Array) -> pd.DataFrame:
        """Return the prediction, confidence and suspicion of some rows, which are in order."""
        forest, target = self.forest, self._target
        ensemble, truth = forest.ensemble, forest.truth_of(target)
        found = np.full((3, len(rows)), np.nan)
        if self.is_own and self.result.verdicts is not None:
            found = self.result.verdicts[:, rows]
        known = pd.Index(self.learnt).get_indexer(rows)
        found[:, known >= 0] = np.array(forest.verdicts)[:, known[known >= 0]]
        rest = np.flatnonzero(np.isnan(found[0]))
        for some in np.array_split(rest, 1 + len(rest) // _ROWS_AT_ONCE) if len(rest) else ():
            own = (
                stream.rows_of(self.result.features, rows[some])
                if self.is_own
                else _matrix(self.result, rows[some])
            )
            leaves = np.concatenate(list(ensemble.leaves(ensemble.encode(own))))
            found[:, some] = forest.judge(leaves, truth[rows[some]])
        predictions, confidence, support = found
        if target.classes is None or ensemble.classes is None:
            suspicion = np.abs(truth[rows] - predictions) / self._typical_error
        else:
            names = pd.Index(list(map(level_name, target.classes)))
            codes = names.get_indexer(list(map(level_name, ensemble.classes)))[
                predictions.astype(int)
            ]
            predictions = pd.Categorical.from_codes(codes, target.classes)
            suspicion = np.where(truth[rows] < 0, confidence, -support)
        return pd.DataFrame(
            {"prediction": predictions, "confidence": confidence, "suspicion": suspicion}, rows
        )

    @cached_property
    def _typical_error(self) -> float:
        errors = np.abs(self.forest.predictions - self.forest.target.values)
        return float(np.nanmean(errors)) or 1.0


def _matrix(result: MapResult, rows: Array) -> Matrix:
    return result.model.schema_.encode(stream.rows_of(result.features, rows))
