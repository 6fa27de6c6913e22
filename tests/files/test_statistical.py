"""The labels, encodings, dates and durations of Stata, SAS and SPSS."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.files.formats import sas, stata
from overstory.files.options import Options
from overstory.files.source import Source
from tests.extras import require

DAY = 86_400
#: The days from 1960 to 2 January 2020.
IN_2020 = 21_916


def dta(columns, version=117, **settings):
    table = pd.DataFrame(columns)
    table.to_stata(content := io.BytesIO(), write_index=False, version=version, **settings)
    return content.getvalue()


@pytest.fixture
def written(tmp_path):
    def write(function, columns, **settings):
        path = tmp_path / "written"
        getattr(require("pyreadstat"), function)(pd.DataFrame(columns), str(path), **settings)
        return path.read_bytes()

    return write


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_labels(read, version):
    codes = {"sex": [2, 1, None], "answer": [1, 8, 9], "age": [30, 99, 41], "agree": [1, 2, 1]}
    labels = {
        "sex": {1: "m", 2: "f", 3: "unused"},
        "answer": {1: "yes", 8: "n/k", 9: "n/k"},
        "age": {99: "unknown"},
        "agree": {1: "fully", 2: " "},
    }
    with pytest.warns(ov.OverstoryWarning, match="'answer' has several codes with the label 'n/k'"):
        table = read(dta(codes, version, value_labels=labels))
    assert list(table["sex"].cat.categories) == ["m", "f"]
    assert table["sex"].cat.codes.tolist() == [1, 0, -1]
    assert table["answer"].tolist() == ["yes", "n/k", "n/k"]
    assert table[["age", "agree"]].to_dict("list") == {
        name: codes[name] for name in ("age", "agree")
    }


@pytest.mark.parametrize("version", [114, 117, 118])
@pytest.mark.parametrize(
    ("word", "stored", "given"),
    [("Москва", "cp1251", "cp1251"), ("東京都", "cp932", "cp932"), ("Łód1", "utf-8", None)],
)
def test_stata_names_values_and_labels_are_decoded(read, version, word, stored, given):
    columns = {"XXXXXX": ["XXXXXX", "b"], "note": ["a\nXXXXXX", "b"], "code": [1, 2]}
    settings = {"convert_strl": ["note"]} if version > 114 else {}
    content = dta(columns, version, value_labels={"code": {1: "XXXXXX", 2: "b"}}, **settings)
    table = read(content.replace(b"XXXXXX", word.encode(stored)), encoding=given)
    assert table.iloc[0].to_dict() == {word: word, "note": f"a\n{word}", "code": word}


def test_a_guess_of_the_code_page_is_warned_of(read):
    content = dta({"city": ["XXXXXX", "b"]}).replace(b"XXXXXX", "Москва".encode("cp1251"))
    with pytest.warns(ov.OverstoryWarning, match="set --encoding"):
        read(content)
    with pytest.raises(ov.InputError, match="not utf-8 text"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize("unit", ["tc", "td", "tw", "tm", "tq", "th", "ty"])
def test_stata_dates_are_those_that_pandas_reads(read, unit):
    times = pd.to_datetime(["2020-12-31 03:04:05", "1931-08-09 00:00:00", None])
    content = dta({"when": times}, convert_dates={"when": unit})
    expected = pd.read_stata(io.BytesIO(content))["when"]
    assert read(content)["when"].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("display", "stored", "expected"),
    [
        ("%-tdCCYY-NN-DD", IN_2020, pd.Timestamp("2020-01-02")),
        ("%dD_m_Y", 2_936_549, pd.Timestamp("9999-12-31")),
        ("%tC", (IN_2020 * DAY + 27) * 1000, pd.Timestamp("2020-01-02")),
        ("%tcHH:MM:SS", 90_000_000, pd.Timedelta(hours=25)),
        ("%tcHH:MM", IN_2020 * DAY * 1000, pd.Timestamp("2020-01-02")),
        ("%tg", 5, 5),
        ("%9.0g", 5, 5),
    ],
)
def test_stata_formats(display, stored, expected):
    assert stata._in_format(pd.Series([stored]), display)[0] == expected


@pytest.mark.parametrize("version", [5, 8])
def test_sas_dates_and_durations(read, written, version):
    day, noon = pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-02 12:00:00.25")
    cases = {
        "DATE9.": (IN_2020, day),
        "YYMMDD10.": (IN_2020, day),
        "E8601DA.": (0, pd.Timestamp("1960-01-01")),
        "MONYY7.": (-1, pd.Timestamp("1959-12-31")),
        "DATETIME22.3": ((IN_2020 + 0.5) * DAY + 0.25, noon),
        "DTDATE9.": (IN_2020 * DAY, day),
        "TIME8.": (90_000, pd.Timedelta(hours=25)),
        "TOD8.": (60, pd.Timedelta(minutes=1)),
        "BEST12.": (0, 0),
    }
    columns = {f"c{at}": [stored, np.nan] for at, (stored, _) in enumerate(cases.values())}
    formats = dict(zip(columns, cases, strict=True))
    content = written("write_xport", columns, file_format_version=version, variable_format=formats)
    table = read(content)
    assert table.iloc[0].tolist() == [expected for _, expected in cases.values()]
    assert "".join(dtype.kind for dtype in table.dtypes) == "MMMMMMmmf"
    assert table.iloc[1].isna().all()


def test_dates_stay_numbers_for_a_model_that_learnt_them_so(written):
    days = {"day": [IN_2020 + 0.0, 0.0]}
    content = written("write_xport", days, file_format_version=5, variable_format={"day": "DATE9."})
    schema = SimpleNamespace(columns=[SimpleNamespace(name="day", kind="number")])
    assert sas.read_transport(Source(content, Options(schema=schema))).table.to_dict("list") == days


def test_a_number_that_can_be_no_date_stays_a_number():
    with pytest.warns(ov.OverstoryWarning, match="'day' has the format of a date.*2e\\+09"):
        assert sas._in_format(pd.Series([1.0, 2e9], name="day"), "DATE").tolist() == [1, 2e9]


@pytest.mark.parametrize("n_rows", range(1, 7))
@pytest.mark.parametrize("width", [1, 24])
def test_a_transport_file_keeps_its_last_rows(read, written, n_rows, width):
    columns = {"x": np.arange(n_rows) + 1.0, "note": ["n" * width] + [""] * (n_rows - 1)}
    table = read(written("write_xport", columns, file_format_version=5))
    assert table["x"].tolist() == list(columns["x"])


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_of_two_data_sets_in_a_code_page(read, written, version):
    settings = {"file_format_version": version, "file_label": "XXXXXX"}
    first = written("write_xport", {"city": ["XXXXXX"]}, table_name="A", **settings)
    second = written("write_xport", {"x": [1.0]}, table_name="B", **settings)
    content = (first + second[240:]).replace(b"XXXXXX", "Москва".encode("cp1251"))
    with pytest.warns(ov.OverstoryWarning, match="several data sets: 'A', 'B'"):
        assert read(content, encoding="cp1251").to_dict("list") == {"city": ["Москва"]}


def test_a_sas_data_set_is_in_the_encoding_that_it_declares(read, monkeypatch):
    """No library here writes .sas7bdat, so this stands in for pandas' reader."""

    class Reader:
        def __init__(self, content, convert_dates):
            assert not convert_dates

        def __enter__(self):
            table = pd.DataFrame({"city": ["Москва".encode("cp1251"), np.nan], "wait": [60.0, 1]})
            return SimpleNamespace(
                read=lambda: table, inferred_encoding="cp1251", column_formats=["$", "TIME"]
            )

        def __exit__(self, *error):
            return False

    monkeypatch.setattr("pandas.io.sas.sas7bdat.SAS7BDATReader", Reader)
    assert read(bytes(12) + b"\xc2\xea\x81\x60").iloc[0].tolist() == ["Москва", pd.Timedelta("60s")]


