import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_wine
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.tree import plot_tree

import overstory as ov
from overstory.forests.flat import flatten

X, y = load_wine(return_X_y=True)
X[::7, 6] = np.nan
CASES = {
    "classes in an order of their own": (X, pd.Categorical.from_codes(y, ["z", "a", "m"])),
    "two classes": (X, y == 1),
    "numbers": load_diabetes(return_X_y=True),
}


@pytest.fixture(params=CASES)
def case(request):
    rows, target = CASES[request.param]
    return rows, target, ov.RFPHATE(n_estimators=40, refine=False).fit(rows, target)


def test_it_is_a_plain_forest_with_the_same_trees(case):
    rows, _, model = case
    forest, ours = model.forest_, model.kernel_.ensemble()
    assert type(forest) in (RandomForestClassifier, RandomForestRegressor)
    assert model.forest_ is forest
    for theirs, own in zip(flatten(forest)[:5], ours.flat, strict=False):
        splits = slice(None) if len(own) == 40 else ours.flat.feature >= 0
        np.testing.assert_array_equal(theirs[splits], own[splits])
    scores = ours.scores(ours.encode(rows))
    if ours.classes is None:
        np.testing.assert_allclose(forest.predict(rows), scores[:, 0])
    else:
        np.testing.assert_allclose(forest.predict_proba(rows), scores, atol=1e-12)
    assert forest.feature_importances_.sum() == pytest.approx(1)
    assert (
        len(plot_tree(forest[0], max_depth=1, ax=FigureCanvasAgg(Figure()).figure.subplots())) >= 3
    )


def test_its_nodes_and_bags_are_what_its_rows_give(case):
    rows, target, model = case
    tree, drawn = model.forest_[3], model.forest_.estimators_samples_[3]
    visits = tree.decision_path(rows.astype(np.float32)).toarray()
    np.testing.assert_array_equal(tree.tree_.weighted_n_node_samples, visits[drawn].sum(axis=0))
    np.testing.assert_array_equal(tree.tree_.n_node_samples, visits[np.unique(drawn)].sum(axis=0))
    assert tree.get_depth() == visits.sum(axis=1).max() - 1
    if model.task_ == "classification":  # A forest's trees know the classes by their positions.
        target = pd.Index(model.classes_).get_indexer(np.asarray(target))
    root = clone(tree).set_params(max_depth=1).fit(rows[drawn], target[drawn]).tree_
    assert tree.tree_.impurity[0] == pytest.approx(root.impurity[0])
    np.testing.assert_allclose(tree.tree_.value[0], root.value[0])


def test_it_pickles_without_overstory_and_serves_as_a_users_forest(case):
    rows, target, model = case
    packed = pickle.dumps(model.forest_)
    assert b"overstory" not in packed
    again = ov.RFPHATE(forest=pickle.loads(packed), refine=False).fit(rows, target)
    assert again.oob_score_ == pytest.approx(model.oob_score_, abs=0.012)  # ties may fall otherwise
    np.testing.assert_allclose(again.embedding_, model.embedding_, atol=1e-4)


@pytest.mark.parametrize("given", [None, RandomForestRegressor(30)])
@pytest.mark.parametrize(("centre", "unit"), [(5e-6, 1e-6), (59.91, 5e-4), (0, 1e200), (0, 1)])
def test_it_predicts_in_the_targets_units(centre, unit, given, rng):
    rows = pd.DataFrame({"a": rng.normal(size=200), "b": rng.choice(list("pqrstu"), 200)})
    target = centre + unit * (rows["a"] + rows["b"].isin(list("prt")))
    model = ov.RFPHATE(refine=False, **({"n_estimators": 30} if given is None else {}))
    model.set_params(forest=given).fit(rows, target)
    for fitted in (model, model, pickle.loads(pickle.dumps(model))):
        theirs = fitted.forest_.predict(model.schema_.encode(rows))
        np.testing.assert_allclose(theirs, model.predict(rows), rtol=0, atol=unit * 1e-6)
    assert model.forest_.feature_importances_.sum() == pytest.approx(1)
    if unit < 1e100:
        assert model.forest_[0].tree_.impurity[0] == pytest.approx(target.var(), 0.4, 0)


@pytest.mark.parametrize("given", [None, RandomForestClassifier(30)])
@pytest.mark.parametrize("classes", [["low", "mid", "high"], [0.5, 2.5, 10.5], [9, 2, 5]])
def test_it_has_the_models_classes_in_the_models_order(classes, given):
    model = ov.RFPHATE(refine=False, **({"n_estimators": 30} if given is None else {}))
    model.set_params(forest=given, task="classification")
    forest = model.fit(X, pd.Categorical.from_codes(y, classes)).forest_
    assert forest.classes_.tolist() == model.classes_.tolist()
    np.testing.assert_allclose(forest.predict_proba(X), model.predict_proba(X), atol=1e-12)
    assert forest.predict(X).tolist() == model.predict(X).tolist()


def test_once_fitted_again_it_has_the_new_trees_bags():
    forest = ov.RFPHATE(n_estimators=30, refine=False).fit(X, y).forest_
    first_bags = forest.estimators_samples_
    for copy in (pickle.loads(pickle.dumps(forest)), forest):
        np.testing.assert_array_equal(copy.estimators_samples_, first_bags)
        expected = clone(copy).fit(X[:150], y[:150]).estimators_samples_
        np.testing.assert_array_equal(copy.fit(X[:150], y[:150]).estimators_samples_, expected)
