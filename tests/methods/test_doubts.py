"""The warnings that a fit gives of its own result, by whichever door."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_iris, load_wine
from sklearn.decomposition import PCA

import overstory as ov
from tests.extras import require_for

X, y = load_wine(return_X_y=True, as_frame=True)


def said(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ov.OverstoryWarning)
        work()
    return " ".join(str(one.message) for one in caught if one.category is ov.OverstoryWarning)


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
def test_a_column_in_large_units_is_named_unless_a_scale_is_chosen(method):
    assert "'proline'" in said(lambda: method().fit(X))
    assert said(lambda: method(scale="none").fit(X)) == ""


def test_columns_in_like_units_are_left_in_peace():
    pixels = load_digits().data[:300]
    for table in (pixels, PCA(30).fit_transform(pixels), load_iris().data, pd.get_dummies(y)):
        assert said(lambda table=table: ov.MDS().fit(table)) == ""
