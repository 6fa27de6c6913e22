"""Move new rows a short way, to where the labels around them say what their trees do.

Training rows are placed blind to their labels, so where labels are noisy, chance leaves pockets of
a class among another. A new row that lands in one would be misread. Training rows never settle: a
row that moved toward its neighbours' labels would vouch for those neighbours in turn.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from overstory.forests.votes import Votes
from overstory.layouts.map_index import MapIndex
from overstory.methods.rfphate.partners import NEIGHBORS
from overstory.runtime.parallel import over_blocks
from overstory.support.arrays import Array

#: A row may move to beside any of this many nearest training rows.
_REACH = 16
#: It stops short of that row by this share of the way, so that no two points coincide.
_SHORT = 0.1
#: The neighbour of rank r, from 0, has the weight 1 / (r + this).
_FLATNESS = 3
#: A class is read clearly where it has this share of the neighbours' weight.
_CLEAR_SHARE = 0.7
#: The longest move costs as much as missing that share by this, or a number by half its width.
_SHARE_FOR_A_MOVE = 0.0625
_WIDTHS_FOR_A_MOVE = 0.5


class Surroundings:
    """The labels of one target around any location on a map."""

    def __init__(self, points: Array, labels: Array, weights: Array | None) -> None:
        labelled = np.isfinite(labels)
        self.index = MapIndex(points[labelled])
        self._labels = labels[labelled]
        self._weights = np.ones(len(self._labels)) if weights is None else weights[labelled]

    def misfits(self, locations: Array, at: Array, votes: Votes, rows: Array) -> Array:
        """Return how badly the labels around some locations show the votes of some rows.

        `at` has some positions in `locations` for each row. The unit is the longest move's cost.
        """
        ranks = np.arange(min(NEIGHBORS, len(self._labels)))
        near = self.index.nearest(locations, len(ranks))
        labels = self._labels[near]
        weights = self._weights[near] / (ranks + _FLATNESS)
        weights /= weights.sum(axis=1, keepdims=True)
        predictions = votes.values[rows, :1]
        if votes.is_numeric:
            misses = (labels * weights).sum(axis=1)[at] - predictions
            return (misses / (_WIDTHS_FOR_A_MOVE * votes.width)) ** 2
        shares = ((labels[at] == predictions[:, :, None]) * weights[at]).sum(axis=2)
        return np.maximum(_CLEAR_SHARE - shares, 0) / _SHARE_FOR_A_MOVE


def settle(placed: Array, targets: Sequence[Surroundings], votes: Sequence[Votes]) -> None:
    """Move rows in place, each to the location nearby with the least misfit and cost of moving."""
    index = max((target.index for target in targets), key=lambda index: len(index.points))
    ranks = np.arange(1, min(_REACH, len(index.points)) + 1)

    def misfits(locations: Array, at: Array, rows: Array) -> Array:
        each = [
            target.misfits(locations, at, vote, rows)
            for target, vote in zip(targets, votes, strict=True)
        ]
        return np.sum(each, axis=0)

    def settle_block(block: slice) -> None:
        rows = np.arange(*block.indices(len(placed)))
        staying = misfits(placed[rows], np.arange(len(rows))[:, None], rows)[:, 0]
        may_gain = staying > 1 / _REACH
        rows, staying = rows[may_gain], staying[may_gain]
        if not len(rows):
            return
        near = index.nearest(placed[rows], len(ranks))
        at, distinct = pd.factorize(near.ravel())
        costs = misfits(index.points[distinct], at.reshape(near.shape), rows) + ranks / _REACH
        moves = costs.min(axis=1) < staying
        goals = index.points[near[moves, costs[moves].argmin(axis=1)]]
        placed[rows[moves]] = goals + _SHORT * (placed[rows[moves]] - goals)

    over_blocks(settle_block, len(placed), 4096)
