"""Columns that carry structure make the map, and those that carry none hardly count."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_wine

import overstory as ov
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.preprocessing.weights import SET_ASIDE
from overstory.tables.schema import fit_schema

WINE, CULTIVAR = load_wine(return_X_y=True, as_frame=True)
METHODS = [ov.IsolationTSNE, ov.TSNE, ov.PHATE, ov.DiffusionGeodesic, ov.MDS]


def weights_of(table):
    schema, matrix = fit_schema(table)
    return fit_space(schema, matrix, "auto", "auto")[0].column_weights(schema)


def noise(rng, n_rows, n_columns):
    """Independent columns of many kinds."""
    kinds = [
        lambda: rng.normal(size=n_rows),
        lambda: rng.lognormal(5, 1.5, n_rows),
        lambda: rng.choice(list("abcd"), n_rows),
        lambda: rng.uniform(0, 90, n_rows).round(),
        lambda: rng.exponential(9, n_rows) * (rng.random(n_rows) < 0.2),
        lambda: (rng.random(n_rows) < 0.05).astype(int),
        lambda: rng.standard_t(2, n_rows),
    ]
    return pd.DataFrame({f"noise{at}": kinds[at % len(kinds)]() for at in range(n_columns)})


@pytest.mark.parametrize("method", METHODS)
def test_noise_columns_are_set_aside_and_the_classes_still_read(method, rng):
    model = method().fit(WINE.join(noise(rng, 178, 14)))
    assert model.scale_ == "robust"
    assert model.column_weights_[WINE.columns].min() > 0.9
    assert model.column_weights_.filter(like="noise").max() < SET_ASIDE
    assert ov.quality.variable_preservation(model.embedding_, CULTIVAR, task="classification") < 0.1


@pytest.mark.parametrize(("n_rows", "n_columns"), [(60, 7), (400, 3), (1500, 21), (120, 300)])
def test_independent_columns_weigh_the_same(n_rows, n_columns):
    tables = [noise(np.random.default_rng(seed), n_rows, n_columns) for seed in range(10)]
    assert all(weights_of(table).eq(1).all() for table in tables)


def test_copied_rows_are_not_taken_for_structure(rng):
    table = noise(rng, 60, 14)
    assert weights_of(pd.concat([table] * 10, ignore_index=True)).eq(1).all()


@pytest.mark.parametrize("n_heaps", [2, 3, 5])
def test_structure_in_one_column_is_kept(n_heaps, rng):
    heaps = 6 * rng.integers(n_heaps, size=800) + rng.normal(size=800)
    weights = weights_of(noise(rng, 800, 12).assign(heaps=heaps))
    assert weights["heaps"] == 1
    assert weights.drop("heaps").max() < SET_ASIDE


def test_unrelated_heaps_share_one_columns_weight_beside_linked_columns(rng):
    heaps = pd.DataFrame(8 * rng.integers(2, size=(600, 4)) + rng.normal(size=(600, 4)))
    linked = pd.DataFrame(rng.normal(size=(600, 1)) + rng.normal(size=(600, 6)))
    table = heaps.add_prefix("heaps").join(linked.add_prefix("linked") * np.geomspace(1, 1e3, 6))
    assert weights_of(table).filter(like="heaps").tolist() == pytest.approx([0.5] * 4)
    assert weights_of(table.filter(like="heaps")).eq(1).all()


@pytest.mark.parametrize("n_noise", [3, 200])
def test_a_ring_is_kept(n_noise, rng):
    angles = rng.uniform(0, 2 * np.pi, 800)
    x, y = np.array([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.05, (2, 800))
    weights = weights_of(noise(rng, 800, n_noise).assign(x=x, y=y))
    assert weights[["x", "y"]].min() > 0.9
    assert np.mean(weights.drop(["x", "y"]) < SET_ASIDE) > 0.98


def test_a_category_that_goes_with_a_number_counts(rng):
    kind = rng.integers(4, size=600)
    table = noise(rng, 600, 7).assign(
        kind=np.array(list("wxyz"))[kind], size=kind % 2 + rng.normal(size=600)
    )
    weights = weights_of(table)
    assert set(weights.index[weights >= SET_ASIDE]) == {"kind", "size"}


def test_a_few_linked_columns_are_found_among_thousands(rng):
    X = rng.normal(size=(300, 3000)) * rng.lognormal(size=3000)
    X[:, :60] += 2 * X[:, :60].std(axis=0) * rng.normal(size=(3, 60))[np.arange(300) % 3]
    weights = weights_of(X).to_numpy()
    assert np.mean(weights[:60] > 0.9) > 0.8
    assert np.mean(weights[60:] < SET_ASIDE) > 0.99


def test_near_copies_of_a_column_do_not_outvote_the_rest(rng):
    spread = WINE["ash"].std() / 50
    copies = {f"ash{at}": WINE["ash"] + rng.normal(0, spread, 178) for at in range(20)}
    variances = weights_of(WINE.assign(**copies)) ** 2
    assert variances.filter(regex="^ash").sum() == pytest.approx(2, abs=0.1)


def test_none_and_a_chosen_scale_weigh_the_columns_alike(rng):
    table = WINE.join(noise(rng, 178, 7))
    for model in (ov.MDS(column_weights=None), ov.MDS(scale="range"), ov.MDS(scale="standard")):
        assert model.fit(table).column_weights_.eq(1).all()


def test_given_weights_multiply_their_columns(rng):
    table = pd.DataFrame(rng.normal(size=(50, 3)), columns=list("abc"))
    model = ov.MDS(scale="none", column_weights={"a": 3, "c": 0}).fit(table)
    assert model.column_weights_.to_dict() == {"a": 3, "b": 1, "c": 0}
    np.testing.assert_allclose(pdist(model.embedding_), pdist(table * [3, 1, 0]), atol=0.01)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"ashes": 2}, "names 'ashes'"),
        ({"ash": -1}, "finite numbers of 0 or more"),
        ({"ash": np.nan}, "finite numbers of 0 or more"),
        (dict.fromkeys(WINE, 0), "nothing is left"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(ov.InputError, match=cause):
        ov.MDS(column_weights=weights).fit(WINE)


@pytest.mark.parametrize("weights", ["auto", {"ash": 0.5}, pd.Series({"ash": 0.5})])
def test_weights_are_saved_and_pickled(weights, rng, tmp_path):
    table = WINE.join(noise(rng, 178, 7))
    model = ov.TSNE(column_weights=weights, max_iter=50).fit(table[:150])
    ov.save(model, tmp_path / "model")
    for again in (ov.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_series_equal(again.column_weights_, model.column_weights_)
        np.testing.assert_array_equal(again.transform(table[150:]), model.transform(table[150:]))
