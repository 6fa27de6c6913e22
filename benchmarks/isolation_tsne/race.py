"""Our t-SNE and Isolation kernel against the fastest packages for each."""

from functools import partial
from pathlib import Path

import joblib
import numpy as np
from sklearn.neighbors import NearestNeighbors

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, race, row
from benchmarks.isolation_tsne.threads import threads


def gaussian(X: np.ndarray, seed: int) -> np.ndarray:
    return ov.TSNE(random_state=seed).fit_transform(X)


def isolation(X: np.ndarray, seed: int) -> np.ndarray:
    return ov.IsolationTSNE(random_state=seed).fit_transform(X)


def h2pack(X: np.ndarray, seed: int) -> np.ndarray:
    from tsne_h2pack import TSNE

    return TSNE(n_jobs=joblib.cpu_count(), random_state=seed).fit_transform(X)


def open_tsne(X: np.ndarray, seed: int) -> np.ndarray:
    from openTSNE import TSNE

    return np.array(TSNE(n_jobs=-1, random_state=seed).fit(X))


def neighbours(points: np.ndarray) -> np.ndarray:
    return NearestNeighbors(n_neighbors=10).fit(points).kneighbors(return_distance=False)


def recall(true: np.ndarray, points: np.ndarray) -> float:
    return (neighbours(points)[:, :, None] == true[:, None]).any(axis=2).mean()


def _race(folder: Path, n_rows: int, seeds: int, warm: int) -> None:
    X = np.ascontiguousarray(load(folder, "mnist 50")[0][:n_rows])
    true = neighbours(X)
    quick = {"ov.TSNE": gaussian, "ov.IsolationTSNE": isolation, "tsne-h2pack": h2pack}
    # openTSNE has nothing to compile, and is slow.
    runs = race(quick, (X,), seeds, warm) | race({"openTSNE": open_tsne}, (X,), 1, 500)
    header("method", "seconds", "times ov.TSNE", "recall", "GB")
    for name, run in runs.items():
        kept = np.mean([recall(true, points) for points in run.results])
        row(name, run.seconds, run.seconds / runs["ov.TSNE"].seconds, kept, run.peak_gb)


def small(folder: Path) -> None:
    """MNIST in 50 components, 5,000 rows, defaults, search included. Median of 7 (openTSNE: 1)."""
    _race(folder, 5000, seeds=7, warm=5000)


def large(folder: Path) -> None:
    """The same on 70,000 rows, once, after a warm-up large enough to compile the same code."""
    _race(folder, 70_000, seeds=1, warm=13_000)


def our_kernel(X: np.ndarray, seed: int, psi: int) -> int:
    return ov.kernels.IsolationKernel(psi, random_state=seed).fit(X).factors_.Q.nnz


def ikpykit(X: np.ndarray, seed: int, psi: int) -> int:
    from ikpykit.kernel import IsoKernel

    kernel = IsoKernel(method="anne", n_estimators=200, max_samples=psi, random_state=seed)
    return kernel.fit(X).transform(X).nnz


def kernel(folder: Path) -> None:
    """The cells of 10,000 of those rows in 200 partitions, fit included. Median of 3."""
    X = np.ascontiguousarray(load(folder, "mnist 50")[0][:10_000])
    header("psi", "Overstory, seconds", "ikpykit, seconds", "ratio")
    for psi in (16, 64, 256, 1024):
        contestants = {"ours": partial(our_kernel, psi=psi), "theirs": partial(ikpykit, psi=psi)}
        our_run, peer_run = race(contestants, (X,), 3, 2000).values()
        row(psi, our_run.seconds, peer_run.seconds, peer_run.seconds / our_run.seconds)


TABLES = {table.__name__: table for table in (small, large, kernel, threads)}
