"""What finding the columns' weights adds to a fit."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import overstory as ov
from benchmarks.datasets import as_it_comes, load
from benchmarks.harness import header, row
from overstory.tables.preprocessing import automatic


def _wide(n_rows: int, n_columns: int) -> pd.DataFrame:
    """Return skewed columns in many units, of which one in twenty follows five groups."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n_rows, n_columns))
    groups = rng.integers(5, size=n_rows)
    values[:, ::20] += rng.normal(size=(5, n_columns))[groups][:, ::20]
    return pd.DataFrame(np.exp(values / 2) * rng.lognormal(size=n_columns))


def weights(folder: Path) -> None:
    """Seconds in `ov.IsolationTSNE().fit`, and in its weights alone. Medians of 5."""
    names = ("titanic", "ames", "spam", "isolet", "hsmm")
    tables = {name: as_it_comes(folder, name)[0] for name in names}
    tables["mnist, 10,000 rows"] = load(folder, "mnist")[0][:10_000]
    for shape in ((300, 1000), (1000, 1000), (500, 20_000), (2000, 20_000)):
        tables["generated, {:,} x {:,}".format(*shape)] = _wide(*shape)
    find_weights = automatic.automatic_weights
    spent = []

    def timed(*arguments: object) -> object:
        start = time.perf_counter()
        result = find_weights(*arguments)
        spent.append(time.perf_counter() - start)
        return result

    automatic.automatic_weights = timed
    header("table", "fit", "weights", "added")
    for name, X in tables.items():
        fits = []
        spent.clear()
        for seed in range(6):  # The first warms up.
            start = time.perf_counter()
            ov.IsolationTSNE(random_state=seed).fit(X)
            fits.append(time.perf_counter() - start)
        fit = np.median(fits[1:])
        weighing = np.median(spent[1:])
        row(name, f"{fit:.2f}", f"{weighing:.3f}", f"{weighing / (fit - weighing):.0%}")
    automatic.automatic_weights = find_weights


TABLES = {"weights": weights}
