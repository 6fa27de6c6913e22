"""The default map of tables as they come, with their labels hidden, beside UMAP's."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.preprocessing import scale

import overstory as ov
from benchmarks.datasets import as_it_comes
from benchmarks.harness import header, row

NAMES = [
    *("ames", "california", "dermatology", "german", "guo", "hsmm", "iris", "isolet", "landsat"),
    *("letter", "mice", "optdigits", "pendigits", "phoneme", "pima", "segment", "shuttle"),
    *("sonar", "spam", "telco", "titanic", "wdbc", "wine"),
]
NUMERIC_TARGETS = {"ames", "california"}
_MOST_ROWS = 6000
_SEEDS = 2


def sampled(folder: Path, name: str) -> tuple[pd.DataFrame, pd.Series]:
    X, y = as_it_comes(folder, name)
    rows = np.sort(np.random.default_rng(0).permutation(len(X))[:_MOST_ROWS])
    return X.iloc[rows].reset_index(drop=True), y.iloc[rows].reset_index(drop=True)


def read_from(points: np.ndarray, y: pd.Series, is_number: bool = False) -> float:
    """Return the accuracy, or R², of 10 neighbours on a map, over five folds."""
    voter = KNeighborsRegressor(10) if is_number else KNeighborsClassifier(10)
    return cross_val_score(voter, points, y, cv=KFold(5, shuffle=True, random_state=0)).mean()


def standardised(X: pd.DataFrame) -> np.ndarray:
    """Return standardised numbers, with medians for missing values, and one-hot categories."""
    numbers = X.select_dtypes("number")
    parts = [scale(numbers.fillna(numbers.median()).to_numpy(float))]
    if len(categories := X.columns.difference(numbers.columns)):
        parts.append(pd.get_dummies(X[categories], dummy_na=True).to_numpy(float))
    return np.hstack(parts)


def with_noise(X: pd.DataFrame, kind: str, seed: int) -> pd.DataFrame:
    """Add as many columns again: Gaussian ones, or a shuffled copy of each."""
    rng = np.random.default_rng(seed)
    if kind == "Gaussian":
        noise = pd.DataFrame(rng.normal(size=X.shape))
    else:
        noise = pd.DataFrame({at: rng.permutation(X[name].to_numpy()) for at, name in enumerate(X)})
    return pd.concat([X, noise.add_prefix("noise ")], axis=1)


def tables(folder: Path) -> None:
    """How well 10 neighbours on the map tell the hidden label: accuracy, or R². Mean of 2 seeds."""
    from umap import UMAP

    header(
        *("table", "ours", "with Gaussian noise", "with shuffled copies", "`--equal-weights`"),
        *("UMAP", "UMAP, with Gaussian noise"),
    )
    all_scores = []
    for name in NAMES:
        X, y = sampled(folder, name)
        by_seed = []
        for seed in range(_SEEDS):
            model = ov.IsolationTSNE(random_state=seed).fit(X)
            used = X.drop(columns=list(model.schema_.left_out))  # UMAP is spared the identifiers.
            noisy = with_noise(used, "Gaussian", seed)
            umap = UMAP(compatibility_layout=False)
            maps = [
                model.embedding_,
                ov.IsolationTSNE(random_state=seed).fit_transform(noisy),
                ov.IsolationTSNE(random_state=seed).fit_transform(with_noise(used, "copies", seed)),
                ov.IsolationTSNE(column_weights=None, random_state=seed).fit_transform(X),
                umap.fit_transform(standardised(used)),
                umap.fit_transform(standardised(noisy)),
            ]
            by_seed.append([read_from(points, y, name in NUMERIC_TARGETS) for points in maps])
        all_scores.append(np.mean(by_seed, axis=0))
        row(name, *(f"{score:.3f}" for score in all_scores[-1]))
    row("mean", *(f"{score:.3f}" for score in np.mean(all_scores, axis=0)))


def cells(folder: Path) -> None:
    """Raw counts of three cell lines in two batches: what 10 neighbours on the map tell."""
    import anndata

    adata = anndata.read_h5ad(folder / "mixology.h5ad")
    lines = adata.obs["cell_line"]
    header("settings", "cell line", "batch", "regions", "their AMI with the cell lines", "warned")
    for label, settings in {
        "`counts=False`": {"counts": False},
        "defaults": {},
        '`batch="batch"`': {"batch": "batch"},
    }.items():
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            model = ov.map_anndata(adata, **settings)
        regions = ov.explain(model, adata).rows["region"].fillna(-1)
        row(
            label,
            f"{read_from(model.embedding_, lines):.3f}",
            f"{read_from(model.embedding_, adata.obs['batch']):.3f}",
            regions[regions >= 0].nunique(),
            f"{adjusted_mutual_info_score(lines, regions):.2f}",
            "yes" if any("--batch" in str(warning.message) for warning in warned) else "no",
        )


TABLES = {"tables": tables, "cells": cells}
