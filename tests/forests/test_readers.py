"""Each reader against its library's own leaves and predictions."""

import pickle
import subprocess
import sys

import lightgbm as lgb
import numpy as np
import pandas as pd
import pytest
import xgboost as xgb
from scipy import sparse
from sklearn import ensemble as sk
from sklearn.base import clone, is_classifier
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier, ExtraTreeRegressor

import overstory as ov
from overstory.forests.readers import read_ensemble

TOWNS = ["Wick", "Ayr", "Looe", "Bath", "Rye", "Cork", "Ely"]


def table(seed, n=500, towns=TOWNS):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "first one": rng.normal(size=n),
            "town": pd.Categorical(rng.choice(towns, n), towns),
            "steps": rng.integers(-2, 3, n).astype(float),  # rows fall right on thresholds
            "code": pd.Categorical(rng.choice([30, 5, 7, 11], n)),
            "fine": 1 + rng.normal(size=n) * 1e-10,  # only float64 tells these apart
        }
    )
    y = X["first one"] + 2 * X["town"].isin(towns[::2]) + X["steps"] + (X["code"] == 7)
    y += 2 * (X["fine"] > 1)
    gaps = rng.random(X.shape) < 0.1
    return X.mask(gaps), y + 3 * gaps[:, 0] - 2 * gaps[:, 1]


def numbers(X):
    return X.assign(town=X["town"].cat.codes, code=X["code"].astype(float))


def target_for(model, y, n_classes):
    return pd.qcut(y, n_classes, labels=False) if is_classifier(model) else y


def assert_same(model, X, leaves, scores):
    ensemble = read_ensemble(model)
    matrix = ensemble.encode(X)
    found = ensemble.scores(matrix)
    scores = np.reshape(scores, (len(found), -1))
    np.testing.assert_allclose(found[:, -scores.shape[1] :], scores, atol=2e-5)
    if leaves is not None:
        ours = np.concatenate(list(ensemble.leaves(matrix)))
        for mine, theirs in zip(ours.T, np.reshape(leaves, ours.shape).T, strict=True):
            np.testing.assert_array_equal(pd.factorize(mine)[0], pd.factorize(theirs)[0])


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "model",
    [
        DecisionTreeClassifier(),
        ExtraTreeRegressor(),
        sk.RandomForestClassifier(5),
        sk.ExtraTreesRegressor(5),
        sk.GradientBoostingClassifier(n_estimators=5),
        sk.GradientBoostingRegressor(n_estimators=5),
    ],
    ids=lambda model: type(model).__name__,
)
def test_scikit_learn(model, n_classes):
    (X, y), X_new = table(0), numbers(table(1)[0])
    X = numbers(X)
    if "Boosting" in type(model).__name__:
        X, X_new = X.fillna(0), X_new.fillna(0)
    model = clone(model).set_params(random_state=0).fit(X, target_for(model, y, n_classes))
    score = next(
        getattr(model, name)
        for name in ("decision_function", "predict_proba", "predict")
        if hasattr(model, name)
    )
    rows = X_new.to_numpy() if "Boosting" in type(model).__name__ else X_new
    assert_same(model, X_new.iloc[:, ::-1], model.apply(rows), score(X_new))


@pytest.mark.parametrize("n_classes", [None, 2, 3])
def test_histogram_boosters(n_classes):
    (X, y), X_new = table(0), table(1, towns=[*TOWNS[::-1], "Unseen"])[0]
    kind = sk.HistGradientBoostingClassifier if n_classes else sk.HistGradientBoostingRegressor
    model = kind(max_iter=8, min_samples_leaf=5)
    model.fit(X, target_for(model, y, n_classes))
    assert len(read_ensemble(model).flat.set_codes)
    assert_same(
        model, X_new, None, (model.decision_function if n_classes else model.predict)(X_new)
    )


