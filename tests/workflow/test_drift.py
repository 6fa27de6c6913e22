import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import overstory as ov


def rows(n, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(100, 15, (n, 3)), columns=["a", "b", "c"])
    table["twin"] = table["a"] + rng.normal(0, 5, n)
    table["city"] = rng.choice(["Oslo", "Rome", "Lima"], n, p=[0.6, 0.3, 0.1])
    return table


def notes(n, seed, subject):
    rng = np.random.default_rng(seed)
    words = [*subject.split(), *["the", "my", "was", "with", "today", "again", "please", "very"]]
    return pd.DataFrame({"note": [" ".join(rng.choice(words, 9)) for _ in range(n)]})


def drift(old, new, **options):
    return ov.drift(old, new, n_jobs=1, **options)


def named(change):
    return change.columns.index[change.columns["drifted"]].tolist()


OLD, NEW = rows(800, 0), rows(800, 1)


@pytest.fixture(scope="module")
def model():
    return ov.RFPHATE(n_estimators=30, n_jobs=1).fit(OLD, OLD["b"] + OLD["c"] > 200)


def test_like_rows_raise_no_alarm():
    change = drift(OLD, NEW)
    assert change.p_value > 0.05 and not named(change) and change.slices.empty
    assert "no change found" in repr(change) and "no change found" in change._repr_html_()


@pytest.mark.parametrize("against_model", [False, True])
@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("b", NEW["b"] + 7.5, "median 10"),
        ("b", NEW["b"] * 2.54, "other units"),
        ("b", 0.0, "0 in 100% of values"),
        ("b", np.nan, "missing in 100%, was 0%"),
        ("b", "unknown", "held numbers"),
        ("city", NEW["city"].replace("Rome", "rome"), "new: 'rome'"),
        ("city", NEW["city"].replace("Lima", "Oslo"), "vanished: 'Lima'"),
    ],
)
def test_a_change_is_named_and_described(model, against_model, name, values, words):
    change = drift(model if against_model else OLD, NEW.assign(**{name: values}))
    assert change.p_value < 0.001 and named(change) == [name] and not change.tiny
    assert words in change.columns.loc[name, "change"]


def test_a_shift_is_not_taken_for_other_units():
    assert "units" not in repr(drift(OLD, NEW.assign(b=NEW["b"] + 70)))


def test_lost_and_added_columns_are_changes(model):
    new = NEW.rename(columns={"b": "d", "c": "C"})
    assert named(drift(OLD, new)) == ["b", "d"]
    assert named(drift(model, new)) == ["b"]


def test_a_broken_link_is_found():
    change = drift(OLD, NEW.assign(twin=NEW["twin"].to_numpy()[::-1]))
    assert set(named(change)) == {"a", "twin"}
    assert change.links.loc[0, "before"] > 0.9 > 0.1 > change.links.loc[0, "after"]


def test_the_forest_finds_what_no_column_or_correlation_shows():
    old, new = OLD.copy(), NEW.copy()
    old["b"] += 30 * (old["city"] == "Rome")
    new["b"] += 30 * (np.random.default_rng(2).random(len(new)) < 0.3)
    change = drift(old, new)
    assert change.drifted and "b" in named(change) and set(named(change)) <= {"b", "city"}


def test_a_slice_has_the_shares_that_its_query_gives():
    new = NEW.assign(city=NEW["city"].mask(NEW.index % 2 == 0, "Lima"))
    top = drift(OLD, new).slices.iloc[0]
    assert top["rule"] == "city = Lima"
    assert top["before"] == pytest.approx(len(OLD.query(top["query"])) / 800, abs=0.05)
    assert top["after"] == pytest.approx(len(new.query(top["query"])) / 800, abs=0.05)


def test_dates_and_counters_are_listed_apart():
    table = pd.concat([OLD, NEW], ignore_index=True)
    table["when"] = pd.date_range("2024-01-01", periods=1600, freq="h")
    table["odometer"] = np.random.default_rng(0).random(1600).cumsum()
    change = drift(table[:800], table[800:])
    assert not change.drifted and set(change.moved_on) == {"when", "odometer"}
    assert named(drift(table[:800], table[800:].assign(when=pd.NaT))) == ["when"]


