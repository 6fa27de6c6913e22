"""Each row's verdict by trees that never saw it, and how far that doubts its label."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from overstory.errors import InputError, silenced
from overstory.explanation.doubts.kinds import evidence_of, standard_of
from overstory.explanation.doubts.listing import Judgement
from overstory.explanation.doubts.standard import Standard
from overstory.forests.fitted import FittedForest
from overstory.forests.fitting import grow
from overstory.reports.map_result import MapResult
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.frames import column_names
from overstory.tables.groups import groups_of
from overstory.tables.names import match_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.schema import Schema
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.training import TrainingTable

#: A forest that is grown only to judge labels learns from at most so many rows, and values.
_MOST_ROWS = 10_000
_MOST_VALUES = 2_000_000
_FEWEST_TREES, _MOST_TREES = 50, 300
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Judge:
    """A forest that learnt from the rows at `learnt`: the map's own, or one grown to judge."""

    result: MapResult
    target: Target
    forest: FittedForest
    learnt: Array
    #: Whether the forest is the map's, so that its verdicts are the model's own predictions.
    is_the_model: bool

    @classmethod
    def of(cls, result: MapResult) -> "Judge | None":
        target = result.target
        if target is None:
            return None
        if result.info.forest is not None and result.info.forest.verdicts is not None:
            return cls(result, target, result.info.forest, result.fitted, True)
        most_rows = np.clip(_MOST_VALUES // stream.values_a_row(result.features), 2000, _MOST_ROWS)
        rows = subsample_rows(len(result.points), int(most_rows), target)
        labels = target.all[0].labels().iloc[rows]
        groups = groups_of(target.groups, rows)
        n_trees = int(np.clip(300_000 // len(rows), _FEWEST_TREES, _MOST_TREES))
        try:
            with silenced(), progress.bar("Judging the labels", 1):
                table = TrainingTable(_as_judged(result, rows))
                if _has_untaught_text(result):  # Its topics are known, and need no second fit.
                    table.encoded = result.model.schema_, result.encoded(rows)
                forest = grow(table, labels, groups, target.all[0].given_task, n_trees, "auto", 0)
        except InputError:  # Too few of the rows have a label.
            return None
        return cls(result, target, forest, rows, False) if forest.verdicts else None

    def others(self) -> list["Judge"]:
        """Return a judge for each other target that the map learnt from."""
        result = replace(self.result, verdicts=None)
        pairs = zip(self.target.others, self.forest.others, strict=False)
        return [Judge(result, target, forest, self.learnt, True) for target, forest in pairs]

    @property
    def reads_the_table(self) -> bool:
        """Whether a forest that was grown to judge reads the table, and not the model's matrix."""
        return _has_untaught_text(self.result)

    def encode(self, table: pd.DataFrame | Matrix) -> Matrix:
        """Return any rows as a forest that was grown to judge reads them."""
        schema = self.result.model.schema_
        read = _in_training_order(table, schema) if self.reads_the_table else schema.encode(table)
        return self.forest.ensemble.encode(read)

    def judged(self, rows: Array) -> Judgement:
        """Judge the rows at some positions, which are in order."""
        forest = self.forest
        truth = forest.truth_of(self.target)[rows]
        verdicts = self._known_verdicts(rows)
        unjudged = np.flatnonzero(np.isnan(verdicts.predictions))
        for start in range(0, len(unjudged), _ROWS_AT_ONCE):
            block = unjudged[start : start + _ROWS_AT_ONCE]
            if self.is_the_model:
                matrix = self.result.encoded(rows[block])
            else:
                matrix = forest.ensemble.encode(_as_judged(self.result, rows[block]))
            leaves = np.concatenate(list(forest.ensemble.leaves(matrix)))
            verdicts.put(block, forest.judge(leaves, truth[block]))
        evidence = evidence_of(forest, verdicts, truth)._replace(groups=self._groups(rows))
        suggestion = self.target.align(forest.labels_of(verdicts.predictions))
        return Judgement(suggestion, evidence, self._standard)

    @cached_property
    def _standard(self) -> Standard | None:
        return standard_of(self.forest)

    def _groups(self, rows: Array) -> Array | None:
        """Number the sets of rows that shared their bags. Each other row is a set by itself."""
        if (of_learnt := self.forest.target.groups) is None:
            return None
        groups = len(self.learnt) + np.arange(len(self.result.points))
        groups[self.learnt] = of_learnt
        return groups[rows]

    def _known_verdicts(self, rows: Array) -> Verdicts:
        """Return the verdicts out of bag, and any that were reached while placing rows."""
        assert self.forest.verdicts is not None
        verdicts = Verdicts.blank(len(rows))
        if self.is_the_model and self.result.verdicts is not None:
            verdicts = self.result.verdicts.take(rows)
        positions = pd.Index(self.learnt).get_indexer(rows)
        is_learnt = positions >= 0
        verdicts.put(is_learnt, self.forest.verdicts.take(positions[is_learnt]))
        return verdicts


def _has_untaught_text(result: MapResult) -> bool:
    is_frame = isinstance(result.features, pd.DataFrame)
    return is_frame and any(text.scores is None for text in result.model.schema_.texts)


def _as_judged(result: MapResult, rows: Array) -> pd.DataFrame | Matrix:
    """Return rows as a forest that is grown to judge reads them: as the model's matrix.

    Topics alone miss much of what a text says of a label. So if the model's texts have learnt from
    none, it reads the table, with the columns where they stood in training.
    """
    if not _has_untaught_text(result):
        return result.encoded(rows)
    return _in_training_order(stream.rows_of(result.features, rows), result.model.schema_)


def _in_training_order(rows: pd.DataFrame | Matrix, schema: Schema) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if not schema.by_name or (names := column_names(table)) is None:
        return table
    spellings = {given: name for name, given in match_names(schema.names, names).items()}
    table = table.set_axis(names, axis=1)[list(spellings)].rename(columns=spellings)
    return table.reindex(columns=schema.names)
