"""Text and workbooks as surveys, offices, R, NumPy and people write them."""

import io
import zipfile
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest

import overstory as ov
from overstory.tables.columns.roles import roles_of

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "len": RNG.integers(100, 999, 24) / 100 + 0.001,
        "count": RNG.integers(90, size=24),
        "kind": list("abc") * 8,
    }
).round(4)
HEAD, *ROWS = TABLE.to_csv(index=False).splitlines()
BODY = "\n".join(ROWS)


def warning(words):
    return pytest.warns(ov.OverstoryWarning, match=words) if words else nullcontext()


def workbook(lines, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    change(book.active)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_workbook(text):
    def value(field):
        return float(field) if field.replace(".", "").isdigit() else field or None

    return workbook([list(map(value, line.split(","))) for line in text.splitlines()])


AROUND = {
    "notes above": (
        f"Trial notes\nSite,North,\nChecked twice\n{HEAD}\n{BODY}",
        "left out as notes",
    ),
    "notes below": (f"{HEAD}\n{BODY}\n,,\nMean,5,\nSource: made up,,", "under the table.*: 2"),
    "a source with no blank line": (f"{HEAD}\n{BODY}\nSource: made up", "under the table.*: 1"),
    "sums with no label": (
        f"{HEAD}\n{BODY}\n{TABLE['len'].sum():.3f},{TABLE['count'].sum()},",
        "sums",
    ),
    "empty rows": (f"{HEAD}\n{ROWS[0]}\n,,\n,,\n" + "\n".join(ROWS[1:]), "all empty.*: 2"),
    "two files joined": ("\n".join([HEAD, *ROWS[:9], HEAD, *ROWS[9:]]), "repeat the header.*: 1"),
    "questions and codes": (
        f"{HEAD}\nHow long?,How many?,Which?\n" + ",".join(['{"ImportId":"Q"}'] * 3) + f"\n{BODY}",
        "2 lines under",
    ),
}


@pytest.mark.parametrize("form", [str, as_workbook])
@pytest.mark.parametrize("case", AROUND)
def test_lines_around_the_rows_are_left_out_with_a_word(read, case, form):
    with warning(AROUND[case][1]):
        pd.testing.assert_frame_equal(read(form(AROUND[case][0])), TABLE)


SPACED = TABLE.to_string(index=False)
DIALECTS = {
    "comments": "".join(f"# note {at}, of many, here\n" for at in range(1500)) + f"{HEAD}\n{BODY}",
    "a long preamble": "Some words\n" * 200 + f"{HEAD}\n{BODY}",
    "prose with commas": f"One, two, three, and four\n{HEAD}\n{BODY}",
    "numpy's header": f"# made today\n# {HEAD}\n{BODY}",
    "numpy's spaces": f"# {HEAD}\n{BODY}".replace(",", " "),
    "aligned": SPACED,
    "aligned with decimal commas": TABLE.to_string(index=False, float_format="%.4f", decimal=","),
    "single quotes": TABLE.to_csv(index=False, quoting=2, quotechar="'"),
    "Fortran": f"{HEAD}\n" + "\n".join(row.replace(",", "D+00,", 1) for row in ROWS),
    "units": f"{HEAD}\n" + "\n".join(row.replace(",", " mm,", 1) for row in ROWS),
    "flags": f"{HEAD}\n"
    + "\n".join(row.replace(",", " p," if at % 5 else ",", at % 2) for at, row in enumerate(ROWS)),
}


@pytest.mark.parametrize("case", DIALECTS)
def test_other_dialects_give_the_same_table(read, case):
    pd.testing.assert_frame_equal(read(DIALECTS[case]), TABLE)


def test_r_writes_row_names_and_its_own_escapes(read):
    table = read('"len" "note"\n"1" 4.5 "a \\"b\\" c"\n"2" NA "d"\n"3" 1.25 "e f"\n')
    assert table.fillna(0).to_dict("list") == {
        "Unnamed: 0": [1, 2, 3],
        "len": [4.5, 0, 1.25],
        "note": ['a "b" c', "d", "e f"],
    }


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("".join(f'  {at}.5   4    22{at}.2\t"car {at}"\n' for at in range(9)), (9, 4)),
        ("red,high,yes\nred,low,no\nblue,high,no\n" * 4, (12, 3)),
        (",,a\nNA,3,b\n" + BODY, (26, 3)),
    ],
)
def test_with_no_header_no_row_is_lost(read, text, shape):
    with warning("looks like data"):
        assert read(text).shape == shape


def test_rows_of_na_and_lone_quotes_are_rows(read):
    assert len(read("x,y\n1.5555,2.5555\nNA,NA\n3.5555,1.5555\n")) == 3
    with warning("ditto marks"):
        assert read('site\tx\ns\t1\n"\t2\nn\t3\n"\t4\n')["site"].tolist() == ["s", '"', "n", '"']


@pytest.mark.parametrize("form", [str, as_workbook])
def test_a_header_of_two_lines_is_joined(read, form):
    with warning("two lines"):
        survey = read(
            form("ID,Happy?,Fruit?,,Age\n,Response,Fig,Pear,Response\n" + "7,No,Fig,,old\n" * 3)
        )
        grouped = read(form(",2020,,2021,\ntown,m,f,m,f\nAyr,1,2,3,4\nBath,5,6,7,9\nCork,1,1,1,1"))
    assert (list(survey), len(survey)) == (
        ["ID", "Happy?", "Fruit?: Fig", "Fruit?: Pear", "Age"],
        3,
    )
    assert list(grouped) == ["town", "2020: m", "2020: f", "2021: m", "2021: f"]


