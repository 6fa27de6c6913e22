import numpy as np
import pytest
from sklearn.datasets import load_diabetes, load_wine
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression

import overstory as ov
from overstory.forests.adopting import bag_counts
from overstory.forests.flat import find_leaves, flatten
from overstory.kernels import ForestKernel, proximities
from tests import references

X, y = load_wine(return_X_y=True)


@pytest.fixture(scope="module")
def forest():
    return RandomForestClassifier(60, min_samples_leaf=2, oob_score=True, random_state=0).fit(X, y)


@pytest.mark.filterwarnings("ignore:proximity=")
@pytest.mark.parametrize("kind", proximities.PROXIMITIES)
def test_proximities_equal_their_definitions(forest, kind):
    K = ForestKernel(proximity=kind, forest=forest).fit(X, y).similarities()
    np.testing.assert_allclose(K, references.proximity(forest, X, kind), atol=1e-6)


def test_the_factored_oob_proximity_is_close_to_the_definition():
    kernel = ForestKernel(400, proximity="oob").fit(X, y)
    factored = kernel.factors_.dense()
    np.testing.assert_allclose(np.diag(factored), 1, atol=1e-4)
    assert np.corrcoef(factored.ravel(), kernel.similarities().ravel())[0, 1] > 0.99


def test_the_gap_vote_is_the_out_of_bag_prediction():
    X, y = load_diabetes(return_X_y=True)
    forest = RandomForestRegressor(40, min_samples_leaf=3, oob_score=True, random_state=0).fit(X, y)
    flat = flatten(forest)
    leaves = find_leaves(flat, X.astype(np.float32))
    gap = proximities.gap_one_way(leaves, bag_counts(forest, len(y)), flat.n_leaves)
    np.testing.assert_allclose(gap.dot(y[:, None]).ravel(), forest.oob_prediction_, rtol=1e-5)


def test_new_rows_use_every_tree(forest):
    kernel = ForestKernel(forest=forest).fit(X, y)
    np.testing.assert_allclose(
        kernel.similarities(X), references.proximity(forest, X, "kerf"), atol=1e-6
    )


@pytest.mark.parametrize("kind", proximities.IN_BAG)
def test_proximities_that_memorise_labels_say_so(kind):
    with pytest.warns(ov.OverstoryWarning, match="random labels"):
        kernel = ForestKernel(proximity=kind, forest=ExtraTreesClassifier(10)).fit(X, y)
    assert np.isnan(kernel.oob_score_)
    np.testing.assert_allclose(
        kernel.feature_importances_, kernel.forest_.feature_importances_, atol=0.01
    )


def test_too_few_trees_warn():
    with pytest.warns(ov.OverstoryWarning, match="Grow more trees"):
        assert ForestKernel(3).fit(X, y).similarities().sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_a_fitted_forest_is_used_and_an_unfitted_one_is_copied(forest):
    for given in (forest, FrozenEstimator(forest)):
        kernel = ForestKernel(forest=given).fit(X, y)
        assert kernel.forest_ is forest
        assert kernel.oob_score_ == pytest.approx(forest.oob_score_)
    unfitted = RandomForestClassifier(30, max_depth=2)
    assert ForestKernel(forest=unfitted).fit(X, y).forest_[0].get_depth() == 2
    assert not hasattr(unfitted, "estimators_")


def test_unsuitable_forests(forest):
    for settings, rows, labels, cause in [
        ({"forest": forest}, X[::-1], y[::-1], "in this order"),
        ({"forest": forest}, X[:100], y[:100], "in this order"),
        ({"forest": forest}, X[:, :5], y, "fitted on 13 columns"),
        ({"forest": forest}, X, y + 1, "no class '3'"),
        ({"forest": forest, "task": "regression"}, X, y, "for classification"),
        ({"forest": ExtraTreesClassifier(), "proximity": "gap"}, X, y, "bootstrap=True"),
        ({"forest": LogisticRegression()}, X, y, "LogisticRegression"),
    ]:
        with pytest.raises(ov.InputError, match=cause):
            ForestKernel(**settings).fit(rows, labels)
