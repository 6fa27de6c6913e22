"""The Centroid-Encoder against the paper's network, and against the number of rows."""

import tempfile
import time
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from sklearn.datasets import make_classification

import overstory as ov
from benchmarks.centroid_encoder.paper import splits
from benchmarks.harness import header, row


def _paper_epochs(X: np.ndarray, y: np.ndarray, count: int) -> list[float]:
    """Time epochs of the paper's MNIST network in plain PyTorch, on all its threads."""
    inputs = torch.tensor((X - X.mean(axis=0)) / np.maximum(X.std(axis=0), 1))
    targets = torch.stack([inputs[y == digit].mean(dim=0) for digit in range(10)])[y]
    layers = []
    for n_in, n_out in pairwise([784, 1000, 500, 125, 2, 125, 500, 1000, 784]):
        layers.append(torch.nn.Linear(n_in, n_out))
        if n_out not in (2, 784):
            layers.append(torch.nn.Tanh())
    network = torch.nn.Sequential(*layers)
    optimiser = torch.optim.Adam(network.parameters(), 0.0008, weight_decay=2e-5, amsgrad=True)
    times = []
    for _ in range(count):
        start = time.perf_counter()
        for batch in torch.randperm(len(X)).split(512):
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(network(inputs[batch]), targets[batch]).backward()
            optimiser.step()
        times.append(time.perf_counter() - start)
    return times


def mnist(folder: Path) -> None:
    """Our whole fit against 200 times the median of 6 of the paper's epochs, 3 on each side."""
    X, y, *_ = next(splits(folder, "mnist"))
    epochs = _paper_epochs(X, y, 3)
    start = time.perf_counter()
    ov.CentroidEncoder().fit(X, y)
    our_seconds = time.perf_counter() - start
    paper_seconds = 200 * float(np.median(epochs + _paper_epochs(X, y, 3)))
    header("Overstory, seconds", "200 epochs, seconds", "ratio")
    row(our_seconds, paper_seconds, paper_seconds / our_seconds)


def rows(folder: Path) -> None:
    """Generated rows of 50 columns in 5 classes, from a memory-mapped file.

    Memory is the most that NumPy held at once, in a separate fit of one epoch.
    """
    X, y = make_classification(1_010_000, 50, n_informative=12, n_classes=5, random_state=0)
    ov.CentroidEncoder().fit(X[:100], y[:100])
    header("rows", "epochs", "seconds", "seconds an epoch a million rows", "MB", "held-out error")
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch) / "rows.npy", X.astype(np.float32))
        X = np.load(Path(scratch) / "rows.npy", mmap_mode="r")
        for size in (100_000, 300_000, 1_000_000):
            start = time.perf_counter()
            model = ov.CentroidEncoder().fit(X[:size], y[:size])
            seconds = time.perf_counter() - start
            epochs = model.recipe_.epochs
            placed = model.transform(X[-10_000:])
            error = ov.quality.neighbor_vote_error(model.embedding_, y[:size], placed, y[-10_000:])
            tracemalloc.start()
            ov.CentroidEncoder(epochs=1).fit(X[:size], y[:size])
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            row(size, epochs, seconds, seconds / epochs / size * 1e6, round(peak), f"{error:.1%}")


TABLES = {table.__name__: table for table in (mnist, rows)}
