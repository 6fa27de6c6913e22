import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits, load_iris, load_wine, make_blobs
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import overstory as ov
from overstory.quality import variable_preservation
from tests import references

X, y = load_wine(return_X_y=True)


@pytest.mark.filterwarnings("ignore:proximity=")
@pytest.mark.parametrize(
    ("proximity", "potential", "dims"),
    [
        ("oob-kerf", "log", 2),
        ("oob-kerf", "sqrt", 3),
        ("gap", "log", 2),
        ("oob", "log", 2),
        ("all", "log", 4),
        ("kerf", "sqrt", 2),
    ],
)
def test_the_exact_path_is_algorithm_1(proximity, potential, dims):
    model = ov.RFPHATE(
        dims, refine=False, n_estimators=80, proximity=proximity, potential=potential
    )
    model.fit(X, y)
    K = references.proximity(model.forest_, X, proximity)
    expected = pdist(
        references.metric_mds(references.potential_distances(K, model.t_, potential), dims)
    )
    assert np.linalg.norm(pdist(model.embedding_) - expected) < 0.01 * np.linalg.norm(expected)


@pytest.mark.slow
@pytest.mark.parametrize("proximity", ["oob-kerf", "gap", "oob"])
def test_the_landmark_path_is_close_to_algorithm_1(proximity):
    X, y = load_digits(n_class=5, return_X_y=True)
    model = ov.RFPHATE(n_estimators=80, proximity=proximity, n_landmarks=250, refine=False).fit(
        X, y
    )
    K = references.proximity(model.forest_, X[:, model.schema_.positions], proximity)
    D = references.potential_distances(K, model.t_)
    expected = references.metric_mds(D, 2)
    assert model.n_landmarks_ <= 250
    assert references.agreement(model.embedding_, expected) > 0.99
    assert references.stress(D, model.embedding_) < 1.1 * references.stress(D, expected)


def test_large_data_never_holds_a_square_array():
    X, y = make_blobs(12_000, centers=2, n_features=3, cluster_std=0.3, random_state=0)
    ov.RFPHATE(n_estimators=35, n_landmarks=20).fit(X[:100], y[:100])  # compile first
    tracemalloc.start()
    ov.RFPHATE(n_estimators=35).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(X) ** 2 / 2


@pytest.mark.parametrize("n_landmarks", ["auto", 150])
def test_random_labels_give_a_mixed_cloud(rng, n_landmarks):
    noise, labels = rng.normal(size=(600, 50)), rng.integers(3, size=600)
    model = ov.RFPHATE(n_estimators=200, n_landmarks=n_landmarks).fit(noise, labels)
    error = variable_preservation(model.embedding_, labels)
    assert error > 0.58
    assert model.oob_score_ < model.chance_score_ + 0.05
    # This is why `transform` of the training rows must not stand in for `fit_transform`.
    assert variable_preservation(model.transform(noise), labels) < error


def test_the_signal_is_found_under_noise_columns(rng):
    X, y = load_iris(return_X_y=True)
    model = ov.RFPHATE(n_estimators=500).fit(np.hstack([X, rng.normal(size=(150, 200))]), y)
    assert set(np.argsort(-model.feature_importances_)[:4]) == {0, 1, 2, 3}
    assert variable_preservation(model.embedding_, X[:, 2]) < 0.3 * X[:, 2].std()


def test_a_numeric_target_is_laid_out_in_order(rng):
    X = rng.uniform(size=(300, 5))
    model = ov.RFPHATE(n_estimators=60).fit(X, 10 * X[:, 3])
    assert (model.task_, model.chance_score_) == ("regression", 0)
    assert variable_preservation(model.embedding_, X[:, 3]) < 0.25 * X[:, 3].std()


@pytest.mark.parametrize("n_landmarks", ["auto", 40])
def test_new_rows_land_among_their_class_whatever_their_batch(n_landmarks):
    known, new, y_known, y_new = train_test_split(X, y, random_state=0)
    model = ov.RFPHATE(n_estimators=60, n_landmarks=n_landmarks).fit(known, y_known)
    placed = model.transform(new)
    assert KNeighborsClassifier().fit(model.embedding_, y_known).score(placed, y_new) > 0.9
    np.testing.assert_allclose(
        np.vstack([model.transform([row]) for row in new]), placed, atol=1e-5
    )
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).transform(new), placed)


def test_rows_with_no_label_are_placed_among_their_class():
    hidden = np.arange(len(y)) % 3 == 0
    points = ov.RFPHATE(n_estimators=60).fit_transform(X, np.where(hidden, np.nan, y))
    vote = KNeighborsClassifier().fit(points[~hidden], y[~hidden])
    assert vote.score(points[hidden], y[hidden]) > 0.9


@pytest.mark.parametrize("n_landmarks", ["auto", 800])
def test_one_seed_gives_one_map(n_landmarks):
    X, y = (part[:1100] for part in load_digits(return_X_y=True))
    one, *others, reseeded = (
        ov.RFPHATE(n_estimators=30, n_landmarks=n_landmarks, **settings).fit(X, y)
        for settings in ({"n_jobs": 1}, {"n_jobs": 3}, {"random_state": 1})
    )
    for other in others:
        np.testing.assert_array_equal(other.embedding_, one.embedding_)
        np.testing.assert_array_equal(other.feature_importances_, one.feature_importances_)
    assert not np.allclose(reseeded.embedding_, one.embedding_)


def test_progress_does_not_change_the_map(capsys):
    X, y = make_blobs(3000, random_state=0)
    silent = ov.RFPHATE(n_estimators=70, n_landmarks=50).fit_transform(X, y)
    assert capsys.readouterr().err == ""
    shown = ov.RFPHATE(n_estimators=70, n_landmarks=50, verbose=True).fit_transform(X, y)
    assert "Growing 70 trees" in capsys.readouterr().err
    np.testing.assert_array_equal(shown, silent)


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_text_column_is_one_variable(people):
    X, before = people.drop(columns="outcome"), people.copy()
    model = ov.RFPHATE(n_estimators=80).fit(X, people["outcome"])
    importances = pd.Series(model.feature_importances_, model.feature_names_in_)
    assert list(importances.nlargest(2).index) == ["town", "age"]
    assert not importances[["row", "name", "planet"]].any()
    assert np.isfinite(model.transform(X.assign(town="Paris"))).all()
    pd.testing.assert_frame_equal(people, before)


def test_pipelines_and_named_output():
    frame = pd.DataFrame(X, index=np.arange(len(X)) + 500).add_prefix("c")
    points = ov.RFPHATE(n_estimators=40).set_output(transform="pandas").fit_transform(frame, y)
    assert list(points.columns) == ["map_1", "map_2"]
    assert points.index.equals(frame.index)
    pipeline = make_pipeline(ov.RFPHATE(forest=RandomForestClassifier(40)), KNeighborsClassifier())
    assert pipeline.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9


def test_an_exact_map_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("overstory.runtime.memory.machine_memory", lambda: 1e6)
    with pytest.raises(ov.InputError, match="Lower n_landmarks"):
        ov.RFPHATE(n_estimators=30).fit(np.resize(X, (1900, X.shape[1])), np.resize(y, 1900))
