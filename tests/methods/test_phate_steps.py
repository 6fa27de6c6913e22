import numpy as np
import pytest
from sklearn.datasets import make_blobs

import overstory as ov
from overstory.diffusion import time_scale
from overstory.diffusion.walk import EXACT_ROWS

KNEE = 7


@pytest.fixture(autouse=True)
def fixed_knee(monkeypatch):
    monkeypatch.setattr(time_scale, "knee", lambda curve: KNEE)


def blobs(n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    return make_blobs(n_rows, n_features=4, random_state=0)


@pytest.mark.parametrize(
    ("n_rows", "n_landmarks", "multiple"),
    [(200, "auto", 1), (EXACT_ROWS, 50, 2), (EXACT_ROWS + 1, 50, 4)],
)
def test_a_walk_among_landmarks_is_longer_on_a_long_table(n_rows, n_landmarks, multiple):
    X, _ = blobs(n_rows)
    assert ov.PHATE(n_landmarks=n_landmarks, n_jobs=1).fit(X).t_ == multiple * KNEE


def test_given_steps_are_taken_as_they_are():
    X, _ = blobs(EXACT_ROWS + 1)
    assert ov.PHATE(t=5, n_landmarks=50, n_jobs=1).fit(X).t_ == 5


def test_a_walk_with_restarts_stops_at_the_knee():
    X, y = blobs(EXACT_ROWS + 1)
    assert ov.RFPHATE(n_landmarks=50, n_jobs=1).fit(X, y).t_ == KNEE
