"""The warnings that a fit gives of its own result, through any entry point."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_iris, load_wine
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier

import overstory as ov
from tests.doubts import said
from tests.extras import require, require_for

X, y = load_wine(return_X_y=True, as_frame=True)


@pytest.mark.parametrize("load", [load_iris, load_wine, load_breast_cancer, load_diabetes])
def test_a_clean_table_raises_none(load):
    assert said(lambda: ov.kernels.ForestKernel(40).fit(*load(return_X_y=True))) == ""


@pytest.mark.parametrize("labels", [np.arange(178) % 3, np.sin(np.arange(178) ** 2)])
def test_random_labels_are_called_chance(labels, rng):
    noise = rng.normal(size=X.shape)
    assert "no better than chance" in said(lambda: ov.RFPHATE(n_estimators=40).fit(noise, labels))
    assert "rf-phate: The forest predicts 'y' no better" in said(
        lambda: ov.compare(noise, labels, methods=["rf-phate"])
    )


@pytest.mark.parametrize("model", [ov.RFPHATE(n_estimators=30), ov.CentroidEncoder(epochs=1)])
def test_a_column_that_gives_the_label_away_is_named(model):
    require_for(model)
    leaky = X.assign(code=y.map({0: "q", 1: "b", 2: "m"}))
    assert "'code' alone gives 'target' away" in said(lambda: model.fit(leaky, y))


@pytest.mark.parametrize("kind", ["numbers", "rare", "many", "sparse"])
def test_a_leak_is_found_among_many_columns(kind, rng):
    target = {
        "numbers": rng.lognormal(size=3000),
        "rare": rng.random(3000) < 0.01,
        "many": rng.integers(150, size=3000),
        "sparse": rng.random(3000) < 0.3,
    }[kind]
    table = rng.normal(size=(3000, 60)) * (rng.random((3000, 60)) < 0.5)
    table[:, 41] = -3.0 * target
    table = sparse.csr_array(table) if kind == "sparse" else table
    found = said(lambda: ov.kernels.ForestKernel(20).fit(table, target))
    assert found.count("alone gives") == found.count("'x41' alone gives") == 1


@pytest.mark.parametrize("method", [ov.MDS, ov.PHATE])
def test_a_column_in_large_units_is_named_where_it_is_not_scaled(method):
    assert "'proline'" in said(lambda: method(metric="cosine").fit(X))
    assert said(lambda: method(metric="cosine", scale="none").fit(X)) == ""
    assert said(lambda: method().fit(X)) == ""


def test_columns_in_like_units_are_left_in_peace():
    pixels = load_digits().data[:300]
    for table in (pixels, PCA(30).fit_transform(pixels), load_iris().data, pd.get_dummies(y)):
        assert said(lambda table=table: ov.MDS().fit(table)) == ""


def test_the_encoder_says_when_its_classes_may_be_learnt_by_heart(rng):
    require("torch")
    model = ov.CentroidEncoder(epochs=1)
    assert "no better than chance" in said(lambda: model.fit(X, rng.permutation(y)))
    assert said(lambda: model.fit(X, y)) == ""


@pytest.mark.parametrize("model", [ov.RFPHATE(n_estimators=30), ov.CentroidEncoder(epochs=1)])
def test_indexes_in_different_orders_are_named(model):
    require_for(model)
    shuffled = X.sample(frac=1, random_state=0)
    assert "different orders" in said(lambda: model.fit(shuffled, y))
    assert "X and groups" in said(
        lambda: model.fit(shuffled, y[shuffled.index], y.index.to_series())
    )
    some = shuffled[:120]
    for labels in (y[some.index], y[some.index].to_numpy(), y[some.index].reset_index(drop=True)):
        assert said(lambda labels=labels: model.fit(some, labels)) == ""


def test_compare_names_them_once():
    shuffled = X.sample(frac=1, random_state=0)
    for labels, count in ((y, 1), (y[shuffled.index], 0)):
        found = said(lambda labels=labels: ov.compare(shuffled, labels, methods=["rf-phate"]))
        assert found.count("different orders") == count


def test_minus_one_among_codes_is_a_class_and_is_named(rng):
    kind = np.arange(400) % 40
    table, model = (
        rng.normal(size=(40, 6))[kind] + rng.normal(0, 0.1, (400, 6)),
        ov.RFPHATE(n_estimators=30),
    )
    assert "is -1 in 2 rows" in said(lambda: model.fit(table, np.r_[-1, -1, kind[2:]]))
    assert model.task_ == "classification"
    assert said(lambda: model.fit(X, y - 1)) == ""


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (
            ov.TSNE(kernel=ov.kernels.KNNKernel(scale="range"), perplexity=5, max_iter=5),
            "perplexity",
        ),
        (ov.MDS(kernel=ov.kernels.IsolationKernel(scale="range"), metric="cosine"), "metric"),
        (ov.DiffusionGeodesic(harnack=0.5, scale="range"), "harnack"),
        (ov.RFPHATE(forest=RandomForestClassifier(30), n_estimators=9), "n_estimators"),
    ],
)
def test_a_setting_that_takes_no_effect_is_named(model, name):
    assert said(lambda: model.fit(X, y)).startswith(f"'{name}' had no effect")
