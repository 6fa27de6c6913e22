"""The Centroid-Encoder paper's experiments, with supervised UMAP beside each."""

import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import sem
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC

import overstory as ov
from benchmarks.datasets import LABELLED, load
from benchmarks.harness import header, row
from benchmarks.pictures import IMAGES

Split = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_PRINTED = {
    "mnist": "2.61 (0.09)",
    "usps": "2.91 (0.31)",
    "landsat": "8.97 (2.55)",
    "letter": "23.82 (3.13)",
    "phoneme": "7.52 (1.33)",
    "iris": "3.29 (2.10)",
    "sonar": "14.24 (2.99)",
    "usps 1000": "12.16 (2.01)",
}
#: From the paper's Table 1.
_LAYERS = {"landsat": (250, 150), "sonar": (500, 250)}


def splits(folder: Path, name: str) -> Iterator[Split]:
    """Yield training rows and labels, then test rows and labels, by the paper's protocol."""
    table, target = load(folder, name.split()[0])
    if name == "phoneme":
        common = target.isin(target.value_counts().index[:13])
        table, target = table[common], target[common]
    X, y = table.to_numpy(np.float32), np.unique(target, return_inverse=True)[1]
    if name == "mnist":
        folds = [(np.arange(60_000), np.arange(60_000, 70_000))]
    elif name == "usps":
        folds = ShuffleSplit(10, test_size=3000, random_state=0).split(X)
    else:
        # The defaults were tried on the first rows of this order, so the sample is its last.
        size = {"usps 1000": 1000}.get(name, 1500)
        sample = np.random.default_rng(0).permutation(len(X))[-size:]
        X, y = X[sample], y[sample]
        ten_fold = name in ("landsat", "letter", "phoneme")
        plan = ShuffleSplit(25, test_size=0.3, random_state=0)
        folds = (KFold(10, shuffle=True, random_state=0) if ten_fold else plan).split(X)
    for train, test in folds:
        yield X[train], y[train], X[test], y[test]


def _ours(split: Split, seed: int, **settings: Any) -> tuple[np.ndarray, np.ndarray]:
    model = ov.CentroidEncoder(random_state=seed, **settings).fit(*split[:2])
    return model.embedding_, model.transform(split[2])


def _umap(split: Split, seed: int) -> tuple[np.ndarray, np.ndarray]:
    from umap import UMAP

    model = UMAP().fit(*split[:2])  # a seed would hold it to one thread
    return model.embedding_, model.transform(split[2])


def _lda(split: Split, seed: int) -> tuple[np.ndarray, np.ndarray]:
    model = LinearDiscriminantAnalysis(n_components=min(2, len(set(split[1])) - 1)).fit(*split[:2])
    return model.transform(split[0]), model.transform(split[2])


def _error(work: Callable[[Split, int], tuple], split: Split, seed: int) -> float:
    points, placed = work(split, seed)
    if len(split[0]) == 60_000 and work is _ours and seed == 0:
        figure = ov.plots.voronoi(points, split[1], placed, split[3])
        figure.savefig(IMAGES / "centroid-encoder-mnist.png", dpi=90)
    return 100 * ov.quality.neighbor_vote_error(points, split[1], placed, split[3])


def _errors(folder: Path, names: list[str]) -> None:
    header("data", "printed", "Overstory", "supervised UMAP")
    for name in names:
        folds = list(splits(folder, name))
        cells = []
        for work in (_ours, _umap):
            errors = [_error(work, split, seed) for seed, split in enumerate(folds)]
            cells.append(f"{np.mean(errors):.2f} ({np.std(errors):.2f})")
        row(name, _PRINTED[name], *cells)


def mnist(folder: Path) -> None:
    """5-NN error in percent on the standard test set, and the seconds to fit and place it."""
    header("seed", "error", "seconds")
    split = next(splits(folder, "mnist"))
    for seed in range(3):
        start = time.perf_counter()
        row(seed, _error(_ours, split, seed), time.perf_counter() - start)


