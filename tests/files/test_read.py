import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import overstory as ov

PLAIN = "town,price,count\nZürich,1234.5,1\nOslo,,2\nLyon,-0.25,3\n"
EXPECTED = {"town": ["Zürich", "Oslo", "Lyon"], "price": [1234.5, None, -0.25], "count": [1, 2, 3]}


def cells(table):
    return {name: [None if pd.isna(v) else v for v in column] for name, column in table.items()}


FORMS = {
    "plain": PLAIN,
    "accents apart": PLAIN.replace("ü", "u\u0308"),
    "fenced": f"```csv\n{PLAIN}```\n",
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", "|"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Prices in 2024\n\n" + PLAIN,
    "padded title": "Prices in 2024,,\n,,\n" + PLAIN,
    "blank rows": PLAIN.replace("\nOslo", "\n\nOslo") + ",,\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators below the header": PLAIN.replace("\n", ",\n").replace("count,", "count"),
    "padding": PLAIN.replace(",", " , "),
    "padded quotes": PLAIN.replace(",1234.5", ', "1,234.5"'),
    "full-width digits": PLAIN.replace(",2\n", ",\uff12\n"),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "currency": PLAIN.replace("1234.5", "$1234.50").replace("-0.25", "($0.25)"),
    "percent": PLAIN.replace("1234.5", "1234.5%").replace("-0.25", "\u22120.25 %"),
    **{gap: PLAIN.replace(",,", f",{gap},") for gap in ("NA", "N/A", "?", "-", "null", "#N/A")},
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_table_in_any_form(read, form):
    assert cells(read(FORMS[form])) == EXPECTED


def test_a_legacy_code_page_is_announced(read):
    with pytest.warns(ov.OverstoryWarning, match="cp1252"):
        assert cells(read(PLAIN.encode("cp1252"))) == EXPECTED
    assert read("a,b\nШлюз,1".encode("koi8-r"), encoding="koi8-r")["a"][0] == "Шлюз"


def test_a_stray_byte_spoils_only_its_own_cell(read):
    with pytest.warns(ov.OverstoryWarning, match="read as utf-8"):
        assert read("a\nçüé\nb".encode() + b"\xff")["a"].tolist() == ["çüé", "b\ufffd"]


def test_a_line_of_totals_is_left_out_unless_it_is_a_level(read):
    with pytest.warns(ov.OverstoryWarning, match="line of totals"):
        assert cells(read(PLAIN + "Total,1234.25,6\n")) == EXPECTED
    assert len(read("a,b\nTotal,1\nPart,2\nTotal,3\n")) == 3


def test_parquet_keeps_a_named_index(tmp_path):
    pd.DataFrame(EXPECTED).set_index("town").to_parquet(tmp_path / "table.parquet")
    assert cells(ov.read_table(tmp_path / "table.parquet")) == EXPECTED


def test_text_that_only_looks_special_is_kept(read):
    table = read("kind,code,big\nNone,007,12345678901234567890123\n#,010,1\n\\,120,2\nNA,5,3\n")
    assert cells(table) == {
        "kind": ["None", "#", "\\", None],
        "code": ["007", "010", "120", "5"],
        "big": ["12345678901234567890123", "1", "2", "3"],
    }


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a,a,a (2)\n1,2,3\n", ["a", "a (3)", "a (2)"]),
        (",a\n0,5\n1,6\n", ["Unnamed: 0", "a"]),
        ("a,b\nx,1,2\ny,3,4\n", ["Unnamed: 0", "a", "b"]),
    ],
)
def test_every_column_gets_its_own_name(read, text, names):
    assert list(read(text).columns) == names


def test_a_doubtful_mark_is_settled_by_other_columns_or_asked_for(read):
    assert read("a;b\n1.234;0,5\n2.000;1\n")["a"].tolist() == [1234, 2000]
    assert read("a;b\n1.234;0.5\n2.000;1\n")["a"].tolist() == [1.234, 2]
    with pytest.raises(ov.InputError, match=r"'1\.234' in column 'a'.*--decimal"):
        read("a;b\n1.234;5\n2.000;1\n")
    assert read("a;b\n1.234;5\n2.000;1\n", decimal=",")["a"].tolist() == [1234, 2000]


@pytest.mark.parametrize(
    "dates",
    [
        "2024-02-01\n2024-03-15",
        "01/02/2024\n15/03/2024",
        "2/1/24\n3/15/24",
        "1 Feb 2024\n15 Mar 2024",
    ],
)
def test_dates(read, dates):
    assert read(f"day\n{dates}")["day"].tolist() == list(
        pd.to_datetime(["2024-02-01", "2024-03-15"])
    )


def test_doubtful_dates_are_asked_about(read):
    text = "day\n01/02/2024\n03/04/2024"
    with pytest.raises(ov.InputError, match="--day-first"):
        read(text)
    assert read(text, day_first=True)["day"].dt.month.tolist() == [2, 4]
    assert read(text, day_first=False)["day"].dt.month.tolist() == [1, 3]


@pytest.mark.parametrize("units", [",kg,cm", ",-,-"])
def test_a_line_of_units_is_left_out(read, units):
    with pytest.warns(ov.OverstoryWarning, match="left out as units"):
        table = read(f"name,weight,height\n{units}\na,1,2\nb,3,4\nc,5,6\nd,7,8\n")
    assert cells(table)["weight"] == [1, 3, 5, 7]


def test_short_lines_and_stray_words_are_announced(read):
    with pytest.warns(ov.OverstoryWarning, match="line 5"):
        assert cells(read(PLAIN + "Rome,7\n"))["count"] == [1, 2, 3, None]
    with pytest.warns(ov.OverstoryWarning, match="'a' is mostly numbers.*'oops'"):
        read("a\n" + "\n".join(map(str, range(50))) + "\noops")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        (PLAIN + "Rome,1,2,3\n", "line 5 has 4 fields"),
        (PLAIN + '"Rome,1,2\nBonn,1,2\n', "not closed"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "cut short"),
        (b"PAR1 and no more", "cut short"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not text"),
        ('// exported\n{"a": 1, "b": 2}\n{"a": 3, "b": }\n', "line 3 is not valid JSON"),
    ],
)
def test_unreadable_files_name_the_cause(read, content, cause):
    with pytest.raises(ov.InputError, match=cause):
        read(content)


@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False), st.text('ab ,;"\n|é', max_size=6)
        ),
        min_size=2,
        max_size=8,
    ),
    st.sampled_from(",;\t|"),
)
def test_what_pandas_writes_reads_back(tmp_path_factory, rows, delimiter):
    table = pd.DataFrame([(x, f"<{text}>", 0.5) for x, text in rows], columns=["x", "text", "half"])
    path = tmp_path_factory.mktemp("round") / "table.csv"
    table.to_csv(path, sep=delimiter, index=False)
    back = ov.read_table(path)
    np.testing.assert_array_equal(back["x"], table["x"])
    assert back["text"].tolist() == table["text"].tolist()
