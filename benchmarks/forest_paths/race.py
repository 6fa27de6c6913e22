"""Counting paths, against growing the forest."""

from pathlib import Path
from statistics import median
from timeit import repeat

import overstory as ov
from benchmarks.datasets import load
from benchmarks.forest_paths.paper import papers_forest
from benchmarks.harness import header, row


def counting(folder: Path) -> None:
    """The landsat forest: reading it and counting every rank. Median of 5."""
    header("fit, seconds", "count, seconds", "share")
    X, y = load(folder, "landsat")
    forest = papers_forest(0)
    fit = median(repeat(lambda: forest.fit(X, y), number=1, repeat=5))
    count = median(repeat(lambda: ov.forest_paths(forest).blocks, number=1, repeat=5))
    row(fit, count, count / fit)


TABLES = {"counting": counting}
