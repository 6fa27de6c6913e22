"""Maps of free text, beside the usual pipelines on TF-IDF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import overstory as ov
from benchmarks.datasets import TEXTS, texts_of
from benchmarks.harness import header, row
from overstory.tables.texts.sentences import SentenceModel

_SENTENCE_MODEL = "sentence-transformers/all-MiniLM-L6-v2"
_SPLITS = 5


def _on_the_map(X: pd.DataFrame, y: pd.Series, seed: int, **options: str) -> tuple[float, float]:
    """Return the held-out accuracy of the forest, and of 10 neighbours on the map."""
    X, X_new, y, y_new = train_test_split(X, y, test_size=0.2, random_state=seed, stratify=y)
    model = ov.RFPHATE(random_state=seed, **options).fit(X, y)
    neighbors = KNeighborsClassifier(10).fit(model.embedding_, y)
    return np.mean(model.predict(X_new) == y_new), neighbors.score(model.transform(X_new), y_new)


def _baseline(X: pd.DataFrame, y: pd.Series, seed: int) -> float:
    texts = X.iloc[:, 0]
    X, X_new, y, y_new = train_test_split(texts, y, test_size=0.2, random_state=seed, stratify=y)
    vectorizer = TfidfVectorizer(ngram_range=(1, 2), min_df=2, sublinear_tf=True)
    model = make_pipeline(vectorizer, LogisticRegression(C=10, max_iter=300))
    return model.fit(X, y).score(X_new, y_new)


def labels(folder: Path) -> None:
    """Accuracy on a held-out fifth, as the mean of 5 splits. The labels are shuffled once."""
    header("data", "TF-IDF and logistic regression", "forest", "map", "map, shuffled", "chance")
    for name in TEXTS:
        X, y = texts_of(folder, name)
        baseline = np.mean([_baseline(X, y, seed) for seed in range(_SPLITS)])
        ours = np.mean([_on_the_map(X, y, seed) for seed in range(_SPLITS)], axis=0)
        shuffled = _on_the_map(X, y.sample(frac=1, random_state=0), 0)[1]
        scores = baseline, *ours, shuffled, y.value_counts(normalize=True).max()
        row(name, *(f"{score:.3f}" for score in scores))


def topics(folder: Path) -> None:
    """AMI with banking77's hidden label, and the count of groups, as means of 3 runs.

    Rows with no group count as one more group.
    """
    from umap import UMAP

    X, y = texts_of(folder, "banking77")
    texts = X["text"].tolist()

    def scored(runs: Sequence[np.ndarray]) -> str:
        score = np.mean([adjusted_mutual_info_score(y, groups) for groups in runs])
        return f"{score:.3f} ({np.mean([len(set(groups) - {-1}) for groups in runs]):.0f})"

    header("read by", "regions", "subregions", "HDBSCAN, 10", "HDBSCAN, 30", "HDBSCAN, 100")
    for name in (None, _SENTENCE_MODEL):
        if name is None:
            vectorizer = TfidfVectorizer(min_df=2, sublinear_tf=True, stop_words="english")
            vectors = vectorizer.fit_transform(texts)
        else:
            vectors = SentenceModel.named(name).matrix(texts)
        runs = []
        for seed in range(3):
            rows = ov.explain(ov.IsolationTSNE(text_model=name, random_state=seed).fit(X), X).rows
            regions = rows["region"].fillna(-1).to_numpy(int)
            finest = (rows["subregion"] + regions.max() + 1).fillna(rows["region"]).fillna(-1)
            points = UMAP(metric="cosine", min_dist=0).fit_transform(vectors)
            # UMAP gives no point to a text that shares no word with any other.
            points = np.nan_to_num(points, nan=1e3)
            peers = [HDBSCAN(size, copy=True).fit_predict(points) for size in (10, 30, 100)]
            runs.append([regions, finest.to_numpy(int), *peers])
        row(name or "words", *map(scored, zip(*runs, strict=True)))


TABLES = {"labels": labels, "topics": topics}
