"""Times to an event: their estimates, how they are read, and what a map learns of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import train_test_split

import overstory as ov
from overstory.tables.targets.curves import concordance, kaplan_meier, martingale_residuals
from overstory.tables.targets.reading import read_target
from tests.patients import patients


def tied_sample(rng, n=120):
    return rng.integers(1, 25, n).astype(float), rng.random(n) < 0.6


@pytest.mark.parametrize("weighted", [False, True])
def test_concordance_equals_its_definition(weighted, rng):
    times, events = tied_sample(rng)
    risks = rng.integers(8, size=120) - times // 6
    weights = rng.random(120) if weighted else np.ones(120)
    is_later = (times[None] > times[:, None]) | ((times[None] == times[:, None]) & ~events[None])
    pairs = events[:, None] * is_later * np.outer(weights, weights)
    agreement = (1 + np.sign(risks[:, None] - risks[None])) / 2
    expected = (pairs * agreement).sum() / pairs.sum()
    assert concordance(risks, times, events, weights) == pytest.approx(expected)
    assert np.isnan(concordance(risks, times, np.zeros(120, bool)))


def test_the_curve_and_its_band_are_scipys(rng):
    times, events = tied_sample(rng)
    times[0], events[0] = 30, False
    curve = kaplan_meier(times, events)
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).sf
    band = expected.confidence_interval(method="log-log")
    for ours, theirs in ((curve.shares, expected), (curve.low, band.low), (curve.high, band.high)):
        np.testing.assert_allclose(ours, theirs.evaluate(curve.times), atol=1e-6)
    assert curve.at(0) == (1, 1, 1) and curve.at(31) is None
    assert curve.at(curve.median)[0] <= 0.5 < curve.at(curve.median - 1)[0]


def test_residuals_are_events_less_the_hazard_met():
    residuals = martingale_residuals(np.array([1.0, 2, 2, 4]), np.array([True, True, False, True]))
    np.testing.assert_allclose(residuals, [3 / 4, 5 / 12, -7 / 12, -7 / 12])


@pytest.mark.parametrize(
    "event", [[1, 0, 1, None], [True, False, True, None], ["Dead", "alive", "dead", None]]
)
def test_events_are_read_as_people_write_them(event):
    labels = ov.survival(pd.to_timedelta([1, 2, 3, 4], "D").to_series(), event)
    assert list(map(str, labels[:3])) == ["1", "2+", "3"] and labels.isna().sum() == 1


@pytest.mark.parametrize(
    ("time", "event", "cause"),
    [
        ([1, 2, 3], [1, 2, 2], "not clear which mark an event"),
        ([1, -2, 3], [1, 0, 1], "'-2', which is no time"),
        (pd.Series(pd.date_range("2020", periods=3)), [1, 0, 1], "holds dates"),
        ([1, 2, 3], [1, 0], "3 times, and 2 events"),
        ([1, 2, 3, 4], [1, 0, 0, 0], "at least 3 events"),
    ],
)
def test_unclear_outcomes_are_refused(time, event, cause):
    with pytest.raises(ov.InputError, match=cause):
        read_target(ov.survival(time, event), len(time))


def test_a_map_learns_the_risk_and_not_the_follow_up(tmp_path):
    table = patients(900)
    X = table.drop(columns=["days", "died"])
    X, X_new, y, y_new = train_test_split(X, ov.survival(table.days, table.died), random_state=0)
    model = ov.RFPHATE(n_estimators=100).fit(X, y)
    assert (model.task_, model.chance_score_) == ("survival", 0.5) and model.oob_score_ > 0.66
    age, cohort, _ = model.feature_importances_
    assert age > 5 * abs(cohort)
    new = table.loc[y_new.index]
    assert concordance(model.predict(X_new), new.days.to_numpy(), new.died.to_numpy()) > 0.66
    assert not hasattr(model, "predict_proba")
    ov.save(model, tmp_path / "model.overstory")
    loaded = ov.load(tmp_path / "model.overstory")
    np.testing.assert_array_equal(loaded.transform(X_new), model.transform(X_new))
    assert "suspicion" not in ov.explain(loaded, X).rows


def test_cohorts_that_survive_alike_get_the_same_curve():
    table = patients(4000)
    target = read_target(ov.survival(table.days, table.died), len(table))
    is_late = (table.cohort == "late").to_numpy()
    assert table.days[is_late].mean() < 0.8 * table.days[~is_late].mean()
    late, early = (target.share_free(target.mix(mask)) for mask in (is_late, ~is_late))
    assert late == pytest.approx(early, abs=0.04)


def test_random_times_are_at_chance_and_have_no_regions(rng):
    X = pd.DataFrame(rng.normal(size=(400, 5)))
    y = ov.survival(rng.exponential(size=400), rng.random(400) < 0.5)
    with pytest.warns(ov.OverstoryWarning, match="no better than chance"):
        model = ov.RFPHATE(n_estimators=100).fit(X, y)
    assert abs(model.oob_score_ - 0.5) < 0.06 and ov.explain(model, X).regions.empty


def test_a_censored_time_given_as_a_number_draws_a_warning():
    table = patients(200)
    with pytest.warns(ov.OverstoryWarning, match="--time 'days' --event 'died'"):
        ov.RFPHATE(n_estimators=30).fit(table.drop(columns="days"), table["days"])
    harmless = table.rename(columns={"died": "marital_status"})
    ov.RFPHATE(n_estimators=30).fit(harmless.drop(columns="days"), table["days"])


def test_scores_of_classes_or_numbers_refuse_survival(rng):
    points, y = rng.normal(size=(50, 2)), ov.survival(*tied_sample(rng, 50))
    with pytest.raises(ov.InputError, match="not times to an event"):
        ov.quality.variable_preservation(points, y)
    with pytest.raises(ov.InputError, match="not times to an event"):
        ov.quality.neighbor_vote_error(points, y, points, y)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_slope_of_risk_is_cut_into_regions_whose_curves_differ(seed):
    table = patients(1000, seed)
    X = table[["age", "height"]]
    model = ov.RFPHATE(n_estimators=100).fit(X, ov.survival(table.days, table.died))
    regions = ov.explain(model, X).regions
    assert 2 <= len(regions) <= 5 and np.ptp(regions["survival"]) > 0.3


def test_the_summary_counts_events_and_censored_rows():
    outcomes = ov.survival(pd.Series([1, 2, 3, 4, 5], name="days"), [1, 1, 0, 1, 0])
    assert read_target(outcomes, 5).describe() == "3 events and 2 censored, with times in 'days'"
