"""Whole commands on large tables, on one machine and on a cluster. It needs Linux."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.harness import header, peak_gb, row, with_spread
from benchmarks.scale import generated
from overstory.methods.registry import METHODS


def command(
    scratch: Path, *arguments: object, code: str | None = None
) -> tuple[float, float, dict[str, Any]]:
    """Return the seconds, the peak memory in GB, and the summary."""
    program = ["-m", "overstory"] if code is None else ["-c", code]
    words = [sys.executable, *program, *map(str, arguments), "--json", "--quiet"]
    start = time.perf_counter()
    peak = 0.0
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    summary = scratch / "summary.json"  # A long summary would fill a pipe, and stop the command.
    with (
        summary.open("w") as output,
        subprocess.Popen(words, cwd=scratch, env=environment, stdout=output) as run,
    ):
        while run.poll() is None:
            with suppress(OSError):
                peak = max(peak, peak_gb(run.pid))
            time.sleep(0.02)
        return time.perf_counter() - start, peak, json.loads(summary.read_text())


def rows(folder: Path) -> None:
    """`overstory map` with defaults, from Parquet to Parquet, on 50 generated columns."""
    header("method", "100,000 rows, seconds", "GB", "a million, seconds", "GB", "ratio")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        files = [generated.write(scratch / str(n), n) for n in (6000, 100_000, 1_000_000)]
        for method in METHODS:
            options = ["--target", "kind", "--method", method, "--out", "map.parquet"]
            _, small, large = (command(scratch, "map", file, *options) for file in files)
            row(method, *small[:2], *large[:2], large[0] / small[0])


def million(folder: Path) -> None:
    """The default map of a million of those rows, with and without their label. Five runs each."""
    header("target", "seconds", "GB")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        file = generated.write(scratch / "rows", 1_000_000)
        jobs = {"kind": ["--target", "kind"], "none": ["--drop", "kind"]}
        _in_turns(scratch, ["map", file, "--out", "map.parquet"], jobs)


def _in_turns(scratch: Path, arguments: list[object], jobs: dict[str, list[str]]) -> None:
    """Print a row for each job's options. They take turns, after one turn that compiles them."""
    turns = [[command(scratch, *arguments, *job) for job in jobs.values()] for _ in range(6)]
    for label, runs in zip(jobs, zip(*turns[1:], strict=True), strict=True):
        seconds, peaks, _ = zip(*runs, strict=True)
        row(label, with_spread(list(seconds)), max(peaks))


def flights(folder: Path) -> None:
    """336,776 rows of mixed types, from the gzipped CSV to the explorer. Five runs each."""
    header("target", "seconds", "GB")
    jobs = {"carrier": ["--target", "carrier"], "arr_delay": ["--target", "arr_delay"], "none": []}
    with tempfile.TemporaryDirectory() as name:
        _in_turns(
            Path(name), ["map", folder.resolve() / "flights.csv.gz", "--out", "map.html"], jobs
        )


def cluster(folder: Path) -> None:
    """8 million generated rows (3.2 GB), on two workers that may hold 1.4 GB each."""
    from distributed import Client, LocalCluster

    header("method", "seconds", "client, GB", "largest worker, GB", "rows written")
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with tempfile.TemporaryDirectory() as name:
        file = generated.write(Path(name, "rows"), 8_000_000)
        out = Path(name, "map.parquet")
        for method in ("rf-phate", "centroid-encoder", "isolation-tsne"):
            with (
                LocalCluster(n_workers=2, memory_limit=1.4e9, **local) as workers,
                Client(workers) as client,
            ):
                options = ["--target", "kind", "--method", method, "--out", out]
                address = workers.scheduler_address
                seconds, peak, _ = command(
                    Path(name), "map", file, *options, "--scheduler", address
                )
                written = pd.read_parquet(out, columns=["map_1"])["map_1"].count()
                row(method, seconds, peak, max(client.run(peak_gb).values()), written)


TABLES = {table.__name__: table for table in (rows, million, flights, cluster)}
