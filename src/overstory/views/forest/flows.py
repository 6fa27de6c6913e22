"""The links of a forest made fit to draw: rare blocks folded, and the rest put in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.forests.flat import LEAF
from overstory.forests.paths.forest_paths import ForestPaths, forest_paths, require_count
from overstory.support.arrays import Array
from overstory.views.figures import FAINT_INK, INK, shorten
from overstory.views.palette import PALETTE

#: The block into which a rank's rare features are folded.
OTHER = -2
#: The colour of a feature that has none from the palette.
PLAIN = "#7F8C9A"
#: The colour of flow that is folded, or has ended in a leaf.
PALE = "#C4C8CC"
_SWEEPS = 4


def as_paths(model: Any) -> ForestPaths:
    return model if isinstance(model, ForestPaths) else forest_paths(model)


def as_panels(models: Any, by_class: bool) -> dict[str, ForestPaths]:
    """Return what to draw under each title: one forest, several by name, or their classes."""
    named = models if isinstance(models, Mapping) else {"": models}
    panels = {str(title): as_paths(model) for title, model in named.items()}
    if not panels:
        raise InputError("There is no forest to draw.")
    if not by_class:
        return panels
    split = {}
    for title, paths in panels.items():
        if paths.classes is None:
            raise InputError("The forest predicts a number, so it has no classes to draw.")
        for label in paths.classes.tolist():
            split[f"{title}: {label}" if title else str(label)] = paths.of_class(label)
    return split


@dataclass(frozen=True)
class Flows:
    """`columns` holds each rank's blocks from the top, as positions in `names`, `OTHER` or `LEAF`.

    `shares[r][i, j]` is the share of the flow from block i of column r to block j of the next.
    """

    names: list[str]
    columns: list[Array]
    shares: list[Array]
    n_folded: list[int]

    def heights(self, column: int) -> Array:
        """Return each block's share of the flow."""
        return self.shares[0].sum(axis=1) if column == 0 else self.shares[column - 1].sum(axis=0)

    def label(self, column: int, block: int, most: int) -> dict[str, Any]:
        """Return a block's text and style. Italics set apart what is not a feature's name."""
        if block >= 0:
            return {"s": shorten(self.names[block], most), "color": INK}
        text = "leaf" if block == LEAF else f"{self.n_folded[column]:,} others"
        return {"s": text, "color": FAINT_INK, "style": "italic"}


def arrange(paths: ForestPaths, ranks: int, max_blocks: int, min_share: float) -> Flows:
    """Name at most `max_blocks` features a rank, each with `min_share` of the flow or more."""
    require_count("ranks", ranks, 2)
    require_count("max_blocks", max_blocks)
    if not 0 <= min_share < 1:
        raise InputError(f"min_share must be from 0 to below 1, and is {min_share!r}.")
    last_rank = min(ranks, max(paths.max_rank or ranks, 2))
    links = paths.coded_links[paths.coded_links["rank"] < last_rank]
    steps = [step for _, step in links.groupby("rank")]
    if not steps:
        return Flows(paths.features, [], [], [])
    totals = [steps[0].groupby("source")["count"].sum()]
    totals += [step.groupby("target")["count"].sum() for step in steps]
    columns = []
    n_folded = []
    for total in totals:
        splits = total.drop(LEAF, errors="ignore").sort_values(ascending=False, kind="stable")
        named = splits[splits >= min_share * paths.total].index[:max_blocks]
        if len(splits) == len(named) + 1:  # folding a single feature would save no room
            named = splits.index
        n_folded.append(len(splits) - len(named))
        blocks = list(named)
        if len(named) < len(splits):
            blocks.append(OTHER)
        if LEAF in total.index:
            blocks.append(LEAF)
        columns.append(np.array(blocks))

    shares = []
    for step, before, after in zip(steps, columns, columns[1:], strict=False):
        shares.append(np.zeros((len(before), len(after))))
        ends = _positions(step["source"], before), _positions(step["target"], after)
        np.add.at(shares[-1], ends, step["count"].to_numpy() / paths.total)
    return Flows(paths.features, *_untangle(columns, shares), n_folded)


def _positions(features: pd.Series, column: Array) -> Array:
    """Return the position of each feature's block in a column, which may be that of `OTHER`."""
    return pd.Index(column).get_indexer(features.where(features.isin(column), OTHER))


def crossings(shares: list[Array]) -> float:
    """Return the chance that two paths cross, summed over the steps."""
    total = 0.0
    for step in shares:
        from_above = step.cumsum(axis=0) - step
        from_above_to_below = from_above[:, ::-1].cumsum(axis=1)[:, ::-1] - from_above
        total += (step * from_above_to_below).sum()
    return total


def _untangle(columns: list[Array], shares: list[Array]) -> tuple[list[Array], list[Array]]:
    """Move each named block to the mean height of its partners, sweeping to and fro."""
    best_columns = columns
    best_shares = shares
    sweep = [*range(1, len(columns)), *range(len(columns) - 2, -1, -1)]
    for at in sweep * _SWEEPS:
        # The links to the columns on either side, each with this column's blocks as its rows.
        links = [shares[at - 1].T] if at else []
        links += shares[at : at + 1]
        pulls = sum(link @ _middles(link.sum(axis=0)) for link in links)
        heights = np.where(columns[at] >= 0, pulls / links[0].sum(axis=1), np.inf)
        order = np.argsort(heights, kind="stable")
        # Copies, so that the best order so far is left as it is.
        columns = list(columns)
        shares = list(shares)
        columns[at] = columns[at][order]
        if at:
            shares[at - 1] = shares[at - 1][:, order]
        if at < len(shares):
            shares[at] = shares[at][order]
        if crossings(shares) < crossings(best_shares):
            best_columns = columns
            best_shares = shares
    return best_columns, best_shares


def _middles(heights: Array) -> Array:
    """Return the middle of each block in a stack."""
    return heights.cumsum() - heights / 2


def feature_colours(panels: list[Flows]) -> dict[str, str]:
    """Give the palette to the features with the most flow, alike in every panel."""
    weights: dict[str, float] = {}
    for flows in panels:
        for at, column in enumerate(flows.columns):
            for block, height in zip(column, flows.heights(at), strict=True):
                if block >= 0:
                    weights[flows.names[block]] = weights.get(flows.names[block], 0) + height
    return dict(zip(sorted(weights, key=lambda name: -weights[name]), PALETTE[:-1], strict=False))


def describe(paths: ForestPaths) -> str:
    """Say how much flow there is, for a heading."""
    trees = "1 tree" if paths.n_trees == 1 else f"{paths.n_trees:,} trees"
    unit = "paths" if paths.unit == "paths" else "passages of a row"
    return f"{paths.total:,} {unit} through {trees}"


def rank_names(count: int) -> list[str]:
    return ["root", *(f"rank {rank}" for rank in range(2, count + 1))][:count]
