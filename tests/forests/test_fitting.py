import numpy as np
import pytest
from scipy import sparse
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from overstory.forests import adopting, fitting
from overstory.forests.importance import permutation as importance
from overstory.tables.training import TrainingTable


@pytest.fixture(params=["classes", "numbers", "sparse"])
def case(request, rng):
    X = rng.normal(size=(150, 4)).astype(np.float32).clip(-0.3) + np.float32(0.3)
    y = 2 * X[:, 0] + X[:, 1] + rng.normal(size=150) / 3
    kind = RandomForestRegressor if request.param == "numbers" else RandomForestClassifier
    y = y if request.param == "numbers" else np.digitize(y, [1, 2.5])
    forest = kind(30, oob_score=True, random_state=0).fit(X, y)
    rows = sparse.csr_array(X) if request.param == "sparse" else X
    return forest, X, y, adopting.adopt(forest, TrainingTable(rows), y, None, "auto", 1, 7)


def test_the_score_is_scikit_learns(case):
    forest, _, _, fitted = case
    assert fitted.score == pytest.approx(forest.oob_score_)


def test_importance_equals_shuffling_each_column_for_each_tree(case):
    forest, X, y, fitted = case

    def loss(tree, rows, truth):
        error = tree.predict(rows) - truth
        return (
            np.mean(error**2) / y.var()
            if fitted.target.task == "regression"
            else np.mean(error != 0)
        )

    expected = np.zeros(X.shape[1])
    for at, (tree, drawn) in enumerate(zip(forest, forest.estimators_samples_, strict=True)):
        absent = np.setdiff1d(np.arange(len(X)), drawn)
        donors = np.random.default_rng([7, at]).permutation(absent)
        for column in range(X.shape[1]):
            shuffled = X[absent]
            shuffled[:, column] = X[donors, column]
            expected[column] += loss(tree, shuffled, y[absent]) - loss(tree, X[absent], y[absent])
    np.testing.assert_allclose(fitted.importances, expected / 30, atol=1e-9)
    assert expected.argmax() == 0


def test_importance_from_a_share_of_the_rows_is_about_the_same(rng, monkeypatch):
    X = rng.normal(size=(3000, 3))
    whole, sampled = (
        fitting.grow(TrainingTable(X), 2 * X[:, 0] + X[:, 1], None, "auto", 30, "auto", 0)
        for _ in "ab"
    )
    expected = whole.importances
    monkeypatch.setattr(importance, "_ROWS_JUDGED", 0)
    monkeypatch.setattr(importance, "_FEWEST_A_TREE", 300)
    assert not np.array_equal(sampled.importances, expected)
    np.testing.assert_allclose(sampled.importances, expected, atol=0.06)
