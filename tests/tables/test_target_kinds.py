"""Each kind of target keeps the same promises, and scores as scikit-learn does."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import accuracy_score, r2_score

from overstory.tables.targets.reading import read_target

KINDS = {
    "classes": (["b", "a", None, "b", "c", "b", "a"], accuracy_score),
    "numbers": ([2.5, 1.0, None, 4.0, 9.5, 2.5, -3.0], r2_score),
}


@pytest.fixture(params=KINDS)
def kind(request):
    labels, metric = KINDS[request.param]
    return pd.Series(labels, name="y"), read_target(pd.Series(labels, name="y"), 7), metric


def test_the_score_is_scikit_learns_and_one_less_the_mean_loss(kind):
    _, target, metric = kind
    guesses = np.roll(target.values, 2)
    score = target.score(guesses, target.values)
    assert score == pytest.approx(metric(target.values, guesses))
    assert score == pytest.approx(1 - target.losses(guesses, target.values).mean())
    assert score == pytest.approx(target.score_of(guesses, np.arange(len(guesses))))


def test_chance_is_the_score_of_the_one_best_guess(kind):
    _, target, _ = kind
    guess = target.pool(target.values[None])
    assert target.score(guess, target.values) == pytest.approx(target.chance)


def test_labels_survive_encoding_and_taking_rows(kind):
    labels, target, _ = kind
    np.testing.assert_array_equal(target.encode(labels), target.by_row())
    assert target.as_column().dropna().tolist() == labels.dropna().tolist()
    rows = np.array([6, 2, 0])
    np.testing.assert_array_equal(target.of_rows(rows).by_row(), target.by_row()[rows])


def test_huge_numbers_score_as_small_ones_do():
    values = np.array([2.5, 1.0, 4.0, 9.5, -3.0])
    small = read_target(values, 5)
    huge = read_target(values * 1e307, 5, "regression")
    assert huge.score(huge.values[::-1], huge.values) == pytest.approx(
        small.score(values[::-1], values)
    )


def test_a_class_that_training_never_saw_is_wrong_and_keeps_its_name():
    target = read_target(["a", "b", "a", "b"], 4)
    assert target.score(np.array([0, 1]), target.encode(pd.Series(["a", "z"]))) == 0.5
    assert target.align(["z", "b"]).cat.categories.tolist() == ["a", "b", "z"]
