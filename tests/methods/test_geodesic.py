import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import load_iris, make_blobs
from sklearn.decomposition import PCA

import overstory as ov
from benchmarks.diffusion_geodesic.manifolds import roll, row_pearson, tree
from overstory import quality
from tests import references

X = load_iris().data
DISTANCES = ["diffusion", "heat", "condensation"]


@pytest.mark.parametrize(
    ("epsilon", "K", "alpha", "weights", "anisotropic"),
    [
        (10, 2, 0.5, "printed", True),
        (10, 2, 0.5, "printed", False),
        (0.5, 9, 0.5, "long", True),
        (1, 5, 0.25, "long", False),
        (1, 0, 0.25, "printed", True),
    ],
)
def test_distances_follow_the_definition(epsilon, K, alpha, weights, anisotropic):
    P, pi = references.diffusion_operator(X, epsilon, anisotropic)
    expected = references.diffusion_geodesic(
        references.dyadic_powers(P, K), pi, alpha, weights == "printed"
    )
    model = ov.DiffusionGeodesic(
        epsilon=epsilon, n_scales=K, alpha=alpha, weights=weights, anisotropic=anisotropic
    ).fit(X)
    np.testing.assert_allclose(model.distances(), expected, atol=1e-5)
    assert (model.epsilon_, model.n_scales_) == (epsilon, K)


def test_the_papers_settings_stay_exact_at_the_papers_size():
    points = roll(2000, 0, 0.1).points
    P, pi = references.diffusion_operator(points, 10)
    walks = [walk[:80] for walk in references.dyadic_powers(P, 2)]
    model = ov.DiffusionGeodesic(epsilon=10, n_scales=2, weights="printed").fit(points)
    np.testing.assert_allclose(
        model.distances(range(80)), references.diffusion_geodesic(walks, pi[:80]), atol=1e-5
    )


@pytest.mark.parametrize("growth", [1, 2])
def test_condensation_follows_the_definition(growth):
    points, walks = X, []
    for step in range(4):
        walks.append(references.diffusion_operator(points, 2 * growth**step)[0])
        points = walks[-1] @ points
    expected = references.diffusion_geodesic(walks, references.diffusion_operator(X, 2)[1])
    model = ov.DiffusionGeodesic(
        distance="condensation", epsilon=2, n_scales=3, weights="printed", epsilon_growth=growth
    )
    np.testing.assert_allclose(model.fit(X).distances(), expected, atol=1e-5)


@pytest.mark.parametrize("harnack", [1, 0.5, 0])
def test_heat_follows_the_definition(harnack):
    P, pi = references.diffusion_operator(X, 0.5)
    H = expm(-8 * (np.eye(len(X)) - P)) / (len(X) * pi)
    own = H.diagonal()
    expected = -32 * np.log(H) + 32 * harnack * np.log((own[:, None] + own) / 2)
    np.fill_diagonal(expected, 0)
    model = ov.DiffusionGeodesic(distance="heat", epsilon=0.5, n_scales=3, harnack=harnack)
    np.testing.assert_allclose(model.fit(X).distances() ** 2, expected, rtol=1e-3, atol=2e-3)


@pytest.mark.parametrize(
    "settings",
    [{}, {"n_landmarks": 40}, {"distance": "condensation"}, {"epsilon": 10, "weights": "printed"}],
    ids=str,
)
def test_the_distances_are_a_metric(settings):
    G = ov.DiffusionGeodesic(**settings).fit(X[50:]).distances()
    assert np.array_equal(G, G.T)
    assert not G.diagonal().any()
    assert (G[:, None, :] <= G[:, :, None] + G + 1e-5).all()


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["diffusion", "heat"])
@pytest.mark.parametrize(
    "sample",
    [roll(1200, 7, 0.1), roll(4000, 7, 0.1, uneven=True), tree(700, 7)],
    ids=["roll", "uneven roll, landmarks", "tree"],
)
def test_defaults_recover_true_geodesics(sample, distance):
    rows = np.arange(500)
    found = ov.DiffusionGeodesic(distance=distance).fit(sample.points).distances(rows)
    assert row_pearson(found, sample.geodesics(rows)) > 0.92


@pytest.mark.slow
def test_noise_does_not_short_circuit_the_roll():
    sample, rows = roll(2000, 7, 1.0), np.arange(500)
    found = ov.DiffusionGeodesic().fit(sample.points).distances(rows)
    assert row_pearson(found, sample.geodesics(rows)) > 0.65


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("n_landmarks", ["auto", 60])
def test_new_rows_land_in_their_place_along_a_curve(rng, distance, n_landmarks):
    turn = rng.uniform(0, 9, 900)
    helix = np.column_stack([np.cos(turn), np.sin(turn), turn / 2]) + rng.normal(size=(900, 3)) / 20
    model = ov.DiffusionGeodesic(distance=distance, n_landmarks=n_landmarks).fit(helix[:700])
    nearest = cdist(model.transform(helix[700:]), model.embedding_).argmin(axis=1)
    assert np.abs(turn[nearest] - turn[700:]).mean() < 0.1
    assert len(np.unique(model.embedding_, axis=0)) > 690
    far = model.transform([[1e9, 0, 0]])
    assert cdist(far, model.embedding_).min() < 0.5 * np.ptp(model.embedding_)