def test_a_real_and_tiny_change_is_called_tiny():
    rng = np.random.default_rng(0)
    change = drift(rng.normal(size=(30_000, 2)), rng.normal([0.07, 0], size=(30_000, 2)))
    assert change.drifted and change.tiny and "tiny" in repr(change)


def test_groups_raise_no_alarm_if_they_are_named():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(80, 4)).repeat(15, axis=0) + rng.normal(0, 0.3, (1200, 4))
    table = pd.DataFrame(values).add_prefix("v").assign(who=np.arange(1200) // 15)
    old, new = (side.sample(frac=1, random_state=0) for side in (table[:600], table[600:]))
    assert drift(old.drop(columns="who"), new.drop(columns="who")).drifted
    assert not drift(old, new, groups="who").drifted
    assert named(drift(old, new.assign(v1=new["v1"] + 2), groups="who")) == ["v1"]


def test_copies_raise_no_alarm():
    old, new = (side[:100].sample(1000, replace=True, random_state=0) for side in (OLD, NEW))
    assert not drift(old, new).drifted


def test_rows_in_time_order_raise_no_alarm_and_a_stuck_sensor_does():
    series = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(2000, 4)), axis=0)
    old, new = series[:1000], series[1000:].copy()
    assert not drift(old, new).drifted
    new[500:, 2] = 0
    assert named(drift(old, new)) == ["x2"]


def test_a_table_that_is_sorted_by_a_column_does_not_hide_its_change():
    new = NEW.assign(b=NEW["b"] + 7.5)
    assert named(drift(OLD.sort_values("b"), new.sort_values("b"))) == ["b"]


def test_a_text_whose_subject_changes_is_noticed():
    old = notes(400, 0, "card payment refund transfer")
    assert not drift(old, notes(400, 1, "card payment refund transfer")).drifted
    change = drift(old, notes(400, 1, "card payment parcel courier"))
    assert named(change) == ["note"] and "parcel" in repr(change) and "refund" in repr(change)


def test_too_few_rows_give_no_all_clear():
    with pytest.warns(ov.OverstoryWarning, match="too few rows"):
        change = drift(OLD, NEW[:5])
    assert not change.conclusive and "no change" not in repr(change)


def test_a_column_that_is_left_out_is_nowhere(model):
    new = NEW.assign(city="Quito", b=NEW["b"] + 15)
    for old in (OLD, model):
        change = drift(old, new, leave_out=["city"])
        assert "city" not in repr(change) + change.columns.to_csv() + change.slices.to_csv()
        assert "city" not in change._changes.sides.table


def test_dask_frames_are_sampled():
    dataframe = pytest.importorskip("dask.dataframe")
    old, new = (dataframe.from_pandas(side, 3) for side in (OLD, NEW.assign(b=NEW["b"] + 15)))
    assert named(drift(old, new)) == ["b"]


def test_a_wide_matrix_is_screened_without_false_alarms():
    old, new = np.random.default_rng(0).normal(size=(2, 60, 1200))
    assert not drift(old, new).drifted
    new[:, 1100] += 2
    assert named(drift(old, new)) == ["x1100"]


def test_infinities_and_constants_are_compared():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        new = NEW.assign(b=NEW["b"].mask(NEW.index % 5 == 0, np.inf), version=2)
        assert named(drift(OLD.assign(version=1), new)) == ["version", "b"]


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        (OLD, NEW[:0], {}, "no rows"),
        (OLD, NEW.add_prefix("z"), {}, "no column to compare"),
        (OLD, NEW, {"groups": "nobody"}, "no column 'nobody'"),
        (OLD, NEW, {"leave_out": ["cty"]}, "Did you mean 'city'"),
        (np.ones((50, 2)), np.ones((50, 3)), {}, "no names"),
        (ov.RFPHATE(), NEW, {}, "not fitted"),
    ],
)
def test_bad_input_is_refused(old, new, options, words):
    with pytest.raises(ov.InputError, match=words):
        drift(old, new, **options)


def test_a_model_compares_texts_by_their_words():
    subject = "card payment refund transfer"
    old = notes(300, 0, subject)
    model = ov.MDS(n_jobs=1).fit(old)
    assert not drift(model, notes(600, 1, subject)).drifted
    assert "courier" in repr(drift(model, notes(600, 1, f"{subject} courier")))
    assert "missing in 100%" in repr(drift(model, old.assign(note=None)))
