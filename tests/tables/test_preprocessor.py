import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.preprocessing import minmax_scale, scale

from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.schema import fit_schema


def distances(X, how="auto", metric="euclidean"):
    space, points = fit_space(*fit_schema(X), how, metric, None)
    return pdist(points.toarray() if sparse.issparse(points) else points) * space.unit


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("how", "plain"), [("none", np.asarray), ("range", minmax_scale), ("standard", scale)]
)
def test_scales(rng, form, how, plain):
    X = rng.normal(size=(50, 3)) * [1, 100, 1e-6]
    np.testing.assert_allclose(distances(form(X), how), pdist(plain(X)), rtol=1e-4)


def test_cosine_keeps_the_origin(rng):
    X = rng.normal(size=(50, 3)) + np.array([0, 5, 0.1])
    np.testing.assert_allclose(
        distances(X, metric="cosine") ** 2 / 2, pdist(X, "cosine"), atol=1e-5
    )


def test_levels_are_one_apart_and_gaps_take_the_median():
    table = pd.DataFrame({"kind": ["a", "c", "b", "a"], "size": [0, 50, 100, np.nan]})
    np.testing.assert_allclose(
        distances(table, "range") ** 2, [1.25, 2, 0.25, 1.25, 1, 1.25], rtol=1e-5
    )


@pytest.mark.parametrize("how", ["range", "standard"])
def test_a_wild_value_does_not_set_the_scale(rng, how):
    X = rng.normal(size=(300, 2))
    clean = fit_space(*fit_schema(X), how, "euclidean")[1]
    X[0, 0] = 3e9
    np.testing.assert_allclose(
        fit_space(*fit_schema(X), how, "euclidean")[1][1:], clean[1:], atol=0.03
    )