@pytest.mark.parametrize(
    ("model", "n_classes"),
    [
        (xgb.XGBRegressor(), None),
        (xgb.XGBRegressor(missing=1.0, max_cat_to_onehot=20), None),
        (xgb.XGBClassifier(), 2),
        (xgb.XGBClassifier(booster="dart", rate_drop=0.5), 3),
        (xgb.XGBClassifier(num_parallel_tree=2, subsample=0.7), 3),
    ],
)
@pytest.mark.parametrize("towns", [TOWNS, ["Orléans", "東京", *TOWNS]], ids=["ascii", "other"])
def test_xgboost(model, n_classes, towns):
    (X, y), X_new = table(0, towns=towns), table(1, towns=towns)[0]
    if towns is TOWNS and model.missing != 1:  # XGBoost would take another level for the gap
        X_new["town"] = X_new["town"].cat.reorder_categories(towns[::-1])
    model = clone(model).set_params(n_estimators=6, enable_categorical=True, n_jobs=1)
    model.fit(X, target_for(model, y, n_classes))
    assert len(read_ensemble(model).flat.set_codes)
    assert_same(model, X_new, model.apply(X_new), model.predict(X_new, output_margin=True))


def test_xgboost_pruned_stopped_early_and_bare():
    X, y = table(0)
    X = numbers(X)
    model = xgb.XGBRegressor(
        tree_method="exact", gamma=30, learning_rate=0.9, early_stopping_rounds=2, n_jobs=1
    ).fit(X[:400], y[:400], eval_set=[(X[400:], y[400:])], verbose=False)
    booster, rows = model.get_booster(), xgb.DMatrix(X)
    assert_same(model, X, model.apply(X), model.predict(X))
    assert_same(booster, X, booster.predict(rows, pred_leaf=True), booster.predict(rows))
    assert ov.forest_paths(booster).total == "".join(booster.get_dump()).count("leaf=")


@pytest.mark.parametrize(
    ("model", "n_classes"),
    [
        (lgb.LGBMRegressor(), None),
        (lgb.LGBMRegressor(zero_as_missing=True), None),
        (lgb.LGBMRegressor(use_missing=False), None),
        (lgb.LGBMRegressor(min_split_gain=1e9), None),
        (lgb.LGBMClassifier(), 2),
        (lgb.LGBMClassifier(boosting_type="dart"), 3),
    ],
)
@pytest.mark.parametrize("ordered", [False, True])
def test_lightgbm(model, n_classes, ordered):
    (X, y), X_new = table(0), table(1, towns=[*TOWNS[::-1], "Unseen"])[0]
    if ordered:  # it then splits the codes as numbers
        X["code"] = X["code"].cat.as_ordered()
    model = clone(model).set_params(n_estimators=6, min_data_per_group=5, verbose=-1, n_jobs=1)
    model.fit(X, target_for(model, y, n_classes))
    for each in (model, model.booster_):
        leaves, scores = (model.predict(X_new, **{how: True}) for how in ("pred_leaf", "raw_score"))
        assert_same(each, X_new, leaves, scores)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_what_a_sparse_matrix_does_not_store():
    X, y = table(0)
    X = sparse.csr_matrix(numbers(X).fillna(0).to_numpy())
    model = xgb.XGBRegressor(n_estimators=5, n_jobs=1).fit(X, y)
    assert_same(model, X, model.apply(X), model.predict(X))
    for zero in (False, True):
        model = lgb.LGBMRegressor(n_estimators=5, zero_as_missing=zero, verbose=-1).fit(X, y)
        assert_same(model, X, model.predict(X, pred_leaf=True), model.predict(X))


def pipeline():
    steps = make_column_transformer((OneHotEncoder(), ["town"]), (StandardScaler(), ["steps"]))
    return make_pipeline(steps, sk.RandomForestRegressor(40, random_state=0))


def test_a_pipeline_is_read_through_its_steps():
    X, y = table(0)
    X["steps"] = X["steps"].fillna(0)
    model = pipeline().fit(X, y)
    assert_same(model, X, model[-1].apply(model[0].transform(X)), model.predict(X))
    assert ov.forest_paths(model).importances.index[0] == "standardscaler__steps"


