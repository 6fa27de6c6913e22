"""Every kernel with every layout."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import make_blobs
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics.pairwise import rbf_kernel

import overstory as ov
from overstory import kernels, quality
from tests import references

pytestmark = pytest.mark.filterwarnings("ignore:The rows fall into")

X, y = make_blobs(400, n_features=6, centers=3, cluster_std=1.5, random_state=1)
KERNELS = {
    "default": None,
    "forest": kernels.ForestKernel(40),
    "forest, gap": kernels.ForestKernel(40, proximity="gap"),
    "isolation": kernels.IsolationKernel(),
    "gaussian": kernels.GaussianKernel(),
    "adaptive": kernels.AdaptiveGaussianKernel(),
    "alpha-decay": kernels.AlphaDecayKernel(),
    "diffusion": kernels.DiffusionKernel(),
    "knn": kernels.KNNKernel(),
    "precomputed": "precomputed",
}
LAYOUTS = {
    "t-SNE": lambda **settings: ov.TSNE(max_iter=200, **settings),
    "t-SNE, large": lambda **settings: ov.TSNE(max_iter=200, exact=False, **settings),
    "PHATE": ov.PHATE,
    "PHATE, large": lambda **settings: ov.PHATE(n_landmarks=40, **settings),
    "MDS": ov.MDS,
    "geodesic": ov.DiffusionGeodesic,
    "geodesic, large": lambda **settings: ov.DiffusionGeodesic(n_landmarks=40, **settings),
    "heat": lambda **settings: ov.DiffusionGeodesic(distance="heat", **settings),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kernel", KERNELS)
def test_clusters_are_shown_and_new_rows_join_them(kernel, layout):
    rows = rbf_kernel(X, X[:300], gamma=0.02) if kernel == "precomputed" else X
    model = LAYOUTS[layout](kernel=KERNELS[kernel]).fit(rows[:300], y[:300])
    placed = model.transform(rows[300:])
    # The leading axes of so narrow a kernel single out dense spots.
    limit = 0.06 if (kernel, layout) == ("diffusion", "MDS") else 0.03
    assert quality.neighbor_vote_error(model.embedding_, y[:300], placed, y[300:]) < limit
    revived = pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(revived.transform(rows[350:351]), placed[50:51], atol=1e-4)
    assert not hasattr(KERNELS[kernel], "schema_")


HARD = {
    "3 rows": X[:3],
    "4 rows": X[:4],
    "10 rows": X[:10],
    "one column": X[:50, :1],
    "every row ten times": np.repeat(X[:30], 10, axis=0),
    "four distinct rows": np.tile(X[:4], (50, 1)),
    "all but one equal": np.vstack([np.ones((99, 2)), [[2, 2]]]),
    "text alone": np.array([["ab"[at % 2], "xyz"[at % 3]] for at in range(30)]),
    "gaps": np.where(np.eye(60, 6) > 0, np.nan, X[:60]),
    "sparse and wide": sparse.random_array((60, 20_000), density=0.002, rng=0, format="csr"),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "kernel", ["default", "isolation", "gaussian", "adaptive", "alpha-decay", "diffusion", "knn"]
)
def test_hard_inputs_give_finite_maps(kernel, layout):
    for case, rows in HARD.items():
        model = LAYOUTS[layout](kernel=KERNELS[kernel]).fit(rows)
        assert np.isfinite(model.embedding_).all(), case
        assert np.isfinite(model.transform(rows)).all(), case


@pytest.mark.parametrize("kind", [ov.TSNE, ov.IsolationTSNE, ov.PHATE, ov.DiffusionGeodesic])
@pytest.mark.parametrize("case", ["huge", "tiny", "far groups", "outlier"])
@pytest.mark.filterwarnings("ignore:.*looks like a code for a missing value")
def test_extremes_leave_the_other_rows_their_structure(kind, case):
    changed = {
        "huge": X * 1e300,
        "tiny": X * 1e-300,
        "far groups": X + 1e5 * y[:, None],
        "outlier": np.vstack([X[:-1], np.full(6, 1e200)]),
    }[case]
    usual, found = (
        quality.neighbors_kept(X[:-1], kind().fit_transform(rows)[:-1]).mean()
        for rows in (X, changed)
    )
    assert found > 0.85 * usual


def test_mds_of_a_kernel_is_classical_scaling():
    model = ov.MDS(kernel=kernels.IsolationKernel(8)).fit(X)
    D = np.sqrt(np.maximum(2 - 2 * model.kernel_.similarities().astype(float), 0))
    np.testing.assert_allclose(
        pdist(model.embedding_), pdist(references.classical_mds(D, 2)), atol=1e-3
    )


def test_mds_of_rows_keeps_their_distances_with_or_without_anchors(monkeypatch):
    D = cdist(X, X) / 1000
    best = references.stress(D, references.metric_mds(D, 2))
    assert references.stress(D, ov.MDS().fit_transform(X / 1000)) < 1.05 * best
    monkeypatch.setattr("overstory.methods.mds.EXACT_ROWS", 150)
    assert references.stress(D, ov.MDS().fit_transform(X / 1000)) < 1.2 * best


def test_phate_of_a_forest_kernel_is_rf_phate_and_a_fitted_forest_is_kept():
    expected = ov.RFPHATE(n_estimators=40, random_state=5).fit_transform(X, y)
    np.testing.assert_array_equal(
        ov.PHATE(kernel=KERNELS["forest"], random_state=5).fit_transform(X, y), expected
    )
    forest = RandomForestClassifier(40, random_state=0).fit(X, y)
    assert ov.MDS(kernel=kernels.ForestKernel(forest=forest)).fit(X, y).kernel_.forest_ is forest


@pytest.mark.parametrize("n_landmarks", ["auto", 200])
def test_phate_follows_a_curve(rng, n_landmarks):
    turn = np.sort(rng.uniform(0, 9, 2500))
    helix = (
        np.column_stack([np.cos(turn), np.sin(turn), turn / 5]) + rng.normal(size=(2500, 3)) / 12
    )
    points = ov.PHATE(n_landmarks=n_landmarks).fit_transform(helix)
    assert quality.variable_preservation(points, turn) < 0.1 * turn.std()
