"""The tables of the RF-PHATE paper, and the evidence for our defaults."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import euclidean_distances
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, row
from overstory.kernels.proximities import PROXIMITIES
from overstory.methods.papers import PAPERS
from overstory.quality import variable_preservation

SEEDS = range(5)
_PAPER = PAPERS["rf-phate"]
# The printed scores in 2-D and 3-D. V43, V22 and V44 count the columns of optdigits from 1.
PRINTED = {
    "titanic": {"Sex": (0.0, 0.0), "Pclass": (0.0154, 0.0112)},
    "sonar": {"V11": (0.0889, 0.0874), "V12": (0.0957, 0.0949)},
    "ames": {"OverallQual": (0.644, 0.631), "GrLivArea": (263.75, 224.57)},
    "optdigits": {"V43": (3.612, 3.473), "V22": (3.425, 3.361), "V44": (4.147, 3.766)},
    "noisy iris": {"sepal_length": (0.459, 0.455), "sepal_width": (0.320, 0.318)},
    "german": {"A23": (0.0, 0.0), "A6": (0.551, 0.541)},
}
_CATEGORICAL = {"Sex", "Pclass", "A23", "A6"}


def score(points: np.ndarray, X: pd.DataFrame, variable: str) -> float:
    values = X[variable] if variable in X else X.iloc[:, int(variable[1:]) - 1]
    task = "classification" if variable in _CATEGORICAL else "regression"
    return variable_preservation(points, values, task=task)


def as_in_the_paper(
    folder: Path, name: str, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Return a table, the same with its categories one-hot, and the target."""
    X, y = load(folder, name, seed)
    if name == "german":  # see docs/benchmarks.md for why the paper's label must be this column
        X, y = X.drop(columns="A24").assign(credit=y), X["A24"]
    text = list(X.select_dtypes(exclude="number"))
    if name == "titanic":
        text.append("Pclass")
    return X, pd.get_dummies(X, columns=text, dummy_na=name == "ames", dtype=float).fillna(0), y


def preservation(folder: Path) -> None:
    """Error of a 10-fold neighbour vote from the map to a variable.

    It is the mean of 5 seeds. The paper's settings have exact=True, and on optdigits one seed.
    """
    kinds = ("printed", "paper's settings", "default")
    header("data", "variable", *(f"{dims}-D, {kind}" for dims in (2, 3) for kind in kinds))
    for name, variables in PRINTED.items():
        scores = np.full((len(variables), 2, 2, len(SEEDS)), np.nan)
        for seed in SEEDS:
            X, encoded, y = as_in_the_paper(folder, name, seed)
            for dims, at in product((2, 3), (0, 1)):
                if at == 0 and name == "optdigits" and seed > 0:
                    continue
                settings = _PAPER.arguments(exact=True) if at == 0 else {}
                points = ov.RFPHATE(dims, random_state=seed, **settings).fit_transform(encoded, y)
                scores[:, dims - 2, at, seed] = [
                    score(points, X, variable) for variable in variables
                ]
        for (variable, printed), both in zip(variables.items(), scores, strict=True):
            cells = [
                (paper, *np.nanmean(ours, axis=1))
                for ours, paper in zip(both, printed, strict=True)
            ]
            row(name, variable, *cells[0], *cells[1])


def robustness(folder: Path) -> None:
    """The paper's Figure 8: the top variable's score around the chosen t and split size.

    The maps have the paper's settings, with R's usual 500 trees, and on optdigits, landmarks.
    """
    make = partial(ov.RFPHATE, **_PAPER.arguments(n_estimators=500))
    factors = (0.5, 0.75, 1, 1.5, 2)
    header("data, variable", "features per split", *(f"{factor} t" for factor in factors))
    for name in ("sonar", "titanic", "optdigits", "ames"):
        X, encoded, y = as_in_the_paper(folder, name, 0)
        variable = next(iter(PRINTED[name]))
        default = make().fit(encoded, y)
        for per_split in (round(default.forest_.max_features * factor) for factor in (0.5, 1, 2)):
            maps = (
                make(t=max(round(default.t_ * factor), 1), max_features=per_split).fit_transform(
                    encoded, y
                )
                for factor in factors
            )
            row(
                f"{name}, {variable} (t = {default.t_})",
                per_split,
                *(score(points, X, variable) for points in maps),
            )


def random_labels(folder: Path) -> None:
    """Neighbour-vote error on 600 x 50 noise with 3 random classes; chance is 0.667. 5 seeds."""
    header("proximity", "mean", "lowest")
    for proximity in PROXIMITIES:
        errors = []
        for seed in SEEDS:
            X, y = load(folder, "noise", seed)
            points = ov.RFPHATE(proximity=proximity, random_state=seed).fit_transform(X, y)
            errors.append(variable_preservation(points, y))
        row(proximity, np.mean(errors), min(errors))


def proximities(folder: Path) -> None:
    """Label error of 10 neighbours, on the map's own rows / on a held-out third. 3 seeds.

    The maps are not refined.
    """
    kinds = ("oob-kerf", "gap", "oob")
    header("data", *kinds)
    for name in (
        "sonar",
        "titanic",
        "german",
        "wdbc",
        "segment",
        "landsat",
        "letter",
    ):
        X, y = load(folder, name)
        errors = np.empty((len(kinds), 3, 2))
        for seed in range(3):
            X_train, X_test, y_train, y_test = train_test_split(
                X, y, test_size=1 / 3, random_state=seed
            )
            for at, kind in enumerate(kinds):
                model = ov.RFPHATE(refine=False, proximity=kind, random_state=seed).fit(
                    X_train, y_train
                )
                vote = KNeighborsClassifier(10).fit(model.embedding_, y_train)
                errors[at, seed] = (
                    variable_preservation(model.embedding_, y_train, n_neighbors=10),
                    1 - vote.score(model.transform(X_test), y_test),
                )
        row(
            name,
            *(
                f"{training_error:.3f} / {held_out_error:.3f}"
                for training_error, held_out_error in errors.mean(axis=1)
            ),
        )


def landmarks(folder: Path) -> None:
    """The landmark map against the exact one at the same t, on up to 6,500 rows.

    Stress is against the exact potential distances. Correlation is of the maps' own distances.
    """
    header("data", "rows", "t", "stress, exact", "stress, landmarks", "correlation")
    for name in ("segment", "spam", "landsat", "optdigits", "letter"):
        X, y = load(folder, name)
        X, y = X[:6500], y[:6500]
        exact = ov.RFPHATE(refine=False, n_landmarks=len(X)).fit(X, y)
        true = squareform(euclidean_distances(exact._map.potentials[0].T), checks=False)
        both = (
            pdist(exact.embedding_),
            pdist(ov.RFPHATE(refine=False, t=exact.t_).fit_transform(X, y)),
        )
        stresses = (np.linalg.norm(shown - true) / np.linalg.norm(true) for shown in both)
        row(name, len(X), exact.t_, *stresses, np.corrcoef(*both)[0, 1])


TABLES = {
    table.__name__: table
    for table in (preservation, robustness, random_labels, proximities, landmarks)
}
