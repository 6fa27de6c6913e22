"""Fit a map or a forest on as many rows as are worth it, and place the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import silenced, warn
from overstory.kernels.forest import ForestKernel
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.registry import METHODS, make
from overstory.reports.batch_effects import warn_of_batches
from overstory.reports.map_result import MapResult
from overstory.reports.memorising import warn_of_memorising
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.groups import grouped, groups_of
from overstory.tables.sampling import enough_held_out, hold_out
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.censoring import warn_of_censoring
from overstory.tables.targets.reading import read_target
from overstory.tables.texts.choice import TextChoice
from overstory.tables.texts.words import distinct_texts
from overstory.tables.training import TrainingTable
from overstory.workflow.dataset import Dataset

_ROWS_AT_ONCE = 49_152


@dataclass(frozen=True)
class Policy:
    """`sample` is the most rows to learn from, if not the method's own number."""

    sample: int | None = None
    seed: int = 0
    n_jobs: int | None = -1

    def most_rows(self, method: str) -> int:
        row_limit = self.sample or internals.row_limit(make(method))
        assert row_limit is not None  # A method with its default settings can take a sample.
        return row_limit


def make_model(
    method: str, data: Dataset, policy: Policy, equal_weights: bool = False, **settings: Any
) -> MapEstimator:
    """Return a method's estimator for a table. A setting that is None takes its default."""
    target = data.require_target(method) if METHODS[method].supervised else data.target
    if data.weights is not None and not METHODS[method].supervised:
        warn(f"--weight only weighs the target's scores and rates. {method} maps every row alike.")
    if settings.get("scale") is None and settings.get("recipe") != "paper":  # It has its own scale.
        settings["scale"] = data.default_scale(METHODS[method].supervised)
    settings |= {"batch": data.batch, **data.text.parameters}
    model = make(
        method,
        task=None if target is None else target.given_task,
        n_jobs=policy.n_jobs,
        random_state=policy.seed,
        **settings,
    )
    return model.set_params(column_weights=None) if equal_weights else model


def fit_map(
    model: MapEstimator, data: Dataset, sample: int | None = None, judge: bool = False
) -> MapResult:
    """Fit on at most `sample` rows, and place the rest. Some are held out if the map memorises.

    With `judge`, the forest judges the rest while it places them, which saves finding leaves twice.
    """
    seed = internals.sampling_seed(model)
    rows = data.sample(sample or internals.row_limit(model), seed)
    is_sample = len(rows) < data.n_total
    if is_sample:
        progress.notice(
            f"Fitting on a random {len(rows):,} of the {data.n_total:,} rows. To change: --sample."
        )
    if len(rows) < data.n_rows:  # The sample and the search for copies must type columns alike.
        data = replace(data, features=settled(data.features))
    features, labels, groups = data.take(rows)
    table = internals.training_table(model, features)
    target = _with_groups(data, table)
    sample_target = None if target is None else _target_of_rows(target, rows)

    held_out = np.ones(data.n_rows, bool)
    held_out[rows] = False
    if sample_target is not None and _must_hold_out(model, len(rows), data.n_total):
        data.require_one_target(type(model).__name__)
        held_out[rows] = hold_out(sample_target, seed)
        labels = labels.mask(held_out[rows])
    is_supervised = internals.is_supervised(model)
    model.fit(table, labels, groups, data.weights_of(rows) if is_supervised else None)
    if target is not None:  # A fit that learns from the target has looked at the columns it read.
        unseen_columns = data.dropped if is_supervised else data.columns.names
        warn_of_censoring(target, data.columns, unseen_columns)
    sample_positions = data.in_input(rows) if is_sample else None
    internals.keep_context(model, sample_target, sample_positions, data.reading)

    points, verdicts = _place_and_judge(model, data.features, rows, target if judge else None)
    result = MapResult(
        model=model,
        features=data.features,
        columns=data.columns,
        points=points,
        target=target,
        held_out=held_out,
        fitted=rows,
        verdicts=verdicts,
        matrix=table.matrix_of(model.schema_) if len(rows) == data.n_rows else None,
        axes=tuple(data.axes),
        genes=data.genes,
        dropped=tuple(data.dropped),
        added=data.added,
    )
    warn_of_memorising(result)
    warn_of_batches(result)
    return result


