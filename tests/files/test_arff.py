"""ARFF, against Weka's description of it and Java's of date patterns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import overstory as ov
from overstory.files.formats import arff, arff_syntax
from overstory.files.options import Options
from overstory.files.source import Source
from overstory.files.write import write_table

HEADER = "@relation r\n@attribute a numeric\n@attribute c {x,'y z'}\n@data\n"


def of(declaration, *rows):
    return f"@relation r\n@attribute v {declaration}\n@data\n" + "\n".join(rows) + "\n"


def listed(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "1,x\n2.5,'y z'\n?,?\n",
        HEADER + '1 , "x"\n\n% a, note\n2.5,\t"y z"\n ?,?',
        HEADER + "1 x\n2.5\t'y z'\n? ?\n",
        HEADER + "1,x% it's a note\n2.5,'y z' % 3,4\n?,?\n",
        HEADER + "1,x,\n2.5,'y z',\n?,?,\n",
        HEADER + "'1',x\n2.5f,y z\n,'?'\n",
        HEADER + "1e0,x,{1}\n+2.5,'y\\040z'\nNaN,?\n",
        HEADER + "{0 1}\n{0 2.5, 1 'y z'}\n{0 ?,1 ?}\n",
        HEADER + "{0 1}\n2.5,'y z'\n?,?\n",
        (HEADER + "1,x\n2.5,'y z'\n?,?\n").replace("\n", "\r\n"),
        (HEADER + "% note\n1,x\n2.5,'y z'\n?,?\n").replace("\n", "\r"),
        (HEADER + "1,x\n2.5,'y z'\n?,?\n").encode("utf-16"),
        "\ufeff% it's\n\n@RELATION 'r s'\n@ATTRIBUTE\t'a'\tREAL % cm\n  @Attribute \"c\"{ x , "
        '"y z" } % {q}\n@DATA % rows\n1,x\n2.5,"y z"\n?,?\n',
        "@relation r\n@attribute a real [0, 3]\n@attribute c {x, y z}\n@inputs a\n@data\n"
        "1, x\n2.5, y z\n?, ?\n",
    ],
)
def test_each_spelling_gives_one_table(read, content):
    table = read(content)
    assert listed(table) == {"a": [1, 2.5, None], "c": ["x", "y z", None]}
    assert list(table["c"].cat.categories) == ["x", "y z"]


@pytest.mark.parametrize(
    ("declaration", "rows", "values"),
    [
        ("{'?',b}", ["'?'", "?", "b"], ["?", None, "b"]),
        ("string", ["'?'", "?", "007"], ["?", None, "007"]),
        ("string", [r"'it\'s'", r'"a\tb\n"', r"'5\%'"], ["it's", "a\tb\n", "5%"]),
        ("string", [r"'c:\\d'", r"c:\new", r"'\u00e9'"], ["c:\\d", "c:\\new", "é"]),
        ("string", ["'a,b'", "'{1}'", "'% c'", "'&#233;'"], ["a,b", "{1}", "% c", "&#233;"]),
        ("{'a,b','}',\"'\"}", ["'}'", "'a,b'", '"\'"'], ["}", "a,b", "'"]),
        ("{O'Neil,10%}", ["10%", "O'Neil"], ["10%", "O'Neil"]),
        ("{a b c}", ["c", "a"], ["c", "a"]),
        ("{1,01,да}", ["01", "1", "да"], ["01", "1", "да"]),
        ("{b,a}", ["{}", "{0 a}"], ["b", "a"]),
    ],
)
def test_values(read, declaration, rows, values):
    assert listed(read(of(declaration, *rows)))["v"] == values


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text("ab ,'\"\\%{}?\n\té", min_size=1), min_size=1, max_size=4), st.booleans())
def test_any_text_survives_wekas_quoting(texts, is_sparse):
    escapes = {"\n": r"\n", "\t": r"\t"} | {mark: "\\" + mark for mark in "\\'\"%"}
    fields = [f"'{text.translate(str.maketrans(escapes))}'" for text in texts]
    header = f"@relation r\n@attribute {fields[0]} string\n@attribute n {{{','.join(fields)}}}\n"
    rows = [f"{{0 {one},1 {one}}}" if is_sparse else f"{one},{one}" for one in fields]
    content = header + "@data\n" + "\n".join(rows)
    table = arff.read(Source(content.encode(), Options())).table
    assert table.iloc[:, 0].tolist() == table["n"].tolist() == texts


@pytest.mark.parametrize(
    ("pattern", "value", "expected"),
    [
        ("", "2001-04-03T12:12:12", "2001-04-03 12:12:12"),
        ('"yyyy-MM-dd HH:mm:ss"', '"2001-04-03 00:59:55"', "2001-04-03 00:59:55"),
        ("dd/MM/yyyy", "01/02/2024", "2024-02-01"),
        ("M/d/yy", "1/2/24", "2024-01-02"),
        ("yyyyMMddHHmm", "202401020304", "2024-01-02 03:04"),
        ("'d MMMM yyyy, h:mm a'", "'2 March 1650, 12:05 AM'", "1650-03-02 00:05"),
        ("\"yyyy-DDD hh 'o''clock' a\"", '"2024-060 01 o\'clock pm"', "2024-02-29 13:00"),
        (
            "\"yyyy-MM-dd'T'HH:mm:ss.SSSXXX\"",
            "2024-01-02T03:04:05.060+01:30",
            "2024-01-02 01:34:05.06",
        ),
        ('"yyyy-MM-dd s.S"', '"2024-01-02 5.7"', "2024-01-02 00:00:05.007"),
        ('"EEE MMM dd HH:mm:ss zzz yyyy"', '"Tue Jan 02 03:04:05 EST 2024"', "2024-01-02 08:04:05"),
        ("yyyy", "1999", "1999-01-01"),
    ],
)
def test_dates(read, pattern, value, expected):
    column = read(of(f"DATE {pattern}", value, "?"))["v"]
    assert column.dtype.kind == "M"
    assert column.tolist() == [pd.Timestamp(expected), pd.NaT]


def test_a_time_with_no_date_is_a_duration(read):
    assert read(of("date HH:mm", "03:34"))["v"].tolist() == [pd.Timedelta("3h34min")]


@pytest.mark.parametrize(("pattern", "cause"), [("", "does not fit"), ("yyyy-mm-dd", "minutes")])
def test_dates_that_their_pattern_does_not_describe(read, pattern, cause):
    with pytest.warns(ov.OverstoryWarning, match=cause):
        assert read(of(f"date {pattern}", "2024-03-02"))["v"][0] == pd.Timestamp("2024-03-02")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + "1,x\n3,x,4\n", "line 6 has 3 values, and there are 2"),
        (HEADER + "% note\n1\n", "line 6 has 1 values"),
        (HEADER + "1,'x\n", "quote on line 5"),
        (HEADER + "one,x\n", "'a' is numeric, but holds 'one'"),
        (HEADER + "{2 1}\n", "line 5 is not a sparse row"),
        (HEADER + "{0 1, 0 2}\n", "line 5 is not a sparse row"),
        (HEADER + "1,x,{heavy}\n", "weight 'heavy'"),
        (HEADER, "no rows"),
        (HEADER.removesuffix("@data\n"), "@data"),
        (of("length numeric", "1"), "line 2 .* quotes around a name"),
    ],
)
def test_faults_are_named(read, content, cause):
    with pytest.raises(ov.InputError, match=cause):
        read(content)


def test_an_undeclared_value_is_kept(read):
    with pytest.warns(ov.OverstoryWarning, match="'c' holds 'X'"):
        assert read(HEADER + "1,x\n2,X\n")["c"].tolist() == ["x", "X"]


def test_weights_become_a_column_that_is_no_feature():
    content = HEADER + "1,x, {5}\n{0 2},{0.5}\n3,y z,{2}\n4,x\n"
    with pytest.warns(ov.OverstoryWarning, match="--weight 'instance_weight'"):
        saved = arff.read(Source(content.encode(), Options()))
    assert saved.annotations == ("instance_weight",)
    assert saved.table["instance_weight"].tolist() == [5, 0.5, 2, 1]
    assert saved.table["c"].tolist() == ["x", "x", "y z", "x"]


def test_a_relational_attribute_is_kept_as_text(read):
    bag = "@attribute bag relational\n@attribute p real\n@attribute q real\n@end bag\n@attribute c"
    with pytest.warns(ov.OverstoryWarning, match="Relational.*'bag'"):
        table = read(HEADER.replace("@attribute c", bag) + '1,"1,2\\n3,4",x\n')
    assert listed(table) == {"a": [1], "bag": ["1,2\n3,4"], "c": ["x"]}


def test_many_sparse_rows_stay_sparse(read, monkeypatch, tmp_path):
    monkeypatch.setattr(arff, "_MOST_DENSE_FIELDS", 10)
    header = "".join(f"@attribute w{at} numeric\n" for at in range(9))
    table = read(f"@relation r\n{header}@data\n" + "".join(f"{{{at} 1}}\n" for at in range(9)))
    assert all(isinstance(dtype, pd.SparseDtype) for dtype in table.dtypes)
    np.testing.assert_array_equal(table, np.eye(9))
    write_table(table, tmp_path / "out.csv")
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "out.csv"), np.eye(9))


def test_plain_rows_do_not_need_the_slow_parser(read, monkeypatch):
    monkeypatch.delattr(arff_syntax, "_split_lines")
    assert len(read(HEADER + "1, x\n% note\n?,'y z'\n%\n")) == 2
