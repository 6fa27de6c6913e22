"""The default scale suits ordinary columns, and leaves alone those that share a unit."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, load_wine, make_s_curve, make_swiss_roll
from sklearn.decomposition import PCA

import overstory as ov
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.schema import fit_schema
from tests.doubts import said


def prepared(table, scale="auto", column_weights=None):
    return fit_space(*fit_schema(table), scale, "auto", column_weights)


def read_from(points, labels):
    return 1 - ov.quality.variable_preservation(points, labels, task="classification")


def test_the_robust_scale_equals_its_formula(rng):
    X = np.column_stack([rng.lognormal(0, 2, 501), rng.normal(50, 3, 501), rng.standard_t(2, 501)])
    centred = X - np.median(X, axis=0)
    # The median's own row has no deviation, and is left out.
    knees = 2 * 1.4826 * np.sort(np.abs(centred), axis=0)[251]
    softened = np.arcsinh(centred / knees)
    deviations = softened.std(axis=0)
    spreads = np.maximum(deviations, np.sqrt(deviations * np.ptp(softened, axis=0) / 4))
    np.testing.assert_allclose(prepared(X, "robust")[1], softened / spreads * 0.5**0.5, atol=1e-4)


def test_skewed_spiked_and_categorical_columns_get_like_shares(rng):
    n = 2000
    table = pd.DataFrame(
        {
            "plain": rng.normal(size=n),
            "skewed": rng.lognormal(10, 2, n),
            "heavy": rng.standard_cauchy(n),
            "mostly zero": rng.exponential(500, n) * (rng.random(n) < 0.3),
            "flag": rng.integers(2, size=n),
            "town": rng.choice(list("abcde"), n),
        }
    )
    space, points = prepared(table)
    variances = np.bincount(space.sources, points.var(axis=0))
    assert variances.max() < 4 * variances.min()


def test_a_rare_flag_is_no_further_apart_than_a_common_one(rng):
    table = pd.DataFrame({"rare": np.arange(1000) < 3, "age": rng.uniform(20, 80, 1000)})
    assert np.ptp(prepared(table.astype(float))[1][:, 0]) == pytest.approx(1)


def test_the_units_of_an_ordinary_table_change_nothing():
    X = load_wine().data
    in_other_units = X * np.geomspace(1e-4, 1e4, 13)
    np.testing.assert_allclose(prepared(X)[1], prepared(in_other_units)[1], atol=1e-3)


def shapes():
    rng = np.random.default_rng(0)
    pixels = load_digits().data[:600]
    components = PCA(20, random_state=0).fit_transform(pixels)
    roll = make_swiss_roll(800, noise=0.1, random_state=0)[0]
    vectors = rng.normal(size=(300, 24)) * rng.lognormal(size=24)
    return {
        "pixels": pixels,
        "components": components,
        "some rows of components": components[:200],
        "two components": components[:, :2],
        "roll": roll,
        "curve": make_s_curve(500, random_state=0)[0],
        "roll in 50 dimensions": roll @ np.linalg.qr(rng.normal(size=(50, 3)))[0].T,
        "embedding": vectors / np.linalg.norm(vectors, axis=1, keepdims=True),
        "subspaces": block_diag(*(rng.normal(0, spread, (100, 5)) for spread in (1, 5, 25))),
    }


@pytest.mark.parametrize("name", shapes())
def test_columns_in_one_unit_keep_their_distances(name):
    X = shapes()[name]
    space, points = prepared(X, column_weights="auto")
    assert space.recognised is not None
    np.testing.assert_allclose(pdist(points) * space.unit, pdist(X), rtol=1e-3, atol=1e-3)


def test_components_beside_a_category_keep_their_proportions(rng):
    components = shapes()["components"]
    table = pd.DataFrame(components).add_prefix("pc").assign(site=rng.choice(["a", "b"], 600))
    points = prepared(table, column_weights="auto")[1]
    assert np.ptp(points[:, :20].std(axis=0) / components.std(axis=0)) < 1e-5


def test_robust_scales_what_auto_would_leave_and_refuses_sparse_rows():
    components = shapes()["components"]
    deviations = prepared(components, "robust")[1].std(axis=0)
    assert deviations.max() < 1.3 * deviations.min()
    assert ov.quality.variance_by_dimension(components, scale="robust")[0] < 0.08
    with pytest.raises(ov.InputError, match="would make sparse rows dense"):
        prepared(sparse.csr_array(components), "robust")


@pytest.fixture
def depths(rng):
    """Three groups that only `depth` parts, and the rows in which it is not known."""
    groups = rng.integers(3, size=400)
    table = pd.DataFrame(rng.normal(size=(400, 5))).add_prefix("v")
    return table.assign(depth=20 + 8 * groups + rng.normal(size=400)), groups, np.arange(400) < 8


@pytest.mark.parametrize("code", [-9999, -999, -99, 9999, 99999, -32768, 9.96921e36])
def test_a_code_for_a_missing_value_is_named_and_taken_as_missing(depths, code):
    table, _, gaps = depths
    with pytest.warns(ov.OverstoryWarning, match="'depth' holds .* in 8 rows"):
        coded = prepared(table.assign(depth=table["depth"].mask(gaps, code)))[1]
    blank = prepared(table.assign(depth=table["depth"].mask(gaps)))[1]
    np.testing.assert_allclose(coded[:, 5], blank[:, 5], atol=1e-3)


def test_a_code_in_new_rows_is_missing_too(depths, tmp_path):
    table, groups, gaps = depths
    with pytest.warns(ov.OverstoryWarning, match="It was taken as missing"):
        model = ov.TSNE().fit(table.assign(depth=table["depth"].mask(gaps, -9999)))
    assert read_from(model.embedding_, groups) > 0.95
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(
        ov.load(tmp_path / "model").transform(table[:9].assign(depth=-9999)),
        model.transform(table[:9].assign(depth=np.nan)),
    )


def test_a_chosen_scale_names_a_code_and_keeps_it(depths):
    table, _, gaps = depths
    with pytest.warns(ov.OverstoryWarning, match="It was taken as a number"):
        points = prepared(table.assign(depth=table["depth"].mask(gaps, -9999)), "standard")[1]
    assert points[gaps, 5].max() < points[~gaps, 5].min()


def test_a_customary_value_among_its_neighbours_is_no_code(rng):
    table = pd.DataFrame(
        {
            "price": np.append(rng.uniform(100, 900, 299), 999),
            "age": np.append(rng.integers(18, 96, 299), 99),
            "balance": np.append(rng.normal(0, 300, 299), -999),
        }
    )
    assert said(lambda: prepared(table)) == ""
