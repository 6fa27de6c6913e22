"""Verdicts on rows that a model never saw, and the doubts of their labels."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from overstory.explanation.doubts.kinds import has_standard, standard_for, standard_of
from overstory.explanation.doubts.listing import Doubts, Judgement
from overstory.explanation.doubts.standard import Evidence, Standard
from overstory.explanation.rows.measures import verdict_columns
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.fit_info import Predictions
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.classes import class_codes, verdicts_from_shares

_VOTERS = 10
#: So many training rows show what is usual for a vote of neighbours.
_MOST_POLLED = 5000
_ROWS_AT_ONCE = 50_000


class NewJudge:
    """Judges rows that were placed at `points`, by the standard of the model's training rows."""

    def __init__(
        self,
        model: MapEstimator,
        target: Target,
        features: Table,
        points: Array,
        labels: pd.Series | None,
    ) -> None:
        self._model = model
        self._forest = internals.fit_info(model).forest
        self._target = target
        self._features = features
        self._points = points
        self._labels = labels

    def columns(self) -> dict[str, Any]:
        """Return the measures that come from verdicts."""
        frames = [frame for frame, _ in self._blocks]
        return dict(pd.concat(frames, ignore_index=True).items())

    def doubts(self, positions: Array | None = None) -> Doubts | None:
        """Return the labels in doubt. If the rows are a sample, `positions` are their own."""
        if self._labels is None or not has_standard(self._target) or self._is_at_chance:
            return None
        parts = [judgement for _, judgement in self._blocks]
        judgement = Judgement(
            pd.concat([part.suggestion for part in parts]),
            Evidence.joined([part.evidence for part in parts]),
            parts[0].standard,
        )
        if positions is None:
            positions = np.arange(len(self._points))
        return Doubts.among(self._target, judgement, self._labels, positions, are_new=True)

    @property
    def _is_at_chance(self) -> bool:
        if self._forest is not None and self._forest.predictions is not None:
            return self._forest.is_at_chance
        # Accuracy says nothing of a rare class, and votes that are noise leave no floor anyway.
        if self._target.is_categorical:
            return False
        known = self._polled_training_rows
        score = self._target.score(known.verdicts.predictions, known.truth)
        return self._target.near_chance(score, len(known.truth))

    @cached_property
    def _blocks(self) -> list[tuple[pd.DataFrame, Judgement]]:
        starts = range(0, len(self._points), _ROWS_AT_ONCE)
        return [self._judged(slice(start, start + _ROWS_AT_ONCE)) for start in starts]

    def _judged(self, rows: slice) -> tuple[pd.DataFrame, Judgement]:
        points = self._points[rows]
        if self._labels is None:
            labels = pd.Series(np.nan, range(len(points)))
        else:
            labels = self._labels.iloc[rows]
        predictions = internals.predictions(self._model, stream.rows_of(self._features, rows))
        # The model never saw these rows, so it can judge them itself if it says how sure it is.
        if predictions is not None and predictions.confidence is not None:
            judgement = self._by_the_model(predictions, labels)
        else:
            judgement = self._by_neighbors(points, labels)
        return pd.DataFrame(verdict_columns(self._target, judgement, predictions)), judgement

    def _by_the_model(self, predictions: Predictions, labels: pd.Series) -> Judgement:
        assert predictions.confidence is not None
        target = self._target
        suggestion = target.align(predictions.labels)
        guesses, support = predictions.labels, np.full(len(labels), np.nan)
        if predictions.shares is not None and predictions.classes is not None:
            truth = class_codes(predictions.classes, labels)
            support = verdicts_from_shares(predictions.shares, truth).support
            guesses = target.encode(suggestion)
        verdicts = Verdicts(guesses, predictions.confidence, support)
        standard = None if self._labels is None else self._models_standard
        return Judgement(suggestion, Evidence(verdicts, target.encode(labels)), standard)

    def _by_neighbors(self, points: Array, labels: pd.Series) -> Judgement:
        """Judge rows by a vote of the training rows that are nearest on the map."""
        truth = self._target.encode(labels)
        verdicts = self._target.poll(self._votes_at(points), truth)
        standard = None if self._labels is None else self._neighbors_standard
        suggestion = self._target.decode(verdicts.predictions)
        return Judgement(suggestion, Evidence(verdicts, truth), standard)

    @cached_property
    def _models_standard(self) -> Standard | None:
        if self._forest is not None:
            return standard_of(self._forest)
        # A network has no verdicts on rows that it never saw, until these.
        return standard_for(self._target, Evidence(Verdicts.blank(0), np.zeros(0)))

    @cached_property
    def _neighbors_standard(self) -> Standard | None:
        return standard_for(self._target, self._polled_training_rows)

    @cached_property
    def _polled_training_rows(self) -> Evidence:
        values = self._target.values
        rows = subsample_rows(len(values), _MOST_POLLED)
        votes = self._votes_at(self._tree.data[rows])[:, 1:]  # The nearest is the row itself.
        truth = values[rows].astype(float)
        return Evidence(self._target.poll(votes, truth), truth)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._model.embedding_[self._target.labelled])

    def _votes_at(self, points: Array) -> Array:
        values = self._target.values
        return values[self._tree.query(points, 1 + np.arange(min(_VOTERS, len(values))))[1]]