def usps(folder: Path) -> None:
    """The error over 10 random splits of 8,000 and 3,000 rows: mean (sd)."""
    _errors(folder, ["usps"])


def small(folder: Path) -> None:
    """The same over 10 folds of 1,500 rows for the first three, and 25 splits of 70 to 30."""
    _errors(folder, list(_PRINTED)[2:])


def control(folder: Path) -> None:
    """The paper's own network and recipe, on the splits of `small`: mean ± standard error.

    The SVM sees every column and draws no map, so it shows how hard these splits are.
    """
    header("data", "printed", "paper's recipe", "defaults", "defaults less recipe", "SVM")
    svm = make_pipeline(StandardScaler(), SVC(C=10))
    for name, hidden in _LAYERS.items():
        folds = list(splits(folder, name))
        papers, defaults = (
            np.array([_error(work, split, seed) for seed, split in enumerate(folds)])
            for work in (partial(_ours, recipe="paper", hidden=hidden), _ours)
        )
        svms = [100 - 100 * svm.fit(*split[:2]).score(*split[2:]) for split in folds]
        mean, deviation = map(float, re.findall(r"[\d.]+", _PRINTED[name]))
        cells = [
            f"{np.mean(errors):.2f} ± {sem(errors):.2f}"
            for errors in (papers, defaults, defaults - papers, svms)
        ]
        row(name, f"{mean:.2f} ± {deviation / np.sqrt(len(folds)):.2f}", *cells)


def tables(folder: Path) -> None:
    """The error over 3 folds of up to 1,500 rows. Columns are one-hot, filled and standardised."""
    header("data", "Overstory", "LDA", "supervised UMAP", "behind the better")
    for name in sorted(
        set(LABELLED) - {"ames", "california", "flights", "mnist", "usps", "coil20"}
    ):
        table, target = load(folder, name)
        table = pd.get_dummies(table.drop(columns="MouseID", errors="ignore"))
        sampled_rows = np.random.default_rng(1).permutation(len(table))[:1500]
        X = table.fillna(table.mean()).to_numpy(np.float32)[sampled_rows]
        y = pd.factorize(target)[0][sampled_rows]
        X = scale(np.log1p(X) if name == "hsmm" else X)
        errors = []
        for seed, (train, test) in enumerate(KFold(3, shuffle=True, random_state=0).split(X)):
            split = X[train], y[train], X[test], y[test]
            errors.append([_error(work, split, seed) for work in (_ours, _lda, _umap)])
        ours, *peers = np.mean(errors, axis=0)
        row(name, *(f"{error:.1f}" for error in (ours, *peers, ours - min(peers))))


def variance(folder: Path) -> None:
    """MNIST's fours and nines, through one tanh layer of 784 units.

    The paper's 22% is of the pixels as they are, so the networks get them unstandardised.
    """
    X, y, X_new, y_new = next(splits(folder, "mnist"))
    X, y = X[np.isin(y, (4, 9))], y[np.isin(y, (4, 9))]
    X_new = X_new[np.isin(y_new, (4, 9))]
    tables = {"pixels": X}
    steady = {
        "recipe": "paper",
        "scale": "range",
        "epochs": 10,
        "pretrain_epochs": 0,
        "validation_fraction": 0,
    }
    for name, settings in {
        "paper's recipe": {"recipe": "paper", "scale": "range"},
        "10 epochs": steady,
        "10 epochs, no weight decay": steady | {"weight_decay": 0},
    }.items():
        model = ov.CentroidEncoder(None, hidden=(784,), activation="tanh", **settings)
        tables[name] = model.fit_transform(X, y)
        tables[f"{name}, test rows"] = model.transform(X_new)
    header("table", "share in two components")
    for name, table in tables.items():
        row(name, f"{ov.quality.variance_by_dimension(table, 2)[-1]:.1%}")
    drawn = {name: table for name, table in tables.items() if "test" not in name}
    ov.plots.variance(drawn, 50).savefig(IMAGES / "centroid-encoder-variance.png", dpi=100)


TABLES = {table.__name__: table for table in (mnist, usps, small, control, tables, variance)}
