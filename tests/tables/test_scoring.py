"""A score and its chance depend on the rows that are scored, and on no others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import r2_score

import overstory as ov
from overstory.reports import scores
from overstory.reports.score import Score
from overstory.tables.targets.reading import read_target
from overstory.tables.targets.scoring import effective_rows, r_squared
from tests.noise import NOISE

N_ROWS = 1500


@pytest.mark.parametrize("unit", [1e-200, 1, 1e300])
def test_r_squared_is_scikit_learns_in_any_unit(unit, rng):
    truth, weights = rng.normal(5, size=50), rng.random(50)
    guesses = truth + rng.normal(size=50)
    expected = r2_score(truth, guesses, sample_weight=weights)
    assert r_squared(unit * guesses, unit * truth, weights) == pytest.approx(expected)


def test_rows_that_are_not_scored_do_not_change_r_squared(rng):
    values = np.append(rng.normal(size=100), rng.normal(0, 50, 100))
    guesses = rng.normal(size=100)
    score = Score.of(read_target(values, 200), guesses, np.arange(100))
    assert score.value == pytest.approx(r2_score(values[:100], guesses))


def test_chance_is_that_of_the_rows_scored_with_their_weights():
    target = read_target(list("aaaabbbb"), 8).weighted(np.array([1, 1, 1, 3, 1, 1, 1, 1.0]))
    score = Score.of(target, np.zeros(3), np.array([3, 4, 5]))
    assert (score.value, score.chance) == pytest.approx((0.6, 0.6))


def test_new_rows_have_their_own_chance_and_no_weights():
    target = read_target(list("aabb"), 4).weighted(np.array([1, 2, 3, 4.0]))
    truth = target.of_labels(pd.Series(["a", "a", "a", None, "z"]))
    score = Score.of(truth, np.zeros(4), np.arange(4))
    assert score.in_words() == "accuracy 75.0%, where chance is 75.0%"


def test_new_rows_that_have_moved_are_not_tamed(rng):
    target = read_target(np.append(rng.normal(size=299), 1e6), 300)
    values = np.append(rng.normal(size=50), rng.normal(900, size=50))
    guesses = values.clip(max=2)
    score = Score.of(target.of_labels(pd.Series(values)), guesses, np.arange(100))
    assert score.value == pytest.approx(r2_score(values, guesses)) and score.value < 0


def test_rows_that_allow_no_score_say_why(rng):
    numbers = read_target(rng.normal(size=30), 30).of_labels(pd.Series([2.0, 2.0, np.inf]))
    assert "does not vary" in Score.of(numbers, np.ones(2), np.arange(2)).in_words()
    times = read_target(ov.survival(np.arange(1.0, 31), np.arange(30) < 20), 30)
    assert "no event" in Score.of(times, np.arange(5.0), np.arange(25, 30)).in_words()


def test_groups_count_as_one_row_only_as_far_as_their_values_agree(rng):
    groups = np.arange(2000) // 20
    assert effective_rows(rng.normal(size=100)[groups], None, groups) == pytest.approx(100)
    assert effective_rows(rng.normal(size=2000), None, groups) > 1500


def test_a_good_score_on_few_rows_is_said_to_be_open_to_luck():
    target = read_target(np.arange(100) % 2, 100)
    few, many = (Score.of(target, target.values[:n], np.arange(n)) for n in (4, 100))
    assert few.in_words().endswith("(too few rows to rule out luck)")
    assert many.in_words() == "accuracy 100.0%, where chance is 50.0%"


@pytest.mark.parametrize("kind", NOISE)
@settings(max_examples=12)
@given(st.integers(0, 2**31), st.booleans(), st.booleans(), st.booleans())
def test_noise_never_scores_well(kind, seed, is_weighted, is_grouped, is_sorted):
    """However the rows are weighted, grouped and split, each score stays near its own chance."""
    rng = np.random.default_rng(seed)
    groups = np.arange(N_ROWS) // (3 if is_grouped else 1)
    n_units = groups[-1] + 1
    labels = NOISE[kind](rng, n_units).iloc[groups].reset_index(drop=True)
    points = rng.normal(size=(n_units, 2))[groups] + rng.normal(0, 0.001, (N_ROWS, 2))
    target = read_target(labels, N_ROWS).with_groups(groups if is_grouped else None)
    target = target.weighted(rng.uniform(0.2, 2, N_ROWS) if is_weighted else None)
    # A sorted split holds out the middling values, or mostly one class: rows unlike the rest.
    keys = rng.random(n_units)[groups]
    if is_sorted:
        keys = keys + (target.values < np.quantile(target.values, 0.3))
    held_out = keys <= np.quantile(keys, 0.4)
    new_labels = NOISE[kind](rng, 600)
    found = [
        scores.map_score(points, target, target.labelled),
        scores.training_score(points, target, ~held_out),
        scores.held_out_score(points, target, ~held_out, held_out),
        scores.placed_score(
            points, target, rng.normal(size=(600, 2)), target.of_labels(new_labels), target
        ),
    ]
    assert not any(score.value > score.chance + 0.1 for score in found)
