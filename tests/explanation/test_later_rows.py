"""Novelty stays calibrated with copies, series and clocks, and a user's model gets its score."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.ensemble import GradientBoostingClassifier

import overstory as ov
from overstory.explanation.analysis import Analysis
from overstory.novelty.order import follow_each_other
from overstory.workflow.revisiting import revisit
from tests.extras import require


def flagged(X, X_new):
    return np.mean(ov.TSNE(max_iter=50).fit(X).novelty(X_new) <= 0.05)


def test_copies_among_the_training_rows_do_not_make_others_novel(rng):
    X = rng.normal(size=(1300, 6))
    assert 0.02 < flagged(np.tile(X[:300], (4, 1)), X[300:]) < 0.1


def test_the_later_rows_of_a_series_are_ordinary(rng):
    X = lfilter([1], [1, -0.95], rng.normal(size=(5200, 6)), axis=0)[200:]
    assert 0.01 < flagged(X[:2000], X[2000:]) < 0.12


def test_only_a_series_is_taken_for_one(rng):
    noise = rng.normal(size=(1000, 5)).astype(np.float32)
    assert follow_each_other(noise.cumsum(axis=0))
    assert not follow_each_other(noise)
    assert not follow_each_other(noise + np.repeat(np.eye(5, dtype=np.float32) * 9, 200, axis=0))
    assert not follow_each_other(noise[noise[:, 0].argsort()])


@pytest.mark.parametrize("kind", ["date", "shuffled date", "counter"])
def test_a_clock_may_move_on_but_not_anywhere(kind, rng):
    ticks = np.sort(rng.integers(0, 700, 1200))
    start, tick = pd.Timestamp("2023-01-01"), pd.Timedelta(days=1)
    if kind == "counter":
        start, tick = 5000, 3
    if kind == "shuffled date":
        rng.shuffle(ticks[:600])
    X = pd.DataFrame(rng.normal(size=(1200, 4))).add_prefix("x").assign(when=start + ticks * tick)
    model = ov.TSNE(max_iter=50).fit(X[:600])
    assert 0.02 < np.mean(model.novelty(X[600:]) <= 0.05) < 0.1
    for wrong in (start - 19_000 * tick, start + 30_000 * tick):
        assert (model.novelty(X[600:650].assign(when=wrong)) <= 0.05).all()


def test_novelty_takes_dask_rows(rng):
    frames, arrays = require("dask.dataframe"), require("dask.array")
    X = pd.DataFrame(rng.normal(size=(300, 4))).add_prefix("x")
    model = ov.RFPHATE(n_estimators=30).fit(X[:200], X.x0[:200] > 0)
    expected = model.novelty(X[200:])
    for rows in (frames.from_pandas(X[200:], 3), arrays.from_array(X[200:].to_numpy(), (40, 4))):
        np.testing.assert_array_equal(model.novelty(rows).compute(), expected)


@pytest.mark.filterwarnings("ignore:proximity=")
def test_a_users_booster_gets_its_own_score(rng):
    X = pd.DataFrame(rng.normal(size=(500, 4))).add_prefix("x")
    y = pd.Series(np.where(X.x0 + rng.normal(size=500) > 0, "up", "down"))
    booster = GradientBoostingClassifier(n_estimators=20).fit(X[:300], y[:300])
    model = ov.RFPHATE(forest=booster).fit(X[:300], y[:300])
    scores = Analysis(revisit(model, X[:300], None, (X[300:], y[300:]))).report.scores
    assert scores["model_score"] == pytest.approx(booster.score(X[:300], y[:300]))
    assert scores["model_held_out_score"] == pytest.approx(booster.score(X[300:], y[300:]))
