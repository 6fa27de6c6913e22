"""Counting paths, against growing the forest."""

from pathlib import Path
from statistics import median
from timeit import timeit

import overstory as ov
from benchmarks.datasets import load
from benchmarks.forest_paths.paper import papers_forest
from benchmarks.harness import header, row


def counting(folder: Path) -> None:
    """The landsat forest: reading it and counting every rank. Median of 5."""
    header("fit, seconds", "count, seconds", "share")
    (X, y), forest = load(folder, "landsat"), papers_forest(0)
    fit, count = (
        median(timeit(work, number=1) for _ in range(5))
        for work in (lambda: forest.fit(X, y), lambda: ov.forest_paths(forest).blocks)
    )
    row(fit, count, count / fit)


TABLES = {"counting": counting}
