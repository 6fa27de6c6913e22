"""How true the regions are, and how well wrong labels and strange rows are found."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest, RandomForestClassifier
from sklearn.metrics import average_precision_score, roc_auc_score
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import LocalOutlierFactor
from sklearn.preprocessing import MinMaxScaler

import overstory as ov
from benchmarks.datasets import load, split
from benchmarks.explanation import regions, wrong_labels
from benchmarks.harness import header, row

SIX = ["wdbc", "segment", "optdigits", "landsat", "spam", "pendigits"]
SEEDS = range(3)


def suspicion(folder: Path) -> None:
    """Average precision in finding 5% of labels that were swapped at random. Mean of 3 seeds."""
    from cleanlab.rank import get_label_quality_scores

    header("table", "RF-PHATE", "t-SNE's map", "cleanlab, self-confidence", "cleanlab, margin")
    means = []
    for name in SIX:
        X, y = load(folder, name)
        codes = pd.factorize(y)[0]
        scores = []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            n_classes = codes.max() + 1
            wrong = rng.random(len(y)) < 0.05
            labels = np.where(
                wrong, (codes + rng.integers(1, n_classes, len(y))) % n_classes, codes
            )
            forest = RandomForestClassifier(300, n_jobs=-1, random_state=seed)
            chances = cross_val_predict(forest, X, labels, cv=5, method="predict_proba")
            suspicions = [
                ov.explain(ov.RFPHATE(random_state=seed).fit(X, labels), X).rows["suspicion"],
                ov.explain(ov.TSNE(random_state=seed).fit(X), X, target=labels).rows["suspicion"],
                -get_label_quality_scores(labels, chances),
                -get_label_quality_scores(labels, chances, method="normalized_margin"),
            ]
            scores.append([average_precision_score(wrong, values) for values in suspicions])
        means.append(np.mean(scores, axis=0))
        row(name, *means[-1].round(3))
    row("mean", *np.mean(means, axis=0).round(3))
    print(f"\n{wrong_labels.counts.__doc__}\n")
    wrong_labels.counts(folder)


def novelty(folder: Path) -> None:
    """The share flagged at 5%: of held-out rows, and of those with 3 random columns rescaled."""
    header("table", "held out", "times 1,000", "over 1,000")
    for name in [*SIX, "ames", "california", "german", "pima", "titanic", "letter"]:
        shares = []
        for seed in SEEDS:
            X, y, X_new, _ = split(folder, name, seed)
            model = ov.RFPHATE(n_estimators=30, refine=False).fit(X, y)
            # No change of units can show in a value of 0.
            numbers = X.select_dtypes("number")
            ranked = (numbers != 0).mean().clip(upper=0.9).sample(frac=1, random_state=seed)
            rescaled = ranked.sort_values(ascending=False, kind="stable").index[:3]
            tables = [X_new.assign(**(X_new[rescaled] * factor)) for factor in (1, 1000, 0.001)]
            shares.append([np.mean(model.novelty(table) <= 0.05) for table in tables])
        row(name, *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


def new_class(folder: Path) -> None:
    """AUC in telling a class left out of training from held-out rows. Mean of up to 10 classes."""
    header("table", "novelty", "IsolationForest", "LocalOutlierFactor")
    means = []
    for name in ["wine", "segment", "optdigits", "landsat", "pendigits", "letter"]:
        X, y, X_new, y_new = split(folder, name, 0)
        scores = []
        for label in np.unique(y)[:10]:
            X_known = X[y != label]
            scaler = MinMaxScaler().fit(X_known)
            peers = IsolationForest(random_state=0), LocalOutlierFactor(novelty=True)
            model = ov.RFPHATE(n_estimators=30, refine=False).fit(X_known, y[y != label])
            normalities = [model.novelty(X_new)] + [
                peer.fit(scaler.transform(X_known)).score_samples(scaler.transform(X_new))
                for peer in peers
            ]
            scores.append([roc_auc_score(y_new == label, -values) for values in normalities])
        means.append(np.mean(scores, axis=0))
        row(name, *means[-1].round(3))
    row("mean", *np.mean(means, axis=0).round(3))


TABLES = {
    table.__name__: table
    for table in (regions.labels, regions.noise, regions.stability, suspicion, novelty, new_class)
}
