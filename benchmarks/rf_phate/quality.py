"""How much of what the forest knows the default map shows, and at what cost to its honesty."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from sklearn.base import clone
from sklearn.datasets import make_classification, make_friedman1
from sklearn.metrics import accuracy_score, r2_score
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor, kneighbors_graph

import overstory as ov
from benchmarks.datasets import LABELLED, load, split
from benchmarks.harness import header, row
from benchmarks.rf_phate.forest import forest

SEEDS = range(3)
#: A small table is quick to map, and its fifth is a noisy sample, so it is split more often.
_SMALL_ROWS, _SMALL_COLUMNS = 2000, 100
_SMALL_SEEDS = range(20)


def _shape(points: np.ndarray, reference: np.ndarray) -> float:
    """Return the rank correlation of two maps' distances, on up to 2,000 rows."""
    sampled_rows = np.random.default_rng(0).permutation(len(points))[:2000]
    return spearmanr(pdist(points[sampled_rows]), pdist(reference[sampled_rows]))[0]


def _scores(model: ov.RFPHATE, X: Any, y: Any, X_new: Any, y_new: Any) -> dict[str, float]:
    """Fit a map, and return the accuracy or R² of its forest and of votes on it."""
    points = model.fit_transform(X, y)
    placed = model.transform(X_new)
    classify = model.task_ == "classification"
    voter = KNeighborsClassifier if classify else KNeighborsRegressor
    score = accuracy_score if classify else r2_score
    trees = model.kernel_.ensemble()
    raw = trees.scores(trees.encode(X_new))
    return {
        "forest": score(y_new, trees.classes[raw.argmax(axis=1)] if classify else raw[:, 0]),
        "held out": score(y_new, voter().fit(points, y).predict(placed)),
        "wide": score(y_new, voter(int(len(y) ** 0.5)).fit(points, y).predict(placed)),
        "training": score(y, voter().fit(points, y).predict(None)),
    }


def held_out(folder: Path) -> None:
    """Accuracy or R² on a fifth of the rows, by a vote of 5 on the map. Defaults.

    Each figure is the mean of 3 splits, or of 20 on a small table.
    Shape is the rank correlation of the map's distances with those of the unrefined map.
    """
    votes = "forest", "unrefined map", "default map", "by √n", "training rows"
    header("data", "refined", *votes, "shape", "lowest")
    table = []
    for name in LABELLED:
        by_seed = []
        n_rows, n_columns = load(folder, name)[0].shape
        is_small = n_rows <= _SMALL_ROWS and n_columns <= _SMALL_COLUMNS
        for seed in _SMALL_SEEDS if is_small else SEEDS:
            parts = split(folder, name, seed)
            model = ov.RFPHATE(random_state=seed)
            paper = clone(model).set_params(refine=False)
            ours = _scores(model, *parts)
            plain = _scores(paper, *parts) if model.refined_ else ours
            shape = _shape(model.embedding_, paper.embedding_) if model.refined_ else 1
            of_trees, *on_the_map = ours.values()
            by_seed.append([model.refined_, of_trees, plain["held out"], *on_the_map, shape])
        table.append(np.mean(by_seed, axis=0)[1:])
        cells = [f"{cell:.3f}" for cell in (*table[-1], np.min(by_seed, axis=0)[-1])]
        row(name, f"{sum(scores[0] for scores in by_seed)} of {len(by_seed)}", *cells)
    row("mean", "", *(f"{cell:.3f}" for cell in np.mean(table, axis=0)), "")


def generated(folder: Path) -> None:
    """3,000 rows of 20 columns; mean of 3 seeds. The score is of √n neighbours, over 10 folds.

    Middle is the share of rows within half the map's radius: 0.25 for a disc, and 0 for a ring.
    Pieces are those of the graph of 10 neighbours on the map.
    """
    header("target", "refine", "refined", "score", "chance", "middle", "pieces")
    for name in ("3 random classes", "a random number", "a smooth number"):
        for refine in ("auto", True):
            by_seed = []
            for seed in SEEDS:
                X, y = make_friedman1(3000, 20, noise=1, random_state=seed)
                rng = np.random.default_rng(seed)
                classify = "classes" in name
                if "random" in name:
                    y = rng.integers(3, size=len(y)) if classify else rng.normal(size=len(y))
                model = ov.RFPHATE(refine=refine, random_state=seed)
                points = model.fit_transform(X, y)
                voter = (KNeighborsClassifier if classify else KNeighborsRegressor)(54)
                guesses = cross_val_predict(voter, points, y, cv=10)
                radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
                by_seed.append(
                    [
                        model.refined_,
                        (accuracy_score if classify else r2_score)(y, guesses),
                        model.chance_score_,
                        np.mean(radii < np.quantile(radii, 0.95) / 2),
                        connected_components(kneighbors_graph(points, 10))[0],
                    ]
                )
            refined, *cells = np.mean(by_seed, axis=0)
            row(name, refine, f"{round(3 * refined)} of 3", *(f"{cell:.3g}" for cell in cells))


