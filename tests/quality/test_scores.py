import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn import manifold, metrics
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import minmax_scale

import overstory as ov
from overstory import quality

X = np.random.default_rng(0).normal(size=(300, 5)) * [3, 2, 1, 1, 1]
POINTS = X[:, :2]


def shared_neighbours(k):
    true, shown = (cdist(rows, rows).argsort(axis=1)[:, 1 : k + 1] for rows in (X, POINTS))
    return np.array([len(set(a) & set(b)) / k for a, b in zip(true, shown, strict=True)])


def test_rnx_and_its_areas_equal_their_definitions():
    k = np.arange(1, 299)
    curve = np.array([(299 * shared_neighbours(size).mean() - size) / (299 - size) for size in k])
    np.testing.assert_allclose(quality.rnx_curve(X, POINTS), curve, atol=1e-4)
    assert quality.rnx_auc(X, POINTS) == pytest.approx((curve / k).sum() / (1 / k).sum(), abs=1e-5)
    k = np.arange(3, 298, 6)
    assert quality.rnx_auc(X, POINTS, grid="paper") == pytest.approx(
        (curve[k - 1] / k).sum() / (1 / k).sum(), abs=1e-5
    )


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_rank_scores_equal_scikit_learns_and_scipys(form):
    assert quality.trustworthiness(form(X), POINTS, 7) == pytest.approx(
        manifold.trustworthiness(X, POINTS, n_neighbors=7)
    )
    assert quality.continuity(form(X), POINTS, 7) == pytest.approx(
        manifold.trustworthiness(POINTS, X, n_neighbors=7)
    )
    others = ~np.eye(300, dtype=bool)
    pairs = zip(*(cdist(rows, rows)[others].reshape(300, -1) for rows in (X, POINTS)), strict=True)
    assert quality.distance_rank_correlation(form(X), POINTS) == pytest.approx(
        np.mean([spearmanr(*pair)[0] for pair in pairs])
    )
    np.testing.assert_allclose(quality.neighbors_kept(form(X), POINTS), shared_neighbours(10))


def test_a_map_of_one_point_scores_as_chance_and_duplicates_cost_nothing():
    line = np.arange(300.0)[:, None]
    assert abs(quality.rnx_auc(line, np.zeros((300, 2)))) < 0.03
    repeated = np.repeat(POINTS[:10], 30, axis=0)
    assert (quality.neighbors_kept(repeated, repeated + X[:, 2:4] * 1e-6) == 1).all()


def test_a_sample_estimates_the_whole_in_bounded_memory(rng):
    assert quality.rnx_auc(X, POINTS, max_rows=100) == pytest.approx(
        quality.rnx_auc(X, POINTS), abs=0.02
    )
    large = rng.normal(size=(40_000, 2))
    tracemalloc.start()
    assert quality.trustworthiness(large, large, max_rows=200, n_jobs=1) == pytest.approx(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6


def test_class_scores_equal_scikit_learns():
    labels = np.where(X[:, 0] + X[:, 2] > 0, "up", "down")
    scaled = minmax_scale(POINTS)
    assert quality.davies_bouldin(POINTS, labels) == pytest.approx(
        metrics.davies_bouldin_score(scaled, labels)
    )
    assert quality.calinski_harabasz(POINTS, labels) == pytest.approx(
        metrics.calinski_harabasz_score(scaled, labels)
    )
    parts = POINTS[:200], labels[:200], POINTS[200:], labels[200:]
    accuracy = KNeighborsClassifier().fit(*parts[:2]).score(*parts[2:])
    assert quality.neighbor_vote_error(*parts) == pytest.approx(1 - accuracy)
    assert quality.neighbor_vote_error(*parts[:3], ["unseen"] * 100) == 1


def test_unusable_arguments():
    with pytest.raises(ov.InputError, match="the map has 10"):
        quality.rnx_auc(X, POINTS[:10])
    with pytest.raises(ov.InputError, match="under half"):
        quality.continuity(X, POINTS, 150)
    with pytest.raises(ov.InputError, match="metric is one of"):
        quality.neighbors_kept(X, POINTS, metric="taxicab")
