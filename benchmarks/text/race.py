"""How the whole command's time grows with the number of texts. It needs Linux."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.datasets import texts_of
from benchmarks.harness import header, row
from benchmarks.scale.race import command


def _spliced(folder: Path, n_rows: int) -> pd.DataFrame:
    """Return texts that each join the start of one of banking77's to the end of a classmate."""
    X, y = texts_of(folder, "banking77")
    rng = np.random.default_rng(0)
    words = X["text"].str.split().tolist()
    classmates = y.groupby(y).indices
    rows = rng.integers(len(y), size=n_rows)
    texts = []
    for first, label in zip(rows, y.iloc[rows], strict=True):
        start, end = words[first], words[rng.choice(classmates[label])]
        texts.append(" ".join(start[: len(start) // 2 + 1] + end[len(end) // 2 :]))
    return pd.DataFrame({"text": texts, "category": y.iloc[rows].to_numpy()})


def rows(folder: Path) -> None:
    """`overstory map` with its default outputs, on short texts in 77 classes."""
    header("texts", "with the label, seconds", "GB", "without, seconds", "GB")
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, "texts.csv")
        for n_rows in (25_000, 50_000, 100_000):
            _spliced(folder, n_rows).to_csv(file, index=False)
            runs = [
                command(Path(name), "map", file, option, "category")[:2]
                for option in ("--target", "--drop")
            ]
            row(f"{n_rows:,}", *(f"{figure:.1f}" for run in runs for figure in run))


TABLES = {"rows": rows}
