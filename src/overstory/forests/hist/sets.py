"""Turn a tree's cuts in its own order of levels into sets of the matrix's codes.

A set lists the levels of the lighter child. So a level that the tree's bag lacks goes to the
heavier child, and so does one that training never saw.
"""

from typing import NamedTuple

import numpy as np

from overstory.forests.flat import LEAF
from overstory.forests.hist.binning import Binned
from overstory.forests.hist.growing import Tree
from overstory.forests.hist.levels import Levels
from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array

#: A set may list this many levels, and so many more for each row that its child holds. A longer one
#: keeps only the levels of those rows, so that sets grow with the rows and not rows times levels.
_MOST_LISTED = 64
_MOST_LISTED_A_ROW = 8


class Sets(NamedTuple):
    """Each node's number of codes, and all the codes. If `shortened`, rows out of the tree's bag
    may no longer reach the leaves that they reached while it grew.
    """

    sizes: Array
    codes: Array
    shortened: bool


def as_sets(
    tree: Tree, binned: Binned, levels: Levels, order: Array, counts: Array
) -> tuple[Tree, Sets]:
    """Return the tree with the child that each set lists on the right, and the sets."""
    nodes = np.flatnonzero((tree.feature != LEAF) & (binned.rank_starts[tree.feature] >= 0))
    parents, first_leaves, last_leaves = np.empty((3, len(tree.feature)), np.int64)
    lows, highs = np.empty((2, len(nodes)), np.int64)
    _spans(tree, nodes, parents, first_leaves, last_leaves, lows, highs)
    starts = binned.rank_starts[tree.feature[nodes]]
    n_bins = binned.n_bins[tree.feature[nodes]]
    seen_before = np.append(0, (binned.ranks < np.repeat(*[np.diff(levels.starts)] * 2)).cumsum())
    highs = np.minimum(highs, seen_before[starts + n_bins] - seen_before[starts])
    sizes = np.maximum(highs - lows, 0)

    listed = tree.children[nodes, 1 - tree.missing_child[nodes]]
    rows = np.flatnonzero(counts)
    rows_before = np.append(0, np.bincount(tree.leaves[rows]).cumsum())
    first_rows = rows_before[first_leaves[listed]]
    n_rows = rows_before[last_leaves[listed] + 1] - first_rows
    too_long = sizes > _MOST_LISTED + _MOST_LISTED_A_ROW * n_rows
    sizes[too_long] = 0
    owners = np.repeat(nodes, sizes)
    members = order[_ranges(starts + lows, sizes)]
    if too_long.any():
        rows = rows[np.argsort(tree.leaves[rows])]
        for column in np.unique(tree.feature[nodes[too_long]]):
            chosen = too_long & (tree.feature[nodes] == column)
            held = rows[_ranges(first_rows[chosen], n_rows[chosen])]
            owners = np.append(owners, np.repeat(nodes[chosen], n_rows[chosen]))
            members = np.append(members, binned.rank_starts[column] + binned.bins_of(column)[held])
    # Within a column, the levels are numbered in the order of their codes.
    keys = np.sort(owners * len(order) + members)
    owners, members = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(order))

    swapped = nodes[tree.missing_child[nodes] == 1]
    tree.children[swapped] = tree.children[swapped, ::-1]
    tree.missing_child[nodes] = 0
    # An empty set leaves the threshold to decide, and this one sends every level to the left.
    tree.threshold[nodes] = np.inf
    set_sizes = np.bincount(owners, minlength=len(tree.feature))
    return tree, Sets(set_sizes, levels.codes[members], bool(too_long.any()))


def _ranges(starts: Array, sizes: Array) -> Array:
    """Return `sizes[i]` consecutive numbers from each `starts[i]`, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


@compiled
def _spans(
    tree: Tree,
    nodes: Array,
    parents: Array,
    first_leaves: Array,
    last_leaves: Array,
    lows: Array,
    highs: Array,
) -> None:
    """Find every node's leaves, and the ranks that can reach the listed child of each of `nodes`.

    Those ranks are from `lows` to just under `highs`. A threshold is the last rank on the left.
    """
    n_leaves = 0
    for node in range(len(parents)):
        first_leaves[node] = n_leaves
        n_leaves += tree.feature[node] == LEAF
    for node in range(len(parents) - 1, -1, -1):
        if tree.feature[node] == LEAF:
            last_leaves[node] = first_leaves[node]
        else:
            last_leaves[node] = last_leaves[tree.children[node, 1]]
            parents[tree.children[node, 0]] = parents[tree.children[node, 1]] = node
    for at in range(len(nodes)):
        low, high = 0.0, 2.0**31
        child = np.int64(tree.children[nodes[at], 1 - tree.missing_child[nodes[at]]])
        while child:
            parent = parents[child]
            if tree.feature[parent] == tree.feature[nodes[at]]:
                if child == tree.children[parent, 0]:
                    high = min(high, tree.threshold[parent] + 1.0)
                else:
                    low = max(low, min(tree.threshold[parent] + 1.0, 2.0**31))
            child = parent
        lows[at], highs[at] = low, high
