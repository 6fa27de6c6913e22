import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, make_blobs
from sklearn.manifold import TSNE as PlainTSNE

import overstory as ov
from overstory import quality
from tests import references

X, y = load_digits(return_X_y=True)


@pytest.mark.slow
def test_the_map_is_as_good_as_scikit_learns():
    ours, theirs = ov.TSNE().fit(X[:300]), PlainTSNE(method="exact", random_state=0).fit(X[:300])
    assert ours.kl_divergence_ < 1.03 * theirs.kl_divergence_


@pytest.mark.slow
@pytest.mark.parametrize(("psi", "dims"), [("auto", 2), (16, 2), ("auto", 3)])
def test_the_large_data_path_matches_the_exact_one(psi, dims):
    exact, fast = (ov.IsolationTSNE(dims, psi=psi, exact=exact).fit(X) for exact in (True, False))
    P = references.joint_probabilities(exact.kernel_.similarities().astype(float))
    assert exact.kl_divergence_ == pytest.approx(
        references.divergence(P, exact.embedding_), rel=1e-3
    )
    assert references.divergence(P, fast.embedding_) < exact.kl_divergence_ + 0.03


@pytest.mark.slow
@pytest.mark.parametrize("psi", ["auto", 50, 250])
def test_the_origin_lies_between_two_subspace_clusters(rng, psi):
    """Table 2 of the Isolation t-SNE paper."""

    def off_centre(model):
        X = np.vstack([block_diag(*rng.normal(size=(2, 500, 100))), np.zeros(200)])
        points = model.fit_transform(X)
        one, other = points[:500].mean(axis=0), points[500:1000].mean(axis=0)
        return np.linalg.norm(points[-1] - (one + other) / 2) / np.linalg.norm(one - other)

    # At 0.5 the origin would be as far from the midpoint as the clusters' own centres are.
    offsets = [off_centre(ov.IsolationTSNE(psi=psi)) for _ in range(3)]
    assert np.mean(offsets) < 0.2
    assert max(offsets) < 0.5
    if psi == 250:
        # One map's figure runs from 0.3 to over 1, and turns on rounding.
        assert np.mean([off_centre(ov.TSNE(perplexity=250)) for _ in range(3)]) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("kind", [ov.TSNE, ov.IsolationTSNE])
@pytest.mark.parametrize("dims", [2, 3])
def test_new_rows_join_their_neighbours_in_a_map_that_stays_fixed(kind, dims):
    model = kind(dims).fit(X[::2])
    before = model.embedding_.copy()
    placed = model.transform(X[1::2])
    np.testing.assert_array_equal(model.embedding_, before)
    assert quality.neighbor_vote_error(before, y[::2], placed, y[1::2]) < 0.05
    assert quality.trustworthiness(np.vstack([X[::2], X[1::2]]), np.vstack([before, placed])) > 0.98


@pytest.mark.parametrize("psi", [1, 2, 10_000])
def test_no_square_array_whatever_psi_is(psi):
    X = make_blobs(14_000, n_features=3, random_state=0)[0]
    ov.IsolationTSNE(psi=min(psi, 70), exact=False, max_iter=5).fit(X[:100])  # compile first
    tracemalloc.start()
    points = ov.IsolationTSNE(psi=psi, n_partitions=8, max_iter=5).fit_transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(points).all()
    assert peak < 0.75 * len(X) ** 2


@pytest.mark.parametrize("kind", [ov.TSNE, ov.IsolationTSNE])
def test_one_seed_gives_one_map(kind):
    one, other, reseeded = (
        kind(max_iter=100, **settings).fit_transform(X)
        for settings in ({"n_jobs": 1}, {"n_jobs": 3}, {"random_state": 1})
    )
    np.testing.assert_array_equal(one, other)
    assert not np.allclose(one, reseeded)


@pytest.mark.parametrize("kind", [ov.TSNE, ov.IsolationTSNE])
def test_the_anchor_keeps_distances_and_costs_few_neighbours(rng, kind):
    centres = rng.normal(size=(15, 3)) ** 3 @ rng.normal(size=(3, 12))
    X = np.repeat(3 * centres, 50, axis=0) + rng.normal(size=(750, 12))
    plain, anchored = (kind(anchor=anchor, scale="none").fit(X) for anchor in (0, "auto"))
    assert (plain.anchor_, anchored.anchor_) == (0, 0.0093)
    far, near = (
        [score(X, model.embedding_, scale="none") for model in (plain, anchored)]
        for score in (quality.distance_rank_correlation, quality.neighbors_kept)
    )
    assert far[1] > max(0.85, far[0] + 0.1)
    assert near[1].mean() > 0.9 * near[0].mean()


def test_only_isolation_tsne_is_anchored_by_default():
    assert ov.TSNE(max_iter=5).fit(X[:50]).anchor_ == 0
    assert ov.IsolationTSNE(max_iter=5).fit(X[:50]).anchor_ == 0.03


def test_hubs_do_not_defeat_the_default(rng):
    """Table 9 of the Isolation t-SNE paper: 20 rows in dimensions that two clusters share."""
    X = np.zeros((1020, 100))
    for rows, columns in (np.s_[:500, :51], np.s_[500:1000, 49:], np.s_[1000:, 49:51]):
        X[rows, columns] = rng.normal(size=X[rows, columns].shape)
    model = ov.IsolationTSNE().fit(X)
    points = model.embedding_
    one, other, shared = (part.mean(axis=0) for part in np.split(points, [500, 1000]))
    assert model.kernel_.hubs_
    assert quality.variable_preservation(points[:1000], np.arange(1000) // 500) < 0.01
    assert np.linalg.norm(shared - (one + other) / 2) < 0.35 * np.linalg.norm(one - other)


def test_the_origin_lies_where_three_subspace_clusters_meet(rng):
    """Table 1 of the Isolation t-SNE paper. The origin is one hub, which does no harm."""
    shapes = ((0, 1), (0, 4), (0, 9), (400, 16), (500, 25))
    X = np.vstack([block_diag(*(rng.normal(*shape, (250, 10)) for shape in shapes)), np.zeros(50)])
    points = ov.IsolationTSNE().fit_transform(X)
    centres = points[:750].reshape(3, 250, 2).mean(axis=1)
    assert np.linalg.norm(points[-1] - centres.mean(axis=0)) < 0.15 * pdist(centres).mean()
