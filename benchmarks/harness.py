"""Measure one contestant at a time, and print tables."""

import multiprocessing
import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    results: list[Any]


def measure(
    work: Callable[..., Any], data: tuple[Any, ...], seeds: int = 1, warm: int = 3000
) -> Run:
    """Time `work(*data, seed)` in a process of its own, after a warm-up on some of the rows.

    The time is the median over the seeds. The memory is the whole process's peak, on Linux.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, work, data, seeds, warm).result()


def _measure(work: Callable[..., Any], data: tuple[Any, ...], seeds: int, warm: int) -> Run:
    warnings.simplefilter("ignore")
    work(*(part[:: max(1, len(part) // warm)][:warm] for part in data), 0)
    seconds, results = [], []
    for seed in range(seeds):
        start = time.perf_counter()
        results.append(work(*data, seed))
        seconds.append(time.perf_counter() - start)
    # getrusage would also count what the parent held when it started this process.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return Run(median(seconds), int(peak[1]) * 1024 / 1e9 if peak else float("nan"), results)


def header(*names: object) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
