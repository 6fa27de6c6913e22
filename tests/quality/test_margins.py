import numpy as np
import pytest
from scipy import stats

from overstory.quality.ranks import order_kept, order_kept_by_row
from overstory.reports.contest import Contest
from overstory.reports.margins import Estimate
from overstory.tables.targets.curves import concordance
from overstory.tables.targets.scoring import r_squared


def mean_of(values, groups=None):
    return Estimate.of_mean(np.asarray(values, float), np.arange(len(values)), groups)


def test_the_margin_of_a_mean_is_students(rng):
    values = rng.uniform(size=40)
    expected = stats.t.ppf(0.975, 39) * stats.sem(values)
    assert mean_of(values).margin() == pytest.approx(expected)


@pytest.mark.parametrize("n_rows, share", [(30, 0.9), (50, 0.5), (400, 0.8)])
def test_margins_hold_the_true_share_19_times_in_20(n_rows, share, rng):
    estimates = [mean_of(rng.random(n_rows) < share) for _ in range(400)]
    margins = np.array([each.margin() for each in estimates])
    assert np.mean([abs(each.value - share) for each in estimates] <= margins) >= 0.92
    assert np.median(margins) < 1.25 * 1.96 * np.sqrt(share * (1 - share) / n_rows)


def test_copies_of_rows_do_not_narrow_a_margin(rng):
    values = rng.normal(size=60)
    copied = mean_of(values.repeat(5), np.arange(60).repeat(5))
    assert copied.margin() == pytest.approx(mean_of(values).margin())
    assert mean_of(values.repeat(5)).margin() < 0.6 * copied.margin()


def test_a_perfect_score_has_wilsons_margin():
    lowest = stats.binomtest(30, 30).proportion_ci(method="wilson").low
    assert mean_of(np.ones(30)).margin() == pytest.approx(1 - lowest)


def test_one_group_gives_no_margin_and_no_leader(rng):
    groups = np.zeros(50, int)
    maps = {"a": mean_of(np.ones(50), groups), "b": mean_of(np.zeros(50), groups)}
    assert np.isnan(maps["a"].margin())
    assert Contest(maps, 0).tied == ["a", "b"]


def test_a_steady_lead_is_clear_though_the_margins_overlap(rng):
    hardness = rng.normal(size=80)
    a, b = mean_of(hardness + 0.1 + 0.05 * rng.normal(size=80)), mean_of(hardness)
    assert a.value - b.value < a.margin()
    assert Contest({"b": b, "a": a}, 0).tied == ["a"]
    assert Contest({"b": b, "a": a}, 0.05).tied == ["a", "b"]


@pytest.mark.parametrize("n_maps, n_rows", [(2, 30), (2, 200), (7, 50)])
def test_equal_maps_seldom_have_a_winner_or_a_loser(n_maps, n_rows, rng):
    sizes = []
    for _ in range(300):
        maps = {str(at): mean_of(rng.random(n_rows) < 0.85) for at in range(n_maps)}
        sizes.append(len(Contest(maps, 0).tied))
    assert np.mean(np.array(sizes) == 1) <= 0.07
    assert np.mean(np.array(sizes) < n_maps) <= 0.15


def test_each_rows_correlation_is_spearmans(rng):
    rows = rng.normal(size=(60, 5))
    points = rows[:, :2]
    sample, correlations = order_kept_by_row(rows, points, "euclidean", 25, 1)
    for at, correlation in zip(sample, correlations, strict=True):
        distances = (np.linalg.norm(np.delete(x - x[at], at, 0), axis=1) for x in (rows, points))
        assert correlation == pytest.approx(stats.spearmanr(*distances).statistic)
    assert correlations.mean() == pytest.approx(order_kept(rows, points, "euclidean", 25, 1))


@pytest.mark.parametrize("kind", ["R²", "concordance"])
def test_margins_hold_the_true_score_of_numbers_and_times(kind, rng):
    def scorer(n_rows):
        guesses = rng.normal(size=n_rows)
        truth = guesses + rng.normal(size=n_rows)
        events = rng.random(n_rows) < 0.6
        if kind == "R²":
            return lambda kept: r_squared(guesses[kept], truth[kept])
        return lambda kept: concordance(guesses[kept], -truth[kept], events[kept])

    true_score = scorer(100_000)(slice(None))
    estimates = [Estimate.of(scorer(50), np.arange(50), None) for _ in range(200)]
    assert np.mean([abs(each.value - true_score) <= each.margin() for each in estimates]) >= 0.91
