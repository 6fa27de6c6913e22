"""The Centroid-Encoder's chances hold on new rows, and come lazily for Dask's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import overstory as ov
from overstory.methods.centroid_encoder.calibration import Calibration
from tests.extras import require

require("torch")
pytestmark = pytest.mark.filterwarnings("ignore:A forest predicts")


def memoriser():
    return ov.CentroidEncoder(hidden=(64,), epochs=25, noise=0, batch_size=64)


def excess(chances, truth):
    """Return by how much the mean chance of the predicted class exceeds the accuracy."""
    return chances.max(axis=1).mean() - np.mean(chances.argmax(axis=1) == truth)


def uncalibrated_chances(model, X):
    return softmax(model._loader(X).apply(model._networks.classifier), axis=1)


@pytest.mark.parametrize("repeats", ["none", "copies", "groups"])
@pytest.mark.parametrize("signal", [0, 2])
def test_the_chance_of_the_predicted_class_is_its_accuracy(signal, repeats, rng):
    X = rng.normal(size=(3450, 40))
    y = (signal * X[:, :3] + rng.gumbel(size=(3450, 3))).argmax(axis=1)
    rows = np.arange(450).repeat(1 if repeats == "none" else 3)
    jitter = rng.normal(0, 0.01 * (repeats == "groups"), (len(rows), 40))
    model = memoriser().fit(X[rows] + jitter, y[rows], rows if repeats == "groups" else None)
    own, calibrated = uncalibrated_chances(model, X[450:]), model.predict_proba(X[450:])
    assert abs(excess(calibrated, y[450:])) < 0.08 and excess(own, y[450:]) > 0.15
    np.testing.assert_array_equal(model.predict(X[450:]), own.argmax(axis=1))
    np.testing.assert_allclose(calibrated.sum(axis=1), 1)


def test_a_known_temperature_is_recovered(rng):
    scores = 2 * rng.normal(size=(3000, 4))
    truth = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    calibration = Calibration.fit(5 * scores, truth, np.ones(3000))
    assert np.abs(calibration(5 * scores) - softmax(scores, axis=1)).mean() < 0.015


def test_a_rare_class_that_is_predicted_wrongly_is_doubted_alone(rng):
    scores = np.where(rng.random((2000, 1)) < 0.1, [0, 5.0], [5.0, 0])
    truth = (rng.random(2000) < 0.05).astype(int)
    chances = Calibration.fit(scores, truth, np.ones(2000))(np.array([[5.0, 0], [0, 5.0]]))
    assert chances[0, 0] == pytest.approx(0.95, abs=0.03) and 0.5 < chances[1, 1] < 0.6


@pytest.fixture(scope="module")
def fitted():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 3)), columns=list("abc"))
    y = np.where(X["a"] > 0, "u", "v")
    return memoriser().fit(X, y), X, y


def test_the_calibration_is_saved_and_moves_no_row(fitted, tmp_path, monkeypatch):
    model, X, y = fitted
    ov.save(model, tmp_path / "model")
    loaded = ov.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    loaded._networks = replace(loaded._networks, calibration=None)
    np.testing.assert_array_equal(loaded.predict_proba(X), uncalibrated_chances(model, X))

    monkeypatch.setattr("overstory.methods.centroid_encoder.twins._FOLDS", 1)
    with pytest.warns(ov.OverstoryWarning, match="calibrate"):
        np.testing.assert_array_equal(memoriser().fit_transform(X, y), model.embedding_)


def test_dask_rows_are_predicted_lazily(fitted):
    require("dask.dataframe")
    from dask import array, dataframe

    model, X, y = fitted
    frame = dataframe.from_pandas(X, npartitions=3)
    assert model.predict(frame).compute().tolist() == model.predict(X).tolist()
    expected = pd.DataFrame(model.predict_proba(X), columns=["u", "v"])
    pd.testing.assert_frame_equal(model.predict_proba(frame).compute(), expected)
    assert model.score(frame, y) == model.score(X, y)

    numbers = memoriser().set_params(epochs=2).fit(X.to_numpy(), X["a"])
    found = numbers.predict(array.from_array(X.to_numpy(), chunks=(60, 2)))
    np.testing.assert_allclose(found.compute(), numbers.predict(X.to_numpy()))
