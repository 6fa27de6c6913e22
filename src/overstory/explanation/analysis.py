"""All that is worked out about a map and its table. Each part is computed once, on first use."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from overstory.explanation.doubts.kinds import has_standard
from overstory.explanation.doubts.listing import Doubts, Judgement
from overstory.explanation.region_count import checked_count
from overstory.explanation.regions.atlas import Atlas
from overstory.explanation.rows.judging import Judge
from overstory.explanation.rows.measures import (
    RowMeasures,
    Stage,
    region_columns,
    verdict_columns,
)
from overstory.explanation.rows.outliers import outlier_scores
from overstory.explanation.rows.reasons import Contrast, Contributor
from overstory.methods import internals
from overstory.methods.fit_info import Predictions
from overstory.reports import neighbors_kept
from overstory.reports.map_result import MapResult
from overstory.reports.neighbors_kept import Kept
from overstory.reports.report import Report, report_on
from overstory.reports.trust import Trust, trust_in_map
from overstory.runtime import parallel
from overstory.support.arrays import Array


class Analysis:
    """The command, the page, the plots and `overstory.explain` all read one of these."""

    def __init__(
        self,
        result: MapResult,
        hidden: Collection[str] = (),
        novelty: Array | None = None,
        n_regions: int | None = None,
    ) -> None:
        """`novelty` has a p-value for each new row, and NaN for the others."""
        self.result = result
        self.hidden = frozenset(hidden)
        self.novelty = novelty
        self.n_regions = checked_count(
            n_regions, result.points[: len(result.points) - result.n_new]
        )
        self.measures = _MappedRows(self)

    def threads(self) -> AbstractContextManager[None]:
        return parallel.threads(self.result.model.n_jobs)

    @cached_property
    def report(self) -> Report:
        return report_on(self.result, self.hidden)

    @cached_property
    def judge(self) -> Judge | None:
        with self.threads():
            return Judge.of(self.result)

    @cached_property
    def contributor(self) -> Contributor:
        """The forest that explains each row's prediction. With none, this raises `InputError`."""
        has_forest = self.result.info.forest is not None
        return Contributor.of_map(self.result, None if has_forest else self.judge)

    @cached_property
    def contrast(self) -> Contrast:
        return Contrast.of_map(self.result)

    @property
    def can_doubt_labels(self) -> bool:
        """Whether trees know enough of the target to call a label wrong."""
        return self.judge is not None and not self.judge.forest.is_at_chance

    @cached_property
    def atlas(self) -> Atlas:
        # A map that learnt from labels which nothing can predict has only made-up groups.
        forests = [] if self.judge is None else self.judge.forest.all
        is_noise = self.result.info.supervised and all(each.is_at_chance for each in forests)
        with self.threads():
            return Atlas(self.result, self.hidden.union(self.result.axes), is_noise, self.n_regions)

    @property
    def trust(self) -> Trust:
        """The verdict on the map, before any warning is weighed."""
        stable_share = sum(region.share for region in self.atlas.regions if region.is_stable)
        return trust_in_map(self.report, None if self.atlas.are_cuts else stable_share)

    @cached_property
    def kept_where_it_matters(self) -> Kept:
        """How well a supervised map keeps neighbours, in the columns that the target needs."""
        return neighbors_kept.kept_where_it_matters(self.result, self.report.ranking)

    @cached_property
    def judgement(self) -> Judgement | None:
        """The judge's verdict on every row."""
        with self.threads():
            judge = self.judge
            return None if judge is None else judge.judged(np.arange(len(self.result.points)))

    @cached_property
    def doubts(self) -> Doubts | None:
        """The labels in doubt among all the rows, or None if none can be judged."""
        return self._doubts_among(np.arange(len(self.result.points)))

    @cached_property
    def doubts_of_learnt(self) -> Doubts | None:
        """The labels in doubt among those that the judge learnt from.

        Those rows have their verdicts already, so a summary need not judge a whole long table.
        """
        if self.judge is None or len(self.judge.learnt) == len(self.result.points):
            return self.doubts
        return self._doubts_among(self.judge.learnt)

    def doubtful(self, most: int) -> pd.DataFrame | None:
        """Return the first rows of `doubts_of_learnt`."""
        doubts = self.doubts_of_learnt
        return None if doubts is None else doubts.rows.head(most)

    def _doubts_among(self, rows: Array) -> Doubts | None:
        target = self.result.target
        if target is None or target.name in self.hidden or not has_standard(target):
            return None
        if self.judge is None or not self.can_doubt_labels:
            return None
        with self.threads():
            is_whole = len(rows) == len(self.result.points)
            judgement = self.judgement if is_whole else self.judge.judged(rows)
        assert judgement is not None
        return Doubts.among(target, judgement, target.as_column().iloc[rows], rows)


class _MappedRows(RowMeasures):
    """The measures of the rows on a map, whose table is at hand."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis.result.model.n_jobs)
        self._analysis = analysis

    def _compute(self, stage: Stage) -> dict[str, Any]:
        analysis = self._analysis
        match stage:
            case Stage.REGIONS:
                return region_columns(analysis.atlas.labels, analysis.atlas.names)
            case Stage.OUTLIERS:
                return {"outlier": outlier_scores(analysis.result)}
            case Stage.NOVELTY:
                return {} if analysis.novelty is None else {"novelty": analysis.novelty}
            case Stage.VERDICTS:
                return self._verdicts()
            case Stage.NEIGHBORS:
                kept = analysis.report.kept or analysis.kept_where_it_matters
                return {"neighbors_kept": kept.shares}

    def doubts(self) -> Doubts | None:
        return self._analysis.doubts

    def other_predictions(self) -> dict[str, pd.Series]:
        judge = self._analysis.judge
        rows = np.arange(len(self._analysis.result.points))
        with self._analysis.threads():
            others = [] if judge is None else judge.others()
            return {other.target.name: other.judged(rows).suggestion for other in others}

    def _verdicts(self) -> dict[str, Any]:
        result = self._analysis.result
        judge = self._analysis.judge
        if result.target is None:
            return {}
        predictions = None if judge and judge.is_the_model else _model_predictions(result)
        columns = verdict_columns(result.target, self._analysis.judgement, predictions)
        if columns and has_standard(result.target):
            columns["error"] = result.target.errors(columns["prediction"])
        return columns


def _model_predictions(result: MapResult) -> Predictions | None:
    predictions = internals.predictions(result.model, result.features)
    forest = result.info.forest
    if predictions is None or forest is None or forest.predictions is None:
        return predictions
    # A model of format 1 kept its out-of-bag predictions, but not how firm they were.
    is_out_of_bag = ~np.isnan(forest.predictions)
    labels = predictions.labels.copy()
    rows = result.fitted[forest.target.labelled][is_out_of_bag]
    labels[rows] = forest.labels_of(forest.predictions[is_out_of_bag])
    return Predictions(labels)
