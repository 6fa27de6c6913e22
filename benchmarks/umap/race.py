"""Our default maps against UMAP's new pipeline, at fitting rows and placing others."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.datasets import make_classification
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import overstory as ov
from benchmarks.datasets import arrays, load
from benchmarks.harness import header, race, row, with_spread
from overstory.quality import neighbor_vote_error

_COLUMNS = "Overstory, seconds", "UMAP, seconds", "UMAP, times ours", "our error", "UMAP's error"


def fit_and_place(X: Any, y: np.ndarray, seed: int, umap: bool, labelled: bool) -> tuple[Any, ...]:
    """Fit six sevenths of the rows and place the rest. Return both parts' points and labels."""
    end = 6 * len(y) // 7
    if umap:
        from umap import UMAP

        model = UMAP(compatibility_layout=False)  # a seed would hold it to one thread
        X = _one_hot(X) if isinstance(X, pd.DataFrame) else X
    else:
        model = (ov.RFPHATE if labelled else ov.IsolationTSNE)(random_state=seed)
    known = model.fit_transform(X[:end], y[:end] if labelled else None)
    return known, y[:end], model.transform(X[end:]), y[end:]


def _one_hot(table: pd.DataFrame) -> np.ndarray:
    encoder = make_column_transformer(
        (StandardScaler(), make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(sparse_output=False),
    )
    return np.ascontiguousarray(np.nan_to_num(encoder.fit_transform(table)), np.float32)


def _race(name: str, X: Any, y: np.ndarray, labelled: bool, seeds: int) -> None:
    work = partial(fit_and_place, labelled=labelled)
    contestants = {"ours": partial(work, umap=False), "UMAP": partial(work, umap=True)}
    runs = race(contestants, (X, y), seeds, warm=None).values()
    ours, theirs = runs
    errors = [np.mean([neighbor_vote_error(*result) for result in run.results]) for run in runs]
    row(
        name,
        "yes" if labelled else "no",
        *(with_spread(run.all_seconds) for run in runs),
        f"{theirs.seconds / ours.seconds:.2f}",
        *(f"{error:.2%}" for error in errors),
        *(f"{run.peak_gb:.2f}" for run in runs),
    )


def tables(folder: Path) -> None:
    """Times are the median and range of 5 runs, and errors the mean of five neighbours' votes."""
    header("data", "label", *_COLUMNS, "our GB", "UMAP's GB")
    for name in ("mnist", "fashion", "letter", "shuttle", "mnist 50"):
        _race(name, *arrays(folder, name), labelled=name != "mnist 50", seeds=5)


def shapes(folder: Path) -> None:
    """The same on wide, long, sparse and mixed tables, in 3 runs."""
    header("data", "label", *_COLUMNS, "our GB", "UMAP's GB")
    cases = {}
    for n_rows, width, n_telling in ((5000, 2000, 20), (200_000, 10, 8)):
        X, y = make_classification(
            n_rows,
            width,
            n_informative=n_telling,
            n_redundant=width // 10,
            n_classes=8,
            class_sep=2,
            random_state=0,
        )
        cases[f"{n_rows:,} x {width:,}, generated"] = X.astype(np.float32), y
    texts = ov.read_table(folder / "banking77.csv.gz").sample(frac=1, random_state=0)
    words = TfidfVectorizer(dtype=np.float32).fit_transform(texts["text"])
    cases["banking77's TF-IDF, sparse"] = sparse.csr_matrix(words), texts["category"].factorize()[0]
    flights = load(folder, "flights")[0].sample(50_000, random_state=0)
    mixed = flights[["month", "day", "sched_dep_time", "dep_delay", "distance", "origin", "dest"]]
    cases["flights' carriers, mixed"] = mixed, flights["carrier"].factorize()[0]
    for name, (X, y) in cases.items():
        for labelled in (True, False):
            _race(name, X, y, labelled, seeds=3)


TABLES = {table.__name__: table for table in (tables, shapes)}
