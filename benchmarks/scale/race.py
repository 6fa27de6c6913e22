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

from benchmarks.harness import header, peak_gb, row
from benchmarks.scale import generated
from overstory.methods.registry import METHODS


def command(
    scratch: Path, *arguments: object, source: Path | None = None, code: str | None = None
) -> tuple[float, float, dict[str, Any]]:
    """Return the seconds, the peak memory in GB, and the summary. `source` is another version."""
    program = ["-m", "overstory"] if code is None else ["-c", code]
    words = [sys.executable, *program, *map(str, arguments), "--json", "--quiet"]
    start = time.perf_counter()
    peak = 0.0
    environment = os.environ | ({} if source is None else {"PYTHONPATH": str(source)})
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


def released(folder: Path) -> None:
    """Whole `rf-phate` commands against commit 9547bfb, once each after a warm-up; Titanic, 5."""
    header("table", "seconds", "GB", "9547bfb, seconds", "GB", "ratio", "out of bag", "on the map")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        data = folder.resolve()
        old = subprocess.check_output(
            ["git", "archive", "9547bfb", "src"], cwd=Path(__file__).parents[2]
        )
        subprocess.run(["tar", "-x"], input=old, cwd=scratch, check=True)
        small, large = (generated.write(scratch / str(n), n) for n in (14_000, 1_000_000))
        sources = None, scratch / "src"
        for source in sources:
            command(scratch, "map", small, "--target", "kind", source=source)
        for label, runs, arguments in (
            ("Titanic", 5, [data / "titanic.csv", "--target", "Survived"]),
            ("flights", 1, [data / "flights.csv.gz", "--target", "arr_delay", "--out", "map.html"]),
            ("a million rows", 1, [large, "--target", "kind", "--out", "map.parquet"]),
        ):
            turns = [
                [command(scratch, "map", *arguments, source=source) for source in sources]
                for _ in range(runs)
            ]
            new_runs, old_runs = zip(*turns, strict=True)
            seconds, peak, summary = sorted(new_runs, key=lambda run: run[0])[runs // 2]
            old_seconds, old_peak, _ = sorted(old_runs, key=lambda run: run[0])[runs // 2]
            scores = summary["oob_score"], summary["map_score"]
            row(label, seconds, peak, old_seconds, old_peak, old_seconds / seconds, *scores)


def flights(folder: Path) -> None:
    """336,776 rows of mixed types, from the gzipped CSV to the explorer."""
    header("target", "method", "seconds", "GB", "page, MB")
    with tempfile.TemporaryDirectory() as name:
        for target in (["--target", "carrier"], ["--target", "arr_delay"], []):
            file = folder.resolve() / "flights.csv.gz"
            page = Path(name, "map.html")
            seconds, peak, summary = command(Path(name), "map", file, *target, "--out", page)
            row(summary.get("target"), summary["method"], seconds, peak, page.stat().st_size / 1e6)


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


TABLES = {table.__name__: table for table in (rows, released, flights, cluster)}