def many_classes(folder: Path) -> None:
    """Gaussian classes in 16 columns, with at least 15 training rows each and 2,000 held out."""
    header("classes", "refined", "forest", "unrefined map", "default map", "training rows", "shape")
    for n_classes, spread in ((10, 1.0), (30, 1.2), (70, 1.5), (200, 1.8), (500, 2.2)):
        rng = np.random.default_rng(0)
        y = rng.integers(n_classes, size=max(15 * n_classes, 2000) + 2000)
        X = spread * rng.normal(size=(n_classes, 16))[y] + rng.normal(size=(len(y), 16))
        parts = X[2000:], y[2000:], X[:2000], y[:2000]
        model = ov.RFPHATE(task="classification")
        paper = clone(model).set_params(refine=False)
        ours, plain = _scores(model, *parts), _scores(paper, *parts)
        shape = _shape(model.embedding_, paper.embedding_)
        cells = ours["forest"], plain["held out"], ours["held out"], ours["training"], shape
        row(n_classes, "yes" if model.refined_ else "no", *(f"{cell:.3f}" for cell in cells))


def several_targets(folder: Path) -> None:
    """Held-out accuracy or R² of each target, by a vote of 5 on one map. Mean of 10 splits."""
    meats = ov.read_table(folder / "meats.csv")
    contents = ["water", "fat", "protein"]
    rng = np.random.default_rng(0)
    columns = pd.DataFrame(rng.normal(size=(1500, 8)))
    scores = columns[[0, 2]] + 0.5 * columns[[1, 3]].to_numpy() + rng.normal(0, 0.3, (1500, 2))
    independent = {"class": pd.qcut(scores[0], 3, labels=list("abc")), "number": scores[2]}
    header("data", "target", "forest", "unrefined map", "default map", "training rows")
    for name, X, targets in (
        ("meats", meats.drop(columns=contents), meats[contents]),
        ("independent", columns, pd.DataFrame(independent)),
    ):
        by_target: dict[str, list[list[float]]] = {target: [] for target in targets}
        for seed in range(10):
            is_test = np.random.default_rng(seed).permutation(len(X)) < len(X) // 5
            maps = []
            for refine in (False, "auto"):
                model = ov.RFPHATE(refine=refine, random_state=seed)
                points = model.fit_transform(X[~is_test], targets[~is_test])
                maps.append((points, model.transform(X[is_test])))
            predictions = model.predict(X[is_test])
            for target, y in targets.items():
                classify = not pd.api.types.is_numeric_dtype(y)
                voter = KNeighborsClassifier() if classify else KNeighborsRegressor()
                score = accuracy_score if classify else r2_score
                guesses = [voter.fit(known, y[~is_test]).predict(new) for known, new in maps]
                held = [score(y[is_test], guess) for guess in (predictions[target], *guesses)]
                by_target[target].append([*held, score(y[~is_test], voter.predict(None))])
        for target, by_seed in by_target.items():
            row(name, target, *(f"{cell:.3f}" for cell in np.mean(by_seed, axis=0)))


def boosters(folder: Path) -> None:
    """Held-out accuracy of a booster / of 5 neighbours on its map. Mean of 3 seeds."""
    from lightgbm import LGBMClassifier
    from xgboost import XGBClassifier

    header("data", "library", "30 rounds", "300 rounds")
    for name in ("landsat", "letter", "overlapping"):
        if name == "overlapping":
            X, y = make_classification(
                6000, 30, n_informative=10, n_classes=5, flip_y=0.05, random_state=1
            )
        else:
            X, y = load(folder, name)
        X, y = np.asarray(X, float), pd.factorize(y)[0]
        for library, booster in (
            ("XGBoost", XGBClassifier()),
            ("LightGBM", LGBMClassifier(verbose=-1)),
        ):
            cells = []
            for rounds in (30, 300):
                by_seed = []
                for seed in SEEDS:
                    is_test = np.random.default_rng(seed).permutation(len(y)) < len(y) // 5
                    forest = clone(booster).set_params(n_estimators=rounds)
                    model = ov.RFPHATE(forest=forest, random_state=seed)
                    by_seed.append(_scores(model, X[~is_test], y[~is_test], X[is_test], y[is_test]))
                cells.append("{forest:.3f} / {held out:.3f}".format(**pd.DataFrame(by_seed).mean()))
            row(name, library, *cells)


TABLES = {
    table.__name__: table
    for table in (held_out, generated, many_classes, several_targets, boosters, forest)
}
