"""Place new rows on a fitted map, and see how well they fit it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from overstory.errors import InputError, warn
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.reports.model_score import model_score
from overstory.reports.score import Score
from overstory.reports.scores import ROWS_SCORED, placed_score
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
from overstory.workflow.learnt_rows import rows_to_score
from overstory.workflow.roles import with_hidden_targets

_ROWS_JUDGED = 5000


@dataclass(frozen=True)
class Scored:
    """How well new rows' labels are told, by their neighbours on the map and by the model."""

    by_neighbors: Score
    #: The score of the model's own predictions, if it makes any.
    by_model: Score | None
    #: The rows that have a label, less those that were left out as copies of training rows.
    n_rows: int
    n_left_out: int
    #: About how many copies of training rows could not be left out.
    n_learnt: int


@dataclass(frozen=True)
class Applied:
    """`data` has its columns spelt as in training."""

    data: Dataset
    points: Array
    labels: pd.Series | None
    #: The p-values of the rows at `judged`, if the model can give them.
    novelty: Array | None
    judged: Array
    #: How the rows differ from the training rows, if the model kept any to compare.
    changes: Changes | None
    #: The scores of each target for which the rows have labels, by name.
    scores: dict[str, Scored] = field(default_factory=dict)


def apply_map(model: MapEstimator, data: Dataset) -> Applied:
    """Place new rows, warn if they differ from the training rows, and score any labels."""
    target = internals.fit_info(model).target
    data = _spelt_as(internals.training_names(model), data)
    data = replace(data, hidden=with_hidden_targets(data.hidden, target))
    points = np.asarray(model.transform(data.features))
    warn_of_unseen_categories(model.schema_, data.columns)
    judged = subsample_rows(len(points), _ROWS_JUDGED)
    changes = _changes(model, data.features, data.hidden, data.n_total)
    novelty = _checked(model, stream.rows_of(data.features, judged), changes)
    applied = Applied(data, points, labels=None, novelty=novelty, judged=judged, changes=changes)
    if target is None:
        return applied
    all_labels = [_labels_of(each, data) for each in target.all]
    scores = {
        each.name: scored
        for rank, (each, labels) in enumerate(zip(target.all, all_labels, strict=True))
        if (scored := _scored(model, each, data.features, points, labels, is_first=rank == 0))
    }
    return replace(applied, labels=all_labels[0], scores=scores)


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


def _scored(
    model: MapEstimator,
    target: Target,
    features: Table,
    points: Array,
    labels: pd.Series | None,
    is_first: bool,
) -> Scored | None:
    """Score new rows against their labels. A model's own predictions are of its first target."""
    if labels is None or labels.isna().all():
        return None
    if not target.can_score(labels):
        warn(f"'{target.name}' is not plain numbers here, so the new rows were not scored.")
        return None
    truth = target.of_labels(labels)
    if not (n_labelled := len(truth.values)):
        return None
    labelled = np.flatnonzero(truth.labelled)
    checked = labelled[subsample_rows(n_labelled, ROWS_SCORED)]
    rows, n_learnt = rows_to_score(model, target, features, checked)
    n_left_out = round((1 - len(rows) / len(checked)) * n_labelled)
    if not n_left_out:  # The AUC draws its own sample, which keeps the rows of a rare class.
        rows = labelled
    truth = truth.of_rows(rows)
    known_points = model.embedding_[target.labelled]
    return Scored(
        by_neighbors=placed_score(known_points, target, points[rows], truth, target),
        by_model=model_score(model, features, truth, rows) if is_first else None,
        n_rows=n_labelled - n_left_out,
        n_left_out=n_left_out,
        n_learnt=round(n_learnt * n_labelled / len(checked)),
    )
