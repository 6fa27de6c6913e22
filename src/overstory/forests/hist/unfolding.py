"""Write a tree's sets as thresholds, which are all that scikit-learn's trees have.

A set parts the codes into runs, which lead to its two children in turn. A search on thresholds
finds a code's run, so several branches lead to one child. In a true tree, each needs a copy of it.
"""

from typing import NamedTuple

import numpy as np

from overstory.support.arrays import Array

#: What scikit-learn has for a leaf's children.
NO_CHILD = -1


class Branches(NamedTuple):
    """Nodes from the root, 0. Each stands for the node `source` of the tree that has sets.

    `sums` are what a node holds, such as its weight. `portions` are how much of each child's sums
    belongs to the branch that leads to it: the runs that lead to a child share it equally.
    """

    source: Array
    children: Array
    threshold: Array
    sums: Array
    portions: Array


def without_sets(tree: Branches, sizes: Array, codes: Array) -> Branches:
    """Return a tree with a search in place of each set, and its subtrees shared.

    Node i's set is the next `sizes[i]` of the `codes`.
    """
    _, children, threshold, sums, _ = tree
    n_nodes = len(children)
    owners = np.repeat(np.arange(n_nodes), sizes)
    opens = (np.diff(owners, prepend=-1) != 0) | (np.diff(codes, prepend=0) != 1)
    bounds = np.column_stack([codes[opens] - 0.5, codes[np.roll(opens, -1)] + 0.5]).ravel()
    nodes, n_listed = np.unique(owners[opens], return_counts=True)
    size = n_nodes + len(bounds) - len(nodes)
    out = Branches(
        np.resize(np.arange(n_nodes), size),
        np.resize(children, (size, 2)),
        np.resize(threshold, size),
        np.resize(sums, (size, sums.shape[1])),
        np.ones((size, 2)),
    )
    # A search has the bounds from `low` to just under `high`, and so the runs from `low` to `high`.
    # Its set's first bound is even, and the even runs lead to the left child.
    n_runs = np.column_stack([n_listed + 1, n_listed])
    searches, sets = nodes, np.arange(len(nodes))
    high = 2 * n_listed.cumsum()
    low = high - 2 * n_listed
    while len(searches):
        middle = (low + high) // 2
        odd = (high + 1) // 2 - low // 2
        parts = np.column_stack([high + 1 - low - odd, odd]) / n_runs[sets]
        out.source[searches] = nodes[sets]
        out.threshold[searches] = bounds[middle]
        out.sums[searches] = (parts[:, :, None] * sums[children[nodes[sets]]]).sum(axis=1)
        low = np.column_stack([low, middle + 1]).ravel()
        high = np.column_stack([middle, high]).ravel()
        sets = np.repeat(sets, 2)
        goes_on = low < high
        targets = np.where(goes_on, n_nodes + goes_on.cumsum() - 1, children[nodes[sets], low % 2])
        out.children[searches] = targets.reshape(-1, 2)
        out.portions[searches] = np.where(goes_on, 1, 1 / n_runs[sets, low % 2]).reshape(-1, 2)
        n_nodes += goes_on.sum()
        searches, sets, low, high = targets[goes_on], sets[goes_on], low[goes_on], high[goes_on]
    return out


def measure(branches: Branches) -> tuple[int, float]:
    """Return the depth, and how many nodes there would be if no subtree were shared."""
    nodes, ways = np.zeros(1, int), np.ones(1)
    depth, size = -1, 0.0
    while len(nodes):
        depth += 1
        size += ways.sum()
        splits = branches.children[nodes, 0] != NO_CHILD
        nodes, same = np.unique(branches.children[nodes[splits]].ravel(), return_inverse=True)
        ways = np.minimum(np.bincount(same, np.repeat(ways[splits], 2)), 1e18)
    return depth, size


def unfolded(branches: Branches) -> Branches:
    """Return the same tree with a copy of each subtree for every branch that leads to it."""
    by_depth, scales = [np.zeros(1, int)], [np.ones(1)]
    while (splits := branches.children[by_depth[-1], 0] != NO_CHILD).any():
        parents = by_depth[-1][splits]
        by_depth.append(branches.children[parents].ravel())
        scales.append((scales[-1][splits, None] * branches.portions[parents]).ravel())
    nodes = np.concatenate(by_depth)
    children = branches.children[nodes]
    children[children[:, 0] != NO_CHILD] = np.arange(1, len(nodes)).reshape(-1, 2)
    sums = branches.sums[nodes] * np.concatenate(scales)[:, None]
    return Branches(
        branches.source[nodes], children, branches.threshold[nodes], sums, np.ones(children.shape)
    )