@pytest.mark.parametrize("form", [str, as_workbook])
def test_skip_rows_settles_where_the_table_starts(read, form):
    pd.testing.assert_frame_equal(read(form(f"a,b,c\n1,2,3\n{HEAD}\n{BODY}"), skip_rows=2), TABLE)
    with pytest.raises(ov.InputError, match="--skip-rows"):
        read(form(BODY), skip_rows=99)


@pytest.mark.parametrize(
    ("fields", "values", "words"),
    [
        (["4.9", ":", "2.1 p", ": c", "..", "3.0"], [4.9, 0, 2.1, 0, 0, 3], None),
        (["0.7", "<0.5", "10.5", "12.0"], None, "mostly numbers.*'<0.5'"),
        (["8 mm", "1 cm", "12 mm"], None, "several units"),
        (["1.1", "1.10", "1.2", "1.20"] * 3, None, "different codes"),
        (["+99900000000", "+99900000001"], None, None),
        (["-12345678901234567", "", "5"], ["-12345678901234567", 0, "5"], None),
        (["Oslo", "Bern", "oslo."] * 2, None, "both 'Oslo' and 'oslo.'"),
        (["2,3", "1", "1,2"], None, "list choices"),
        (["1.5", "2,5", "3.25"], None, "different decimal marks"),
        (["$9", "€6", "$1"], [9, 6, 1], "mixes"),
        (["12%", "0.12", "0"], [12, 0.12, 0], "mixes"),
        (["2020-01-01", "unknown", "2020-01-03"], None, "mostly dates.*'unknown'"),
    ],
)
def test_what_a_column_holds(read, fields, values, words):
    with warning(words):
        column = read("x,row\n" + "".join(f'"{field}",r{at}\n' for at, field in enumerate(fields)))[
            "x"
        ]
    assert [0 if pd.isna(value) else value for value in column] == (values or fields)


@pytest.mark.parametrize(
    "form",
    [lambda lines: "\n".join(",".join(f'"{field}"' for field in line) for line in lines), workbook],
)
def test_one_column_settles_anothers_mark_and_order(read, form):
    table = read(
        form(
            [
                ["a", "b", "c", "d"],
                ["3,6", "4,130", "01/02/2024", "13/02/2024"],
                ["4,2", "1,514", "03/04/2024", "01/02/2024"],
            ]
        )
    )
    assert (table["b"].tolist(), table["c"].dt.month.tolist()) == ([4.13, 1.514], [2, 4])


@pytest.mark.parametrize(
    ("fields", "last"),
    [
        (["2000-01", "2000-02"], "2000-02-01"),
        (["2000Q1", "2000Q4"], "2000-10-01"),
        (["13.03.10", "?", "14.03.11"], "2011-03-14"),
        (["8:00", "9:28"], "1900-01-01 09:28"),
        (["13/03/2020", "14/03/2020 10:00:01.5"], "2020-03-14 10:00:01.5"),
        (["2020-01-01", "9999-12-31"], "9999-12-31"),
    ],
)
def test_forms_of_date(read, fields, last):
    assert read("x,n\n" + "".join(f"{field},1\n" for field in fields))["x"].iloc[
        -1
    ] == pd.Timestamp(last)


def test_a_doubtful_century_is_named(read):
    with warning("two digits.*2068"):
        read("born,n\n2/16/68,1\n9/25/99,2\n")


def test_identifiers_are_known_by_name():
    steps = np.arange(30)
    ids = {
        "id": np.r_[1, 29:1:-1, 30],
        "patientid": 3 * steps,
        "subject_no": 501 + steps,
        "SEQN": 73557 + steps,
        "record_id": np.where(steps == 4, np.nan, steps),
    }
    table = pd.DataFrame(ids | {"lipid": 7 * steps, "year": 1990 + steps, "store_id": steps % 3})
    assert [name for name, role in roles_of(table).items() if isinstance(role, str)] == list(ids)


LINES = [list(TABLE), *TABLE.to_numpy().tolist()]


def test_merged_fields_are_each_rows(read):
    table = read(workbook(LINES, lambda sheet: sheet.merge_cells("C2:C13")))
    assert table["kind"].tolist() == ["a"] * 12 + list("abc") * 4


@pytest.mark.parametrize("stray", ["CV900000", "T1048576", "XFD900"])
def test_a_stray_field_costs_no_memory(read, stray):
    with warning(stray):
        table = read(workbook(LINES, lambda sheet: sheet.__setitem__(stray, "note")))
    pd.testing.assert_frame_equal(table, TABLE)


def test_many_strays_are_refused(read):
    def scatter(sheet):
        for at in range(30):
            sheet[f"ZZ{900_000 + at}"] = 1

    with pytest.raises(ov.InputError, match="Delete any stray"):
        read(workbook(LINES, scatter))


def test_a_workbook_with_other_inner_paths_or_a_chart(read):
    charted = workbook(
        LINES, lambda sheet: sheet.parent.create_chartsheet().add_chart(openpyxl.chart.BarChart())
    )
    with (
        zipfile.ZipFile(io.BytesIO(workbook(LINES))) as old,
        zipfile.ZipFile(moved := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name.removeprefix("xl/"),
                old.read(name).replace(b"/xl/", b"/").replace(b'"xl/', b'"'),
            )
    for content in (charted, moved.getvalue()):
        pd.testing.assert_frame_equal(read(content), TABLE)


def test_a_wide_table_has_the_types_of_a_narrow_one(read):
    wide = pd.concat([TABLE.add_suffix(at) for at in range(90)], axis=1)
    wide["count7"], wide["count8"] = np.r_[1:24, 0.5], np.r_[1:24, np.nan]
    pd.testing.assert_frame_equal(read(wide.to_csv(index=False, float_format="%g")), wide)
