"""Classical and metric multidimensional scaling, of points that carry weights.

The stress is the sum over pairs of `w_i w_j (d_ij - |x_i - x_j|)^2`, so a landmark pulls as hard
as the rows for which it stands. Weights sum to 1.
"""

import numpy as np
from sklearn.utils.extmath import randomized_range_finder, svd_flip

from overstory.runtime import progress
from overstory.runtime.parallel import compiled, compiled_finite, over_blocks
from overstory.support.arrays import Array

_MOST_STEPS = 500
_TOLERANCE = 1e-6
_MOMENTUM = 0.9
_PLACING_STEPS = 12
#: A majorising step may be lengthened up to twofold and still not raise the stress.
_OVERSHOOT = 1.7


def distances_from_products(products: Array, row_squares: Array, column_squares: Array) -> Array:
    """Turn inner products into Euclidean distances, in place, given the points' squared lengths."""
    products *= -2
    products += row_squares[:, None]
    products += column_squares
    return np.sqrt(np.maximum(products, 0, out=products), out=products)


def classical_mds(distances: Array, weights: Array, n_components: int, seed: int) -> Array:
    """Return the coordinates whose inner products best match those that the distances imply."""
    unit = distances.max() or 1
    inner = (distances / unit) ** 2 / -2
    inner -= weights @ inner
    inner -= (inner @ weights)[:, None]
    root = np.sqrt(weights)
    inner *= root * root[:, None]
    size = min(n_components + 12, len(inner))
    basis = randomized_range_finder(inner, size=size, n_iter=4, random_state=seed)
    values, vectors = np.linalg.eigh(basis.T @ inner @ basis)
    axes = (basis @ vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :n_components]
    points = np.zeros((len(inner), n_components), np.float32)
    points[:, : axes.shape[1]] = axes / root[:, None] * unit
    return points


def metric_mds(distances: Array, weights: Array, start: Array) -> Array:
    """Return points of least stress near `start`, centred and turned to their principal axes.

    This is SMACOF with momentum. Whenever the stress rises, it takes a plain step instead.
    """
    points = settled = start
    least_stress = np.inf
    with progress.bar("Laying out", _MOST_STEPS) as advance:
        for _ in range(_MOST_STEPS):
            moved, stresses = guttman_step(distances, weights, points, points)
            stress = float(weights @ stresses)
            advance(1)
            if stress > least_stress and points is not settled:
                points = settled
                continue
            points = moved + np.float32(_MOMENTUM) * (moved - settled)
            settled = moved
            if least_stress - stress <= _TOLERANCE * stress:
                break
            least_stress = stress
    centred = settled - weights @ settled
    axes = np.linalg.eigh((centred.T * weights) @ centred)[1][:, ::-1]
    return svd_flip(centred @ axes, None)[0]


def place(distances: Array, weights: Array, landmarks: Array, start: Array) -> Array:
    """Return points of low stress against centred landmarks that stay where they are.

    Every point takes the same number of steps, so none depends on the others.
    """
    if landmarks.shape[1] == 2:
        points = np.array(start, np.float32, order="C")
        pulls = np.empty(len(landmarks), np.float32)
        xs, ys = np.ascontiguousarray(landmarks.T)
        _place_in_plane(distances, weights, xs, ys, pulls, points)
        return points
    points = start
    for _ in range(_PLACING_STEPS):
        moved, _ = guttman_step(distances, weights, landmarks, points)
        points = points + np.float32(_OVERSHOOT) * (moved - points)
    return guttman_step(distances, weights, landmarks, points)[0]


def guttman_step(
    distances: Array, weights: Array, landmarks: Array, points: Array
) -> tuple[Array, Array]:
    """Return each point's Guttman transform against the landmarks, and its stress before it."""
    axes = np.ascontiguousarray(landmarks.T)
    points = np.ascontiguousarray(points)
    moved = np.empty_like(points)
    stresses = np.empty(len(points))

    def step(rows: slice) -> None:
        pull = np.empty(len(landmarks), np.float32)
        _guttman(distances[rows], weights, axes, points[rows], pull, moved[rows], stresses[rows])

    over_blocks(step, len(points), max(256, 500_000 // len(landmarks)))
    return moved, stresses


@compiled
def _guttman(
    distances: Array,
    weights: Array,
    axes: Array,
    points: Array,
    pull: Array,
    moved: Array,
    stresses: Array,
) -> None:
    """Fill `moved` and `stresses`. `distances` is points x landmarks, `axes` is axes x landmarks.

    `pull` is scratch. It holds a point's squared distance to each landmark, and then their pulls.
    """
    # One pass over the landmarks for each axis keeps every loop flat enough to vectorise.
    n_axes, n_landmarks = axes.shape
    for i in range(len(points)):
        for j in range(n_landmarks):
            pull[j] = 1e-36
        for axis in range(n_axes):
            coordinate = points[i, axis]
            for j in range(n_landmarks):
                diff = coordinate - axes[axis, j]
                pull[j] += diff * diff
        stress = np.float32(0)
        for j in range(n_landmarks):
            length = np.sqrt(pull[j])
            error = length - distances[i, j]
            stress += weights[j] * error * error
            pull[j] = weights[j] * distances[i, j] / length
        stresses[i] = stress
        for axis in range(n_axes):
            coordinate = points[i, axis]
            total = np.float32(0)
            for j in range(n_landmarks):
                total += pull[j] * (coordinate - axes[axis, j])
            moved[i, axis] = total


@compiled_finite
def _place_in_plane(
    distances: Array, weights: Array, xs: Array, ys: Array, pulls: Array, points: Array
) -> None:
    """As `place`, with all of a point's steps at once."""
    for i in range(len(points)):
        for j in range(len(pulls)):
            pulls[j] = weights[j] * distances[i, j]
        x, y = points[i, 0], points[i, 1]
        for step in range(_PLACING_STEPS + 1):
            to_x = to_y = np.float32(0)
            for j in range(len(pulls)):
                dx, dy = x - xs[j], y - ys[j]
                pull = pulls[j] / np.sqrt(max(dx * dx + dy * dy, np.float32(1e-36)))
                to_x, to_y = to_x + pull * dx, to_y + pull * dy
            rate = np.float32(_OVERSHOOT if step < _PLACING_STEPS else 1)
            x, y = x + rate * (to_x - x), y + rate * (to_y - y)
        points[i, 0], points[i, 1] = x, y
