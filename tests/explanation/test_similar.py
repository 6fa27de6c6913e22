"""The rows most like a row: copies, and new rows among themselves."""

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import NearestNeighbors

import overstory as ov
from overstory.explanation.rows.similar import measure_in_words, most_alike
from overstory.reports.map_result import MapResult
from overstory.tables.frames import Columns

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(160, 4))).add_prefix("x")
X.loc[4, "x3"] = np.nan
X.iloc[[90, 150]] = X.iloc[[4, 4]]
Y = pd.Series(X["x0"] + X["x1"] > 0, name="y")
NEW = pd.DataFrame(RNG.normal(size=(150, 4))).add_prefix("x")
MODELS = {
    "forest": lambda: ov.RFPHATE(n_estimators=40, refine=False).fit(X, Y),
    "isolation": lambda: ov.IsolationTSNE(psi=16).fit(X),
    "distances": lambda: ov.MDS().fit(X),
}


def as_new(model, rows):
    points = np.asarray(model.transform(rows))
    held_out = np.ones(len(rows), bool)
    return MapResult(model, rows, Columns(rows), points, None, held_out, np.empty(0, int))


@pytest.mark.parametrize("kind", MODELS)
def test_exact_copies_come_first_and_the_scores_stay_in_order(kind):
    explanation = ov.explain(MODELS[kind](), X)
    similar = explanation.similar(90, k=6)
    assert similar.index[:2].tolist() == [4, 150]
    assert similar.index.is_unique and 90 not in similar.index and len(similar) == 6
    if kind == "distances":
        assert similar["distance"].is_monotonic_increasing and similar["distance"].iloc[1] == 0
    else:
        assert similar["similarity"].is_monotonic_decreasing
    assert explanation.similar(150, k=1).index.tolist() == [4]
    assert sorted(explanation.similar(4, k=999).index) == [row for row in X.index if row != 4]


def test_new_rows_are_compared_by_the_leaves_that_they_share():
    model = MODELS["forest"]()
    result = as_new(model, NEW)
    learnt = model.kernel_.leaves(model.schema_.encode(X))
    leaves = model.kernel_.leaves(model.schema_.encode(NEW))
    sizes = np.bincount(model.kernel_.factors_.W.indices, minlength=learnt.max() + 1)
    expected = ((leaves[:, None] == leaves) / sizes[leaves]).mean(axis=2)
    np.fill_diagonal(expected, -1)
    neighbors, scores, _ = most_alike(result, np.arange(150), 5)
    np.testing.assert_allclose(scores, -np.sort(-expected)[:, :5], atol=1e-6)
    np.testing.assert_allclose(scores, np.take_along_axis(expected, neighbors, 1), atol=1e-6)
    assert measure_in_words(result) == "By the model's own measure."


def test_new_rows_are_compared_in_the_models_own_space():
    result = as_new(ov.MDS(scale="none").fit(X.dropna()), NEW)
    nearest = NearestNeighbors(n_neighbors=5).fit(NEW).kneighbors()[1]
    assert (most_alike(result, np.arange(150), 5)[0] == nearest).all()


def test_new_rows_that_share_no_leaf_are_ordered_by_the_map():
    result = as_new(MODELS["forest"](), NEW[:9])
    neighbors, scores, _ = most_alike(result, np.arange(9), 8)
    assert (scores == 0).sum() > 20
    for row in range(9):
        assert sorted([row, *neighbors[row]]) == list(range(9))
        apart = result.points[neighbors[row][scores[row] == 0]] - result.points[row]
        assert (np.diff(np.linalg.norm(apart, axis=1)) >= -1e-6).all()
