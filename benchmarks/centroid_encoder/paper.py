"""The Centroid-Encoder paper's experiments, with its own settings and with our defaults."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, ShuffleSplit
from sklearn.preprocessing import scale

import overstory as ov
from benchmarks.datasets import LABELLED, load
from benchmarks.harness import header, row
from benchmarks.pictures import IMAGES
from overstory.methods.papers import NETWORKS, PAPERS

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
_PAPER = PAPERS["centroid-encoder"]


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


def _papers(split: Split, seed: int, network: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    # Calibrating predict_proba trains more networks, and has no effect on the map.
    with patch("overstory.methods.centroid_encoder.twins.calibration_of", return_value=None):
        return _ours(split, seed, **_PAPER.arguments(**network))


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


def _mean_and_sd(errors: list[float]) -> str:
    return f"{np.mean(errors):.2f}" + (f" ({np.std(errors):.2f})" if len(errors) > 1 else "")


def _papers_errors(folder: Path, most_splits: dict[str, int | None]) -> None:
    header("data", "printed", "paper's settings", "splits")
    for name, most in most_splits.items():
        work = partial(_papers, network=NETWORKS.get(name.split()[0], {}))
        folds = islice(splits(folder, name), most)
        errors = [_error(work, split, seed) for seed, split in enumerate(folds)]
        row(name, _PRINTED[name], _mean_and_sd(errors), len(errors))


def small(folder: Path) -> None:
    """5-NN error in percent with the paper's recipe and its network for each set: mean (sd).

    Landsat, letter and phoneme have 10 folds of 1,500 rows, and the others 25 splits of 70 to 30.
    """
    _papers_errors(folder, dict.fromkeys(["landsat", "letter", "phoneme", "iris", "sonar"]))


def usps(folder: Path) -> None:
    """The same for USPS, whose network is slow: 3 splits of 1,000 rows, and 1 of them all."""
    _papers_errors(folder, {"usps 1000": 3, "usps": 1})


def mnist(folder: Path) -> None:
    """The same for MNIST's standard test set, with one seed."""
    _papers_errors(folder, {"mnist": 1})


def defaults(folder: Path) -> None:
    """The error of our defaults on all the paper's splits, and on MNIST with 3 seeds: mean (sd)."""
    header("data", "printed", "defaults", "supervised UMAP")
    for name, printed in _PRINTED.items():
        folds = list(splits(folder, name)) * (3 if name == "mnist" else 1)
        cells = [
            _mean_and_sd([_error(work, split, seed) for seed, split in enumerate(folds)])
            for work in ((_ours,) if name == "mnist" else (_ours, _umap))
        ]
        row(name, printed, *cells)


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
    papers = _PAPER.arguments(scale="range")
    steady = papers | {"epochs": 10, "pretrain_epochs": 0, "validation_fraction": 0}
    for name, settings in {
        "paper's recipe": papers,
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


TABLES = {table.__name__: table for table in (small, usps, mnist, defaults, tables, variance)}
