"""Draw the bags and grow the trees of a whole forest, on threads or on a cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from overstory.distributed import workers
from overstory.forests.flat import FlatForest, find_leaves, join
from overstory.forests.hist.bags import draw_bag
from overstory.forests.hist.binning import Binned, bin_columns
from overstory.forests.hist.growing import Grower, Tree
from overstory.forests.hist.levels import Levels, levels_of, order_levels
from overstory.forests.hist.sets import Sets, as_sets
from overstory.forests.hist.splitting import ENTROPY_SCALE, TreeTask, entropy_table
from overstory.runtime import parallel
from overstory.store.records import stored
from overstory.support.arrays import Array, Matrix, Sparse

#: A numeric target's tails are strata of their own, so that every sample holds some of each.
_STRATA = (0.001, 0.01, 0.1, 0.9, 0.99, 0.999)
#: A table of up to this many rows is never sampled.
_MOST_ROWS_UNSAMPLED = 2000
#: In a longer one, a large node's split is chosen from between this many rows and twice as many.
_SAMPLE_SIZE = 256
#: A task grows trees on about this many rows in all. Ctrl-C waits for it.
_ROWS_A_TASK = 40_000
_TASKS_ON_A_CLUSTER = 20
#: From this many classes, trial trees choose the penalty for dividing one. It doubles, at most so
#: many times, while each doubling leaves no more than this share of the leaves.
_FEWEST_CLASSES_TRIED = 16
_MOST_DOUBLINGS = 4
_MOST_LEAVES_LEFT = 0.95
#: Once the doublings have left only this share in all, classes are being set apart one at a time.
#: A doubling then needs only to add no leaves, and a sample has this many rows for each class.
_LEAVES_LEFT_IF_APART = 0.8
_ROWS_A_CLASS_IF_APART = 16
#: A trial grows two trees, or one on a table of more rows than this.
_MOST_ROWS_TRIED_TWICE = 10_000


@stored("ForestSettings", "n_trees per_split smallest_split", in_files=False)
@dataclass(frozen=True)
class Settings:
    n_trees: int
    per_split: int
    smallest_split: int


@stored("Grown", "flat leaf_values losses leaves counts", in_files=False)
@dataclass(frozen=True)
class Grown:
    """`leaf_values` has each leaf's shares of the classes, or its mean. `losses` is by node.

    `leaves` and `counts` are rows x trees: each row's leaf, and how often the tree drew it.
    """

    flat: FlatForest
    leaf_values: Sparse
    losses: Array
    leaves: Array
    counts: Array


def grow_forest(
    X: Matrix,
    y: Array,
    n_classes: int | None,
    units: Array,
    settings: Settings,
    seed: int,
    *,
    categorical: Array | None = None,
    weights: Array | None = None,
) -> Grown:
    """Return a random forest for `y`, which holds numbers, or positions among `n_classes`.

    A bag draws `units` with replacement, and holds all the rows of those that it draws. They are
    numbered from 0, and a row of unit -1 is never drawn. Each tree has its own seed.

    `categorical` marks the columns that hold categories' codes, which are split as sets.
    `weights` are positive, one for each row, and scale the counts of the rows that a bag holds.
    """
    if n_classes is None:
        labels = np.searchsorted(np.quantile(y[units >= 0], _STRATA), y)
    else:
        labels = y.astype(np.int64)
    by_entropy = n_classes is not None and n_classes > 2
    # A sample would lack most of a sparse column's few entries.
    use_samples = len(y) > _MOST_ROWS_UNSAMPLED and isinstance(X, np.ndarray)
    penalty = _penalty(labels, units, weights) if by_entropy else 0
    task = TreeTask(
        labels=labels,
        y=y.astype(float),
        xlogx=entropy_table(2 * len(y) if by_entropy else 0, penalty),
        weight_limit=2 * len(y),
        penalty=penalty,
        classify=n_classes is not None,
        by_entropy=by_entropy,
        per_split=settings.per_split,
        smallest_split=settings.smallest_split,
        sample_size=_SAMPLE_SIZE if use_samples else len(y),
    )
    seeds = np.random.SeedSequence(seed).generate_state(settings.n_trees, np.uint64)
    binned = bin_columns(X)
    if (levels := levels_of(binned, categorical, units)) is not None:
        binned.rank_starts[levels.columns] = levels.starts[:-1]
    grow = partial(_grow_trees, binned, levels, units, weights)
    if (n_classes or 0) >= _FEWEST_CLASSES_TRIED:
        task = _with_best_penalty(task, grow, seeds[: 1 + (len(y) <= _MOST_ROWS_TRIED_TWICE)])
    work = partial(grow, task)
    title = f"Growing {len(seeds):,} trees"
    if workers.is_spreading():
        parts = workers.map_tasks(
            work, np.array_split(seeds, min(len(seeds), _TASKS_ON_A_CLUSTER)), title
        )
    else:
        size = int(np.clip(_ROWS_A_TASK // len(y), 1, max(len(seeds) // 16, 1)))
        parts = parallel.over_blocks(lambda block: work(seeds[block]), len(seeds), size, title)
    trees, counts, sets = zip(*(grown for part in parts for grown in part), strict=True)
    grown = _joined(trees, counts, n_classes or 1)
    return grown if levels is None else _with_sets(grown, sets, X)


def _penalty(labels: Array, units: Array, weights: Array | None) -> int:
    """Return the cost of dividing a class: what it takes to name one, for a row of usual weight."""
    nats = np.log(np.count_nonzero(np.bincount(labels[units >= 0])))
    if weights is not None:
        nats *= draw_bag(units, weights, 0).sum() / draw_bag(units, None, 0).sum()
    return int(nats * ENTROPY_SCALE)


def _with_best_penalty(task: TreeTask, grow: Callable[..., list], seeds: Array) -> TreeTask:
    """Return the task with a penalty that lets its trees tell the classes apart in few leaves.

    A high one suits classes that can be set apart one at a time, and ruins those that overlap in
    every column. The size of a tree tells which is the case, with no look at an out-of-bag score.
    """

    def count_leaves(tried: TreeTask) -> int:
        parts = parallel.over_blocks(lambda block: grow(tried, seeds[block]), len(seeds), 1)
        return sum(len(tree.ends) for part in parts for tree, _, _ in part)

    n_leaves = count_leaves(task)
    if_apart = _LEAVES_LEFT_IF_APART * n_leaves
    for _ in range(_MOST_DOUBLINGS):
        penalty = 2 * task.penalty
        higher = task._replace(penalty=penalty, xlogx=entropy_table(task.weight_limit, penalty))
        n_left = count_leaves(higher)
        if n_left > n_leaves * (1 if n_leaves <= if_apart else _MOST_LEAVES_LEFT):
            break
        task, n_leaves = higher, n_left
    if n_leaves > if_apart:
        return task
    sample_size = _ROWS_A_CLASS_IF_APART * int(task.labels.max() + 1)
    return task._replace(sample_size=max(task.sample_size, sample_size))


def _grow_trees(
    binned: Binned,
    levels: Levels | None,
    units: Array,
    weights: Array | None,
    task: TreeTask,
    seeds: Array,
) -> list[tuple[Tree, Array, Sets | None]]:
    """Return a tree for each seed, with how often its bag holds each row, and its sets."""
    grower = Grower(binned, task)
    n_classes = task.labels.max() + 1 if task.by_entropy else 0
    grown: list[tuple[Tree, Array, Sets | None]] = []
    for seed in seeds:
        counts = draw_bag(units, weights, seed)
        # Weights, or large groups drawn several times, can make a bag outgrow the entropy table.
        if task.by_entropy and (weight := int(counts.sum())) >= task.weight_limit:
            xlogx = entropy_table(2 * weight, task.penalty)
            task = task._replace(xlogx=xlogx, weight_limit=2 * weight)
        if levels is None:
            grown.append((grower.grow(task, counts, binned.ranks, seed), counts, None))
        else:
            order, ranks = order_levels(binned, levels, task.y, n_classes, counts, seed)
            tree = grower.grow(task, counts, ranks, seed)
            tree, sets = as_sets(tree, binned._replace(ranks=ranks), levels, order, counts)
            grown.append((tree, counts, sets))
    return grown


def _with_sets(grown: Grown, sets: tuple[Sets, ...], X: Matrix) -> Grown:
    """Return the forest with its trees' sets."""
    codes = np.concatenate([tree.codes for tree in sets])
    if not len(codes):
        return grown
    starts = np.concatenate([[0], *(tree.sizes for tree in sets)]).cumsum(dtype=np.int32)
    flat = grown.flat._replace(set_starts=starts, set_codes=codes)
    if len(stale := np.flatnonzero([tree.shortened for tree in sets])):
        grown.leaves[:, stale] = find_leaves(flat._replace(roots=flat.roots[stale]), X)
    return replace(grown, flat=flat)


