import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import overstory as ov
from tests.extras import require
from tests.pages import content_of

pytestmark = pytest.mark.filterwarnings("ignore::overstory.OverstoryWarning")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(200, 4)), columns=["a", "b", "c", "d"], index=np.arange(200) + 7)
NUMBER = (3 * X["a"] + X["b"] + RNG.normal(size=200) / 3).rename("y")
TWO = pd.Series(np.where(NUMBER > 0, "up", "down"), X.index, name="y")
THREE = pd.cut(NUMBER, [-99, -1, 1, 99], labels=["low", "mid", "high"]).astype(str)
MIXED = X.assign(town=np.where(X["a"] > 0, "Ayr", RNG.choice(["Oban", "Wick"], 200))).drop(
    columns="a"
)
FORMAT_2 = Path(__file__).parents[1] / "store" / "format-2"


def fitted(table, y, **options):
    options = options if "forest" in options else {"n_estimators": 30} | options
    return ov.RFPHATE(refine=False, n_jobs=1, **options).fit(table, y)


def assert_adds_up(explanation):
    rows = explanation.rows
    is_number = pd.api.types.is_float_dtype(rows["prediction"])
    expected = rows["prediction" if is_number else "confidence"]
    totals = explanation.contributions.sum(axis=1) + explanation.baseline
    np.testing.assert_allclose(totals, expected, rtol=1e-7, atol=1e-7)


def assert_new_rows_add_up(model, table):
    parts = model.contributions(table)
    baseline = parts.attrs["baseline"]
    expected = model.predict(table)
    if isinstance(baseline, dict):
        baseline = [baseline[label] for label in expected]
        expected = model.predict_proba(table).max(axis=1)
    np.testing.assert_allclose(parts.sum(axis=1) + baseline, expected, rtol=1e-7, atol=1e-7)


def by_the_formula(forest, rows, out_of_bag):
    """Saabas's method on scikit-learn's trees, one row and one split at a time."""
    rows = rows.to_numpy(np.float32)
    credits = np.zeros((*rows.shape, forest.estimators_[0].tree_.value.shape[2]))
    roots = np.zeros((len(rows), credits.shape[2]))
    n_trees = np.zeros(len(rows))
    for estimator, drawn in zip(forest.estimators_, forest.estimators_samples_, strict=True):
        tree = estimator.tree_
        for at in set(range(len(rows))) - set(drawn if out_of_bag else ()):
            node = 0
            while tree.children_left[node] >= 0:
                goes_left = rows[at, tree.feature[node]] <= tree.threshold[node]
                child = (tree.children_left if goes_left else tree.children_right)[node]
                credits[at, tree.feature[node]] += tree.value[child, 0] - tree.value[node, 0]
                node = child
            roots[at] += tree.value[0, 0]
            n_trees[at] += 1
    predicted = (credits.sum(axis=1) + roots).argmax(axis=1)
    every = np.arange(len(rows))
    return credits[every, :, predicted] / n_trees[:, None], roots[every, predicted] / n_trees


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (NUMBER, {}),
        (TWO, {}),
        (THREE, {}),
        (THREE, {"forest": ensemble.RandomForestClassifier(30, min_samples_leaf=3)}),
    ],
    ids=["number", "two", "three", "given"],
)
def test_contributions_follow_the_formula(y, options):
    model = fitted(X, y, **options)
    explanation = ov.explain(model, X)
    credits, roots = by_the_formula(model.forest_, X, out_of_bag=True)
    np.testing.assert_allclose(explanation.contributions, credits, atol=1e-6)
    np.testing.assert_allclose(explanation.baseline, roots, atol=1e-6)
    assert explanation.contributions.index.equals(X.index)
    assert_adds_up(explanation)
    credits, _ = by_the_formula(model.forest_, X, out_of_bag=False)
    np.testing.assert_allclose(model.contributions(X), credits, atol=1e-6)
    assert_new_rows_add_up(model, X)


def booster(library, classifies):
    kind = "Classifier" if classifies else "Regressor"
    if library == "xgboost":
        return getattr(require(library), f"XGB{kind}")(n_estimators=8, n_jobs=1)
    if library == "lightgbm":
        return getattr(require(library), f"LGBM{kind}")(n_estimators=8, n_jobs=1, verbose=-1)
    rounds = {"max_iter" if library.startswith("Hist") else "n_estimators": 8}
    return getattr(ensemble, library + kind)(**rounds)


