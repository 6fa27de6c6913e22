"""Fit a map or a forest on as many rows as are worth it, and place the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from overstory.errors import silenced
from overstory.kernels.forest import ForestKernel
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.registry import METHODS, make
from overstory.reports.map_result import MapResult
from overstory.reports.memorising import warn_of_memorising
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array, Table
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.groups import grouped, groups_of
from overstory.tables.sampling import enough_held_out, hold_out
from overstory.tables.targets.base import Target, Verdicts
from overstory.tables.targets.reading import read_target
from overstory.tables.training import TrainingTable
from overstory.workflow.dataset import Dataset

_ROWS_AT_ONCE = 98_304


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


def make_model(method: str, data: Dataset, policy: Policy, **settings: Any) -> MapEstimator:
    """Return a method's estimator for a table. A setting that is None takes its default."""
    target = data.require_target(method) if METHODS[method].supervised else data.target
    settings["scale"] = settings.get("scale") or data.default_scale(settings.get("metric"))
    return make(
        method,
        task=target and target.task,
        n_jobs=policy.n_jobs,
        random_state=policy.seed,
        **settings,
    )


def fit_map(
    model: MapEstimator, data: Dataset, sample: int | None = None, judge: bool = False
) -> MapResult:
    """Fit on at most `sample` rows, and place the rest. Some are held out if the map memorises.

    With `judge`, the forest judges the rest while it places them, which saves finding leaves twice.
    """
    seed = internals.sampling_seed(model)
    rows = data.sample(sample or internals.row_limit(model), seed)
    if is_sample := len(rows) < data.n_total:
        progress.notice(
            f"Fitting on a random {len(rows):,} of the {data.n_total:,} rows. To change: --sample."
        )
    if len(rows) < data.n_rows:  # The sample and the search for copies then type columns alike.
        data = replace(data, features=settled(data.features))
    features, labels, groups = data.take(rows)
    table = TrainingTable(features)
    held_out = np.ones(data.n_rows, bool)
    held_out[rows] = False
    target = _with_groups(data, table)
    sample_target = None if target is None else _of_rows(target, rows)
    needs_held_out = internals.memorises(model) and not enough_held_out(
        data.n_total - len(rows), data.n_total
    )
    if sample_target is not None and needs_held_out:
        assert labels is not None
        held_out[rows] = hold_out(sample_target, seed)
        labels = labels.mask(held_out[rows])
    model.fit(table, labels, groups)
    sample_positions = data.in_input(rows) if is_sample else None
    internals.keep_context(model, sample_target, sample_positions, data.reading)
    forest = internals.fit_info(model).forest
    verdicts = None
    watch = None
    if judge and target and forest and forest.verdicts:
        verdicts = Verdicts.blank(data.n_rows)
        truth = forest.truth_of(target)

        def watch(placed_rows: Array, leaves: Array) -> None:
            with parallel.threads(model.n_jobs):
                verdicts.put(placed_rows, forest.judge(leaves, truth[placed_rows]))

    points = place_rest(model, data.features, rows, watch)
    matrix = table.matrix_of(model.schema_) if len(rows) == data.n_rows else None
    result = MapResult(
        model, data.features, data.columns, points, target, held_out, rows, verdicts, matrix=matrix
    )
    warn_of_memorising(result)
    return result


def _with_groups(data: Dataset, sample: TrainingTable) -> Target | None:
    """Return the target of all the rows, with their groups and their exact copies."""
    if data.target is None:
        return None
    if sample.as_given is data.features:
        return grouped(data.target, sample, data.groups)
    # Copies are sought beyond the sample too. The fit will say which columns are left out.
    with silenced():
        return grouped(data.target, TrainingTable(data.features), data.groups)


def _of_rows(target: Target, rows: Array) -> Target:
    if len(rows) == len(target.labelled):
        return target
    own = read_target(target.as_column().iloc[rows], len(rows), target.task)
    return replace(own, groups=groups_of(target.groups, rows))


def place_rest(
    model: MapEstimator,
    features: Table,
    fitted: Array,
    watch: Callable[[Array, Array], None] | None = None,
) -> Array:
    """Return the points of all the rows, of which the model learnt from those at `fitted`."""
    points = np.empty((features.shape[0], model.embedding_.shape[1]))
    points[fitted] = model.embedding_
    rest = np.delete(np.arange(len(points)), fitted)
    with progress.bar("Placing rows" if len(rest) else None, len(rest)) as advance:
        for start in range(0, len(rest), _ROWS_AT_ONCE):  # all at once would copy the table
            some = rest[start : start + _ROWS_AT_ONCE]
            points[some], leaves = internals.placed_with_leaves(
                model, stream.rows_of(features, some)
            )
            if watch is not None and leaves is not None:
                watch(some, leaves)
            advance(len(some))
    return points


def fit_forest(
    data: Dataset, policy: Policy, n_trees: int | None, per_split: int | None
) -> tuple[ForestKernel, Table]:
    """Return the forest that `rf-phate` would grow, and the rows that it learnt from."""
    features, labels, groups = data.take(data.sample(policy.most_rows("rf-phate"), policy.seed))
    forest = ForestKernel(
        n_trees or "auto",
        max_features=per_split or "auto",
        task=data.require_target("paths").task,
        n_jobs=policy.n_jobs,
        random_state=policy.seed,
    )
    return forest.fit(features, labels, groups), features
