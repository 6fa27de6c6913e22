"""Join short diffusion distances into long ones, which do not level off as the walk's own do."""

import numpy as np

from overstory.runtime.parallel import compiled_finite, over_blocks
from overstory.support.arrays import Array

#: A hop may go to the nearest `_REACH` of the rows, and to at least `_FEWEST_HOPS` distinct ones.
_REACH = 0.05
_FEWEST_HOPS = 15
#: If sums of hops and sums of squared hops correlate less than this, some chains took short cuts.
_AGREEING = 0.92
#: The length between rows that no chain joins.
_FAR = np.float32(1e30)
_BLOCK = 48


def chained(distances: Array) -> tuple[Array, bool]:
    """Return the length of the shortest chain of hops between rows, and if noise cut any short.

    Adding up the hops gives a straight line's length, but takes any short cut that noise opens.
    Adding up their squares avoids long hops, and so short cuts. Disagreement reveals them.
    """
    n_rows = len(distances)
    unit = distances.max() or 1
    k = min(max(int(_REACH * n_rows), _FEWEST_HOPS), n_rows - 1)
    hops = (distances / unit).astype(np.float32)
    reach = np.median(np.partition(hops[::7], k, axis=1)[:, k])
    n_copies = int(np.median((hops[::7] <= 0.02 * reach).sum(axis=1)))
    k = min(max(k, _FEWEST_HOPS * n_copies), n_rows - 1)
    is_near = hops <= np.partition(hops, k, axis=1)[:, [k]]
    is_near |= is_near.T
    by_hops = shortest_paths(np.where(is_near, hops, _FAR))
    by_squares = shortest_paths(np.where(is_near, hops**2, _FAR))
    joined = by_hops < _FAR
    has_short_cuts = _agreement(by_hops[::7], by_squares[::7], joined[::7]) < _AGREEING
    lengths = np.where(joined, by_hops, 0)
    # No chain says how far apart separate groups are, so their diffusion distance is rescaled.
    lengths = np.where(joined, lengths, hops * max(lengths.max(), 1))
    return np.maximum(lengths, lengths.T) * unit, has_short_cuts


def _agreement(first: Array, second: Array, joined: Array) -> float:
    """Return the mean, over rows, of the correlation of two lengths to the rows in reach."""
    first = _centred(first, joined)
    second = _centred(second, joined)
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    if not norms.any():
        return 1.0
    return float(np.mean(np.vecdot(first, second)[norms > 0] / norms[norms > 0]))


def _centred(lengths: Array, joined: Array) -> Array:
    """Subtract from each row its mean over the `joined` entries, and set the others to 0."""
    lengths = np.where(joined, lengths, 0).astype(float)
    means = lengths.sum(axis=1, keepdims=True) / joined.sum(axis=1, keepdims=True)
    return (lengths - means) * joined


def shortest_paths(lengths: Array) -> Array:
    """Floyd and Warshall's algorithm, in place, through a block of rows that stays in the cache."""
    for first in range(0, len(lengths), _BLOCK):
        _relax(lengths, first)
    return lengths


def _relax(lengths: Array, first: int) -> None:
    """Shorten every path that can pass through the block of rows that starts at `first`."""
    _through_itself(lengths[first : first + _BLOCK], first)
    block = lengths[first : first + _BLOCK].copy()
    over_blocks(lambda rows: _through(lengths[rows], block, first), len(lengths), 256)


@compiled_finite
def _through_itself(block: Array, first: int) -> None:
    """Shorten the paths from a block's rows by way of each of those rows in turn."""
    for at in range(len(block)):
        _through(block[:at], block[at : at + 1], first + at)
        _through(block[at + 1 :], block[at : at + 1], first + at)


@compiled_finite
def _through(rows: Array, block: Array, first: int) -> None:
    """Shorten the paths from `rows` by way of `block`, which holds the rows from `first` on."""
    for i in range(len(rows)):
        row = rows[i]
        for at in range(len(block)):
            length = row[first + at]
            onward = block[at]
            if length < _FAR:
                for j in range(len(row)):
                    row[j] = min(row[j], length + onward[j])
