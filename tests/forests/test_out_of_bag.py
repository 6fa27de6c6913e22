import numpy as np
import pytest
from scipy import sparse
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from overstory.forests.flat import find_leaves, flatten
from overstory.forests.out_of_bag import OutOfBag, bag_counts


@pytest.fixture(params=["classes", "numbers", "sparse"])
def case(request, rng):
    X = rng.normal(size=(150, 4)).astype(np.float32).clip(-0.3) + np.float32(0.3)
    y = 2 * X[:, 0] + X[:, 1] + rng.normal(size=150) / 3
    kind = RandomForestRegressor if request.param == "numbers" else RandomForestClassifier
    y = y if request.param == "numbers" else np.digitize(y, [1, 2.5])
    forest = kind(30, oob_score=True, random_state=0).fit(X, y)
    rows = sparse.csr_array(X) if request.param == "sparse" else X
    flat = flatten(forest)
    leaves = find_leaves(flat, rows)
    return forest, X, y, OutOfBag.of(forest, flat, rows, y, leaves, bag_counts(forest, len(y)))


def test_the_score_is_scikit_learns(case):
    forest, _, _, out_of_bag = case
    assert out_of_bag.score() == pytest.approx(forest.oob_score_)


def test_importance_equals_shuffling_each_column_for_each_tree(case):
    forest, X, y, out_of_bag = case

    def loss(tree, rows, truth):
        error = tree.predict(rows) - truth
        return np.mean(error != 0) if out_of_bag.classify else np.mean(error**2) / y.var()

    expected = np.zeros(X.shape[1])
    for at, (tree, drawn) in enumerate(zip(forest, forest.estimators_samples_, strict=True)):
        absent = np.setdiff1d(np.arange(len(X)), drawn)
        donors = np.random.default_rng([7, at]).permutation(absent)
        for column in range(X.shape[1]):
            shuffled = X[absent]
            shuffled[:, column] = X[donors, column]
            expected[column] += loss(tree, shuffled, y[absent]) - loss(tree, X[absent], y[absent])
    np.testing.assert_allclose(out_of_bag.permutation_importance(7), expected / 30, atol=1e-9)
    assert expected.argmax() == 0
