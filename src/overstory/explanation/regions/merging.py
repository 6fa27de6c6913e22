"""Find the groups on a map that the table bears out."""

from collections.abc import Callable

import numpy as np

from overstory.explanation.regions.basins import Basins
from overstory.explanation.regions.evidence import Evidence
from overstory.layouts.territory import NO_REGION
from overstory.support.arrays import Array

_FEWEST_ROWS, _LEAST_SHARE = 6, 0.003
#: A row is in no region if its neighbours are this many times as far as most rows' there are.
_STRAY = 8


def find_regions(
    basins: Basins, evidence: Evidence, keep_apart: Callable[[Array, Array], bool]
) -> Array:
    """Return each row's region, numbered from the largest. There are none, or several.

    Basins merge from the highest pass down, unless the evidence parts them. Groups that do not
    touch then merge too, unless it parts them or `keep_apart` does, given their masks.
    """
    labels, peaks, passes = basins.labels.copy(), basins.peaks.copy(), basins.passes.copy()
    np.fill_diagonal(passes, -np.inf)
    alive = np.ones(len(peaks), bool)
    tried = np.eye(len(peaks), dtype=bool)
    fewest = max(_FEWEST_ROWS, _LEAST_SHARE * len(labels))

    def settle(order: Callable[[], Array], touching: bool) -> None:
        while np.isfinite(
            (left := np.where(tried | ~alive | ~alive[:, None], np.inf, order())).min()
        ):
            one, other = map(int, np.unravel_index(left.argmin(), left.shape))
            tried[one, other] = tried[other, one] = True
            dip, own, theirs = (
                min(peaks[[one, other]]) - passes[one, other],
                labels == one,
                labels == other,
            )
            is_speck = touching and min(own.sum(), theirs.sum()) < fewest
            if not is_speck and (
                evidence.are_apart(one, other, labels, dip) or (dip > 4 and keep_apart(own, theirs))
            ):
                continue
            evidence.merge(one, other)
            labels[theirs], alive[other], peaks[one] = one, False, max(peaks[[one, other]])
            passes[one] = passes[:, one] = np.maximum(passes[one], passes[other])
            tried[one] = tried[:, one] = np.arange(len(alive)) == one

    settle(lambda: -passes, True)
    alive &= np.bincount(labels, minlength=len(alive)) >= fewest
    settle(evidence.distances, False)
    for region in np.flatnonzero(alive):
        own = labels == region
        labels[own & (basins.reach > _STRAY * max(np.quantile(basins.reach[own], 0.9), 0.01))] = (
            len(alive)
        )
    sizes = np.bincount(labels, minlength=len(alive) + 1)[:-1] * alive
    numbers = np.full(len(alive) + 1, NO_REGION)
    if alive.sum() > 1:
        numbers[np.argsort(-sizes, kind="stable")[: alive.sum()]] = np.arange(alive.sum())
    return numbers[labels]