@pytest.mark.parametrize("y", [NUMBER, TWO, THREE], ids=["number", "two", "three"])
@pytest.mark.parametrize(
    "library", ["GradientBoosting", "HistGradientBoosting", "ExtraTrees", "xgboost", "lightgbm"]
)
def test_a_users_trees_add_up_to_their_prediction_also_once_saved(library, y, tmp_path):
    model = fitted(X, y, forest=booster(library, y is not NUMBER))
    assert_new_rows_add_up(model, X)
    explanation = ov.explain(model, X)
    totals = explanation.contributions.sum(axis=1) + explanation.baseline
    expected = model.predict(X) if y is NUMBER else model.predict_proba(X).max(axis=1)
    np.testing.assert_allclose(totals, expected, atol=1e-7)
    assert explanation.contributions.abs().mean().idxmax() == "a"
    assert "by heart" in explanation.contributions.attrs["source"]
    ov.save(model, tmp_path / "model")
    pd.testing.assert_frame_equal(
        ov.load(tmp_path / "model").contributions(X), model.contributions(X)
    )


def test_a_boosters_contributions_are_its_librarys_own():
    xgboost = require("xgboost")
    model = fitted(X, NUMBER, forest=booster("xgboost", False))
    expected = model.forest_.get_booster().predict(
        xgboost.DMatrix(X), pred_contribs=True, approx_contribs=True
    )
    np.testing.assert_allclose(model.contributions(X), expected[:, :-1], atol=1e-4)


def test_a_saved_or_pickled_model_is_still_out_of_bag(tmp_path):
    model = fitted(MIXED, THREE.where(np.arange(200) % 9 > 0))
    before = ov.explain(model, MIXED)
    ov.save(model, tmp_path / "model")
    ov.save(ov.load(tmp_path / "model"), tmp_path / "again")
    for copy in (ov.load(tmp_path / "again"), pickle.loads(pickle.dumps(model))):
        after = ov.explain(copy, MIXED)
        pd.testing.assert_frame_equal(after.contributions, before.contributions)
        assert_adds_up(after)


@pytest.mark.parametrize(
    "y",
    [np.exp(NUMBER), pd.DataFrame({"y": NUMBER, "z": TWO}), ov.survival(np.exp(-NUMBER), X.c < 1)],
    ids=["log scale", "several", "survival"],
)
def test_any_target_adds_up(y):
    model = ov.RFPHATE(n_estimators=30, refine=False).fit(X, y, sample_weight=1 + (X["d"] > 0))
    assert_adds_up(ov.explain(model, X))
    parts = model.contributions(X)
    first = pd.DataFrame(model.predict(X)).iloc[:, 0]
    np.testing.assert_allclose(parts.sum(axis=1) + parts.attrs["baseline"], first, rtol=1e-7)


def test_rows_in_every_bag_still_add_up():
    assert_adds_up(ov.explain(fitted(X, NUMBER, n_estimators=2), X))


@pytest.mark.parametrize("is_supervised", [True, False])
def test_a_text_or_a_vector_is_one_column(is_supervised):
    rng = np.random.default_rng(1)
    filler = [f"word{letter}" for letter in "abcdefghijklmnopqrst"]
    notes = [" ".join([*rng.choice(filler, 7), f"going {way}ward"]) for way in TWO]
    table = X[["c"]].assign(same=1, vector=list(rng.normal(size=(200, 5))), note=notes)
    model = fitted(table, TWO, text=["note"]) if is_supervised else ov.MDS(text=["note"]).fit(table)
    explanation = ov.explain(model, table, target=None if is_supervised else TWO)
    assert list(explanation.contributions) == list(table)
    assert explanation.contributions.abs().mean().idxmax() == "note"
    assert (explanation.contributions["same"] == 0).all()
    assert explanation.why(3).loc["note", "value"] == notes[3]
    assert_adds_up(explanation)


def test_a_map_with_no_forest_is_explained_by_the_judge():
    table = MIXED.assign(same=0)[["same", *MIXED]]
    explanation = ov.explain(ov.MDS().fit(table), table, target=TWO)
    assert "judge" in explanation.contributions.attrs["source"]
    assert explanation.contributions.abs().mean().idxmax() == "town"
    assert_adds_up(explanation)


