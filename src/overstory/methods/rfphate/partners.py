"""Choose the rows to which the refinement draws each row.

A row has two kinds of partner: rows in its out-of-bag leaves, as far as its vote backs their
predictions, and exemplars, rows of like prediction that the first map already shows well. No row is
drawn to those that picked it, since a row is picked for its own label.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from overstory.forests.votes import Votes, joint_likeness
from overstory.layouts.map_neighbors import map_neighbors
from overstory.runtime.parallel import compiled, over_blocks
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array, Sparse

#: The rows around a point, by which a map is judged there.
NEIGHBORS = 10
#: The share of a row's pull that goes to its exemplars, and not to its leaf-mates.
_EXEMPLAR_SHARE = 0.35
#: Each exemplar is the best of this many random candidates, so more draws give a nearer one. Far
#: exemplars gather a class, and near ones sort a mixed patch.
_CLASS_DRAWS = np.array([2, 3, 4, 6, 8, 12, 16, 24])
#: Near exemplars would comb a numeric target into stripes.
_NUMBER_DRAWS = np.array([1, 2, 2, 3, 3, 4, 4, 6])


class _Candidates(NamedTuple):
    """All the rows, sorted by their predictions. `merits` is how well the map shows each."""

    rows: Array
    points: Array
    merits: Array


class _Spans(NamedTuple):
    """Rows x votes. A vote backs the candidates from `low` up to `high`.

    `chances` is the running sum, along a row, of the strengths of the votes that back any.
    """

    low: Array
    high: Array
    chances: Array


def rows_around(points: Array) -> Array:
    """Return the rows around each row on a map."""
    count = min(NEIGHBORS, len(points) - 1)
    return map_neighbors(points, np.arange(len(points)), count).astype(np.int32)


def shown_well(around: Array, votes: Sequence[Votes]) -> Array:
    """Return how far each row's votes back the predictions of the rows `around` it."""
    broad = [vote._replace(width=4 * vote.width) for vote in votes]
    predictions = [vote.predictions for vote in votes]
    return joint_likeness(broad, predictions, around).mean(axis=1)


def partner_weights(votes: Sequence[Votes], mates: Array, exemplars: Array) -> Sparse:
    """Return P, in which every row has the same weight to give to its mates and its exemplars."""
    n_rows = len(mates)
    predictions = [vote.predictions for vote in votes]
    mate_weights = joint_likeness(votes, predictions, mates)
    mate_weights *= (1 - _EXEMPLAR_SHARE) / mate_weights.sum(axis=1, keepdims=True)
    exemplar_weights = np.ones(exemplars.shape, np.float32)
    if len(votes) > 1:  # An exemplar is chosen for one target, and may be unlike in the others.
        exemplar_weights = joint_likeness(votes, predictions, exemplars)
    exemplar_weights *= _EXEMPLAR_SHARE / exemplar_weights.sum(axis=1, keepdims=True)
    weights = np.hstack([mate_weights, exemplar_weights]) / n_rows
    partners = np.hstack([mates, exemplars])
    starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=np.int32)
    return sparse.csr_array((weights.ravel(), partners.ravel(), starts), (n_rows, n_rows))


def draw_exemplars(points: Array, votes: Votes, shown: Array, seed: int) -> Array:
    """Return some exemplars of each row. `shown` is how well the map shows each, from 0 to 1."""
    order = np.argsort(votes.predictions, kind="stable").astype(np.int32)
    sorted_predictions = votes.predictions[order]
    low = np.searchsorted(sorted_predictions, votes.values - votes.width / 2)
    high = np.searchsorted(sorted_predictions, votes.values + votes.width / 2)
    draws = _CLASS_DRAWS
    if votes.is_numeric:
        draws = _NUMBER_DRAWS
        # In the tail of a numeric target, no other row is within the width.
        low = np.maximum(low - 2, 0)
        high = np.minimum(high + 2, len(order))
    chances = (votes.strengths * (high > low)).cumsum(axis=1)
    exemplars = np.empty((len(points), len(draws)), np.int32)
    candidates = _Candidates(order, points[order], shown[order] ** 2)
    # This is added to squared distances, so that nearness alone cannot make an exemplar.
    softening = float(0.002 * points.var())

    def draw(rows: slice) -> None:
        spans = _Spans(low[rows], high[rows], chances[rows])
        _draw(candidates, spans, draws, points[rows], rows.start, softening, seed, exemplars[rows])

    over_blocks(draw, len(exemplars), 4096)
    return exemplars


@compiled
def _draw(
    candidates: _Candidates,
    spans: _Spans,
    draws: Array,
    points: Array,
    first_row: int,
    softening: float,
    seed: int,
    exemplars: Array,
) -> None:
    """Fill in the exemplars of a block of rows, which starts at `first_row` of the table."""
    candidate_rows, candidate_points, merits = candidates
    low, high, chances = spans
    state = np.uint64(seed + first_row)
    for row in range(len(exemplars)):
        for at in range(len(draws)):
            # Pick one of the row's votes, in proportion to its strength.
            state = advance(state)
            vote = 0
            while chances[row, vote] < chances[row, -1] * (below(state, 1024) + 0.5) / 1024:
                vote += 1
            # Keep the candidate with the most merit for its squared distance.
            best_score = 0.0
            exemplars[row, at] = first_row + row
            for _ in range(draws[at]):
                state = advance(state)
                drawn = low[row, vote] + below(state, high[row, vote] - low[row, vote])
                squared = softening
                for axis in range(points.shape[1]):
                    squared += (candidate_points[drawn, axis] - points[row, axis]) ** 2
                is_better = merits[drawn] > best_score * squared
                if is_better and candidate_rows[drawn] != first_row + row:
                    best_score = merits[drawn] / squared
                    exemplars[row, at] = candidate_rows[drawn]
