"""What the trees say of each row, and how alike that makes two rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from overstory.forests.ensemble import Ensemble, as_leaf_table, leaf_means
from overstory.runtime.parallel import compiled, over_blocks
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Sparse

_CLASSES_KEPT = 4
#: A class counts as its share of the vote, over the winner's, to this power.
_SHARPNESS = 4
#: Positions among the classes are 1 apart, so at this width two classes are never alike.
_CLASS_WIDTH = 0.01
#: Two numbers are alike within this share of the trees' own typical error.
_NUMBER_WIDTH = 0.5
#: The floor of a joint likeness, well above the least that float32 holds.
_LEAST_LOGARITHM = -40


class Votes(NamedTuple):
    """Each row's leading classes, best first, or its one number. The first has strength 1."""

    values: Array
    strengths: Array
    width: float

    @property
    def predictions(self) -> Array:
        return np.ascontiguousarray(self.values[:, 0])

    @property
    def is_numeric(self) -> bool:
        return self.values.shape[1] == 1

    def likeness(self, predictions: Array, neighbors: Array) -> Array:
        """Return, from 0 to 1, how well each row's vote agrees with its neighbours' predictions."""
        likeness = np.empty(neighbors.shape, np.float32)

        def weigh(rows: slice) -> None:
            values = self.values[rows]
            strengths = self.strengths[rows]
            _likeness(
                values, strengths, 1 / self.width, predictions, neighbors[rows], likeness[rows]
            )

        over_blocks(weigh, len(likeness), 4096)
        return likeness


@stored("Ballot", "leaf_values baseline boosted width")
@dataclass(frozen=True)
class VoteTable:
    """A row's scores are `baseline` plus the mean `leaf_values` of its leaves.

    They are shares of the classes, their logarithms if `boosted`, or one number of any scale.
    """

    leaf_values: Sparse
    baseline: Array
    boosted: bool
    width: float

    @classmethod
    def of(cls, ensemble: Ensemble) -> "VoteTable":
        table = ensemble.leaf_table
        n_trees = len(ensemble.flat.roots)
        baseline = np.zeros(table.shape[1])
        if ensemble.classifies:
            return cls(
                table * n_trees, baseline + ensemble.baseline, ensemble.boosted, _CLASS_WIDTH
            )
        centre = np.median(ensemble.leaf_values[:: 1 + table.shape[0] // 9999])
        values = ensemble.leaf_values - centre
        table = as_leaf_table(values / (np.abs(values).max() or 1))
        return cls(table, baseline, ensemble.boosted, _CLASS_WIDTH)

    def scaled_to(self, predictions: Array, truth: Array) -> "VoteTable":
        """Return the vote table of a numeric target, with a width that suits its typical error."""
        if (spread := predictions.std(dtype=float)) == 0:
            return self
        unexplained = max(1 - np.corrcoef(predictions, truth)[0, 1] ** 2, 0.01)
        return replace(self, width=float(_NUMBER_WIDTH * spread * unexplained**0.5))

    def votes(self, leaves: Array, in_bag: Array) -> Votes:
        """Return the vote of the trees whose `in_bag` is 0."""
        n_outputs = len(self.baseline)
        values = np.empty((len(leaves), min(n_outputs, _CLASSES_KEPT)), np.float32)
        strengths = np.ones_like(values)

        def count(rows: slice) -> None:
            scores = leaf_means(self.leaf_values, leaves[rows], in_bag[rows]) + self.baseline
            if n_outputs == 1:
                values[rows] = scores
                return
            values[rows] = leading = np.argsort(-scores, kind="stable")[:, :_CLASSES_KEPT]
            top = np.take_along_axis(scores, leading, 1)
            shares = np.exp(top - top[:, :1]) if self.boosted else top / top[:, :1]
            strengths[rows] = np.maximum(shares, 1e-3) ** _SHARPNESS

        over_blocks(count, len(leaves), 1024)
        return Votes(values, strengths, self.width)

    def check_against(self, sizes: Sizes) -> None:
        sizes.sparse(self.leaf_values, "float", "leaves", "outputs")
        sizes.array(self.baseline, "float", "outputs")
        require(sizes["outputs"], "no outputs")
        require(0 < self.width < np.inf, "a weight")


def joint_likeness(votes: Sequence[Votes], predictions: Sequence[Array], neighbors: Array) -> Array:
    """Return how well each row's votes agree with its neighbours' predictions, in every target.

    It is a product over the targets. Past two it is taken under a root, or a row would be left with
    one neighbour that counts.
    """
    each = (vote.likeness(known, neighbors) for vote, known in zip(votes, predictions, strict=True))
    if len(votes) == 1:
        return next(each)
    logarithms = sum(map(np.log, each)) * np.float32((2 / len(votes)) ** 0.5)
    return np.exp(np.maximum(logarithms, np.float32(_LEAST_LOGARITHM)))


@compiled
def _likeness(
    values: Array, strengths: Array, rate: float, predictions: Array, neighbors: Array, out: Array
) -> None:
    for row in range(len(out)):
        for at in range(out.shape[1]):
            prediction = predictions[np.uint32(neighbors[row, at])]
            total = np.float32(1e-6)
            for rank in range(values.shape[1]):
                distance = (values[row, rank] - prediction) * np.float32(rate)
                falloff = np.float32(1) + distance * distance
                total += strengths[row, rank] / (falloff * falloff)
            out[row, at] = total