def _joined(trees: tuple[Tree, ...], counts: tuple[Array, ...], n_outputs: int) -> Grown:
    """Return the trees as one forest, with their nodes and leaves numbered across it."""
    flat = join(
        np.array([len(tree.feature) for tree in trees]),
        np.concatenate([tree.children for tree in trees]),
        np.concatenate([tree.feature for tree in trees]),
        np.concatenate([tree.threshold for tree in trees]),
        np.concatenate([tree.missing_child for tree in trees]),
    )
    losses = np.concatenate([tree.loss for tree in trees])
    ends = np.concatenate([tree.ends for tree in trees])
    outputs = np.concatenate([tree.outputs for tree in trees])
    values = np.concatenate([tree.values for tree in trees])
    n_leaves = np.array([len(tree.ends) for tree in trees])
    n_values = np.array([len(tree.values) for tree in trees])
    starts = np.concatenate([[0], ends + np.repeat(n_values.cumsum() - n_values, n_leaves)])
    leaf_values = sparse.csr_array(
        (values, outputs, starts.astype(np.int32)), (len(ends), n_outputs)
    )
    leaves = _side_by_side(tuple(tree.leaves for tree in trees))
    leaves += (n_leaves.cumsum() - n_leaves).astype(np.int32)
    return Grown(flat, leaf_values, losses, leaves, _side_by_side(counts))


def _side_by_side(columns: tuple[Array, ...]) -> Array:
    """Return `np.column_stack(columns)`, transposed a block at a time to stay in cache."""
    stacked = np.array(columns)
    out = np.empty(stacked.shape[::-1], stacked.dtype)
    parallel.over_blocks(lambda rows: np.copyto(out[rows], stacked[:, rows].T), len(out), 2048)
    return out
