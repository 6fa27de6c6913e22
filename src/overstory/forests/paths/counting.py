"""Count the paths through a forest, a rank at a time, without ever listing one.

`flows` is the weight of the paths through each node: `Ensemble.sum_up` of the leaves' weights.
Features are counted by their positions in `Ensemble.variables`, so a text is one.
"""

import numpy as np
import pandas as pd

from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import LEAF
from overstory.support.arrays import Array


def count_links(ensemble: Ensemble, flows: Array, max_rank: int | None) -> pd.DataFrame:
    """Return rank, source, target and count, with features by position and a leaf as `LEAF`."""
    feature = ensemble.node_variables
    width = len(ensemble.variables.names) + 1
    ranks = [*ensemble.nodes_by_depth, np.empty(0, int)]
    ended = 0
    parts = []
    last = max(sum(flows[nodes].any() for nodes in ensemble.nodes_by_depth) - 1, 1)
    for rank in range(1, min(last, max_rank or last) + 1):
        nodes, below = ranks[rank - 1 : rank + 1]
        splitting = feature[nodes] != LEAF
        # A path that has ended stays at the leaf, whose link with itself has the key 0.
        ended += flows[nodes[~splitting]].sum()
        keys = np.repeat(feature[nodes[splitting]] + 1, 2).astype(int) * width + feature[below] + 1
        codes, keys = pd.factorize(np.append(keys, 0))
        counts = np.bincount(codes, np.append(flows[below], ended)).astype(int)
        parts.append((np.full(len(keys), rank), keys // width - 1, keys % width - 1, counts))
    links = pd.DataFrame(np.hstack(parts).T, columns=["rank", "source", "target", "count"])
    links = links[links["count"] > 0]
    return links.sort_values(
        ["rank", "count", "source", "target"],
        ascending=[True, False, True, True],
        ignore_index=True,
    )


def count_chains(
    ensemble: Ensemble, flows: Array, length: int, ordered: bool, max_rank: int | None
) -> pd.DataFrame:
    """Return each run of splits on `length` different features, each a child of the one before.

    Columns 0, 1, ... hold the features. `count` is the flow through the run's last split, and
    `places` is how many such runs the trees hold. `gain` sums, over those, the share of all the
    gain that the run's weakest split has.
    """
    feature = ensemble.node_variables
    # A node's trail is the features of the last `length` splits on the way down to it.
    trails = np.full((len(ensemble.flat.roots), length), LEAF)
    gains = np.zeros(trails.shape)
    runs = []
    weights = []
    weakest = []
    for nodes in ensemble.nodes_by_depth[:max_rank]:
        splitting = feature[nodes] != LEAF
        nodes = nodes[splitting]
        trails = trails[splitting]
        trails = np.column_stack([trails[:, 1:], feature[nodes]])
        gains = np.column_stack([gains[splitting, 1:], ensemble.gains[nodes]])
        in_order = np.sort(trails, axis=1)
        is_chain = (trails[:, 0] != LEAF) & np.diff(in_order).all(axis=1) & (flows[nodes] > 0)
        runs.append((trails if ordered else in_order)[is_chain])
        weights.append(flows[nodes[is_chain]])
        weakest.append(gains[is_chain].min(axis=1) / (ensemble.gains.sum() or 1))
        trails = np.repeat(trails, 2, axis=0)
        gains = np.repeat(gains, 2, axis=0)
    chains = pd.DataFrame(np.concatenate(runs)).assign(
        count=np.concatenate(weights), places=1, gain=np.concatenate(weakest)
    )
    return chains.groupby(list(range(length)), as_index=False).sum()


def cuts(ensemble: Ensemble, nodes: Array, feature: int) -> tuple[Array, Array]:
    """Return, for each cut on a matrix column, its split's position in `nodes`, and its value."""
    flat = ensemble.flat
    owners = np.arange(len(nodes))
    thresholds = flat.threshold[nodes]
    if ensemble.features[feature].kind == "category":
        thresholds = np.floor(thresholds)
    starts = flat.set_starts
    if len(starts) and (starts[nodes + 1] > starts[nodes]).any():
        sets = [flat.set_codes[starts[node] : starts[node + 1]] for node in nodes]
        owners = np.repeat(owners, [len(codes) for codes in sets])
        thresholds = np.concatenate(sets)
    # An infinite threshold parts the missing values from all the values.
    return owners, np.where(np.isfinite(thresholds), thresholds, np.nan)


def link_nodes(ensemble: Ensemble, rank: int, source: int, target: int) -> Array:
    """Return the nodes at which a link arrives."""
    if rank >= len(ensemble.nodes_by_depth):
        return np.empty(0, int)
    feature = ensemble.node_variables
    (nodes, below) = ensemble.nodes_by_depth[rank - 1 : rank + 1]
    sources = np.repeat(feature[nodes[feature[nodes] != LEAF]], 2)
    return below[(sources == source) & (feature[below] == target)]


def leaves_below(ensemble: Ensemble, nodes: Array) -> Array:
    """Return a mask of the leaves that are at or below any of `nodes`."""
    reached = np.zeros(len(ensemble.flat.feature), bool)
    reached[nodes] = True
    for above, below in zip(ensemble.nodes_by_depth, ensemble.nodes_by_depth[1:], strict=False):
        reached[below] |= np.repeat(reached[above[ensemble.flat.feature[above] != LEAF]], 2)
    return reached[ensemble.leaf_nodes]


def interaction_strengths(ensemble: Ensemble, flows: Array, chosen: Array) -> Array:
    """Return what a feature's splits gain, beyond their usual, when another's lies above them.

    Only a path's first split on the feature counts, since later ones refine it. The usual gain is
    the mean over the nodes of the same rank at which it could have come first. The result is a
    share of all the gain, for both orders together. Counting splits, as Breiman and Cutler did,
    takes two strong features for a pair even when their effects only add.
    """
    feature = ensemble.node_variables
    size = len(chosen)
    gains = ensemble.gains * (flows > 0)
    excess = np.zeros((size, size))
    above = np.zeros((len(ensemble.flat.roots), size), bool)
    for nodes in ensemble.nodes_by_depth[:-1]:
        splitting = feature[nodes] != LEAF
        nodes = nodes[splitting]
        above = above[splitting]
        splits_on = feature[nodes, None] == chosen
        unused = ~above & (flows[nodes, None] > 0)
        gained = (splits_on & unused) * gains[nodes, None]
        usual = gained.sum(axis=0) / np.maximum(unused.sum(axis=0), 1)
        excess += above.T @ (gained - unused * usual)
        above = np.repeat(above | splits_on, 2, axis=0)
    strengths = (excess + excess.T) / (gains.sum() or 1)
    np.fill_diagonal(strengths, np.nan)
    return strengths
