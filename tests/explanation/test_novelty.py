from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import overstory as ov


def patients(n, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 8))).add_prefix("score ")
    table["grams"], table["visits"] = rng.lognormal(8, 0.3, n), rng.poisson(3, n)
    table["ward"] = rng.choice(list("ABC"), n)
    table.loc[::9, "score 0"] = np.nan
    return table


@pytest.mark.parametrize("method", [ov.RFPHATE, ov.PHATE])
def test_p_values_are_uniform_on_like_rows_and_small_in_other_units(method, tmp_path):
    X, new = patients(1500, 0), patients(3000, 1)
    model = method().fit(X, X["score 1"] > 0)
    found = model.novelty(new)
    assert 0.03 < np.mean(found <= 0.05) < 0.07 and 0.45 < np.mean(found <= 0.5) < 0.55
    for factor in (1000, 0.001):
        assert np.mean(model.novelty(new.assign(grams=new["grams"] * factor)) <= 0.05) > 0.99
    ov.save(model, tmp_path / "model")
    assert np.array_equal(ov.load(tmp_path / "model").novelty(new[:50]), found[:50])


def test_a_subjects_own_rows_do_not_make_new_subjects_look_strange(rng):
    def visits(n):
        return np.repeat(rng.normal(size=(n, 6)), 5, axis=0) + rng.normal(0, 0.02, (5 * n, 6))

    X, subjects = visits(200), np.arange(1000) // 5
    model = ov.RFPHATE(n_estimators=30).fit(X, X[:, 0] > 0, groups=subjects)
    assert np.mean(model.novelty(visits(400)) <= 0.05) < 0.1


def test_sparse_rows_and_distances_are_judged_too(rng):
    X, new = rng.poisson(0.3, (2, 400, 40)).astype(float)
    model = ov.TSNE().fit(sparse.csr_array(X))
    given = ov.TSNE(metric="precomputed").fit(cdist(X, X))
    for judge in (model.novelty, lambda rows: given.novelty(cdist(rows, X))):
        assert 0.01 < np.mean(judge(new) <= 0.05) < 0.1 and judge(new * 9).max() < 0.05


def test_a_released_model_says_that_it_needs_a_refit():
    model = ov.load(next((Path(__file__).parents[1] / "store/format-1").glob("*.overstory")))
    with pytest.raises(ov.InputError, match="needs a refit"):
        model.novelty(np.zeros((1, model.n_features_in_)))
