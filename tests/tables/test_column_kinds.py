"""Columns keep their identity: their names, codes, zones, units and order."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.search import find_rule
from overstory.explorer.payload.columns import describe
from overstory.forests.features import features_of
from overstory.methods import internals
from overstory.tables.columns import dates
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.durations import DurationColumn
from overstory.tables.columns.recognising import recognise
from overstory.tables.frames import as_table
from overstory.tables.schema import fit_schema

N_ROWS = 300
STEPS = np.random.default_rng(0).permutation(N_ROWS)
NOISE = pd.DataFrame(np.random.default_rng(1).normal(size=(N_ROWS, 2))).add_prefix("v")
LATE = STEPS >= N_ROWS // 2
TOKYO = pd.Timestamp("2024-05-01", tz="Asia/Tokyo") + pd.to_timedelta(576 * STEPS + 99, "s")
KINDS = {
    "zone": (TOKYO, "when > 2024-05-02"),
    "two offsets": (
        np.where(STEPS % 2, TOKYO.astype(str), TOKYO.tz_convert("-03:00").astype(str)),
        "when > 2024-05-01 15:00:00 UTC",
    ),
    "clock": ([time(*divmod(4 * int(step) + 2, 60)) for step in STEPS], "when > 10:00:00"),
    "duration": (pd.to_timedelta(STEPS * 20 + 9850, "s"), "when > 3:34:00"),
    "days": (pd.to_timedelta(STEPS * 4.8 + 2, "h"), "when > 30 days"),
    "period": (pd.period_range("2015-01", periods=30, freq="M")[STEPS // 10], "when > 2016-03-01"),
    "bins": (pd.cut(STEPS, range(-1, N_ROWS, 15)), 'when > "(134, 149]"'),
}


def rule_for(table, selected):
    return find_rule(Binned(fit_schema(table)[0], table, (), np.ones(len(table))), selected)


def forest():
    return ov.RFPHATE(n_estimators=20, refine=False, random_state=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_rule_is_in_the_columns_own_terms(kind):
    values, text = KINDS[kind]
    table = NOISE.assign(when=values)
    rule = rule_for(table, LATE)
    assert rule.text == text
    np.testing.assert_array_equal(rule.matches(table), LATE)


def test_every_kind_is_saved_shown_and_compared(tmp_path):
    table = NOISE.assign(**{kind: values for kind, (values, _) in KINDS.items()})
    model = forest().fit(table, LATE)
    assert not model.schema_.left_out
    ov.save(model, tmp_path / "model.overstory")
    loaded = ov.load(tmp_path / "model.overstory")
    assert loaded.schema_.columns == model.schema_.columns
    np.testing.assert_array_equal(loaded.transform(table), model.transform(table))
    ov.explore(model, table)
    assert not ov.drift(model, table).columns["drifted"].any()
    assert not ov.drift(table[::2], table[1::2]).columns["drifted"].any()


def test_drift_speaks_of_durations_as_durations():
    old = NOISE.assign(wait=pd.to_timedelta(STEPS, "min"))
    change = ov.drift(old, old.assign(wait=old["wait"] + pd.Timedelta(hours=2)))
    assert "median 4:29:00, was 2:29:00" in str(change)


def test_a_rule_on_local_times_holds_for_the_same_moments_in_another_zone():
    table = NOISE.assign(when=TOKYO)
    rule = rule_for(table, LATE)
    elsewhere = table.assign(when=TOKYO.tz_convert("Europe/Paris"))
    np.testing.assert_array_equal(rule.matches(elsewhere), LATE)
    assert elsewhere.query(rule.query).index.tolist() == np.flatnonzero(LATE).tolist()


def test_the_page_and_the_forest_show_times_on_the_columns_own_clock():
    table = NOISE.assign(when=TOKYO)
    local = TOKYO.tz_localize(None)
    np.testing.assert_array_equal(
        describe("when", table["when"])["values"], local.as_unit("ms").asi8
    )
    schema, matrix = fit_schema(table)
    shown = features_of(schema)[2].shown(matrix[:, 2])
    assert abs(shown - local).max() < pd.Timedelta(seconds=1)


def test_times_that_lose_or_gain_a_zone_are_warned_of():
    zoned, bare = NOISE.assign(when=TOKYO), NOISE.assign(when=TOKYO.tz_localize(None))
    with pytest.warns(ov.OverstoryWarning, match="had the zone Asia/Tokyo .* now have no zone"):
        fit_schema(zoned)[0].encode(bare)
    with pytest.warns(ov.OverstoryWarning, match="had no zone .* now have the zone Asia/Tokyo"):
        fit_schema(bare)[0].encode(zoned)


@pytest.mark.parametrize("kind", ["zone", "two offsets"])
def test_times_in_a_file_keep_their_zone(tmp_path, kind):
    values, text = KINDS[kind]
    NOISE.assign(when=values).to_csv(tmp_path / "sales.csv", index=False)
    assert rule_for(ov.read_table(tmp_path / "sales.csv"), LATE).text == text


def test_a_forest_splits_ordered_bins_by_their_order():
    model = forest().fit(NOISE.assign(bin=KINDS["bins"][0]), LATE)
    assert not len(internals.fit_info(model).forest.ensemble.flat.set_codes)


def test_a_bound_on_durations_is_the_nearest_whole_minute():
    table = NOISE.assign(finish=pd.to_timedelta(np.where(LATE, 13_270, 12_400), "s"))
    assert rule_for(table, LATE).text == "finish > 3:34:00"


def test_race_times_in_a_file_get_a_rule_with_no_date(tmp_path):
    finish = [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in STEPS * 20 + 9850]
    NOISE.assign(finish=finish).to_csv(tmp_path / "race.csv", index=False)
    assert rule_for(ov.read_table(tmp_path / "race.csv"), LATE).text == "finish > 3:34:00"


@pytest.mark.parametrize(
    "values",
    [
        pd.to_timedelta(["14:05:00"]),
        [time(14, 5)],
        ["14:05"],
        ["2:05 PM"],
        ["0 days 14:05:00"],
        pd.to_datetime(["14:05"], format="%H:%M"),
        [50_700],
    ],
)
def test_new_rows_may_give_a_time_in_any_form(values):
    assert DurationColumn("t", 0).encode(pd.Series(values)).tolist() == [50_700]


def test_an_older_model_reads_durations_as_its_times_of_day():
    column = DateColumn("t", 0, "%H:%M:%S")
    written = pd.Series(["2:24:08", None])
    np.testing.assert_array_equal(column.encode(pd.to_timedelta(written)), column.encode(written))


def test_only_unordered_categories_are_split_by_sets():
    bins = KINDS["bins"][0]
    schema = fit_schema(NOISE.assign(ordered=bins, unordered=bins.as_unordered()))[0]
    assert schema.unordered.tolist() == [False, False, False, True]


def test_a_bin_that_training_lacked_keeps_its_place():
    table = NOISE.assign(bin=KINDS["bins"][0])
    schema = fit_schema(table[STEPS // 15 != 3])[0]
    np.testing.assert_array_equal(schema.encode(table)[:, 2], STEPS // 15)


@pytest.mark.parametrize(
    ("levels", "values", "codes"),
    [
        (("02134", "10001"), [2134, 10001, 5], [0, 1, np.nan]),
        (("02134", "10001"), [2134.0, None], [0, -1]),
        (("02134", "10001"), ["2134", "10001.0"], [0, 1]),
        (("1.50", "2.25"), [1.5], [0]),
        (("1.1", "2"), ["1.10"], [np.nan]),
        (("FALSE", "TRUE", "n/a"), [True, False], [1, 0]),
        (("(0, 5]", "(5, 9]"), [pd.Interval(5.0, 9.0), pd.Interval(5, 8)], [1, np.nan]),
    ],
)
def test_a_level_is_found_after_its_type_has_changed(levels, values, codes):
    np.testing.assert_array_equal(CategoryColumn("c", 0, levels).encode(pd.Series(values)), codes)


def test_a_number_that_could_be_two_codes_is_warned_of():
    with pytest.warns(ov.OverstoryWarning, match="7 could stand for any of '007', '07'"):
        assert np.isnan(CategoryColumn("c", 0, ("007", "07")).encode(pd.Series([7]))).all()


def test_a_rule_matches_postcodes_that_became_numbers():
    table = NOISE.assign(zip=np.array(["02134", "06520", "10001"])[STEPS % 3])
    rule = rule_for(table, STEPS % 3 == 0)
    np.testing.assert_array_equal(rule.matches(table.astype({"zip": int})), STEPS % 3 == 0)


@pytest.mark.parametrize(
    "labels", [[2021, 2022, 2023], pd.MultiIndex.from_product([["sales"], ["min", "mean", "max"]])]
)
def test_any_labels_are_names(labels):
    table = NOISE.assign(last=STEPS / 7).set_axis(labels, axis=1)
    schema, matrix = fit_schema(table)
    np.testing.assert_array_equal(schema.encode(table.iloc[:, ::-1]), matrix)
    np.testing.assert_array_equal(schema.encode(pd.DataFrame(table.to_numpy())), matrix)
    assert str(table.columns[2]) in rule_for(table, LATE).text
    with pytest.raises(ov.InputError, match="lack columns"):
        schema.encode(table.iloc[:, :2])


def test_other_years_are_not_taken_for_the_training_years():
    schema = fit_schema(NOISE.set_axis([2021, 2022], axis=1))[0]
    with pytest.raises(ov.InputError, match="lack columns"):
        schema.encode(NOISE.set_axis([2023, 2024], axis=1))


def test_default_labels_go_by_position_and_are_warned_of_if_moved():
    table = pd.DataFrame(NOISE.to_numpy())
    schema = fit_schema(table)[0]
    assert schema.names == ("x0", "x1")
    with pytest.warns(ov.OverstoryWarning, match="only by position"):
        schema.encode(table[[1, 0]])


@pytest.mark.parametrize(
    "form", ["%b-%y", "%b %Y", "%B %Y", "%m/%Y", "%Y/%m", "%m-%Y", "%B-%y", "%Y %b", "%b %y"]
)
def test_months_with_their_years_are_dates(form):
    months = pd.Series(pd.date_range("2019-05-01", periods=30, freq="MS"))
    text = months.dt.strftime(form)
    assert dates.parse(text, dates.find_format(text)).tolist() == months.tolist()


@pytest.mark.parametrize("form", ["%d-%m-%Y %H.%M", "%Y-%m-%d %H.%M", "%d.%m.%Y %H.%M.%S"])
def test_times_with_a_dot_are_read(form):
    times = pd.Series(pd.date_range("2021-03-27 20:24", periods=30, freq="47min"))
    text = times.dt.strftime(form)
    assert dates.parse(text, dates.find_format(text)).tolist() == times.tolist()


@pytest.mark.parametrize(
    "texts",
    [
        ["20.24", "3.15"],
        ["03.2021", "04.2021"],
        ["03/2021", "04/4567"],
        ["2010/11", "2011/12"],
        ["Mark-21", "Mary-22"],
        ["ABC-21", "DEF-22"],
        ["1/2000", "1/500"],
    ],
)
def test_codes_and_decimals_are_not_months(texts):
    assert dates.find_format(pd.Series(texts)) is None


def test_values_that_cannot_be_read_are_quoted_and_not_called_text():
    table = NOISE.assign(weight=[f"about {step} kg" for step in STEPS])
    with pytest.warns(
        ov.OverstoryWarning, match=r"'weight' holds numbers .*'about \d+ kg'"
    ) as said:
        model = forest().fit(table, LATE)
    assert "text" not in model.schema_.left_out["weight"] + str(said[0].message)
    with pytest.raises(ov.InputError, match="No column is left to map: 'weight' holds numbers"):
        fit_schema(table[["weight"]])
    assert recognise("name", 0, pd.Series([f"u{step}x" for step in STEPS])).endswith("free text")


def test_a_lazy_frame_is_taken_wherever_a_table_is():
    pl = pytest.importorskip("polars")
    table = NOISE.assign(step=STEPS / 7)
    lazy = pl.from_pandas(table).lazy()
    model = forest().fit(lazy, pl.LazyFrame({"late": LATE}))
    np.testing.assert_array_equal(model.embedding_, forest().fit(table, LATE).embedding_)
    np.testing.assert_array_equal(model.transform(lazy), model.transform(table))
    np.testing.assert_array_equal(model.predict(lazy), model.predict(table))
    assert model.contributions(lazy).shape[0] == N_ROWS
    assert (ov.explain(model, lazy).rule(LATE).matches(lazy) == LATE).mean() > 0.98
    ov.explain(lazy.select("v0", "v1"), lazy)
    ov.explore(model, lazy)
    assert ov.drift(lazy, lazy).p_value > 0.5
    assert ov.failures(model, lazy, LATE).slices.empty


def test_the_widest_integers_are_read():
    pl = pytest.importorskip("polars")
    columns = {"small": [1, None], "large": [2**100, 1]}
    table = as_table(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int128)))
    np.testing.assert_array_equal(table, [[1, 2.0**100], [np.nan, 1]])
