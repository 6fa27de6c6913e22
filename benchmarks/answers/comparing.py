"""How often `compare` names a winner: where there is none, and where there is one."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer

import overstory as ov
from benchmarks.datasets import as_it_comes
from benchmarks.harness import header, row

_ROWS = 260
_SIMULATIONS = 50
_FITS = 20


def _report(title: str, compare: Callable[[int], ov.Comparison], n_seeds: int) -> None:
    comparisons = [compare(seed) for seed in range(n_seeds)]
    winners = Counter(each.winner for each in comparisons if each.winner)
    suggested = Counter(each.suggested or "none" for each in comparisons if not each.winner)
    counts = (
        ", ".join(f"{name} {count}" for name, count in counter.most_common())
        for counter in (winners, suggested)
    )
    row(title, n_seeds, *counts)


def _header() -> None:
    header("case", "seeds", "clear winner", "otherwise suggested")


def _pair(first: int) -> ColumnTransformer:
    """Return a "map" that is two of the table's columns, so that its worth is known."""
    return ColumnTransformer([("pair", "passthrough", [first, first + 1])])


def _planted(kind: str, seed: int, signals: list[float], copies: int = 1) -> ov.Comparison:
    """Compare pairs of columns, of which each holds so much of the target's signal."""
    rng = np.random.default_rng(seed)
    n_rows = _ROWS // copies
    risk = rng.normal(size=n_rows)
    noise = rng.normal(size=(n_rows, 2 * len(signals)))
    noise[:, ::2] += np.outer(risk, signals)
    # PCA would gather the signal from all the pairs, if two louder columns did not take its axes.
    X = np.column_stack([noise, 50 * rng.normal(size=(n_rows, 2))]).repeat(copies, axis=0)
    times = (rng.exponential(size=n_rows) * np.exp(-2 * risk)).repeat(copies)
    y = {
        "classes": lambda: (risk > 0).repeat(copies),
        "a rare class": lambda: (risk > 1.3).repeat(copies),
        "numbers": lambda: risk.repeat(copies),
        "survival": lambda: ov.survival(times.clip(0, 3), times < 3),
    }[kind]()
    reducers = {f"map {at + 1}": _pair(2 * at) for at in range(len(signals))}
    return ov.compare(
        X, y, methods=[], reducers=reducers, scale="none", n_jobs=1, random_state=seed
    )


def planted_winners(folder: Path) -> None:
    """Five maps of 260 rows, and PCA. Each map is two columns with a known share of the signal."""
    cases = {
        "no signal": ([0.0] * 5, 1),
        "equal maps": ([1.5] * 5, 1),
        "equal maps, each row 4 times": ([1.5] * 5, 4),
        "map 1 is far better": ([8.0, 0.5, 0.5, 0.5, 0.5], 1),
    }
    _header()
    for title, (signals, copies) in cases.items():
        for kind in ("classes", "a rare class", "numbers", "survival"):

            def compare(
                seed: int, kind: str = kind, case: tuple = (signals, copies)
            ) -> ov.Comparison:
                return _planted(kind, seed, *case)

            _report(f"{title}: {kind}", compare, _SIMULATIONS)


def _twins(
    X: pd.DataFrame, y: pd.Series | None, method: type, seed: int, copies: int = 1
) -> ov.Comparison:
    rows = np.arange(len(X)).repeat(copies)
    twins = {name: method(random_state=2 * seed + at, n_jobs=1) for at, name in enumerate("ab")}
    labels = None if y is None else y.iloc[rows]
    return ov.compare(X.iloc[rows], labels, methods=[], reducers=twins, random_state=seed)


def twin_winners(folder: Path) -> None:
    """One method under two seeds, called a and b, and PCA. Neither should be the clear winner."""
    sonar, classes = as_it_comes(folder, "sonar")
    digits = as_it_comes(folder, "optdigits")[0][:1000]
    cases = {
        "sonar, RF-PHATE": (sonar, classes, ov.RFPHATE, 1),
        "sonar, each row 3 times, RF-PHATE": (sonar, classes, ov.RFPHATE, 3),
        "sonar, no target, Isolation t-SNE": (sonar, None, ov.IsolationTSNE, 1),
        "1,000 digits, no target, Isolation t-SNE": (digits, None, ov.IsolationTSNE, 1),
    }
    _header()
    for title, case in cases.items():
        _report(title, lambda seed, case=case: _twins(*case[:3], seed, case[3]), _FITS)


def _one_telling_column(seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return a table in which only a method that reads the labels can find what matters."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(_ROWS, 40))).add_prefix("x")
    return X, X["x0"] + 0.1 * rng.normal(size=_ROWS) > 0


def real_winners(folder: Path) -> None:
    """The default methods but the Centroid-Encoder, on small tables, under many seeds."""
    methods = ["rf-phate", "isolation-tsne", "tsne", "phate", "diffusion-geodesic"]
    sonar, classes = as_it_comes(folder, "sonar")
    cells = as_it_comes(folder, "hsmm")
    iris, species = as_it_comes(folder, "iris")
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(iris), 300))).add_prefix("x")
    cases: dict[str, Callable[[int], tuple[pd.DataFrame, pd.Series | None]]] = {
        "sonar": lambda seed: (sonar, classes),
        "sonar, no target": lambda seed: (sonar, None),
        "sonar, shuffled labels": lambda seed: (
            sonar,
            pd.Series(np.random.default_rng(seed).permutation(classes)),
        ),
        "iris under 300 columns of noise": lambda seed: (iris.join(noise), species),
        "a label that follows 1 of 40 columns": _one_telling_column,
        "hsmm": lambda seed: cells,
    }
    _header()
    for title, table_for in cases.items():

        def compare(seed: int, table_for: Callable = table_for) -> ov.Comparison:
            X, y = table_for(seed)
            chosen = methods[y is None :]
            return ov.compare(X, y, methods=chosen, n_jobs=1, random_state=seed)

        _report(title, compare, _FITS)
