"""Our forest beside scikit-learn's, on rows that neither learnt from."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import KFold

import overstory as ov
from benchmarks.datasets import (
    LABELLED,
    SURVIVAL,
    TEXTS,
    as_it_comes,
    load,
    survival_table,
    texts_of,
)
from benchmarks.harness import header, row
from overstory.kernels import ForestKernel
from overstory.tables.targets.curves import concordance, martingale_residuals

_MOST_ROWS = 4000
#: Each quarter of a table is held out in turn.
_FOLDS = KFold(4, shuffle=True, random_state=0)
_NUMERIC_TARGETS = {"ames", "california", "flights", "meats, water", "meats, fat", "meats, protein"}
#: Each file of single cells, and its column of cell types.
_CELLS = {"mixology": "cell_line", "pbmc68k_reduced": "bulk_labels"}
#: A column of more levels than this is given to scikit-learn as codes in both encodings.
_MOST_ONE_HOT = 500

Case = tuple[pd.DataFrame, np.ndarray]


def _noise(rng: np.random.Generator, n_rows: int, width: int) -> pd.DataFrame:
    return pd.DataFrame(rng.normal(size=(n_rows, width))).add_prefix("x")


def _markers(rng: np.random.Generator, n_classes: int) -> Case:
    y = rng.integers(n_classes, size=3000)
    return _noise(rng, len(y), n_classes) + 4.5 * np.eye(n_classes)[y], y.astype(str)


def _clouds(rng: np.random.Generator, n_classes: int) -> Case:
    y = rng.integers(n_classes, size=_MOST_ROWS)
    return _noise(rng, len(y), 12) + 1.5 * rng.normal(size=(n_classes, 12))[y], y.astype(str)


def _rare(rng: np.random.Generator, n_classes: int) -> Case:
    shares = 1 / np.arange(1, n_classes + 1) ** 1.5 if n_classes > 2 else np.array([0.97, 0.03])
    y = rng.choice(n_classes, _MOST_ROWS, p=shares / shares.sum())
    return _noise(rng, len(y), 30) + 4 * np.eye(30)[y], y.astype(str)


def _levels(rng: np.random.Generator, n_levels: int, n_classes: int | None) -> Case:
    """One category and one number decide the target. A second category is noise."""
    X = _noise(rng, 2000, 8)
    shop, street = rng.integers(n_levels, size=(2, len(X)))
    effects = rng.normal(size=(n_levels, n_classes or 1))[shop]
    effects[:, 0] += X["x0"]
    effects += rng.normal(size=effects.shape) / 4
    y = effects.argmax(axis=1).astype(str) if n_classes else effects[:, 0]
    return X.assign(shop=pd.Categorical(shop), street=pd.Categorical(street)), y


def _noise_levels(rng: np.random.Generator) -> Case:
    X = _noise(rng, 2000, 5)
    y = X["x0"] + X["x1"] + rng.normal(size=len(X)) > 0
    streets = {f"street {at}": pd.Categorical(rng.integers(300, size=len(X))) for at in range(3)}
    return X.assign(**streets), y.to_numpy(str)


def _crossed(rng: np.random.Generator, by_level: bool) -> Case:
    """Two columns decide the class together, and neither says anything alone."""
    X = _noise(rng, 2000, 6)
    shop = rng.integers(20, size=len(X))
    first = rng.permutation(20)[shop] < 10 if by_level else X["x1"] > 0
    return X.assign(shop=pd.Categorical(shop)), (first ^ (X["x0"] > 0)).to_numpy(str)


def _checkerboard(rng: np.random.Generator) -> Case:
    X = _noise(rng, 3000, 6)
    cells = np.digitize(X[["x0", "x1"]], [-0.67, 0, 0.67])
    return X, (cells.sum(axis=1) % 4).astype(str)


_GENERATED = {
    **{f"{k} classes, a marker each": partial(_markers, n_classes=k) for k in (10, 70, 150)},
    **{f"{k} classes, clouds": partial(_clouds, n_classes=k) for k in (10, 100, 500)},
    **{f"{k} classes, rare": partial(_rare, n_classes=k) for k in (2, 30)},
    "50 levels, 2 classes": partial(_levels, n_levels=50, n_classes=2),
    "300 levels, 2 classes": partial(_levels, n_levels=300, n_classes=2),
    "100 levels, 6 classes": partial(_levels, n_levels=100, n_classes=6),
    "100 levels, a number": partial(_levels, n_levels=100, n_classes=None),
    "300 levels of noise": _noise_levels,
    "two numbers crossed": partial(_crossed, by_level=False),
    "a category and a number crossed": partial(_crossed, by_level=True),
    "4 classes on a checkerboard": _checkerboard,
}


def _real_tables(folder: Path) -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    import anndata

    for name in [*LABELLED, "fashion"]:
        X, y = load(folder, name)
        # The other columns of mice name the mouse, or spell out its class.
        yield name, X.select_dtypes("number") if name == "mice" else X, y
    yield "telco", *as_it_comes(folder, "telco")
    for name in TEXTS:
        yield name, *texts_of(folder, name)
    for name, cell_type in _CELLS.items():
        cells = anndata.read_h5ad(folder / f"{name}.h5ad")
        yield name, cells.to_df(), cells.obs[cell_type]
    meats = pd.read_csv(folder / "meats.csv")
    contents = ["water", "fat", "protein"]
    for content in contents:
        yield f"meats, {content}", meats.drop(columns=contents), meats[content]


def _cases(folder: Path) -> Iterator[tuple[str, Case]]:
    for name, generate in _GENERATED.items():
        yield name, generate(np.random.default_rng(0))
    for name, X, y in _real_tables(folder):
        rows = np.random.default_rng(0).permutation(np.flatnonzero(y.notna()))[:_MOST_ROWS]
        yield (
            name,
            (X.iloc[rows], y.iloc[rows].to_numpy(float if name in _NUMERIC_TARGETS else str)),
        )


def _encodings(X: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the table as scikit-learn can take it: with categories as codes, and one-hot."""
    words = X.columns.difference(X.select_dtypes(["number", "bool"]).columns)
    coded = X.assign(**{name: pd.factorize(X[name], sort=True)[0] for name in words})
    if not len(words):
        return {"": coded.to_numpy(np.float32)}
    spread = pd.get_dummies(coded, columns=[n for n in words if X[n].nunique() <= _MOST_ONE_HOT])
    return {"codes": coded.to_numpy(np.float32), "one-hot": spread.to_numpy(np.float32)}


