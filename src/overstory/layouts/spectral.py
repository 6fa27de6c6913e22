"""Leading axes of points and of kernels: starts for t-SNE, and classical scaling at any size."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, lobpcg
from sklearn.utils.extmath import svd_flip

from overstory.support.arrays import Array, Matrix


def leading_axes(
    multiply: Callable[[Array], Array], n_rows: int, count: int, seed: int, n_steps: int = 100
) -> tuple[Array, Array]:
    """Return the top eigenvalues and eigenvectors of a symmetric matrix, once it is double-centred.

    The matrix is known only by its products. Axes that do not exist are 0.
    """

    def centred(vectors: Array) -> Array:
        vectors = vectors.reshape(n_rows, -1)
        product = multiply(vectors - vectors.mean(axis=0))
        return product - product.mean(axis=0)

    block = count + 2
    if n_rows <= max(200, 5 * block):
        values, vectors = np.linalg.eigh(centred(np.eye(n_rows)))
    else:
        guess = np.random.default_rng(seed).normal(size=(n_rows, block))
        operator = LinearOperator((n_rows, n_rows), centred, matmat=centred, dtype=float)
        size = np.linalg.norm(centred(guess)) / np.linalg.norm(guess)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # axes short of the tolerance still serve for a map
            values, vectors = lobpcg(operator, guess, tol=1e-4 * size, maxiter=n_steps)
    order = np.argsort(-values)[:count]
    order = order[values[order] > 1e-6 * np.abs(values).max()]
    top_values = np.zeros(count)
    top_vectors = np.zeros((n_rows, count))
    top_values[: len(order)] = values[order]
    top_vectors[:, : len(order)] = vectors[:, order]
    return top_values, svd_flip(top_vectors, None)[0]


def reined_in(points: Matrix) -> Matrix:
    """Return the points with extreme values clipped, since each would take up a whole axis."""
    if not isinstance(points, np.ndarray):
        return points
    reach = 10 * np.quantile(np.abs(points[:: 1 + len(points) // 500]).max(axis=1), 0.9)
    return points.clip(-reach, reach) if reach > 0 else points


def principal_components(points: Matrix, count: int, seed: int) -> Array:
    """Return the points' approximate coordinates along their first `count` principal axes."""
    points = reined_in(points)

    def gram(vectors: Array) -> Array:
        return (points @ (points.T @ vectors.astype(points.dtype))).astype(float)

    values, vectors = leading_axes(gram, points.shape[0], count, seed, n_steps=12)
    return vectors * np.sqrt(values)
