"""Contributions beside exact TreeSHAP. It needs the `shap` package."""

import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import overstory as ov
from benchmarks import datasets
from benchmarks.harness import header, row

_TABLES = ["spam", "california", "flights", "ames", "wdbc", "landsat", "pendigits"]
_MOST_LEARNT = 4000
_NEW_ROWS = 1000
#: TreeSHAP's time is in proportion to the rows, so it is given only some.
_ROWS_COMPARED = 100
_TREES = 100


def contributions(folder: Path) -> None:
    """New rows' contributions against exact TreeSHAP on `forest_`, with 100 trees and one thread.

    Tables keep their numeric columns and complete rows.
    The correlation is over all the columns of 100 rows, towards each row's predicted class. Times
    are processor time a row. Ours is for up to 1,000 rows and includes all preparation, while
    TreeSHAP's leaves out building its explainer.
    """
    import shap

    header(
        "table", "rows learnt", "columns", "correlation", "SHAP's first in our top 3",
        "ours (ms a row)", "TreeSHAP (ms a row)", "times as fast",
    )  # fmt: skip
    for name in _TABLES:
        X, y = datasets.load(folder, name)
        X = X[y.notna()].select_dtypes("number").dropna().sample(frac=1, random_state=0)
        n_new = min(_NEW_ROWS, len(X) // 3)
        new, learnt = X[:n_new], X[n_new:][:_MOST_LEARNT]
        model = ov.RFPHATE(n_estimators=_TREES, refine=False, n_landmarks=100, n_jobs=1)
        model.fit(learnt, y[learnt.index])
        model.contributions(new[:2])  # Load the compiled loops.
        explainer = shap.TreeExplainer(model.forest_)
        compared = new[:_ROWS_COMPARED]
        with threadpool_limits(1):
            start = time.process_time()
            ours = model.contributions(new)[model.schema_.variable_names].to_numpy()[
                :_ROWS_COMPARED
            ]
            middle = time.process_time()
            exact = explainer.shap_values(model.schema_.encode(compared))
            end = time.process_time()
        if exact.ndim == 3:
            predicted = np.searchsorted(model.forest_.classes_, model.predict(compared))
            exact = exact[np.arange(len(exact)), :, predicted]
        leaders = np.argsort(-np.abs(ours), axis=1)[:, :3]
        has_first = (leaders == np.abs(exact).argmax(axis=1)[:, None]).any(axis=1)
        our_time = 1000 * (middle - start) / n_new
        their_time = 1000 * (end - middle) / len(compared)
        correlation = np.corrcoef(ours.ravel(), exact.ravel())[0, 1]
        row(
            name, len(learnt), ours.shape[1], f"{correlation:.3f}", f"{has_first.mean():.0%}",
            f"{our_time:.3f}", f"{their_time:.1f}", round(their_time / our_time),
        )  # fmt: skip
