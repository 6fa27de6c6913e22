"""The top of a forest as the page holds it, so that the page can count paths for any rows.

A path's *end* is its last node within the ranks held, together with the class of its leaf. Each end
has a number of paths, and each row has an end in each tree.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import warn
from overstory.explorer.page import narrowest
from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import LEAF
from overstory.forests.paths import counting, effects
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.sampling import subsample_rows

RANKS = 6
#: Each rank can double what the page holds of every tree.
_MOST_RANKS = 10
MOST_ROUTES = 8_000_000
_CURVE_FEATURES = 60
#: With few features more rows get curves, so that a selection is likely to have some of them.
_FEWEST_CURVE_ROWS, _MOST_CURVE_ROWS = 80, 160
_MOST_CURVES = _CURVE_FEATURES * _FEWEST_CURVE_ROWS
#: The page has room for so many classes of each curve, and for more if there are fewer curves.
_CURVE_CLASSES = 12


class FlowView(NamedTuple):
    """How the paths are first shown, as the options of `overstory paths` say."""

    ranks: int | None = None
    min_share: float = 0.0
    by_class: bool = False
    by_rows: bool = False


def describe_forest(
    ensemble: Ensemble,
    features: pd.DataFrame | Matrix,
    rows: Array,
    positions: dict[str, int],
    secret: dict[int, str],
    hide_target: bool,
    view: FlowView,
) -> dict[str, Any]:
    """Return the forest's part of the payload.

    `rows` are those of `features` that the page has, and `positions` has its columns' indices.
    `secret` has the features whose values must stay out, and the names to show for them.
    """
    if (n_ranks := max(RANKS, view.ranks or 0)) > _MOST_RANKS:
        warn(f"A page holds only {_MOST_RANKS} ranks. For more, write a picture or a table.")
    flat = ensemble.flat
    ranks = ensemble.nodes_by_depth[: min(n_ranks, _MOST_RANKS)]
    nodes = np.concatenate(ranks)
    last_nodes, trees = _last_nodes(ensemble, nodes, len(ranks))
    class_names = [] if hide_target else ensemble.class_names
    n_classes = len(class_names)
    classes = ensemble.leaf_classes if n_classes else np.full(len(trees), -1)
    # Leaves with one tree, last node and class share a key, and so an end. Ends sort by tree.
    keys = (trees * len(nodes) + last_nodes) * (n_classes + 1) + classes + 1
    _, first_leaves, ends, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    tree_starts = np.searchsorted(trees[first_leaves], np.arange(len(flat.roots)))
    end_in_tree = narrowest(ends - tree_starts[trees])

    routed = subsample_rows(len(rows), max(MOST_ROUTES // len(flat.roots), 100))
    matrix = ensemble.encode(stream.rows_of(features, rows[routed]))
    node_paths = ensemble.sum_up(np.ones(len(trees), int))[nodes]
    # A text's first feature stands for all of its others.
    splits_on = np.append(ensemble.variables.firsts, LEAF)[ensemble.node_variables[nodes]]
    # Adding 1 puts the leaves, whose feature is -1, in a first bin that is then dropped.
    flows = np.bincount(splits_on + 1, node_paths, len(ensemble.features) + 1)[1:]
    columns = [
        positions.get(name, positions.get(name.replace("_", " "), -1)) for name in ensemble.names
    ]
    texts = {at for at, feature in enumerate(ensemble.features) if feature.kind == "text"}
    no_values = texts | set(secret)
    busiest = [at for at in np.argsort(-flows, kind="stable") if flows[at] and at not in no_values]
    curved = [] if hide_target else busiest[:_CURVE_FEATURES]
    n_curve_rows, has_every_class = _room_for_curves(len(curved), n_classes)
    curves = {at: _curves(ensemble, matrix, at, n_curve_rows, has_every_class) for at in curved}
    worded = set() if hide_target else texts - set(secret)
    used = np.flatnonzero(flows).tolist()
    return {
        "features": [
            {
                "name": secret.get(at, ensemble.names[at]),
                "kind": ensemble.features[at].kind,
                "column": columns[at],
                "cuts": None if at in no_values else _cuts(ensemble, nodes, at),
                "curves": curves.get(at),
                **({"words": _words(ensemble, at)} if at in worded else {}),
            }
            for at in used
        ],
        "classes": class_names,
        "view": {
            "ranks": view.ranks,
            "least": view.min_share,
            "byClass": view.by_class,
            "byRows": view.by_rows,
        },
        "boosted": ensemble.boosted,
        "rankSizes": [len(rank) for rank in ranks],
        "nodeFeature": narrowest(pd.Index(used).get_indexer(splits_on)),
        "endNode": narrowest(last_nodes[first_leaves]),
        "endClass": narrowest(classes[first_leaves]),
        "endPaths": narrowest(counts),
        "firstEnd": narrowest(tree_starts),
        "routed": narrowest(routed),
        "routes": np.concatenate([end_in_tree[leaves] for leaves in ensemble.leaves(matrix)]),
        "curveRows": narrowest(routed[effects.dense_sample(ensemble, matrix, n_curve_rows)[0]]),
    }


def _last_nodes(ensemble: Ensemble, nodes: Array, n_ranks: int) -> tuple[Array, Array]:
    """Return, for each leaf, the position in `nodes` of the last on its path, and its tree."""
    flat = ensemble.flat
    last, trees = np.full((2, len(flat.feature)), -1)
    last[nodes] = np.arange(len(nodes))
    trees[flat.roots] = np.arange(len(flat.roots))
    for rank, (above, below) in enumerate(pairwise(ensemble.nodes_by_depth), start=2):
        parents = np.repeat(above[flat.feature[above] != LEAF], 2)
        trees[below] = trees[parents]
        if rank > n_ranks:
            last[below] = last[parents]
    return last[ensemble.leaf_nodes], trees[ensemble.leaf_nodes]


def _words(ensemble: Ensemble, at: int) -> list[dict[str, Any]]:
    """Return a text's words and their weights, for each class or end that they push towards."""
    lists: dict[str, list[tuple[str, float]]] = {}
    for column, word, towards, weight in ensemble.words:
        if column == ensemble.features[at].name:
            lists.setdefault(towards, []).append((word, round(weight, 4)))
    return [{"towards": towards, "words": words} for towards, words in lists.items()]


