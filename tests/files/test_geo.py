"""GEO's series matrices."""

import pytest

import overstory as ov

TABLE = "ID_REF\tGSM1\tGSM2\np1\t1.5\t0.5\np2\t2.5\t1\n"
END = "!series_matrix_table_end\n"


def series(*lines, table=TABLE, end=END):
    preamble = "".join(f"!Sample_{line}\n" for line in lines)
    return f'!Series_title\t"x"\n\n{preamble}!series_matrix_table_begin\n{table}{end}'


def described(table):
    return table.drop(columns=["sample", "p1", "p2"]).fillna("").to_dict("list")


def test_each_channel_has_its_own_columns(read):
    content = series(
        "source_name_ch1\tliver\tlung",
        'characteristics_ch1\t"tissue: tumour"\t"tissue: normal"',
        "source_name_ch2\tpool\tpool",
        'characteristics_ch2\t"tissue: reference"\t"tissue: reference"',
    )
    assert described(read(content)) == {
        "source_name_ch1": ["liver", "lung"],
        "tissue": ["tumour", "normal"],
        "source_name_ch2": ["pool", "pool"],
        "tissue_ch2": ["reference", "reference"],
    }


def test_no_characteristic_is_lost(read):
    content = series(
        "characteristics_ch1\tdrug: a\tage: 40",
        "characteristics_ch1\tdrug: b\tdrug: a",
        'characteristics_ch1\twild type\t""',
    )
    assert described(read(content)) == {
        "drug": ["a; b", "a"],
        "age": ["", 40],
        "characteristics_ch1": ["wild type", ""],
    }


@pytest.mark.parametrize(
    "resave",
    [
        lambda line: line + "\t" * (3 - line.count("\t")) + "\r\n",
        lambda line: "\t".join(f'"{field}"' for field in line.split("\t")) + "\n",
    ],
)
def test_a_series_that_was_saved_again(read, resave):
    content = series("characteristics_ch1\tstate: a\tstate: b")
    assert read("".join(map(resave, content.splitlines()))).equals(read(content))


def test_decimal_commas(read):
    assert read(series(table=TABLE.replace(".", ",")), decimal=",")["p1"].tolist() == [1.5, 0.5]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (series(end=""), {}, "may be cut short"),
        (series("title\tone"), {}, "Line 3, !Sample_title, was left out"),
        (series(), {"transpose": True}, "--transpose had no effect"),
        (series(), {"header": False}, "--header had no effect"),
    ],
)
def test_warnings(read, content, options, cause):
    with pytest.warns(ov.OverstoryWarning, match=cause):
        assert read(content, **options)["p2"].tolist() == [2.5, 1]


def test_a_series_with_no_measurements_says_where_they_are(read):
    with pytest.raises(ov.InputError, match="supplementary files"):
        read(series(table="ID_REF\tGSM1\tGSM2\n"))