def _must_hold_out(model: MapEstimator, n_sampled: int, n_total: int) -> bool:
    """Whether the model can memorise, and the sample leaves too few rows on which to check it."""
    return internals.memorises(model) and not enough_held_out(n_total - n_sampled, n_total)


def _place_and_judge(
    model: MapEstimator, features: Table, fitted: Array, target: Target | None
) -> tuple[Array, Verdicts | None]:
    """Return every row's point and, given a target and a forest, its verdicts on those placed."""
    forest = internals.fit_info(model).forest
    if target is None or forest is None or forest.verdicts is None:
        return place_rest(model, features, fitted), None
    verdicts = Verdicts.blank(features.shape[0])
    truth = forest.truth_of(target)

    def judge(rows: Array, leaves: Array) -> None:
        with parallel.threads(model.n_jobs):
            verdicts.put(rows, forest.judge(leaves, truth[rows]))

    return place_rest(model, features, fitted, on_leaves=judge), verdicts


def _with_groups(data: Dataset, sample: TrainingTable) -> Target | None:
    """Return the target of all the rows, with their groups and their exact copies."""
    if data.target is None:
        return None
    if sample.as_given is data.features:
        return grouped(data.target, sample, data.groups)
    # Copies are sought beyond the sample too. The fit will say which columns are left out.
    whole = _for_copies(data.features, sample)
    with silenced():
        return grouped(data.target, whole, data.groups)


def _for_copies(features: Table, sample: TrainingTable) -> TrainingTable:
    """Return the table with a number for each distinct text, which is all that a copy needs."""
    if isinstance(features, pd.DataFrame) and (texts := sample.encoded[0].texts):
        features = features.copy(deep=False)
        for text in texts:
            features.isetitem(
                text.position, distinct_texts(features.iloc[:, text.position])[0] * 1.0
            )
    return TrainingTable(features, text=TextChoice(()))


def _target_of_rows(target: Target, rows: Array) -> Target:
    """Read the target again from some rows, so that it has only the classes among them."""
    if len(rows) == len(target.labelled):
        return target
    sample_target = read_target(target.labels().iloc[rows], len(rows), target.given_task)
    if (weights := target.row_weights()) is not None:
        sample_target = sample_target.weighted(weights[rows])
    return sample_target.with_groups(groups_of(target.groups, rows))


def place_rest(
    model: MapEstimator,
    features: Table,
    fitted: Array,
    on_leaves: Callable[[Array, Array], None] | None = None,
) -> Array:
    """Return the points of all the rows, of which the model learnt from those at `fitted`.

    If placing finds leaves, `on_leaves` is called with each block's positions and their leaves.
    """
    points = np.empty((features.shape[0], model.embedding_.shape[1]))
    points[fitted] = model.embedding_
    rest = np.delete(np.arange(len(points)), fitted)
    with progress.bar("Placing rows" if len(rest) else None, len(rest)) as advance:
        for start in range(0, len(rest), _ROWS_AT_ONCE):  # All at once would copy the table.
            block = rest[start : start + _ROWS_AT_ONCE]
            points[block], leaves = internals.placed_with_leaves(
                model, stream.rows_of(features, block)
            )
            if on_leaves is not None and leaves is not None:
                on_leaves(block, leaves)
            advance(len(block))
    return points


def fit_forest(
    data: Dataset, policy: Policy, n_trees: int | None, per_split: int | None
) -> tuple[ForestKernel, Table]:
    """Return the forest that `rf-phate` would grow, and the rows that it learnt from."""
    data.require_one_target("paths")
    rows = data.sample(policy.most_rows("rf-phate"), policy.seed)
    features, labels, groups = data.take(rows)
    forest = ForestKernel(
        n_trees or "auto",
        max_features=per_split or "auto",
        task=data.require_target("paths").given_task,
        n_jobs=policy.n_jobs,
        random_state=policy.seed,
    )
    table = TrainingTable(features, text=data.text)
    table.weights = data.weights_of(rows)
    return forest.fit(table, labels, groups), features
