"""The diffusion geodesic and PHATE against plain SciPy and the phate package."""

from functools import partial
from pathlib import Path

import numpy as np
from sklearn.manifold import smacof

import overstory as ov
from benchmarks.datasets import load
from benchmarks.diffusion_geodesic.manifolds import roll
from benchmarks.harness import header, race, row
from tests import references


def geodesic(X: np.ndarray, seed: int) -> np.ndarray:
    return ov.DiffusionGeodesic(random_state=seed).fit_transform(X)


def our_phate(X: np.ndarray, seed: int) -> np.ndarray:
    return ov.PHATE(random_state=seed).fit_transform(X)


def phate_package(X: np.ndarray, seed: int) -> np.ndarray:
    from phate import PHATE

    # At verbose=0, it still prints its warnings among the rows of our tables.
    return PHATE(n_jobs=-1, random_state=seed, verbose=-1).fit_transform(X)


def our_distances(X: np.ndarray, seed: int, epsilon: float, n_scales: int) -> np.ndarray:
    return ov.DiffusionGeodesic(epsilon=epsilon, n_scales=n_scales).fit(X).distances()


def plain_distances(X: np.ndarray, seed: int, epsilon: float, n_scales: int) -> np.ndarray:
    P, pi = references.diffusion_operator(X, epsilon)
    P[P < 1e-100] = 0  # spares the plain form the cost of denormal numbers
    return references.diffusion_geodesic(references.dyadic_powers(P, n_scales), pi, printed=False)


def plain_map(X: np.ndarray, seed: int, epsilon: float, n_scales: int) -> np.ndarray:
    distances = plain_distances(X, seed, epsilon, n_scales)
    return smacof(distances, init=references.classical_mds(distances, 2), n_init=1)[0]


def small(folder: Path) -> None:
    """A roll of 2,000 rows. Our whole fit against the plain form, in seconds. Median of 3."""
    points = roll(2000, 0, 0.1).points
    header("K", "Overstory", "plain", "ratio", "plain, distances alone", "ratio", "difference")
    for epsilon, n_scales in ((10, 2), (1.5, 12)):
        contestants = {
            work.__name__: partial(work, epsilon=epsilon, n_scales=n_scales)
            for work in (our_distances, plain_map, plain_distances)
        }
        ours, *plain = race(contestants, (points,), 3, 300).values()
        times = (cell for run in plain for cell in (run.seconds, run.seconds / ours.seconds))
        row(n_scales, ours.seconds, *times, np.abs(ours.results[0] - plain[1].results[0]).max())


def large(folder: Path) -> None:
    """MNIST in 50 components, defaults. Median of 3."""
    table, target = load(folder, "mnist 50")
    X, y = table.to_numpy(), target.to_numpy()
    contestants = {"ov.DiffusionGeodesic": geodesic, "ov.PHATE": our_phate, "phate": phate_package}
    header("rows", "method", "seconds", "times as fast as phate", "GB", "label error")
    for n_rows, seeds in ((20_000, 3), (70_000, 3)):
        runs = race(contestants, (np.ascontiguousarray(X[:n_rows]),), seeds)
        for name, run in runs.items():
            error = np.mean(
                [ov.quality.variable_preservation(points, y[:n_rows]) for points in run.results]
            )
            row(n_rows, name, run.seconds, runs["phate"].seconds / run.seconds, run.peak_gb, error)


TABLES = {table.__name__: table for table in (small, large)}
