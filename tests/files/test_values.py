"""Amounts, durations and dates as people type them, and as a spreadsheet saves them again."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.tables.columns.identifiers import IDENTIFIER
from overstory.tables.columns.roles import roles_of


@pytest.fixture
def column(read):
    def column(fields, name="x", **options):
        lines = "".join(f'r{at},"{field}"\n' for at, field in enumerate(fields))
        return read(f"row,{name}\n{lines}", **options)[name]

    return column


def warning(words):
    return pytest.warns(ov.OverstoryWarning, match=words)


@pytest.mark.parametrize(
    ("fields", "numbers"),
    [
        (["$8.2M", "-", "$315K", "$900"], [8.2e6, np.nan, 315e3, 900]),
        (["£3m", "£40k", "(£1.5bn)"], [3e6, 40e3, -1.5e9]),
        (["2,5 Mio. €", "800 Tsd. €"], [2.5e6, 8e5]),
        (["USD 1,250.5K", "USD 2MM"], [1_250_500, 2e6]),
        (["1.2k", "950", "14K"], [1200, 950, 14_000]),
        (["500K", "2M", "10K"], [5e5, 2e6, 1e4]),
        (["1.1 billion", "7 million"], [1.1e9, 7e6]),
        (["₹3.5 Cr", "₹45 Lakh"], [3.5e7, 4.5e6]),
        (["$ 1,200.50", "$ -", "$ (3.00)"], [1200.5, 0, -3]),
        (["5.5m", "12m", "3"], [5.5, 12, 3]),
        (["293.5 K", "301 K"], [293.5, 301]),
    ],
)
def test_a_suffix_gives_an_amount_its_size(column, fields, numbers):
    np.testing.assert_array_equal(column(fields), numbers)


@pytest.mark.parametrize(
    "fields",
    [
        ["5K", "10K", "5K"],
        ["2B", "3B", "1M"],
        [f"{row}{seat}" for row in range(1, 9) for seat in "ABKM"],
        [f"{rank}{suit}" for rank in range(2, 10) for suit in "DHS"],
        ["50:50", "60:40", "70:30"],
        ["P1D", "P2D", "P3W"],
        ["1 day", "2 weeks", "3 hours"],
    ],
)
def test_codes_stay_text(column, fields):
    assert column(fields).tolist() == fields


@pytest.mark.parametrize(
    ("fields", "seconds"),
    [
        (["2:05:09", "NA", "27:00:01", "-0:00:30"], [7509, np.nan, 97_201, -30]),
        (["2 days 00:00:05", "-1 days +23:00:00", "0 days 00:00:00.25"], [172_805, -3600, 0.25]),
        (["1 day, 1:00:00", "0:01:00", "-1 day, 23:59:00"], [90_000, 60, -60]),
        (["1.01:00:00", "00:10:00", "-1.01:00:00"], [90_000, 600, -90_000]),
        (["0", "0:01:00"], [0, 60]),
        (["8:00", "14:05", "24:00"], [28_800, 50_700, 86_400]),
        (["58:30", "1:02:10", "19:00"], [3510, 3730, 1140]),
        (["1:02.5", "59.25", "2:00"], [62.5, 59.25, 120]),
        (["1h 20m", "45m", "2d 1h", "1h30", "30s"], [4800, 2700, 176_400, 5400, 30]),
        (["1 hour, 5 minutes", "1.5\u00a0hrs", "2 Min"], [3900, 5400, 120]),
        (["PT1H30M", "P1DT2S", "PT0.5S"], [5400, 86_402, 0.5]),
    ],
)
def test_durations(column, fields, seconds):
    np.testing.assert_array_equal(column(fields).dt.total_seconds(), seconds)


@pytest.mark.parametrize(
    ("fields", "times"),
    [
        (["14:05", "09:00:30", "15:00:00"], ["14:05:00", "09:00:30", "15:00:00"]),
        (["12:30 AM", "12:00 pm", "2:05:10PM"], ["00:30:00", "12:00:00", "14:05:10"]),
        (["1am", "2.30 a.m."], ["01:00:00", "02:30:00"]),
    ],
)
def test_times_of_day(column, fields, times):
    assert list(map(str, column(fields).dt.time)) == times


@pytest.mark.parametrize("sep", ",;\t")
def test_durations_read_back_as_pandas_wrote_them(read, sep):
    waits = pd.to_timedelta(np.random.default_rng(0).integers(-(10**8), 10**9, 40), unit="ms")
    table = pd.DataFrame({"wait": waits.as_unit("ns"), "n": range(40)})
    for part in (table, table[["wait"]]):
        pd.testing.assert_frame_equal(read(part.to_csv(sep=sep, index=False)), part)


def test_a_guess_between_hours_and_minutes_is_announced(column):
    with warning("'37:30', which was read as minutes and seconds"):
        assert column(["19:05", "37:30"]).dt.total_seconds().tolist() == [1145, 2250]
    assert column(["19:05", "37:30"], "hours")[1] == pd.Timedelta(hours=37.5)


def test_a_word_among_times_is_quoted_once(column):
    with warning("mostly times.*'DNF'") as caught:
        column(["2:10:00", "DNF", "3:01:59"])
    assert len(caught) == 1


@pytest.mark.parametrize(
    "fields",
    [
        ["2021-03-27", "44283", "", "2021-03-29"],
        ["44282", "28/03/2021", "NA", "44284"],
        ["44282", "44283.0", "-", "Mar 29, 2021"],
    ],
)
def test_serial_numbers_among_dates_are_dates(column, fields):
    with warning("serial numbers, so that '4428[23]' is 2021-03-2[78]") as caught:
        days = column(fields)
    assert len(caught) == 1
    assert days.dropna().tolist() == list(pd.date_range("2021-03-27", periods=3))


def test_a_few_dates_among_many_serials(column):
    with warning("serial numbers") as caught:
        days = column([*range(44_197, 44_217)] * 4 + ["2021-03-02 18:00", "44258.25"])
    assert len(caught) == 1
    assert days.iloc[[0, -1]].tolist() == [
        pd.Timestamp("2021-01-01"),
        pd.Timestamp("2021-03-03 06:00"),
    ]


@pytest.mark.parametrize("number", ["99999", "10115"])
def test_other_numbers_among_dates_are_no_serials(column, number):
    with warning(f"mostly dates.*'{number}'"):
        assert column(["2021-03-27", number, "2021-03-29"])[1] == number


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("{}.5 per cent or so", None),
        ("room {}", None),
        ("{0}0-{0}9", None),
        ("${}K+", "numbers.*'\\$1K\\+'"),
        ("5'{}\"", "numbers"),
        ("{} weeks ago", "durations.*'1 weeks ago'"),
        ("{} février 2021", "dates.*'1 février 2021'"),
    ],
)
def test_values_that_become_categories_are_quoted(column, form, words):
    fields = [form.format(number).replace('"', '""') for number in range(1, 12)] * 4
    if words is None:
        column(fields)
        return
    with warning(f"looks like .*{words}") as caught:
        column(fields)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("fields", "last"),
    [
        (["Nov-20", "Mar-21"], "2021-03-01"),
        (["May 2020", "March 2021"], "2021-03-01"),
        (["11/2020", "03/2021"], "2021-03-01"),
        (["01-03-2021 08.05", "27-03-2021 20.24"], "2021-03-27 20:24"),
    ],
)
def test_months_and_times_with_points(column, fields, last):
    assert column(fields).iloc[-1] == pd.Timestamp(last)


@pytest.mark.parametrize("fields", [["Mar 14", "Apr 20"], ["Mar-02", "Apr-28"]])
def test_a_year_that_may_be_a_day_is_announced(column, fields):
    with warning(f"'{fields[1]}' was read as a month of"):
        column(fields)


def test_a_year_and_its_quarter_are_no_number_and_unit(column):
    assert column(["2020 Q3", "2021 Q3"])[1] == pd.Timestamp("2021-07-01")


def test_amounts_and_times_on_the_first_line_are_a_row(read):
    with warning("looks like data"):
        assert len(read("".join(f"${at}.5M,{at} days 01:00:00\n" for at in range(8)))) == 8
    assert list(read("2020-01-01,2020-02-01\n$1,$2\n$3,$4\n")) == ["2020-01-01", "2020-02-01"]


@pytest.mark.parametrize("name", ["order_id", "Barcode"])
@pytest.mark.parametrize(("sep", "mark"), [(",", "."), (";", ",")])
def test_an_identifier_that_a_spreadsheet_rounded_is_no_feature(read, name, sep, mark):
    long = [f"4{mark}{50_001 + at // 4}E+15" for at in range(60)]
    lines = "".join(f"{number}{sep}{number}\n" for number in long)
    with warning(f"'{name}' holds '4.50001E\\+15'.*rounded"):
        roles = roles_of(read(f"{name}{sep}debt\n{lines}"))
    assert roles[name] == IDENTIFIER
    assert roles["debt"].kind == "number"


@pytest.mark.parametrize(
    "fields", [["20-29", "Oct-19", "30-39", "40+"], ["TP53", "2-Sep", "BRCA1", "EGFR"]]
)
def test_names_and_bands_that_a_spreadsheet_made_dates_are_quoted(column, fields):
    with warning(f"'{fields[1]}'.*turned it into a date"):
        column(fields)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (b"n,tree\n1,elm\n2,fir\0\n", 3),
        (b"n,tree\r\n1,elm" + b"\0" * 20 + b"\r\n2,fir" + b"\0" * 20 + b"\r\n", 2),
        (b"n,tree\n1,elm\n2,fir\n" + b"\0" * 4096, 4),
        ("n,tree\n1,elm\0\n2,fir\n".encode("utf-16"), 2),
    ],
)
def test_nul_bytes_in_text_are_dropped_and_located(read, content, line):
    with warning(f"NUL bytes.*line {line}\\."):
        assert read(content).to_dict("list") == {"n": [1, 2], "tree": ["elm", "fir"]}