@pytest.mark.filterwarnings("ignore:Left out")
def test_rfphate_is_read_in_the_tables_own_terms(people):
    X = people.drop(columns="outcome").assign(age=people["age"] + 1e9)
    model = ov.RFPHATE(n_estimators=40).fit(X, people["outcome"])
    matrix = model.schema_.encode(X)
    nodes = np.column_stack([tree.source_nodes_[tree.apply(matrix)] for tree in model.forest_])
    assert_same(model, X, nodes, model.forest_.predict_proba(matrix))
    paths = ov.forest_paths(model)
    assert list(paths.classes) == ["no", "yes"]
    assert paths.importances["town"] == model.feature_importances_[2]
    cuts = paths.thresholds(1, "age")
    assert 60 < np.average(cuts["threshold"] - 1e9, weights=cuts["count"]) < 75
    assert set(paths.thresholds(1, "town")["level"]) <= {"Ayr", "Bath", "Cork"}
    assert paths.thresholds(3, "joined")["threshold"].dt.year.between(2020, 2022).all()

    tiny = ov.RFPHATE(n_estimators=40).fit(X, people["age"] * 1e-20)
    curve = ov.forest_paths(tiny).partial_dependence(X, "age")["prediction"]
    assert 18e-20 < curve.iloc[0] < 35e-20 < 60e-20 < curve.iloc[-1] < 80e-20


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (LogisticRegression().fit([[0], [1]], [0, 1]), "Cannot read trees from LogisticRegression"),
        (make_pipeline(StandardScaler(), LogisticRegression()), "LogisticRegression"),
        (sk.AdaBoostClassifier(), "Cannot read trees"),
        (ov.MDS().fit(np.eye(4)), "Cannot read trees"),
        (None, "NoneType"),
        (sk.RandomForestClassifier, "the class RandomForestClassifier itself"),
        (sk.RandomForestClassifier(), "not fitted"),
        (pipeline(), "not fitted"),
        (ov.RFPHATE(), "not fitted"),
        (xgb.XGBClassifier(), "not fitted"),
        (lgb.LGBMClassifier(), "not fitted"),
        (sk.RandomForestRegressor(2).fit(np.eye(3), np.eye(3)), "several targets"),
        (xgb.XGBRegressor(n_estimators=1).fit(np.eye(3), np.eye(3)), "several targets"),
        (xgb.XGBRegressor(booster="gblinear").fit(np.eye(3), [0, 1, 2]), "no trees"),
    ],
)
def test_what_cannot_be_read_is_named(model, cause):
    with pytest.raises(ov.InputError, match=cause):
        ov.forest_paths(model)


def test_the_core_imports_neither_booster():
    code = "import sys, overstory as ov; ov.forest_paths\n"
    code += "print({'xgboost', 'lightgbm'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        xgb.XGBRegressor(n_estimators=10, enable_categorical=True, n_jobs=1),
        lgb.LGBMRegressor(n_estimators=10, verbose=-1, n_jobs=1),
        sk.HistGradientBoostingRegressor(max_iter=10),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_booster_serves_as_a_kernel(model, fitted):
    (X, y), (X_new, y_new) = table(0), table(1)
    model = clone(model).fit(X, y) if fitted else model
    with pytest.warns(ov.OverstoryWarning, match="random labels"):
        mapped = ov.RFPHATE(forest=model).fit(X, y)
    placed = pickle.loads(pickle.dumps(mapped)).transform(X_new)
    assert ov.quality.variable_preservation(placed, y_new) < 0.7 * y_new.std()
    assert (mapped.n_estimators_, ov.forest_paths(mapped).n_trees) == (10, 10)
    assert np.isnan(mapped.oob_score_)
    with pytest.raises(ov.InputError, match="needs out-of-bag rows"):
        ov.RFPHATE(forest=model, proximity="gap").fit(X, y)


def test_a_forest_in_a_pipeline_or_in_rfphate_keeps_its_out_of_bag_rows():
    X, y = table(0)
    X["steps"] = X["steps"].fillna(0)
    model = pipeline().set_params(randomforestregressor__oob_score=True).fit(X, y)
    kernel = ov.kernels.ForestKernel(forest=model).fit(X, y)
    assert kernel.oob_score_ == pytest.approx(model[-1].oob_score_)
    first = ov.RFPHATE(n_estimators=40).fit(X, y)
    np.testing.assert_array_equal(ov.RFPHATE(forest=first).fit_transform(X, y), first.embedding_)
