"""RF-PHATE against its authors' packages, and its forest against other forests."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.metrics import balanced_accuracy_score

import overstory as ov
from benchmarks.datasets import LABELLED, arrays, load
from benchmarks.harness import header, race, row, with_spread
from benchmarks.scale import generated
from overstory.forests import fitting
from overstory.forests.defaults import default_settings
from overstory.forests.ensemble import leaf_means
from overstory.forests.hist.bagging import grow_forest
from overstory.forests.objectives import objective_of
from overstory.quality import variable_preservation
from overstory.runtime import parallel
from overstory.tables.schema import fit_schema
from overstory.tables.targets.reading import read_target
from overstory.tables.training import TrainingTable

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


def our_forest(X: np.ndarray, y: np.ndarray, seed: int) -> None:
    with parallel.threads(-1):
        fitting.grow(TrainingTable(X), y, None, "classification", TREES, "sqrt", seed)


def their_forest(X: np.ndarray, y: np.ndarray, seed: int, intel: bool) -> None:
    kind = RandomForestClassifier
    if intel:
        from sklearnex.ensemble import RandomForestClassifier as kind
    kind(TREES, n_jobs=-1, random_state=seed).fit(X, y)


def forest(folder: Path) -> None:
    """100 trees, in seconds. Ours includes its out-of-bag score. Median of 3, or one run."""
    header("data", "Overstory", "scikit-learn", "times ours", "scikit-learn-intelex", "times ours")
    peers = {intel: partial(their_forest, intel=intel) for intel in (False, True)}
    for name, seeds in (("letter", 3), ("mnist", 1), ("100,000 x 50, continuous", 1)):
        if name in LABELLED:
            data = arrays(folder, name)
        else:
            table = generated.part(0)
            data = table.filter(like="x").to_numpy(np.float32), table["kind"].factorize()[0]
        our_run, *peer_runs = race({"ours": our_forest, **peers}, data, seeds).values()
        row(
            name,
            our_run.seconds,
            *(cell for run in peer_runs for cell in (run.seconds, run.seconds / our_run.seconds)),
        )


def _out_of_bag(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the truth, then our predictions and scikit-learn's. Neither groups equal rows."""
    target = read_target(y, len(y))
    matrix = fit_schema(X)[1]
    settings = default_settings(target, matrix, TREES, "auto")
    n_classes = objective_of(target).n_classes
    with parallel.threads(-1):
        grown = grow_forest(matrix, target.values, n_classes, np.arange(len(y)), settings, 0)
    ours = leaf_means(grown.leaf_values, grown.leaves, grown.counts)
    kind = RandomForestClassifier if n_classes else RandomForestRegressor
    peer_forest = kind(
        TREES, max_features=settings.per_split, min_samples_split=settings.smallest_split
    )
    peer_forest.set_params(oob_score=True, n_jobs=-1, random_state=0).fit(matrix, target.values)
    if n_classes is None:
        return target.values, ours[:, 0], peer_forest.oob_prediction_
    return target.values, ours.argmax(axis=1), peer_forest.oob_decision_function_.argmax(axis=1)


def accuracy(folder: Path) -> None:
    """Out-of-bag accuracy or R² of 100 trees, on at most 20,000 rows. One seed."""
    header("data", "Overstory", "scikit-learn")
    scores = []
    for name in LABELLED:
        X, y = load(folder, name)
        rows = np.random.default_rng(0).permutation(np.flatnonzero(y.notna()))[:20_000]
        truth, *predictions = _out_of_bag(X.iloc[rows], y.iloc[rows])
        if truth.dtype.kind == "f":
            scores.append(
                [1 - np.mean((predicted - truth) ** 2) / truth.var() for predicted in predictions]
            )
        else:
            scores.append([np.mean(predicted == truth) for predicted in predictions])
        row(name, *scores[-1])
    row("mean", *np.mean(scores, axis=0))
    rng = np.random.default_rng(0)
    y = np.where(rng.random(20_000) < 0.005, 2, rng.integers(2, size=20_000))
    X = np.exp(
        3 * (rng.normal(size=(len(y), 10)) + np.array([0, 0.7, 2.5])[y, None] * (np.arange(10) < 5))
    )
    truth, *predictions = _out_of_bag(X, y)
    row(
        "skewed, with a class of 0.5%: balanced",
        *(balanced_accuracy_score(truth, predicted) for predicted in predictions),
    )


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
        X, y = arrays(folder, name)
        top = np.argsort(-ov.RFPHATE(n_estimators=TREES).fit(X, y).feature_importances_)[:3]
        runs = race({"Overstory": ours, "forestgeom + phate": authors}, (X, y), seeds=3)
        for label, run in runs.items():
            error = np.mean([variable_preservation(points, y) for points in run.results])
            rmse = [
                np.mean(
                    [
                        variable_preservation(points, X[:, at], task="regression")
                        for points in run.results
                    ]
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
                ", ".join(f"{value:.2f}" for value in rmse),
            )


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
            row(label, seconds[0], with_spread(seconds[1:]))


TABLES = {table.__name__: table for table in (forest, accuracy, peer, command)}
