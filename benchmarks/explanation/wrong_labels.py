"""How well wrong labels are ranked and counted, beside cleanlab, with even and rare classes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import average_precision_score
from sklearn.model_selection import cross_val_predict

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, row

TABLES = ["wdbc", "segment", "landsat", "spam"]
MOST_ROWS = 1500
SEEDS = range(3)
#: The rare class keeps a tenth of its rows, or this many.
FEWEST_RARE = 30


def flipped(codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give a random 5% of the rows any other class."""
    n_classes = codes.max() + 1
    wrong = rng.random(len(codes)) < 0.05
    return np.where(wrong, (codes + rng.integers(1, n_classes, len(codes))) % n_classes, codes)


def traded(codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Let a fifth of the rarest class trade labels with other rows."""
    is_rare = codes == np.bincount(codes).argmin()
    rare, common = (
        rng.choice(np.flatnonzero(mask), is_rare.sum() // 5, replace=False)
        for mask in (is_rare, ~is_rare)
    )
    labels = codes.copy()
    labels[rare], labels[common] = codes[common], codes[rare]
    return labels


#: Whether a class is made rare, and how the labels are spoilt.
CASES: dict[str, tuple[bool, Callable | None]] = {
    "5% flipped": (False, flipped),
    "rare, 5% flipped": (True, flipped),
    "rare, traded": (True, traded),
    "clean": (False, None),
    "rare, clean": (True, None),
}


def with_a_rare_class(codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the rows that remain when the smallest class is cut down."""
    smallest = np.flatnonzero(codes == np.bincount(codes).argmin())
    dropped = rng.permutation(smallest)[max(len(smallest) // 10, FEWEST_RARE) :]
    return np.delete(np.arange(len(codes)), dropped)


def trial(X: pd.DataFrame, codes: np.ndarray, case: str, seed: int) -> list[float]:
    """Return three average precisions, then the true and the two estimated numbers of errors."""
    from cleanlab.filter import find_label_issues
    from cleanlab.rank import get_label_quality_scores

    rng = np.random.default_rng(seed)
    is_rare, spoil = CASES[case]
    rows = rng.permutation(len(codes))[:MOST_ROWS]
    if is_rare:
        rows = rows[with_a_rare_class(codes[rows], rng)]
    X, codes = X.iloc[rows], codes[rows]
    labels = codes if spoil is None else spoil(codes, rng)
    wrong = labels != codes
    forest = RandomForestClassifier(random_state=seed)
    chances = cross_val_predict(forest, X, labels, cv=5, method="predict_proba")
    found = ov.explain(ov.RFPHATE(refine=False, random_state=seed).fit(X, labels), X)
    suspicions = [
        found.rows["suspicion"],
        -get_label_quality_scores(labels, chances),
        -get_label_quality_scores(labels, chances, method="normalized_margin"),
    ]
    precisions = [
        average_precision_score(wrong, values) if wrong.any() else np.nan for values in suspicions
    ]
    n_flagged = find_label_issues(labels, chances, n_jobs=1).sum()
    return [*precisions, wrong.sum(), found.wrong_labels, n_flagged]


def counts(folder: Path) -> None:
    """Average precision in finding planted errors, and estimates of how many. Mean of 3 seeds."""
    header(
        "labels",
        "table",
        "RF-PHATE",
        "cleanlab, self-confidence",
        "cleanlab, margin",
        "planted",
        "estimated",
        "cleanlab flags",
    )
    for case in CASES:
        means = {}
        for name in TABLES:
            X, y = load(folder, name)
            codes = pd.factorize(y)[0]
            means[name] = np.mean([trial(X, codes, case, seed) for seed in SEEDS], axis=0)
            row(case, name, *in_cells(means[name]))
        row(case, "mean", *in_cells(np.mean(list(means.values()), axis=0)))


def in_cells(figures: np.ndarray) -> list[str]:
    precisions = ["" if np.isnan(value) else f"{value:.3f}" for value in figures[:3]]
    return precisions + [f"{count:.0f}" for count in figures[3:]]
