"""The one table of per-row measures, which `explain`, `--explain`, plots and the page all read."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overstory.explanation.doubts.listing import Doubts, Judgement
from overstory.layouts.territory import NO_REGION
from overstory.methods.fit_info import Predictions
from overstory.runtime import parallel
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target

#: The key in a column's `attrs` which tells a picture that its values are names made of terms.
NAMES_REGIONS = "overstory.names_regions"


class Stage(Enum):
    """The measures of a stage are worked out together, when one of them is first read."""

    REGIONS = auto()
    OUTLIERS = auto()
    NOVELTY = auto()
    VERDICTS = auto()
    NEIGHBORS = auto()


class Measure(NamedTuple):
    stage: Stage
    #: Whether `--explain` and `Explanation.rows` have it.
    is_written: bool = False
    #: Its column's title in the page, if it is an ordinary column there.
    title: str | None = None
    #: If given, the page keeps three decimals of it in this type, to save room.
    rounded_as: type | None = None


#: In the order in which they are written.
MEASURES = {
    "region": Measure(Stage.REGIONS, is_written=True),
    "region_name": Measure(Stage.REGIONS, is_written=True),
    "outlier": Measure(Stage.OUTLIERS, is_written=True),
    # The model's own if it predicts, and otherwise the suggestion.
    "prediction": Measure(Stage.VERDICTS, is_written=True, title="Prediction"),
    "confidence": Measure(Stage.VERDICTS, is_written=True),
    "error": Measure(Stage.VERDICTS, title="Error"),
    # These three come from voters that never saw the row, so they can doubt a memorised label.
    "suspicion": Measure(Stage.VERDICTS, is_written=True, title="Suspicion", rounded_as=np.float32),
    "suggestion": Measure(Stage.VERDICTS),
    "suggestion_confidence": Measure(Stage.VERDICTS),
    "novelty": Measure(Stage.NOVELTY, is_written=True),
    "neighbors_kept": Measure(Stage.NEIGHBORS, title="Neighbours kept", rounded_as=np.float64),
}


class RowMeasures(ABC):
    """The measures of some rows. One that does not apply to them is None."""

    def __init__(self, n_jobs: int | None) -> None:
        self._n_jobs = n_jobs
        self._columns: dict[str, pd.Series] = {}
        self._stages_done: set[Stage] = set()

    @abstractmethod
    def _compute(self, stage: Stage) -> dict[str, Any]:
        """Return, by name, those measures of a stage that apply. It may return others too."""

    @abstractmethod
    def doubts(self) -> Doubts | None:
        """Return the labels in doubt among all the rows, or None if none can be judged."""

    def other_predictions(self) -> dict[str, pd.Series]:
        """Return the model's prediction of each target after the first, by its name."""
        return {}

    def get(self, name: str) -> pd.Series | None:
        stage = MEASURES[name].stage
        if name not in self._columns and stage not in self._stages_done:
            with parallel.threads(self._n_jobs):
                columns = self._compute(stage)
            self._columns |= {key: pd.Series(values, name=key) for key, values in columns.items()}
            if "region_name" in columns:
                self._columns["region_name"].attrs[NAMES_REGIONS] = True
            self._stages_done.add(stage)
        return self._columns.get(name)

    def __getitem__(self, name: str) -> pd.Series:
        if (values := self.get(name)) is None:
            raise KeyError(name)
        return values

    def written(self) -> pd.DataFrame:
        """Return the columns of `--explain`."""
        columns = {name: self.get(name) for name, measure in MEASURES.items() if measure.is_written}
        columns |= {f"prediction_{name}": each for name, each in self.other_predictions().items()}
        return pd.DataFrame(
            {name: values for name, values in columns.items() if values is not None}
        )

    def titled(self) -> dict[str, pd.Series]:
        """Return the page's columns, by their titles."""
        columns = {}
        for name, measure in MEASURES.items():
            if measure.title is None or (values := self.get(name)) is None:
                continue
            if measure.rounded_as is not None:
                values = values.round(3).astype(measure.rounded_as)
            columns[measure.title] = values
        return columns


def region_numbers(regions: Array) -> pd.arrays.IntegerArray:
    """Return each row's region, or a missing value if it has none."""
    return pd.arrays.IntegerArray(regions.astype(np.int64), regions == NO_REGION)


def region_columns(regions: Array, names: Sequence[str]) -> dict[str, Any]:
    return {
        "region": region_numbers(regions),
        "region_name": pd.Categorical.from_codes(regions, names),
    }


def verdict_columns(
    target: Target, judgement: Judgement | None, predictions: Predictions | None
) -> dict[str, Any]:
    """Join a judge's verdicts to the model's own `predictions`, if those are another thing."""
    columns: dict[str, Any] = {}
    if judgement is not None:
        columns["prediction"] = columns["suggestion"] = judgement.suggestion
        columns["confidence"] = columns["suggestion_confidence"] = judgement.confidence
        if (suspicion := judgement.suspicion()) is not None:
            columns["suspicion"] = suspicion
    if predictions is None:
        return columns
    columns["prediction"] = predicted = target.align(predictions.labels)
    if predictions.confidence is not None:
        columns["confidence"] = predictions.confidence
    elif judgement is not None and target.is_categorical:
        # The judge's share of the vote is for its own class, and says nothing of another.
        agrees = target.encode(predicted) == target.encode(judgement.suggestion)
        columns["confidence"] = np.where(agrees, judgement.confidence, np.nan)
    return columns