def _cuts(ensemble: Ensemble, nodes: Array, at: int) -> dict[str, Any]:
    """Return where the splits on a feature cut.

    Cut i belongs to the node at position `node[i]` in `nodes`. `code[i]` is its position among the
    distinct cuts, which are in `levels` for a category and in `values` otherwise.
    """
    splits = np.flatnonzero(ensemble.flat.feature[nodes] == at)
    owners, cuts = counting.cuts(ensemble, nodes[splits], at)
    distinct, codes = np.unique(cuts, return_inverse=True)
    return {
        "node": narrowest(splits[owners]),
        "code": narrowest(codes),
        **_axis(ensemble, at, distinct),
    }


def _axis(ensemble: Ensemble, at: int, values: Array) -> dict[str, Any]:
    """Return a feature's encoded values as levels, or as numbers in the table's units."""
    feature = ensemble.features[at]
    shown = feature.shown(values)
    if feature.kind == "category":
        return {"levels": ["missing" if pd.isna(level) else str(level) for level in shown]}
    numbers = feature.in_units(values)
    return {"values": narrowest(numbers * (86_400_000 if feature.kind == "date" else 1))}


def _room_for_curves(n_features: int, n_classes: int) -> tuple[int, bool]:
    """Return how many rows get curves, and whether they get one for every class."""
    curves_a_row = max(n_features, 1) * max(n_classes / _CURVE_CLASSES, 1)
    n_rows = int(_MOST_CURVES / curves_a_row)
    return min(max(n_rows, _FEWEST_CURVE_ROWS), _MOST_CURVE_ROWS), n_rows >= _FEWEST_CURVE_ROWS


def _curves(
    ensemble: Ensemble, matrix: Matrix, at: int, n_rows: int, has_every_class: bool
) -> dict[str, Any] | None:
    """Return ICE curves as outputs x rows x grid, in 255 steps from `low` to `high`."""
    if not effects.has_values(ensemble, matrix, at):
        return None
    curves = effects.conditional_curves(ensemble, matrix, at, n_rows)
    liveliest = effects.liveliest(curves)
    outputs = list(range(curves.scores.shape[2])) if has_every_class else [liveliest]
    scores = curves.scores.transpose(2, 0, 1)[outputs]
    low, high = float(scores.min()), float(scores.max())
    return {
        "grid": _axis(ensemble, at, curves.grid),
        "outputs": outputs,
        "liveliest": liveliest,
        "low": low,
        "high": high,
        "steps": np.round(255 * (scores - low) / (high - low or 1)).astype(np.uint8),
    }
