"""Users' ensembles, in the wrappers and with the containers that their libraries take."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import (
    ExtraTreesClassifier,
    GradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import overstory as ov
from overstory.errors import silenced
from overstory.forests.readers import read_ensemble
from tests.extras import require

pytestmark = pytest.mark.filterwarnings("ignore:proximity='kerf'")
RNG = np.random.default_rng(0)
LEVEL, X = RNG.integers(8, size=400), RNG.normal(size=(400, 3))
AMOUNT = np.array([3, -2, 1, 0, -3, 2, -1, 4])[LEVEL] + X[:, 0]
KIND = np.array(list("abc"))[X.argmax(axis=1)]


def scores(model, rows):
    ensemble = read_ensemble(model)
    return ensemble.scores(ensemble.encode(rows))[:, -1]


def booster(library, **settings):
    if library == "xgboost":
        return require("xgboost").XGBRegressor(
            n_estimators=8, n_jobs=1, enable_categorical=True, **settings
        )
    return require("lightgbm").LGBMRegressor(n_estimators=8, n_jobs=1, verbose=-1, **settings)


@pytest.mark.parametrize("library", ["xgboost", "lightgbm"])
@pytest.mark.parametrize("container", ["long integers", "a frame of them", "sparse frame"])
def test_a_booster_scores_any_container_as_its_library_does(library, container, tmp_path):
    rows = {
        "long integers": 1_700_000_000 + (100 * X).astype(int),
        "a frame of them": pd.DataFrame(1_700_000_000 + (100 * X).astype(int)).add_prefix("x"),
        "sparse frame": pd.DataFrame(X * (X > 0) - (X < -1))
        .add_prefix("x")
        .astype(pd.SparseDtype(float, 0)),
    }[container]
    model = booster(library).fit(rows, AMOUNT)
    ov.save(ov.RFPHATE(forest=model, refine=False).fit(rows, AMOUNT), tmp_path / "model")
    for own in (model, ov.load(tmp_path / "model")):
        np.testing.assert_allclose(scores(own, rows), model.predict(rows), atol=1e-4)


@pytest.mark.parametrize("levels", [[70, 10, 30, 20, 50, 40, 60, 0], list("hgfedcba")])
def test_lightgbm_levels_stay_with_their_own_column(levels):
    size = pd.Categorical(np.array(levels)[LEVEL], levels, ordered=True)
    rows = pd.DataFrame({"a": X[:, 0], "size": size, "code": np.arange(400) % 5})
    model = booster("lightgbm").fit(
        rows, AMOUNT + rows["code"] % 2 * 3, categorical_feature=["code"]
    )
    np.testing.assert_allclose(scores(model, rows), model.predict(rows), atol=1e-9)
    assert [one.levels for one in read_ensemble(model).features] == [None] * 3


def test_xgboost_that_stopped_early_keeps_its_categories():
    rows = pd.DataFrame({"a": X[:, 0], "k": pd.Categorical.from_codes(LEVEL, list("hgfedcba"))})
    model = booster("xgboost", early_stopping_rounds=2, learning_rate=0.9)
    model.fit(rows[:300], AMOUNT[:300], eval_set=[(rows[300:], X[300:, 1])], verbose=False)
    assert model.best_iteration + 1 < model.get_booster().num_boosted_rounds()
    afresh = rows.astype({"k": str}).astype({"k": "category"})
    np.testing.assert_allclose(scores(model, afresh), model.predict(rows), atol=1e-4)


def test_a_first_guess_from_another_model_counts():
    model = GradientBoostingClassifier(n_estimators=5, init=LogisticRegression()).fit(X, AMOUNT > 0)
    np.testing.assert_allclose(scores(model, X), model.decision_function(X), atol=1e-5)


@pytest.mark.parametrize("fitted", [True, False])
def test_a_search_is_read_by_its_best_estimator(fitted):
    search = GridSearchCV(RandomForestClassifier(30, random_state=0), {"max_depth": [1, 5]}, cv=2)
    best = RandomForestClassifier(30, max_depth=5, random_state=0).fit(X, KIND)
    found = ov.RFPHATE(forest=search.fit(X, KIND) if fitted else search).fit_transform(X, KIND)
    np.testing.assert_array_equal(found, ov.RFPHATE(forest=best).fit_transform(X, KIND))
    with pytest.raises(ov.InputError, match="refit=False"):
        ov.forest_paths(GridSearchCV(best, {}, refit=False))


def test_unfitted_xgboost_takes_text_labels_and_ranks_columns():
    model = ov.RFPHATE(forest=require("xgboost").XGBClassifier(n_estimators=5, n_jobs=1))
    model.fit(np.column_stack([X, LEVEL]), KIND)
    assert ov.forest_paths(model).classes.tolist() == ["a", "b", "c"]
    assert model.feature_importances_.argmin() == 3


def test_extra_trees_with_no_bags_are_mapped_with_a_warning():
    with pytest.warns(ov.OverstoryWarning, match="proximity='kerf'"):
        ov.RFPHATE(forest=ExtraTreesClassifier(10)).fit(X, KIND)


@pytest.mark.parametrize(
    "forest",
    [
        make_pipeline(StandardScaler(), RandomForestClassifier(30)),
        GradientBoostingClassifier(n_estimators=4, subsample=0.5),
    ],
)
def test_the_seed_reaches_any_forest(forest):
    first, again, other = (
        ov.RFPHATE(forest=forest, refine=False, random_state=seed).fit_transform(X, KIND)
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_split_on_categories_in_scikit_learn_is_refused():
    forest = RandomForestClassifier(3).fit(X, KIND)
    forest.estimators_[1].is_categorical_ = np.array([False, True, False])
    with pytest.raises(ov.InputError, match="kind of split"):
        ov.forest_paths(forest)


@pytest.mark.skipif(
    "categorical_features" not in RandomForestClassifier().get_params(),
    reason="scikit-learn's forests split on categories from 1.10",
)
def test_a_forest_that_was_grown_on_categories_is_refused():
    rows, label = np.column_stack([np.arange(len(KIND)) % 5, X]), KIND[0] == KIND
    forest = RandomForestClassifier(3, categorical_features=[0], random_state=0)
    with pytest.raises(ov.InputError, match="kind of split"):
        ov.RFPHATE(forest=forest).fit(rows, label)
    with pytest.raises(ov.InputError, match="kind of split"):
        ov.forest_paths(forest.fit(rows, label))


@pytest.mark.parametrize("oddity", ["missing values", "weights of 0"])
def test_a_forests_own_rows_are_known_and_no_others(oddity):
    rows = np.where(RNG.random(X.shape) < 0.1 * (oddity == "missing values"), np.nan, X)
    weights = np.arange(400) % 4.0 if oddity == "weights of 0" else None
    kernel = ov.kernels.ForestKernel(
        forest=RandomForestClassifier(60, random_state=0).fit(rows, AMOUNT > 0, weights)
    )
    with silenced():
        kernel.fit(rows, AMOUNT > 0)
    with pytest.raises(ov.InputError, match="not fitted on these"):
        kernel.fit(rows[::-1], AMOUNT[::-1] > 0)
