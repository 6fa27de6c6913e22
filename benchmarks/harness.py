"""Measure one contestant at a time, and print tables."""

import multiprocessing
import platform
import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    results: list[Any]
    all_seconds: list[float]


def race(
    contestants: dict[str, Callable[..., Any]],
    data: tuple[Any, ...],
    seeds: int,
    warm: int | None = 3000,
) -> dict[str, Run]:
    """Time each `work(*data, seed)` in a process of its own, after a warm-up on `warm` rows.

    None is all the rows. The contestants take turns, seed by seed, so that a machine whose speed
    drifts favours none. The time is the median over the seeds. The memory is the whole process's
    peak, on Linux.
    """
    spawn = multiprocessing.get_context("spawn")
    warm_up_data = data
    if warm is not None:
        warm_up_data = tuple(part[:: max(1, len(part) // warm)][:warm] for part in data)
    turns: dict[str, list[tuple[float, float, Any]]] = {name: [] for name in contestants}
    with ExitStack() as stack:
        processes = {
            name: stack.enter_context(ProcessPoolExecutor(1, spawn)) for name in contestants
        }
        for name, work in contestants.items():
            processes[name].submit(_turn, work, warm_up_data, 0).result()
        for seed in range(seeds):
            for name, work in contestants.items():
                turns[name].append(processes[name].submit(_turn, work, data, seed).result())
    runs = {}
    for name in contestants:
        seconds, peaks, results = zip(*turns[name], strict=True)
        runs[name] = Run(median(seconds), peaks[-1], list(results), list(seconds))
    return runs


def _turn(work: Callable[..., Any], data: tuple[Any, ...], seed: int) -> tuple[float, float, Any]:
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    result = work(*data, seed)
    return time.perf_counter() - start, peak_gb(), result


def peak_gb(process: int | str = "self") -> float:
    """Return a process's peak memory. getrusage would add what its parent held at the start."""
    status = Path(f"/proc/{process}/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 / 1e9 if peak else float("nan")


def with_spread(seconds: list[float]) -> str:
    """Return the median of some times, and their range."""
    return f"{median(seconds):.2f} ({min(seconds):.2f} to {max(seconds):.2f})"


def processor() -> str:
    """Return the processor's name. A virtual machine may hide it, so LLVM's name is added."""
    from llvmlite.binding import get_host_cpu_name

    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{name[1] if name else platform.processor()} ({get_host_cpu_name()})"


def header(*names: object) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
