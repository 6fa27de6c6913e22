import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, load_iris, load_wine, make_blobs
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import train_test_split

import overstory as ov
from overstory.quality import neighbor_vote_error, variable_preservation
from tests.awkward import AWKWARD
from tests.extras import require

torch = require("torch")
X, y = load_iris(return_X_y=True)


def quick(*arguments, **settings):
    return ov.CentroidEncoder(*arguments, **{"hidden": (32, 16), "epochs": 40} | settings)


def held_out_error(model, X, y):
    X, X_new, y, y_new = train_test_split(X, y, random_state=0, stratify=y)
    return neighbor_vote_error(model.fit_transform(X, y), y, model.transform(X_new), y_new)


@pytest.mark.slow
def test_defaults_separate_digits_that_they_never_saw():
    X, X_new, y, y_new = train_test_split(*load_digits(return_X_y=True), random_state=0)
    model = ov.CentroidEncoder().fit(X, y)
    assert neighbor_vote_error(model.embedding_, y, model.transform(X_new), y_new) < 0.035
    assert model.score(X_new, y_new) > 0.965
    np.testing.assert_allclose(model.predict_proba(X_new).sum(axis=1), 1)


def test_the_papers_recipe_has_its_stages_and_its_loss():
    X, y = load_wine(return_X_y=True)
    model = ov.CentroidEncoder(recipe="paper", hidden=(40, 20), learning_rate=0.01).fit(X, y)
    epochs = model.loss_history_.groupby("stage", sort=False).size()
    assert list(epochs.index) == [
        *("pre-training 1", "pre-training 2", "pre-training 3"),
        *("training", "training on all rows", "training the classifier"),
    ]
    assert list(epochs[:3]) == [25, 25, 25]
    checked = model.loss_history_.query("stage == 'training'")["validation_loss"].to_numpy()
    assert len(checked) == checked.argmin() + 11 < 200
    assert model.score(X, y) > 0.98

    # At a rate too low to move the weights, the loss on record is the paper's equation 1, as a
    # mean over standardised columns.
    still = model.set_params(learning_rate=1e-12, epochs=1, validation_fraction=0).fit(X, y)
    centroids = pd.DataFrame(X).groupby(y).transform("mean").to_numpy()
    misses = (still.inverse_transform(still.embedding_) - centroids) / X.std(axis=0)
    recorded = still.loss_history_.query("stage == 'training'")["loss"].item()
    assert recorded == pytest.approx(np.mean(misses**2), rel=1e-4)


def test_pre_training_freezes_the_layers_before(monkeypatch):
    from overstory.methods.centroid_encoder.training import Trainer

    changed, run = {}, Trainer.run

    def watch(self, stage, layers, *rest):
        before = [layer.weight.clone() for layer in layers]
        kept = run(self, stage, layers, *rest)
        changed[stage] = [not torch.equal(a, b.weight) for a, b in zip(before, layers, strict=True)]
        return kept

    monkeypatch.setattr(Trainer, "run", watch)
    quick(pretrain_epochs=2, epochs=2).fit(X, y)
    assert changed["pre-training 1"] == [True, True]
    assert changed["pre-training 3"] == [False, False, True, True, False, False]
    assert changed["training"] == [True] * 6


