"""Place new rows on a fitted map, and see how well they fit it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from overstory.errors import InputError, warn
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.quality.preservation import nearest
from overstory.reports.model_score import model_score
from overstory.reports.scores import ROWS_SCORED, VOTERS, auc_of_placed
from overstory.reports.unseen_categories import warn_of_unseen_categories
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.names import match_names
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target
from overstory.workflow.dataset import Dataset
from overstory.workflow.drift.changes import Changes, find_changes
from overstory.workflow.drift.kept import sides_of_model, why_untestable
from overstory.workflow.drift.warning import warn_of_drift

_ROWS_JUDGED = 5000


@dataclass(frozen=True)
class Applied:
    """`data` has its columns spelt as in training. `score` is None where there are no `labels`."""

    data: Dataset
    points: Array
    labels: pd.Series | None
    #: The p-values of the rows at `judged`, if the model can give them.
    novelty: Array | None
    judged: Array
    #: How the rows differ from the training rows, if the model kept any to compare.
    changes: Changes | None
    score: float | None = None
    auc: float | None = None
    n_scored: int = 0
    #: The score of the model's own predictions, if it makes any.
    model_score: float | None = None
    #: The scores of those other targets that the rows have, by name.
    other_scores: dict[str, float] = field(default_factory=dict)


def apply_map(model: MapEstimator, data: Dataset) -> Applied:
    """Place new rows, warn if they differ from the training rows, and score any labels."""
    target = internals.fit_info(model).target
    training_names = list(model.schema_.names)
    if target is not None:
        training_names += target.all_columns
    data = _spelt_as(training_names, data)
    points = np.asarray(model.transform(data.features))
    warn_of_unseen_categories(model.schema_, data.columns)
    judged = subsample_rows(len(points), _ROWS_JUDGED)
    changes = _changes(model, data.features, data.hidden, data.n_total)
    novelty = _checked(model, stream.rows_of(data.features, judged), changes)
    applied = Applied(data, points, labels=None, novelty=novelty, judged=judged, changes=changes)
    if target is None:
        return applied
    other_scores = {
        other.name: score
        for other in target.others
        if (labels := _labels_of(other, data)) is not None and other.can_score(labels)
        if (score := _score(model, other, points, labels)) is not None
    }
    applied = replace(applied, other_scores=other_scores)
    if (labels := _labels_of(target, data)) is None:
        return applied
    if not target.can_score(labels):
        if labels.notna().any():
            warn(f"'{target.name}' is not plain numbers here, so the new rows were not scored.")
        return replace(applied, labels=labels)
    known_points = model.embedding_[target.labelled]
    truth = target.encode(labels)
    return replace(
        applied,
        labels=labels,
        score=_score(model, target, points, labels),
        auc=_auc(known_points, target, points, truth),
        n_scored=int(labels.count()),
        model_score=model_score(model, data.features, target, labels),
    )


def check_novelty(model: MapEstimator, rows: Table, hidden: Collection[str] = ()) -> Array | None:
    """Return the rows' p-values, and warn if they have drifted or many of them are strange."""
    return _checked(model, rows, _changes(model, rows, hidden))


def _changes(
    model: MapEstimator, rows: Table, hidden: Collection[str], n_total: int | None = None
) -> Changes | None:
    if why_untestable(model) is not None:
        return None
    with parallel.threads(model.n_jobs), progress.bar("Testing for drift", 1):
        return find_changes(sides_of_model(model, rows, None, hidden, 0, n_total), 0)


def _checked(model: MapEstimator, rows: Table, changes: Changes | None) -> Array | None:
    reference = internals.fit_info(model).reference
    if reference is None:
        return None
    with parallel.threads(model.n_jobs):
        p_values = reference.p_values(model.schema_.encode(rows))
    warn_of_drift(changes, p_values)
    return p_values


def _spelt_as(training_names: list[str], data: Dataset) -> Dataset:
    """Spell columns as in training, since the page ties them to the model's by their names."""
    matches = match_names(training_names, data.columns.names)
    renames = {new_name: training_name for training_name, new_name in matches.items()}

    def respelt(names: list[str]) -> list[str]:
        return [renames.get(name, name) for name in names]

    return replace(
        data,
        columns=data.columns.renamed(renames),
        hidden=respelt(data.hidden),
        colours=respelt(data.colours),
        shown=respelt(data.shown),
    )


def _labels_of(target: Target, data: Dataset) -> pd.Series | None:
    """Return the new rows' labels. Rows are still worth placing if those cannot be read."""
    try:
        return target.labels_in(data.columns)
    except InputError as error:
        warn(f"The new rows were not scored. {error}")
        return None


def _score(model: MapEstimator, target: Target, points: Array, labels: pd.Series) -> float | None:
    """Return how well the training rows around each new row tell its target."""
    labelled = np.flatnonzero(labels.notna())
    rows = labelled[subsample_rows(len(labelled), ROWS_SCORED)]
    if not len(rows):
        return None
    guesses = target.guess_from(nearest(model.embedding_[target.labelled], points[rows], VOTERS))
    return target.score_against(guesses, labels.iloc[rows])


def _auc(known_points: Array, target: Target, points: Array, truth: Array) -> float | None:
    """Return the AUC of that vote on the new rows of known classes, if some class is rare."""
    if not target.is_uneven:
        return None
    rows = truth >= 0
    auc = auc_of_placed(known_points, target.values, points[rows], truth[rows].astype(int), target)
    return None if auc is None else auc.mean