def _words(X: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return a column of text as TF-IDF. Its vocabulary is that of all the rows."""
    return {"TF-IDF": TfidfVectorizer(min_df=2, sublinear_tf=True).fit_transform(X.iloc[:, 0])}


def _ours(X: pd.DataFrame, y: np.ndarray, learnt: np.ndarray, held_out: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trees = ForestKernel(100).fit(X.iloc[learnt], y[learnt]).ensemble()
    scores = trees.scores(trees.encode(X.iloc[held_out]))
    return scores[:, 0] if trees.classes is None else trees.classes[scores.argmax(axis=1)]


def _theirs(X: np.ndarray, y: np.ndarray, learnt: np.ndarray, held_out: np.ndarray) -> np.ndarray:
    kind = RandomForestRegressor if y.dtype == float else RandomForestClassifier
    return kind(100, n_jobs=-1, random_state=0).fit(X[learnt], y[learnt]).predict(X[held_out])


def _credit(predicted: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return a number for each row, whose mean is the accuracy or R² in points."""
    if truth.dtype == float:
        return 100 * (1 - (predicted - truth) ** 2 / truth.var())
    return 100.0 * (predicted == truth)


def _compare(name: str, X: pd.DataFrame, y: np.ndarray) -> None:
    folds = list(_FOLDS.split(y))
    truth = np.concatenate([y[held_out] for _, held_out in folds])
    ours = _credit(np.concatenate([_ours(X, y, *fold) for fold in folds]), truth)
    peers = {
        encoding: _credit(np.concatenate([_theirs(matrix, y, *fold) for fold in folds]), truth)
        for encoding, matrix in (_words if name in TEXTS else _encodings)(X).items()
    }
    measures = {"R²" if y.dtype == float else "accuracy": np.ones(len(truth))}
    if y.dtype != float:
        _, classes, sizes = np.unique(truth, return_inverse=True, return_counts=True)
        if sizes.max() > 10 * sizes.min() and sizes.max() > 100:
            measures["balanced accuracy"] = len(truth) / len(sizes) / sizes[classes]
    for measure, weights in measures.items():
        scores = {encoding: (credit * weights).mean() for encoding, credit in peers.items()}
        best = max(scores, key=scores.__getitem__)
        gaps = (ours - peers[best]) * weights
        error = gaps.std(ddof=1) / np.sqrt(len(gaps))
        _report(name, measure, (ours * weights).mean(), scores[best], best, error)


def _compare_survival(name: str, X: pd.DataFrame, times: np.ndarray, events: np.ndarray) -> None:
    """scikit-learn has no forest for survival, so it learns the residuals that ours learns."""
    matrix = _encodings(X).popitem()[1]
    risks = np.empty((2, len(X)))
    for learnt, held_out in _FOLDS.split(X):
        model = ov.RFPHATE(n_estimators=100, refine=False)
        model.fit(X.iloc[learnt], ov.survival(times[learnt], events[learnt]))
        peer = RandomForestRegressor(100, min_samples_leaf=15, n_jobs=-1, random_state=0)
        peer.fit(matrix[learnt], martingale_residuals(times[learnt], events[learnt]))
        risks[:, held_out] = model.predict(X.iloc[held_out]), peer.predict(matrix[held_out])

    def scores(rows: np.ndarray) -> list[float]:
        return [100 * concordance(risk[rows], times[rows], events[rows]) for risk in risks]

    resamples = np.random.default_rng(0).integers(len(X), size=(200, len(X)))
    error = np.diff([scores(rows) for rows in resamples]).std(ddof=1)
    _report(name, "concordance", *scores(np.arange(len(X))), "", error)


def _report(name: str, measure: str, ours: float, peer: float, encoding: str, error: float) -> None:
    figures = f"{ours:.1f}", f"{peer:.1f} {encoding}".strip(), f"{ours - peer:+.1f} ± {error:.1f}"
    row(name, measure, *figures, "behind" if ours - peer + error < -2 else "")


def forest(folder: Path) -> None:
    """Held-out scores in points, with 100 trees each and other settings at their defaults.

    scikit-learn has categories as codes or one-hot, whichever scores higher. The difference is
    paired by row, with its standard error. "Behind" marks one below -2 by more than that error.
    """
    header("data", "measure", "ours", "scikit-learn", "difference", "")
    for name, (X, y) in _cases(folder):
        _compare(name, X, y)
    for name in SURVIVAL:
        X, outcomes = survival_table(folder, name)
        _compare_survival(name, X, outcomes["time"].to_numpy(), outcomes["event"].to_numpy())
