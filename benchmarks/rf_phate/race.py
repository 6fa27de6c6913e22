"""RF-PHATE against its authors' packages, and against the forest that it cannot do without."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, race, row
from overstory.quality import neighbor_vote_error, variable_preservation

TREES = 100


def ours(X: np.ndarray, y: np.ndarray, seed: int) -> np.ndarray:
    return ov.RFPHATE(n_estimators=TREES, random_state=seed).fit_transform(X, y)


def authors(X: np.ndarray, y: np.ndarray, seed: int) -> np.ndarray:
    from forestgeom import Proximity
    from phate import PHATE

    forest = RandomForestClassifier(TREES, n_jobs=-1, random_state=seed)
    proximity = Proximity(forest, weight_scheme="gap").fit(X, y)
    kernel = proximity.training_proximity(force_symmetric=True, adjust_diagonal=True)
    layout = PHATE(knn_dist="precomputed_affinity", n_jobs=-1, random_state=seed, verbose=-1)
    return layout.fit_transform(kernel)


def by_default(X: np.ndarray, y: np.ndarray, seed: int) -> np.ndarray:
    return ov.RFPHATE(random_state=seed).fit_transform(X, y)


def supervised_umap(X: np.ndarray, y: np.ndarray, seed: int) -> np.ndarray:
    from umap import UMAP

    return UMAP().fit_transform(X, y)  # a seed would hold it to one thread


def forest_share(X: np.ndarray, y: np.ndarray, seed: int) -> float:
    """Make our map, and return the seconds of it that scikit-learn spent growing the forest."""
    fit, seconds = RandomForestClassifier.fit, []

    def timed(*arguments: object) -> object:
        start = time.perf_counter()
        fitted = fit(*arguments)
        seconds.append(time.perf_counter() - start)
        return fitted

    RandomForestClassifier.fit = timed
    try:
        ours(X, y, seed)
    finally:
        RandomForestClassifier.fit = fit
    return sum(seconds)


def _arrays(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    X, y = load(folder, name)
    return np.ascontiguousarray(X), np.unique(y, return_inverse=True)[1]


def peer(folder: Path) -> None:
    """100 trees, fit included; 3 seeds. Errors are those of a neighbour vote on the map."""
    header(
        "data",
        "method",
        "seconds",
        "times ours",
        "GB",
        "label error",
        "RMSE of the top 3 variables",
    )
    for name in ("optdigits", "letter"):
        X, y = _arrays(folder, name)
        top = np.argsort(-ov.RFPHATE(n_estimators=TREES).fit(X, y).feature_importances_)[:3]
        runs = race({"Overstory": ours, "forestgeom + phate": authors}, (X, y), seeds=3)
        for label, run in runs.items():
            error = np.mean([variable_preservation(points, y) for points in run.results])
            rmse = [
                np.mean(
                    [variable_preservation(p, X[:, at], task="regression") for p in run.results]
                )
                for at in top
            ]
            ratio = run.seconds / runs["Overstory"].seconds
            row(
                name,
                label,
                run.seconds,
                ratio,
                run.peak_gb,
                error,
                ", ".join(f"{e:.2f}" for e in rmse),
            )


def large(folder: Path) -> None:
    """100 trees; median of 3 seeds. The rest is all that is not scikit-learn's forest."""
    header("data", "rows", "seconds", "forest", "rest / forest", "GB")
    for name in ("shuttle", "mnist"):
        X, y = _arrays(folder, name)
        run = race({name: forest_share}, (X, y), seeds=3)[name]
        forest = median(run.results)
        row(name, len(X), run.seconds, forest, run.seconds / forest - 1, run.peak_gb)


def umap(folder: Path) -> None:
    """All 70,000 rows of MNIST, with defaults. Median of 3."""
    header("method", "seconds", "times ours", "GB")
    contestants = {"Overstory": by_default, "supervised UMAP": supervised_umap}
    runs = race(contestants, _arrays(folder, "mnist"), seeds=3, warm=6000)
    for label, run in runs.items():
        row(label, run.seconds, run.seconds / runs["Overstory"].seconds, run.peak_gb)


def held_out(folder: Path) -> None:
    """MNIST with defaults: fit 60,000 rows and place 10,000. The error is of 5 neighbours."""
    from umap import UMAP

    header("method", "held-out error")
    X, y = _arrays(folder, "mnist")
    for label, model in {"Overstory": ov.RFPHATE(), "supervised UMAP": UMAP()}.items():
        known, placed = model.fit_transform(X[:60_000], y[:60_000]), model.transform(X[60_000:])
        row(label, neighbor_vote_error(known, y[:60_000], placed, y[60_000:]))


def command(folder: Path) -> None:
    """Whole commands, in seconds. The first run compiles the loops and builds the font cache."""
    header("command", "first run", "median of the next 5")
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch, "MPLCONFIGDIR": scratch}
        titanic = ["map", str(folder.resolve() / "titanic.csv"), "--target", "Survived"]
        for label, arguments in {
            "--help": ["--help"],
            "map titanic.csv, to PNG and CSV": [*titanic, "--out", "map.png", "--out", "map.csv"],
        }.items():
            seconds = []
            for _ in range(6):
                start = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "overstory", *arguments],
                    cwd=scratch,
                    env=environment,
                    check=True,
                    capture_output=True,
                )
                seconds.append(time.perf_counter() - start)
            row(label, seconds[0], median(seconds[1:]))


TABLES = {table.__name__: table for table in (peer, large, umap, held_out, command)}
