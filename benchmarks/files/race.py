"""`ov.read_table` against pandas."""

import gzip
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import overstory as ov
from benchmarks.harness import header, row


def _best_time(read: Callable[[], object]) -> float:
    return min(timeit.repeat(read, number=1, repeat=3))


def reading(data: Path) -> None:
    """Seconds to read a file, the least of 3. pandas has its C reader, and parses no dates."""
    header("file", "ours", "pandas", "ratio")
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table in ("flights", "hsmm"):
            (folder / f"{table}.csv").write_bytes(
                gzip.decompress((data / f"{table}.csv.gz").read_bytes())
            )
        pd.read_csv(folder / "flights.csv").to_json(
            folder / "flights.jsonl", orient="records", lines=True
        )
        pd.DataFrame(rng.poisson(0.5, (200, 30_000))).add_prefix("g").to_csv(
            folder / "30,000 counts.csv", index=False
        )
        for path in sorted(folder.iterdir()):
            pandas_read = (
                partial(pd.read_json, lines=True) if path.suffix == ".jsonl" else pd.read_csv
            )
            our_seconds = _best_time(partial(ov.read_table, path))
            pandas_seconds = _best_time(partial(pandas_read, path))
            row(path.name, our_seconds, pandas_seconds, our_seconds / pandas_seconds)


TABLES = {"reading": reading}
