"""Two estimates of distance along the data, from the same walk. Each also returns its scale K."""

from collections import deque
from collections.abc import Iterable
from itertools import islice

import numpy as np

from overstory.diffusion.manhattan import ManhattanSum
from overstory.diffusion.scales import dyadic_powers, up_to
from overstory.runtime.parallel import product
from overstory.support.arrays import Array

#: Heat is read this many halvings before it has spread everywhere, while it still falls with
#: distance as a Gaussian does.
_HALVINGS = 3
_FAINTEST_HEAT = 1e-15


def diffusion_geodesic(
    walks: Iterable[Array], stationary: Array, alpha: float, printed: bool
) -> tuple[Array, int]:
    """Return a weighted sum of the L1 distances between the rows of each of K + 1 walks.

    Walk k has weight `2^(-(K - k) alpha)`, as in Definition 1 of Marty and Huguet, or
    `2^(-k alpha)`, as their Definition 2 is printed. The stationary term has `2^(-(K + 1) alpha)`.
    """
    ratio = 2.0**-alpha
    total = ManhattanSum(len(stationary))
    for k, walk in enumerate(walks):
        if printed:
            total.add(walk, weight=ratio**k, fade=1.0)
        else:
            total.add(walk, weight=1.0, fade=ratio)
    return total.distances() + ratio ** (k + 1) * np.abs(stationary[:, None] - stationary), k


def heat_geodesic(
    steps: Array, stationary: Array, shares: Array, n_scales: int | str, harnack: float
) -> tuple[Array, int]:
    """Return `sqrt(-4t log H_ij + 4t harnack log((H_ii + H_jj) / 2))` (Huguet et al. 2023).

    H is `exp(-t (I - P))` at `t = 2^K`, with each column divided by n times its stationary share.
    That makes it symmetric, and a temperature: heat ends up the same everywhere.
    """
    walks = enumerate(up_to(dyadic_powers(_unit_heat(steps)), n_scales, shares))
    halvings = _HALVINGS if isinstance(n_scales, str) else 0
    last_walks = deque(walks, maxlen=halvings + 1)
    k, walk = last_walks[0]
    heat = walk / (stationary * len(walk))
    heat = np.maximum((heat + heat.T) / 2, _FAINTEST_HEAT)
    diagonal = heat.diagonal()
    squared = harnack * np.log((diagonal[:, None] + diagonal) / 2) - np.log(heat)
    np.fill_diagonal(squared, 0)
    return np.sqrt(4 * 2.0**k * np.maximum(squared, 0)), k


def _unit_heat(steps: Array) -> Array:
    """Return `exp(P - I)`, as a short series in `P / 4`, squared twice.

    No term is negative, so faint heat keeps the relative accuracy that its logarithm needs. A
    Chebyshev series would bury it in rounding.
    """
    quarter = steps * (steps > 1e-18) / 4
    identity: Array = np.eye(len(steps), dtype=np.float32)
    heat = identity
    for order in range(5, 0, -1):
        heat = identity + product(quarter, heat * (heat > 1e-18)) / order
    _, _, fourth_power = islice(dyadic_powers(heat), 3)
    return fourth_power
