"""Choose how many steps to diffuse for, from the von Neumann entropy (Moon et al. 2019)."""

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import entr

from overstory.support.arrays import Array

_LONGEST = 100
_SHARPNESS = 4


def spectrum(operator: Array, sizes: Array) -> Array:
    """Return the magnitudes of the eigenvalues of the walk made reversible, largest first."""
    flow = sizes[:, None] * operator
    flow += flow.T
    scale = flow.sum(axis=1) ** -0.5
    return np.sort(np.abs(eigvalsh(flow * scale * scale[:, None])))[::-1].astype(float)


def entropy_curve(eigenvalues: Array, teleport: float) -> Array:
    """Return the entropy of the normalised eigenvalues of P^t, for t from 1 until it is flat."""
    # After three times the mean life of a walk, 95% have restarted.
    horizon = round(3 / max(teleport, 3 / _LONGEST))
    damped = np.concatenate([[1], (1 - teleport) * eigenvalues[1:]])
    powers = damped ** np.arange(1, horizon + 1)[:, None]
    return entr(powers / powers.sum(axis=1, keepdims=True)).sum(axis=1)


def knee(curve: Array) -> int:
    """Return the step, counted from 1, at which the curve is best split into two straight lines.

    Taking the single best split would jump between distant steps when two fit about as well, so
    the splits are averaged, each weighted by how well it fits.
    """
    steps = np.arange(1, len(curve) + 1)

    def misfit(part: slice) -> float:
        return float(np.polyfit(steps[part], curve[part], 1, full=True)[1].sum())

    splits = steps[1:-1]
    misfits = np.array([misfit(slice(t)) + misfit(slice(t - 1, None)) for t in splits]) + 1e-12
    weights = (misfits.min() / misfits) ** _SHARPNESS
    return round(np.exp(np.average(np.log(splits), weights=weights)))
