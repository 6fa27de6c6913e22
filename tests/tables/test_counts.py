"""Raw counts are noticed, normalised, logged and reduced."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA

import overstory as ov
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.schema import fit_schema
from tests.cells import raw_counts
from tests.doubts import said

pytestmark = pytest.mark.filterwarnings("ignore::overstory.OverstoryWarning")


def prepared(table, scale="auto"):
    return fit_space(*fit_schema(table), scale, "auto")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_the_points_are_the_components_of_normalised_logged_counts(form, rng):
    counts = raw_counts(rng)[0]
    totals = counts.sum(axis=1, keepdims=True)
    expected = PCA(2).fit_transform(np.log1p(counts / totals * np.median(totals)))
    space, points = prepared(form(counts))
    assert (space.scale, points.shape) == ("counts", (240, 30))
    np.testing.assert_allclose(pdist(points[:, :2]), pdist(expected), atol=0.02)


@pytest.mark.parametrize("method", [ov.IsolationTSNE, ov.PHATE, ov.MDS])
def test_the_map_shows_the_types_and_places_new_cells_whatever_their_depth(method, rng, tmp_path):
    counts, types, _ = raw_counts(rng)
    model = method()
    assert "raw counts" in said(lambda: model.fit(sparse.csr_array(counts[:180])))
    ov.save(model, tmp_path / "model")
    placed = ov.load(tmp_path / "model").transform(sparse.csr_array(counts[180:]))
    assert ov.quality.neighbor_vote_error(model.embedding_, types[:180], placed, types[180:]) < 0.05
    np.testing.assert_allclose(model.transform(4 * counts[180:]), placed, atol=1e-2)


def test_sparse_counts_stay_sparse(rng):
    counts = sparse.random_array((3000, 30_000), density=0.01, format="csr", rng=rng)
    counts.data = rng.geometric(0.3, counts.nnz).astype(float)
    tracemalloc.start()
    try:
        space = prepared(counts)[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (space.scale, len(space.counts.variable)) == ("counts", 2000)
    assert peak < 4 * 3000 * 30_000 / 2


@pytest.mark.parametrize("kind", ["pixels", "flags", "ratings", "genotypes", "logged", "few"])
def test_other_tables_are_not_taken_for_counts(kind, rng):
    table = {
        "pixels": np.tile(load_digits().data[:200], 2),
        "flags": rng.random((200, 300)) < 0.1,
        "ratings": rng.integers(1, 6, (200, 300)) * (rng.random((200, 300)) < 0.2),
        "genotypes": rng.binomial(2, rng.uniform(0.05, 0.5, 300), (200, 300)),
        "logged": np.log1p(raw_counts(rng)[0]),
        "few": raw_counts(rng)[0][:, :20],
    }[kind]
    assert prepared(table.astype(float))[0].scale != "counts"


def test_the_user_has_the_last_word(rng):
    counts = raw_counts(rng)[0]
    assert prepared(counts, "none")[0].scale == "none"
    assert prepared(counts[:, :20], "counts")[0].scale == "counts"


def test_negative_counts_are_refused(rng):
    counts = raw_counts(rng)[0]
    with pytest.raises(ov.InputError, match="Counts cannot be negative"):
        ov.MDS().fit(counts).transform(counts[:5] - 1)
    with pytest.raises(ov.InputError, match="Counts cannot be negative"):
        ov.MDS(scale="counts").fit(np.where(counts == 3, -3, counts))
