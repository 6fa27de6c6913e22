"""Choose each row's exemplars: rows of like prediction, near it on a map and well shown there."""

import numpy as np

from overstory.forests.votes import Votes
from overstory.runtime.parallel import compiled, over_blocks
from overstory.runtime.randomness import advance, below
from overstory.support.arrays import Array

#: Each is the best of so many draws. Far ones gather a class, and near ones sort a mixed patch.
_CLASS_DRAWS = np.array([2, 3, 4, 6, 8, 12, 16, 24])
#: Near exemplars would comb a numeric target into stripes.
_NUMBER_DRAWS = np.array([1, 2, 2, 3, 3, 4, 4, 6])


def draw_exemplars(points: Array, votes: Votes, shown: Array, seed: int) -> Array:
    """Return some exemplars of each row. `shown` is how well the map shows each, from 0 to 1."""
    order = np.argsort(votes.predictions, kind="stable").astype(np.int32)
    low, high = (
        np.searchsorted(votes.predictions[order], votes.values + side * votes.width / 2)
        for side in (-1, 1)
    )
    draws = _CLASS_DRAWS
    if votes.values.shape[1] == 1:
        # In the tail of a numeric target, no other row is within the width.
        draws, low, high = _NUMBER_DRAWS, np.maximum(low - 2, 0), np.minimum(high + 2, len(order))
    chances = (votes.strengths * (high > low)).cumsum(axis=1)
    exemplars = np.empty((len(points), len(draws)), np.int32)
    ranked = order, points[order], shown[order] ** 2
    nearby = float(0.002 * points.var())

    def draw(rows: slice) -> None:
        spans = low[rows], high[rows], chances[rows]
        _draw(ranked, spans, draws, points[rows], rows.start, nearby, seed, exemplars[rows])

    over_blocks(draw, len(exemplars), 4096)
    return exemplars


@compiled
def _draw(
    ranked: tuple[Array, Array, Array],
    spans: tuple[Array, Array, Array],
    draws: Array,
    points: Array,
    first: int,
    nearby: float,
    seed: int,
    exemplars: Array,
) -> None:
    order, ranked_points, merits = ranked
    low, high, chances = spans
    state = np.uint64(seed + first)
    for row in range(len(exemplars)):
        for at in range(len(draws)):
            state, rank = advance(state), 0
            while chances[row, rank] < chances[row, -1] * (below(state, 1024) + 0.5) / 1024:
                rank += 1
            most, exemplars[row, at] = 0.0, first + row
            for _ in range(draws[at]):
                state, squared = advance(state), nearby
                drawn = low[row, rank] + below(state, high[row, rank] - low[row, rank])
                for axis in range(points.shape[1]):
                    squared += (ranked_points[drawn, axis] - points[row, axis]) ** 2
                if merits[drawn] > most * squared and order[drawn] != first + row:
                    most, exemplars[row, at] = merits[drawn] / squared, order[drawn]