@pytest.mark.parametrize("where", ["before a forest", "before a plain map", "inside"])
def test_a_pipelines_features_go_back_to_their_columns(where):
    steps = make_column_transformer((OneHotEncoder(), ["town"]), remainder=StandardScaler())
    if where == "inside":
        model = fitted(MIXED, TWO, forest=make_pipeline(steps, booster("GradientBoosting", True)))
        assert list(model.contributions(MIXED[:1])) == list(MIXED)
    else:
        last = ov.RFPHATE(n_estimators=30, refine=False) if "forest" in where else ov.MDS()
        model = make_pipeline(steps, last).fit(MIXED, TWO)
    explanation = ov.explain(model, MIXED, target=TWO if "plain" in where else None)
    assert list(explanation.contributions) == list(MIXED)
    assert explanation.contributions.abs().mean().idxmax() == "town"
    assert_adds_up(explanation)


def test_features_that_mix_columns_keep_their_names_and_hide_with_any():
    model = make_pipeline(PCA(2), ov.RFPHATE(n_estimators=30, refine=False)).fit(X, TWO)
    assert list(ov.explain(model, X).contributions) == ["pca0", "pca1"]
    assert content_of(ov.explore(model, X, leave_out=["a"]))["reasons"]["contributions"] is None


def test_why_is_one_row_largest_first_with_no_hidden_value():
    explanation = ov.explain(fitted(MIXED, TWO), MIXED, leave_out=["town"])
    why = explanation.why(5)
    assert list(why) == ["value", "contribution"]
    assert why["contribution"].abs().is_monotonic_decreasing
    np.testing.assert_allclose(why["contribution"], explanation.contributions.iloc[5][why.index])
    assert why.loc["town", "value"] is None
    assert why.loc["b", "value"] == MIXED["b"].iloc[5]
    assert why.attrs["towards"] == explanation.rows["prediction"].iloc[5]
    for row in (-1, 200, "b", 1.5, True, MIXED[:2]):
        with pytest.raises(ov.InputError, match="position from 0 to 199"):
            explanation.why(row)


def test_with_no_target_why_names_what_sets_a_row_apart():
    table = MIXED.copy()
    table.iloc[0, 1], table.iloc[1, 3], table.iloc[2, 0] = -9, "Rome", np.nan
    model = ov.MDS().fit(table)
    explanation = ov.explain(model, table)
    assert [explanation.why(row).index[0] for row in range(3)] == ["c", "town", "b"]
    expected = (-9 - table["c"].mean()) / table["c"].std(ddof=0)
    assert explanation.why(0)["contribution"].iloc[0] == pytest.approx(expected, rel=1e-4)
    assert explanation.why(1).loc["town", "usual"] == "Ayr"
    assert "c" not in ov.explain(model, table, leave_out=["c"]).why(0).index
    with pytest.raises(ov.InputError, match="no target"):
        explanation.contributions  # noqa: B018


@pytest.mark.parametrize(
    "change", [{"d": 40.0}, {"town": "Rome"}, {"c": np.nan}, {"size": 0.02}], ids=str
)
def test_a_strange_new_row_names_its_odd_column(change):
    table = MIXED.assign(size=np.exp(3 + X["a"] / 2 + X["d"]))
    model = fitted(table, TWO)
    explanation = ov.explain(model, table)
    assert not explanation.why(table[:1]).attrs["strange"]
    new = table[:1].assign(**change)
    why = explanation.why(new)
    assert why["apart"].abs().idxmax() in change
    is_strange = model.novelty(new)[0] <= 0.05
    assert why["apart" if is_strange else "contribution"].abs().is_monotonic_decreasing
    assert why["contribution"].sum() + why.attrs["baseline"] == pytest.approx(why.attrs["total"])


def test_noise_is_called_noise():
    labels = np.random.default_rng(3).integers(2, size=200)
    assert "noise" in ov.explain(fitted(X, labels), X).why(0).attrs["source"]
    assert "noise" not in ov.explain(fitted(X, TWO), X).why(0).attrs["source"]


def test_what_cannot_be_explained_is_refused():
    old = ov.load(FORMAT_2 / "rf-phate-numbers.overstory")
    with pytest.raises(ov.InputError, match="earlier version"):
        old.contributions(pd.read_csv(FORMAT_2 / "rows.csv"))
    started = ensemble.GradientBoostingRegressor(n_estimators=5, init=LinearRegression())
    model = fitted(X, NUMBER, forest=started)
    with pytest.raises(ov.InputError, match="init"):
        model.contributions(X)
    assert "init" in content_of(ov.explore(model, X))["reasons"]["refusal"]


def test_dask_rows_are_refused():
    rows = require("dask.dataframe").from_pandas(X, 2)
    with pytest.raises(ov.InputError, match="in memory"):
        fitted(X, TWO).contributions(rows)
