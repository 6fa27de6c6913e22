"""t-SNE's steps on the spin pool, against the same steps on a plain pool of threads."""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import joblib
import numpy as np
from scipy import sparse

from benchmarks.harness import header, row
from overstory.layouts.barnes_hut import Tree
from overstory.layouts.descent import Descent
from overstory.layouts.gradient import _RENEW, KLGradient, _pull, _push
from overstory.runtime import parallel

PARTNERS = 60


@parallel.compiled
def _chunks(
    start: int,
    stop: int,
    n_chunks: int,
    points: np.ndarray,
    scratch: np.ndarray,
    repulsion: tuple,
    attraction: tuple,
) -> None:
    tree, theta, push, sums = repulsion
    for chunk in range(start, stop):
        _push(tree, chunk, n_chunks, theta, None, scratch, push, sums)
        _pull(attraction, points, chunk, n_chunks, None, scratch)


class PooledGradient(KLGradient):
    def update(self, renew: bool = True) -> None:
        self.tree.follow(self.points, renew)
        self._switches[_RENEW] = renew
        repulsion = self.tree, self.theta, self.repulsion, self._sums
        attraction = self._strong, self._weak, self._switches, self._weak_pull, self.attraction
        n_chunks = self._n_chunks
        n_threads = len(self._scratch)

        def work(thread: int) -> None:
            start = thread * n_chunks // n_threads
            stop = (thread + 1) * n_chunks // n_threads
            _chunks(
                start, stop, n_chunks, self.points, self._scratch[thread], repulsion, attraction
            )

        parallel.each(work, range(n_threads))
        self.Z = float(self._sums.sum()) - len(self.points)


def _seconds(kind: type[KLGradient], n_rows: int, n_steps: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    # The map is too sparse for a mesh, so both pools sum over the tree.
    points = (rng.normal(size=(n_rows, 2)) * n_rows**0.5 / 5).astype(np.float32)
    points = points[Tree.over(points).order]
    partners = (np.arange(n_rows)[:, None] + rng.integers(1, 200, (n_rows, PARTNERS))) % n_rows
    starts = np.arange(0, partners.size + 1, PARTNERS, dtype=np.int32)
    weights = np.full(partners.size, 1 / partners.size, np.float32)
    P = sparse.csr_array((weights, partners.astype(np.int32).ravel(), starts), (n_rows, n_rows))
    with parallel.threads(-1):
        descent = Descent(kind(P, points, exact=False), 0.8)
        wall, processor = time.perf_counter(), time.process_time()
        for _ in range(n_steps):
            descent.step(1.0, None)
        return time.perf_counter() - wall, time.process_time() - processor


def threads(folder: Path) -> None:
    """The plain pool's time over the spin pool's. Busy is a loop on each core. Median of 3."""
    header("machine", "rows", "on the clock", "on the processors")
    kinds = KLGradient, PooledGradient
    for kind in kinds:
        _seconds(kind, 2000, 3)
    for n_busy in (0, joblib.cpu_count()):
        with ExitStack() as stack:
            for _ in range(n_busy):
                stack.callback(subprocess.Popen([sys.executable, "-c", "while 1: pass"]).kill)
            for n_rows, n_steps in ((2000, 500), (20_000, 100), (200_000, 10)):
                runs = [[_seconds(kind, n_rows, n_steps) for kind in kinds] for _ in range(3)]
                spinning, plain = np.median(runs, axis=0)
                row("busy" if n_busy else "idle", n_rows, *plain / spinning)
