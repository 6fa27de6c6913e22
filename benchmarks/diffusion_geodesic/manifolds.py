"""Noisy samples of shapes whose geodesics are known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist


class Sample(NamedTuple):
    """Points, a value to colour them by, and the true distances among some of them."""

    points: np.ndarray
    colour: np.ndarray
    geodesics: Callable[[np.ndarray], np.ndarray]


def roll(n_rows: int, seed: int, noise: float, uneven: bool = False) -> Sample:
    """The swiss roll. An uneven one has three quarters of its rows in two patches."""
    rng = np.random.default_rng(seed)
    along, across = rng.uniform(size=(2, n_rows))
    if uneven:
        patches = rng.normal(rng.choice([0.25, 0.75], n_rows), 0.06).clip(0, 1)
        along = np.where(rng.uniform(size=n_rows) < 0.75, patches, along)
    turn = 1.5 * np.pi * (1 + 2 * along)
    points = np.column_stack([turn * np.cos(turn), 21 * across, turn * np.sin(turn)])
    arc = (turn * np.hypot(1, turn) + np.arcsinh(turn)) / 2
    flat = np.column_stack([arc, 21 * across])
    points += rng.normal(scale=noise, size=points.shape)
    return Sample(points, arc, lambda rows: cdist(flat[rows], flat[rows]))


def sphere(n_rows: int, seed: int, noise: float = 0.05) -> Sample:
    rng = np.random.default_rng(seed)
    exact = rng.normal(size=(n_rows, 3))
    exact /= np.linalg.norm(exact, axis=1, keepdims=True)
    return Sample(
        exact + rng.normal(scale=noise, size=exact.shape),
        exact[:, 2],
        lambda rows: np.arccos((exact[rows] @ exact[rows].T).clip(-1, 1)),
    )


def tree(n_rows: int, seed: int, noise: float = 0.06, n_branches: int = 7) -> Sample:
    """Unit branches at right angles in 30 dimensions. Each grows out of an earlier one."""
    rng = np.random.default_rng(seed)
    roots = np.zeros((n_branches, 30))
    for child in range(1, n_branches):
        parent = rng.integers(child)
        roots[child] = roots[parent]
        roots[child, parent] = rng.uniform(0.3, 1)
    branch = rng.integers(n_branches, size=n_rows)
    exact = roots[branch]
    exact[np.arange(n_rows), branch] = rng.uniform(size=n_rows)
    return Sample(
        exact + rng.normal(scale=noise, size=exact.shape),
        exact.sum(axis=1),
        lambda rows: cdist(exact[rows], exact[rows], "cityblock"),
    )


def row_pearson(distances: np.ndarray, truth: np.ndarray) -> float:
    """Return the mean over rows of the correlation of a row's distances with the true ones."""
    distances = distances - distances.mean(axis=1, keepdims=True)
    truth = truth - truth.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(distances, axis=1) * np.linalg.norm(truth, axis=1)
    return float(np.mean(np.vecdot(distances, truth) / np.maximum(lengths, 1e-300)))
