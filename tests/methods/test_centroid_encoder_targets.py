"""The Centroid-Encoder with sample weights, noisy numbers and times to an event."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris

import overstory as ov
from overstory.methods.centroid_encoder.labels import Labels
from overstory.tables.targets.reading import read_target
from tests.extras import require

require("torch")
X, y = load_iris(return_X_y=True)


def quick(**settings):
    return ov.CentroidEncoder(**{"hidden": (32, 16), "epochs": 40} | settings)


@pytest.mark.filterwarnings("ignore:A forest predicts")
@pytest.mark.parametrize("recipe", ["fast", "paper"])
def test_the_heavier_rows_win_where_labels_conflict(recipe, rng):
    rows = rng.normal(size=(400, 2))
    is_heavy = np.arange(400) < 120
    labels = (rows[:, 0] > 0) == is_heavy
    model = quick(recipe=recipe, epochs=15, learning_rate=0.01, pretrain_epochs=0)
    assert model.fit(rows, labels).score(rows, rows[:, 0] > 0) < 0.3
    model.fit(rows, labels, sample_weight=np.where(is_heavy, 30, 1))
    assert model.score(rows, rows[:, 0] > 0) > 0.9


def test_centroids_are_weighted_means():
    weights = np.where(X[:, 0] > pd.Series(X[:, 0]).groupby(y).transform("median"), 20.0, 1.0)
    model = quick(epochs=100).fit(X, y, sample_weight=weights)
    back = model.inverse_transform(model.embedding_[:50]).mean(axis=0)
    np.testing.assert_allclose(back, np.average(X[:50], 0, weights[:50]), atol=0.05)
    assert back[0] - X[:50, 0].mean() > 0.2


def test_centres_go_where_the_weight_is(rng):
    places = np.repeat([0, 4, 14, 40], 40)
    rows = places[:, None] + 0.1 * rng.normal(size=(160, 2))
    model = quick(n_centers=2, epochs=1)
    plain = model.fit(rows, places == 40).assignments_
    weighted = model.fit(rows, places == 40, sample_weight=np.where(places == 14, 0.01, 1))
    assert plain[0] == plain[40] != plain[80]
    assert weighted.assignments_[0] != weighted.assignments_[40]


def test_a_weight_of_0_is_no_label_and_equal_weights_are_none():
    kept = np.arange(150) % 3 > 0
    spoilt = np.where(kept, y, (y + 1) % 3)
    weighted = quick(epochs=3).fit(X, spoilt, sample_weight=kept)
    unlabelled = quick(epochs=3).fit(X, np.where(kept, y, np.nan))
    np.testing.assert_allclose(weighted.embedding_, unlabelled.embedding_, atol=1e-4)
    np.testing.assert_array_equal(
        quick(epochs=3).fit_transform(X, y, sample_weight=np.full(150, 7)),
        quick(epochs=3).fit_transform(X, y),
    )


def test_a_class_that_weighs_nothing_is_never_predicted():
    model = quick().fit(X, y, sample_weight=y != 1)
    assert model.classes_.tolist() == [0, 2]
    assert model.score(X[y != 1], y[y != 1]) == 1


def test_weights_make_the_bins_that_repeated_rows_would(rng):
    values = rng.normal(size=60)
    counts = np.where(values > 0, 5, 1)
    weighted = Labels.of(read_target(values, 60).weighted(counts / counts.mean()), 7)
    repeated = Labels.of(read_target(values.repeat(counts), counts.sum()), 7)
    np.testing.assert_array_equal(weighted.codes.repeat(counts), repeated.codes)
    np.testing.assert_allclose(weighted.classes, repeated.classes)


def test_balanced_classes_weigh_the_same_in_all(rng):
    given = rng.uniform(1, 2, 150) * (1 + y)
    weights = Labels.of(read_target(y, 150).weighted(given), 10).loss_weights("balanced")
    np.testing.assert_allclose(np.bincount(y, weights), 50)
    np.testing.assert_allclose(weights[:50] / weights[0], given[:50] / given[0])


def test_one_wild_value_does_not_move_its_bin(rng):
    values = np.append(rng.normal(size=199), 1e6)
    assert Labels.of(read_target(values, 200), 10).classes.max() < 3


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [1500, 5500])
def test_a_noisy_number_is_not_learnt_by_heart(n_rows, rng):
    rows = rng.normal(size=(n_rows + 2000, 10))
    target = rows[:, 0] + 2 * rng.normal(size=len(rows))  # at best, R² is 0.2
    model = ov.CentroidEncoder().fit(rows[:n_rows], target[:n_rows])
    assert model.score(rows[n_rows:], target[n_rows:]) > 0.12


def followed(risks, rng):
    times, ends = rng.exponential(np.exp(-risks)), rng.exponential(2, len(risks))
    return np.minimum(times, ends), times <= ends


def test_a_time_to_an_event_gives_a_risk(rng, tmp_path):
    rows = rng.normal(size=(1200, 4))
    times, events = followed(1.5 * rows[:, 0], rng)
    model = quick(epochs=10).fit(rows[:600], ov.survival(times[:600], events[:600]))
    assert model.task_ == "survival"
    assert np.corrcoef(model.predict(rows[600:]), rows[600:, 0])[0, 1] > 0.85
    assert model.score(rows[600:], ov.survival(times[600:], events[600:])) > 0.75
    with pytest.raises(ov.InputError, match=r"overstory\.survival"):
        model.score(rows, times)
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(ov.load(tmp_path / "model").predict(rows), model.predict(rows))


def test_random_times_are_warned_of_and_score_at_chance(rng):
    rows = rng.normal(size=(1500, 4))
    times, events = followed(np.zeros(1500), rng)
    with pytest.warns(UserWarning, match="no better than chance"):
        model = quick(epochs=10).fit(rows[:500], ov.survival(times[:500], events[:500]))
    score = model.score(rows[500:], ov.survival(times[500:], events[500:]))
    assert score == pytest.approx(0.5, abs=0.04)


def test_several_targets_are_refused():
    with pytest.raises(ov.InputError, match="one target"):
        quick().fit(X, pd.DataFrame({"kind": y, "size": X.sum(axis=1)}))