@pytest.mark.parametrize("distance", DISTANCES)
def test_one_map_whatever_the_threads(distance):
    points = tree(600, 0).points
    one, two = (
        ov.DiffusionGeodesic(distance=distance, n_landmarks=300, n_jobs=jobs).fit_transform(points)
        for jobs in (1, 2)
    )
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize("bandwidth", ["fixed", "adaptive"])
def test_epsilon_is_in_the_tables_units_and_repeats_the_fit(bandwidth):
    points = tree(200, 0).points
    chosen = ov.DiffusionGeodesic(bandwidth=bandwidth, scale="none").fit(points)
    again = ov.DiffusionGeodesic(
        bandwidth=bandwidth, epsilon=chosen.epsilon_ * 1e-6, n_scales=chosen.n_scales_, scale="none"
    ).fit(points / 1000)
    np.testing.assert_allclose(again.distances(), chosen.distances(), atol=1e-3)


@pytest.mark.parametrize("kind", [ov.DiffusionGeodesic, ov.PHATE])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_pca_step_equals_pca_beforehand(kind, form):
    points = tree(200, 0).points
    reduced = PCA(5).fit_transform(points)
    inside, before = kind(n_pca=5, scale="none").fit(form(points)), kind().fit(reduced)
    assert np.corrcoef(pdist(inside.embedding_), pdist(before.embedding_))[0, 1] > 0.999
    placed = pdist(inside.transform(form(points[:30]))), pdist(before.transform(reduced[:30]))
    assert np.corrcoef(*placed)[0, 1] > 0.999


@pytest.mark.filterwarnings("ignore:.*looks like a code for a missing value")
def test_the_pca_step_survives_a_wild_row():
    sample = tree(400, 0)
    model = ov.DiffusionGeodesic(n_pca=10).fit(np.vstack([sample.points, np.full(30, 1e200)]))
    rows = np.arange(400)
    assert row_pearson(model.distances(rows), sample.geodesics(rows)) > 0.9


def test_a_small_separate_group_is_drawn_by_its_nearest_relatives(rng):
    line = np.column_stack([np.linspace(0, 10, 300), rng.normal(size=300) / 10])
    group = rng.normal(size=(8, 2)) / 20 + [-2, 0]
    points = ov.DiffusionGeodesic().fit_transform(np.vstack([line, group]))
    assert cdist(points[300:], points[:300]).mean(axis=0).argmin() < 30


def test_copies_of_rows_do_not_break_the_walk():
    sample = tree(150, 0)
    truth = sample.geodesics(np.arange(150))
    plain = ov.DiffusionGeodesic(scale="none").fit(sample.points).distances()
    model = ov.DiffusionGeodesic(scale="none").fit(np.repeat(sample.points, 10, axis=0))
    copied = model.distances(np.arange(0, 1500, 10))
    assert row_pearson(copied, truth) > 0.85 * row_pearson(plain, truth)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("n_landmarks", ["auto", 60])
def test_separate_groups_keep_their_shapes_and_are_announced(distance, n_landmarks):
    points, group = make_blobs(300, centers=[[0, 0], [1e3, 0], [0, 1e5]], random_state=0)
    with pytest.warns(ov.OverstoryWarning, match="3 groups that no walk joins"):
        found = ov.DiffusionGeodesic(distance=distance, n_landmarks=n_landmarks).fit(points)
    assert quality.variable_preservation(found.embedding_, group) == 0
    assert quality.neighbors_kept(points, found.embedding_).mean() > 0.4


@pytest.mark.filterwarnings("ignore:The rows fall into")
@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(
    ("epsilon", "message"),
    [(1e-4, "no neighbour in reach"), (1e-300, "no neighbour in reach"), (1e12, "weigh the same")],
)
def test_a_bad_bandwidth_gets_a_finite_map_and_a_warning(distance, epsilon, message):
    with pytest.warns(ov.OverstoryWarning, match=message):
        model = ov.DiffusionGeodesic(distance=distance, epsilon=epsilon).fit(X)
    assert np.isfinite(model.embedding_).all()
    assert np.isfinite(model.transform(X + 0.05)).all()


def test_condensation_needs_its_own_kernel():
    with pytest.raises(ov.InputError, match="IsolationKernel cannot"):
        ov.DiffusionGeodesic(distance="condensation", kernel=ov.kernels.IsolationKernel()).fit(X)


def test_a_forest_kernel_draws_no_classes_from_random_labels(rng):
    noise, labels = rng.normal(size=(400, 20)), rng.integers(3, size=400)
    points = ov.DiffusionGeodesic(kernel=ov.kernels.ForestKernel(100)).fit_transform(noise, labels)
    assert quality.variable_preservation(points, labels) > 0.55