@pytest.mark.parametrize("recipe", ["fast", "paper"])
def test_several_centres_find_the_parts_of_a_class(recipe):
    corners = np.array([[0, 0], [9, 9], [0, 9], [9, 0]])
    points, part = make_blobs(300, centers=corners, random_state=0)
    model = quick(n_centers=2, recipe=recipe, learning_rate=0.01).fit(points, part // 2)
    assert pd.crosstab(model.assignments_, part).astype(bool).sum(axis=1).tolist() == [1] * 4
    assert variable_preservation(model.embedding_, part) == 0
    back = model.inverse_transform(model.embedding_)
    assert np.abs(back - corners[part]).mean() < 0.5


def test_classes_with_the_same_centroid_are_still_parted():
    grid = np.array([(a, b) for a in range(-6, 7) for b in range(-6, 7)] * 3)
    assert held_out_error(quick(), grid, np.abs(grid).max(axis=1) > 3) < 0.03


def test_an_autoencoder_needs_no_labels_and_gives_rows_back():
    model = quick(objective="autoencoder", scale="standard", epochs=150).fit(X)
    pca = PCA(2).fit(X / X.std(axis=0))
    misses = (model.inverse_transform(model.embedding_) - X) / X.std(axis=0)
    assert np.mean(misses**2) < 1.1 * (1 - pca.explained_variance_ratio_.sum())
    with pytest.raises(ov.InputError, match="without y"):
        model.predict(X)
    assert model.fit(X, y).score(X, y) > 0.85


@pytest.mark.parametrize(("n_components", "width"), [(1, 1), (5, 5), (None, 16)])
def test_any_bottleneck(n_components, width):
    model = quick(n_components).fit(X, y)
    assert model.transform(X[:2]).shape == (2, width)
    assert model.score(X, y) > 0.9


@pytest.mark.filterwarnings("ignore:Left out")
def test_inverse_transform_gives_centroids_as_a_table(people):
    table = people.drop(columns="outcome").assign(joined=people["joined"].mask(people["row"] < 3))
    model = quick(epochs=100).fit(table, people["town"])
    back = model.inverse_transform(model.embedding_)
    assert list(back.columns) == list(table.columns)
    assert (back["town"] == table["town"]).all()
    assert (back["planet"] == "Earth").all()
    assert back["name"].isna().all()
    means = table.groupby("town")[["age", "joined"]].transform("mean")
    assert (back["age"] - means["age"]).abs().mean() < 0.5
    assert (back["joined"] - means["joined"]).abs().mean() < pd.Timedelta(days=10)


def test_inverse_transform_restores_constant_and_huge_columns():
    rows = np.column_stack([X * 1e200, np.full(150, 7)])
    model = quick(epochs=100).fit(rows, y)
    back = model.inverse_transform(model.embedding_[:50])
    np.testing.assert_allclose(back.mean(axis=0), rows[:50].mean(axis=0), rtol=0.1)


def test_a_numeric_target_is_laid_out_in_order(rng):
    rows = rng.uniform(-1, 1, (900, 4))
    target = 100 * rows[:, 0] * rows[:, 1]  # every bin has about the same centroid
    model = quick(epochs=60).fit(rows[:700], target[:700])
    assert (model.task_, len(model.classes_)) == ("regression", 10)
    assert model.score(rows[700:], target[700:]) > 0.85
    order = np.corrcoef(pdist(model.transform(rows[700:])), pdist(target[700:, None]))[0, 1]
    assert order > 0.6


def test_class_weights_favour_a_rare_class(rng):
    rare = rng.random(1500) < 0.04
    rows = rng.normal(size=(1500, 2)) + rare[:, None]
    plain, balanced, given = (
        quick(epochs=8, class_weight=weight).fit(rows, rare).predict(rows)[rare].mean()
        for weight in (None, "balanced", {True: 24})
    )
    assert plain < 0.3
    assert min(balanced, given) > 0.6


def test_the_gate_finds_the_columns_that_matter(rng):
    rows = np.column_stack([rng.normal(size=(150, 60)), X[:, 2:]])
    model = ov.CentroidEncoder(l1=0.01).fit(rows, y)
    assert set(np.argsort(model.feature_importances_)[-2:]) == {60, 61}
    assert model.feature_importances_[60:].sum() > 0.9
    assert not hasattr(quick(epochs=1).fit(X, y), "feature_importances_")


def test_one_seed_gives_one_model_whatever_the_threads(rng):
    rows, labels = rng.normal(size=(600, 300)), rng.integers(3, size=600)
    state, threads = torch.random.get_rng_state(), torch.get_num_threads()
    one, two, other = (
        quick(hidden=(512,), batch_size=256, epochs=2, n_centers=2, n_jobs=jobs, random_state=seed)
        .fit(rows, labels)
        .predict_proba(rows)
        for jobs, seed in ((1, 0), (2, 0), (2, 1))
    )
    np.testing.assert_array_equal(one, two)
    assert not np.allclose(one, other)
    assert torch.equal(state, torch.random.get_rng_state())
    assert torch.get_num_threads() == threads


@pytest.mark.parametrize("recipe", ["fast", "paper"])
@pytest.mark.parametrize("rate", [1e3, 1e12, 1e37])
def test_divergence_is_an_error(recipe, rate):
    model = quick(recipe=recipe, learning_rate=rate)
    with pytest.raises(ov.InputError, match="Lower learning_rate"):
        model.fit(X, y)
    assert not hasattr(model, "embedding_")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hidden": (8, 0)}, "layer sizes"),
        ({"hidden": (), "n_components": None}, "at least one layer"),
        ({"device": "abacus"}, "cannot use device"),
        ({"class_weight": {7: 1}}, "but the classes are"),
        ({"class_weight": {0: -1}}, "0 or more"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ov.InputError, match=message):
        quick(**settings).fit(X, y)


@pytest.mark.slow
def test_a_fitted_model_works_without_pytorch_and_a_fit_says_how_to_get_it(tmp_path):
    model = quick().fit(X, y)
    (tmp_path / "model").write_bytes(pickle.dumps((model, X, y, model.predict_proba(X))))
    code = """
import pickle, sys
class Absent:
    def find_spec(self, name, *rest):
        if name == "torch":
            raise ModuleNotFoundError(name, name=name)
sys.meta_path.insert(0, Absent())
model, X, y, chances = pickle.load(open("model", "rb"))
assert (model.transform(X) == model.embedding_).all()
assert (model.predict_proba(X) == chances).all()
model.inverse_transform(model.embedding_)
model.fit(X, y)
"""
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert b"pip install 'overstory[torch]'" in result.stderr.splitlines()[-1]


KEEP_THE_CLASSES = {
    "repeated rows": (np.repeat(X, 3, axis=0), np.repeat(y, 3)),
    **AWKWARD,
    "unlabelled rows": (X, np.where(np.arange(150) % 3, y, np.nan)),
    "sparse": (sparse.csr_array(X), y),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", KEEP_THE_CLASSES)
def test_the_classes_survive(case):
    rows, labels = KEEP_THE_CLASSES[case]
    model = quick(n_centers=1 + (case == "four distinct rows")).fit(rows, labels)
    assert variable_preservation(model.embedding_, labels) < 0.12
    np.testing.assert_allclose(model.transform(rows[:3]), model.embedding_[:3], atol=1e-9)


def test_wide_sparse_rows_are_learnt_and_never_made_dense(rng):
    labels = rng.integers(3, size=2000)
    words = np.column_stack(
        [
            rng.integers(30, size=(2000, 3)) + 30 * labels[:, None],
            rng.integers(90, 20_000, size=(2000, 10)),
        ]
    )
    rows = sparse.csr_array((np.ones(words.size), words.ravel(), np.arange(2001) * 13))
    tracemalloc.start()
    error = held_out_error(quick(hidden=(8,), epochs=10), rows, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error < 0.05
    assert peak < 50e6  # dense, the rows take 160 MB


@pytest.mark.slow
def test_a_memory_mapped_table_is_streamed_to_the_same_model(rng, tmp_path, monkeypatch):
    monkeypatch.setattr("overstory.tables.stream._CHUNK_VALUES", 100_000)
    labels = rng.integers(2, size=40_000)
    values = rng.standard_normal((40_000, 200), np.float32) + labels[:, None].astype(np.float32)
    values[:, :2] = 0
    values[123, 0], values[456, 5] = 1, np.nan  # a sample would miss these
    np.save(tmp_path / "rows.npy", values)
    model = quick(hidden=(8,), epochs=1, n_jobs=1)
    expected = model.fit_transform(values, labels)
    assert (model.schema_.left_out, model.schema_.gaps) == ({"x1": "constant"}, {"x5": 1})

    monkeypatch.setattr("overstory.methods.centroid_encoder.batches._VALUES_KEPT", 0)
    mapped, peaks = np.load(tmp_path / "rows.npy", mmap_mode="r"), []
    for size in (10_000, 40_000):
        tracemalloc.start()
        found = model.fit_transform(mapped[:size], labels[:size])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    np.testing.assert_array_equal(found, expected)
    assert peaks[1] - peaks[0] < values[10_000:].nbytes / 8


@pytest.mark.slow
def test_a_small_table_of_yes_and_no_is_learnt_as_well_as_by_lda(rng):
    X = (rng.random((3500, 60)) < 0.3).astype(float)
    y = ((X - 0.3) @ rng.normal(size=60) + 2 * rng.logistic(size=3500) > 0).astype(int)
    lda, tuned, untuned = (
        ov.quality.neighbor_vote_error(
            one.fit_transform(X[:500], y[:500]), y[:500], one.transform(X[500:]), y[500:]
        )
        for one in (
            LinearDiscriminantAnalysis(),
            ov.CentroidEncoder(),
            ov.CentroidEncoder(class_noise=0),
        )
    )
    assert tuned < lda + 0.015 and tuned < untuned
