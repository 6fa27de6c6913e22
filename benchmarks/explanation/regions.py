"""Whether the regions are true: against hidden labels, on noise, and under another seed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_mutual_info_score

import overstory as ov
from benchmarks.harness import header, row
from benchmarks.no_label.quality import NAMES, NUMERIC_TARGETS, sampled, standardised
from overstory.explanation.regions.partition import best_overlaps
from overstory.explanation.regions.region import STABLE

_SEEDS = 20
#: A region recurs if another map has one with which its Jaccard index is at least this.
_RECURS = 0.7


def _labels_of(explanation: ov.Explanation) -> np.ndarray:
    return explanation.rows["region"].fillna(-1).to_numpy(int)


def labels(folder: Path) -> None:
    """The regions' AMI with the hidden label, beside UMAP's with HDBSCAN. Mean of 2 seeds."""
    from umap import UMAP

    header("table", "regions", "AMI", *(f"HDBSCAN, {size}" for size in ("10", "n / 100", "n / 50")))
    all_scores = []
    for name in sorted(set(NAMES) - NUMERIC_TARGETS):
        X, y = sampled(folder, name)
        by_seed = []
        for seed in range(2):
            model = ov.IsolationTSNE(random_state=seed).fit(X)
            regions = _labels_of(ov.explain(model, X))
            used = X.drop(columns=list(model.schema_.left_out))
            points = UMAP(compatibility_layout=False).fit_transform(standardised(used))
            sizes = np.maximum([10, len(X) // 100, len(X) // 50], 10)
            rivals = [HDBSCAN(int(size), copy=True).fit_predict(points) for size in sizes]
            scores = [adjusted_mutual_info_score(y, groups) for groups in (regions, *rivals)]
            by_seed.append([regions.max() + 1, *scores])
        count, *scores = np.mean(by_seed, axis=0)
        all_scores.append(scores)
        row(name, f"{count:g}", *(f"{score:.2f}" for score in scores))
    row("mean", "", *(f"{score:.3f}" for score in np.mean(all_scores, axis=0)))


def _turned(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return X @ np.linalg.qr(rng.normal(size=(X.shape[1],) * 2))[0]


_NOISE: dict[str, Callable[[np.random.Generator, int, int], np.ndarray]] = {
    "Gaussian": lambda rng, n, d: rng.normal(size=(n, d)),
    "correlated Gaussian": lambda rng, n, d: rng.normal(size=(n, d)) @ rng.normal(size=(d, d)),
    "cube": lambda rng, n, d: rng.random((n, d)),
    "long ellipse": lambda rng, n, d: _turned(rng.normal(size=(n, d)) * [20, *[1] * (d - 1)], rng),
    "skewed": lambda rng, n, d: rng.lognormal(size=(n, d)),
    "rounded": lambda rng, n, d: rng.normal(40, 3, (n, d)).round(),
    "counts": lambda rng, n, d: rng.poisson(3, (n, d)),
    "categories": lambda rng, n, d: rng.choice(list("abc"), (n, d)),
}


def noise(folder: Path) -> None:
    """Of 20 tables with no groups, of 150 to 2,000 rows and 2 to 20 columns, those with regions."""
    header("noise", "tables with regions")
    shapes = [
        ((150, 500, 1000, 2000)[seed % 4], (2, 3, 5, 10, 20)[seed % 5]) for seed in range(_SEEDS)
    ]
    for name in [*_NOISE, "random labels"]:
        n_wrong = 0
        for seed, shape in enumerate(shapes):
            rng = np.random.default_rng(seed)
            X = pd.DataFrame(_NOISE.get(name, _NOISE["Gaussian"])(rng, *shape)).add_prefix("c")
            model = ov.IsolationTSNE() if name in _NOISE else ov.RFPHATE()
            model.fit(X, None if name in _NOISE else rng.integers(3, size=len(X)))
            n_wrong += not ov.explain(model, X).regions.empty
        row(name, n_wrong)


def stability(folder: Path) -> None:
    """How many regions recur, at a Jaccard index of 0.7, on the map from another seed."""
    header("map", "called stable", "recur", "called unstable", "recur")
    for method in (ov.IsolationTSNE, ov.RFPHATE):
        is_stable, recurs = [], []
        for name in NAMES:
            X, y = sampled(folder, name)
            first, second = (ov.explain(method(random_state=seed).fit(X, y), X) for seed in (0, 1))
            overlaps = best_overlaps(_labels_of(first), _labels_of(second), len(first.regions))
            is_stable += list(first.regions["stability"] >= STABLE)
            recurs += list(overlaps >= _RECURS)
        stable, again = np.array(is_stable), np.array(recurs)
        row(
            method.__name__,
            *(stable.sum(), f"{again[stable].mean():.0%}"),
            *((~stable).sum(), f"{again[~stable].mean():.0%}"),
        )
