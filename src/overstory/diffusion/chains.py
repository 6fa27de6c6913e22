"""Join short diffusion distances into long ones, which do not level off as the walk's own do."""

import numpy as np

from overstory.runtime.parallel import compiled_finite, over_blocks
from overstory.support.arrays import Array

#: A hop goes to one of this share of the rows, or of so many distinct ones.
_REACH, _FEWEST_HOPS = 0.05, 15
#: Below this correlation between the two lengths of chains, some have taken short cuts.
_AGREEING = 0.92
_FAR = np.float32(1e30)
_BLOCK = 48


def chained(distances: Array) -> tuple[Array, bool]:
    """Return the length of the shortest chain of hops between rows, and if noise cut any short.

    Adding up the hops gives a straight line's length, but takes any short cut that noise opens.
    Adding up their squares shuns long hops, and so short cuts, which therefore set the two apart.
    """
    n_rows, unit = len(distances), distances.max() or 1
    k = min(max(int(_REACH * n_rows), _FEWEST_HOPS), n_rows - 1)
    hops = (distances / unit).astype(np.float32)
    reach = np.median(np.partition(hops[::7], k, axis=1)[:, k])
    copies = int(np.median((hops[::7] <= 0.02 * reach).sum(axis=1)))
    k = min(max(k, _FEWEST_HOPS * copies), n_rows - 1)
    is_near = hops <= np.partition(hops, k, axis=1)[:, [k]]
    is_near |= is_near.T
    direct, wary = (shortest_paths(np.where(is_near, one, _FAR)) for one in (hops, hops**2))
    joined = direct < _FAR
    has_short_cuts = _agreement(direct[::7], wary[::7], joined[::7]) < _AGREEING
    found = np.where(joined, direct, 0)
    # No chain says how far apart separate groups are, so they keep the walk's word for it.
    found = np.where(joined, found, hops * max(found.max(), 1))
    return np.maximum(found, found.T) * unit, has_short_cuts


def _agreement(one: Array, other: Array, joined: Array) -> float:
    """Return the mean, over rows, of the correlation of their lengths to the rows in reach."""
    one, other = (np.where(joined, own, 0).astype(float) for own in (one, other))
    counts = joined.sum(axis=1, keepdims=True)
    one, other = ((own - own.sum(axis=1, keepdims=True) / counts) * joined for own in (one, other))
    sizes = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    return (
        float(np.mean(np.vecdot(one, other)[sizes > 0] / sizes[sizes > 0])) if sizes.any() else 1.0
    )


def shortest_paths(lengths: Array) -> Array:
    """Floyd and Warshall's algorithm, in place, through a block of rows that stays in the cache."""
    for first in range(0, len(lengths), _BLOCK):
        _relax(lengths, first)
    return lengths


def _relax(lengths: Array, first: int) -> None:
    _through_itself(lengths[first : first + _BLOCK], first)
    block = lengths[first : first + _BLOCK].copy()
    over_blocks(lambda rows: _through(lengths[rows], block, first), len(lengths), 256)


@compiled_finite
def _through_itself(block: Array, first: int) -> None:
    for at in range(len(block)):
        _through(block[:at], block[at : at + 1], first + at)
        _through(block[at + 1 :], block[at : at + 1], first + at)


@compiled_finite
def _through(rows: Array, block: Array, first: int) -> None:
    for i in range(len(rows)):
        own = rows[i]
        for at in range(len(block)):
            length, onward = own[first + at], block[at]
            if length < _FAR:
                for j in range(len(own)):
                    own[j] = min(own[j], length + onward[j])