def test_spss_dates_durations_and_labels(read, written):
    seconds = (IN_2020 + 137_775) * DAY  # from 14 October 1582
    day = pd.Timestamp("2020-01-02")
    cases = {
        "TIME8": (200_000, pd.Timedelta(seconds=200_000)),
        "DTIME14.2": (-90_000.25, pd.Timedelta(seconds=-90_000.25)),
        "MTIME5": (75, pd.Timedelta(seconds=75)),
        **dict.fromkeys(["ADATE10", "EDATE8", "MOYR8", "QYR8", "WKYR10"], (seconds, day)),
        "DATETIME23.2": (seconds + 1.1, day + pd.Timedelta("1100ms")),
        "WKDAY9": (3, 3),
    }
    columns = {f"c{at}": [stored, np.nan] for at, (stored, _) in enumerate(cases.values())}
    content = written(
        "write_sav",
        columns | {"sex": ["f", ""], "answer": [1, 9]},
        variable_format=dict(zip(columns, cases, strict=True)),
        variable_value_labels={"sex": {"f": "female"}, "answer": {1: "yes"}},
        missing_ranges={"answer": [9]},
    )
    table = read(content, encoding="utf_8")
    assert table.iloc[0].tolist() == [*(value for _, value in cases.values()), "female", "yes"]
    assert "".join(dtype.kind for dtype in table.dtypes) == "mmmMMMMMMfOO"
    assert table.iloc[1].isna().all()
