import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine, make_blobs
from sklearn.ensemble import (
    GradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
)
from sklearn.metrics import average_precision_score
from sklearn.neighbors import NearestNeighbors

import overstory as ov
from overstory.methods.registry import METHODS, make
from tests.extras import require


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*no walk joins")
@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_swapped_labels_and_the_far_row(method):
    if method == "centroid-encoder":
        require("torch")
    X, y = make_blobs(240, 5, centers=3, random_state=1)
    wrong = np.arange(240) % 20 == 0
    labels, X[7] = np.where(wrong, (y + 1) % 3, y), 15
    X = pd.DataFrame(X, np.arange(240) * 2)
    model = make(method).fit(X, labels)
    found = ov.explain(model, X, target=labels)
    rows = found.rows
    assert rows.index.equals(X.index) and rows["outlier"].argmax() == 7
    assert average_precision_score(wrong, rows["suspicion"]) > 0.85
    assert np.mean(rows["prediction"].to_numpy() == y) > 0.97 and len(found.regions) >= 3
    alike = found.similar(1, k=5).index // 2
    assert 1 not in alike and (y[alike] == y[1]).all()
    assert model.novelty(X[:2] * 50).max() < 0.02


def test_verdicts_are_those_of_the_trees_that_never_saw_a_row():
    X, y = load_wine(return_X_y=True)
    forest = RandomForestClassifier(60, oob_score=True, random_state=0).fit(X, y)
    rows, votes = (
        ov.explain(ov.RFPHATE(forest=forest).fit(X, y), X).rows,
        forest.oob_decision_function_,
    )
    is_own = y[:, None] == np.arange(3)
    assert np.allclose(rows["confidence"], votes.max(axis=1), atol=1e-6)
    assert np.allclose(rows["suspicion"], (votes * ~is_own).max(axis=1) - votes[is_own], atol=1e-6)


def test_a_wrong_number_is_suspect_and_a_missing_one_is_predicted(rng):
    X = rng.uniform(size=(400, 3))
    y = 1000 * X[:, 0] + rng.normal(0, 10, 400)
    y[5], y[6] = y[5] + 600, np.nan
    rows = ov.explain(ov.RFPHATE().fit(X, y), X).rows
    assert rows["suspicion"].argmax() == 5 and np.isnan(rows["suspicion"][6])
    assert abs(rows["prediction"][6] - 1000 * X[6, 0]) < 80


def test_similar_rows_are_the_kernels(rng):
    X = rng.normal(size=(150, 4))
    apart, near = NearestNeighbors(n_neighbors=6).fit(X).kneighbors(X[[3]])
    found = ov.explain(ov.TSNE().fit(X), X).similar(3, k=5)
    assert found.index.tolist() == near[0, 1:].tolist()
    assert np.allclose(found["distance"], apart[0, 1:], rtol=1e-4)
    model = ov.IsolationTSNE(psi=16).fit(X)
    factors = model.kernel_.factors_
    alike = np.delete((factors.Q @ factors.W.T).toarray()[3], 3)
    assert np.allclose(ov.explain(model, X).similar(3, 5)["similarity"], np.sort(alike)[:-6:-1])


def test_linked_columns_do_not_fool_the_ranking(rng):
    planned, delay = rng.uniform(0, 1440, 3000), rng.exponential(30, 3000)
    X = pd.DataFrame(
        {"planned": planned, "left": planned + delay, "hour": planned // 60, "delay": delay}
    )
    X["noise"] = rng.normal(size=3000)
    found = ov.explain(
        ov.RFPHATE(refine=False).fit(X, delay + rng.normal(0, 10, 3000)), X
    ).importance
    assert found.index[0] == "delay" and 0.75 < found["importance"].sum() < 0.95
    assert abs(found["importance"]["noise"]) < 0.01
    assert [sorted([name, *more]) for name, more in found["linked"].items() if more] == [
        ["hour", "left", "planned"]
    ]


@pytest.mark.filterwarnings("ignore:proximity=.kerf")
@pytest.mark.parametrize(
    "forest",
    [
        None,
        GradientBoostingClassifier(n_estimators=10),
        HistGradientBoostingRegressor("poisson", max_iter=10),
    ],
    ids=["own", "softmax", "log"],
)
def test_predictions_are_the_forests_and_are_saved(forest, tmp_path):
    X, y = load_wine(return_X_y=True)
    numeric = isinstance(forest, HistGradientBoostingRegressor)
    model = ov.RFPHATE(forest=forest).fit(X, y + 0.5 if numeric else np.take(list("cab"), y))
    ov.save(model, tmp_path / "model")
    for one in (model, ov.load(tmp_path / "model")):
        if numeric:
            assert np.allclose(one.predict(X), model.forest_.predict(X), rtol=1e-4)
            assert not hasattr(one, "predict_proba")
        else:
            assert np.array_equal(one.predict(X), model.forest_.predict(X))
            assert np.allclose(one.predict_proba(X), model.forest_.predict_proba(X), atol=1e-5)
            assert one.classes_.tolist() == ["a", "b", "c"]
