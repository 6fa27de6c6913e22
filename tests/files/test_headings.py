"""Notes above a header, and second lines under one."""

import numpy as np
import pytest

import overstory as ov
from tests.files.test_exports import as_workbook

FORMS = pytest.mark.parametrize("form", [str, as_workbook])
GRADES = "".join(
    f"{'ew'[at % 2]}ing,{at + 10},{'PQ'[at % 2]},{'PQR'[at % 3]}\n" for at in range(24)
)
WORDS = "".join(f"{'mf'[at % 2]},{'abc'[at % 3]},{'yn'[at // 12]}\n" for at in range(24))


@FORMS
@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("ward,bed,day-1,day-2\nward,bed,1,2", GRADES),
        ("ward,bed,first,second\nWard,,1,2", GRADES),
        ("ward,bed,first,second\nname,number,grade,grade", GRADES),
        ("q1,q2,q3\nYour sex?,Your group?,Do you agree?", WORDS),
    ],
)
def test_a_second_header_line_is_no_row(read, form, head, body):
    with pytest.warns(ov.OverstoryWarning, match="under the header was left out"):
        table = read(form(f"{head}\n{body}"))
    assert (list(table), len(table)) == (head.split("\n")[0].split(","), 24)


def test_a_line_break_in_a_second_header_line_is_no_gap_under_a_title(read):
    with pytest.warns(ov.OverstoryWarning, match="under the header was left out"):
        table = read(f'ward,bed,a,b\nname,"number\nof bed",grade,grade\n{GRADES}')
    assert list(table) == ["ward", "bed", "a", "b"]


def test_a_second_header_line_can_be_read_as_a_row(read):
    assert len(read(f"ward,bed,a,b\nward,1,2,3\n{GRADES}", header=True, skip_rows=0)) == 25


@FORMS
def test_names_that_span_both_lines_are_not_doubled(read, form):
    body = "".join(f"w{at % 2},{at},{at % 5},{at % 7}\n" for at in range(20))
    with pytest.warns(ov.OverstoryWarning, match="two lines"):
        table = read(form(f"ward,bed,day,\nward,bed,1,2\n{body}"))
    assert (list(table), len(table)) == (["ward", "bed", "day: 1", "day: 2"], 20)


@FORMS
@pytest.mark.parametrize(
    "note", ["Revised:,,4 May 2020,", "Clinic,,North,", "Printed on,2020-05-04,,"]
)
def test_a_note_is_not_joined_to_names_that_repeat(read, form, note):
    table = read(form(f"{note}\nward,bed,mark,mark\n{GRADES}"))
    assert (list(table), len(table)) == (["ward", "bed", "mark", "mark (2)"], 24)


@FORMS
def test_a_note_that_fills_a_narrow_table_is_not_its_header(read, form):
    assert list(read(form(f"Last updated:,May 2020,\nsex,arm,agrees\n{WORDS}"))) == [
        "sex",
        "arm",
        "agrees",
    ]
    assert list(read(form("Exported:,2020-05-04\nx,y\n1,2\n3,5\n4,4"))) == ["x", "y"]


@pytest.mark.parametrize(
    "text",
    [
        "name,type\nname,text\nage,number\ntown,text\nsize,number\n",
        "Name:,Town:\nAda,Leeds\nBo,York\nCy,Hull\n",
        "Updated,size,kind\n2020-01-01,3,a\n2020-01-02,4,b\n2020-01-03,4,b\n",
    ],
)
def test_a_header_and_rows_that_only_resemble_those_are_kept(read, text):
    assert len(read(text)) == text.count("\n") - 1


@pytest.mark.parametrize("seed", range(20))
def test_a_first_row_of_rare_categories_is_a_row(read, seed):
    codes = np.random.default_rng(seed).zipf(1.5, (60, 4))
    codes[:, 1] = codes[:, 0]
    lines = "".join(",".join(f"k{code}" for code in row) + "\n" for row in codes)
    assert len(read(f"a,b,c,d\n{lines}")) == 60
