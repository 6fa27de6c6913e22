"""Layouts that a saved model remembers, and what the written tables keep."""

import datetime
import decimal
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import overstory as ov

QUICK = "--trees 30 --json -q"


def points(path):
    return ov.read_table(path).filter(like="map_").to_numpy()


@pytest.fixture
def genes(rng):
    names = [f"S-{at}" for at in range(12)]
    genes = pd.DataFrame(
        rng.normal(size=(20, 12)) + np.arange(12) % 2, [f"G{at}" for at in range(20)], names
    ).round(2)
    genes.rename_axis("gene").to_csv("genes.csv")
    pd.DataFrame({"age": 30 + np.arange(12), "id": names, "state": ["a", "b"] * 6})[::-1].to_csv(
        "sheet.csv", index=False
    )
    return genes


def test_genes_by_samples_are_mapped_with_their_sheet(command, genes):
    done = command(
        f"map genes.csv --transpose --labels sheet.csv --target state --save m --out o.csv {QUICK}"
    )
    assert json.loads(done.stdout)["columns_used"] == list(genes.index)
    table = ov.read_table("genes.csv", transpose=True, labels="sheet.csv")
    assert table[["sample", "age", "state"]].iloc[1].tolist() == ["S-1", 31, "b"]
    np.testing.assert_array_equal(table[genes.index], genes.T)
    for file in ("genes.csv", "o.csv"):
        command(f"apply m {file} --out again.csv")
        np.testing.assert_allclose(points("again.csv")[:, -2:], ov.load("m").transform(table))


def test_names_that_do_not_match_are_listed(genes):
    Path("sheet.csv").write_text("id,state\n" + "".join(f"S.{at},a\n" for at in (*range(11), 77)))
    with pytest.warns(ov.OverstoryWarning) as said:
        table = ov.read_table("genes.csv", transpose=True, labels="sheet.csv")
    assert ["'S-11'" in str(said[0].message), "'S.77'" in str(said[1].message)] == [True, True]
    assert table["state"].isna().tolist() == [False] * 11 + [True]
    with pytest.raises(ov.InputError, match=r"'S\.0'.*'G0'.*--transpose"):
        ov.read_table("genes.csv", labels="sheet.csv")


def test_a_row_of_text_becomes_a_column():
    Path("t.csv").write_text("gene,A,B,C\nG1,1.5,2,3\nstate,a,b,a\nG2,4,5,6\nG3,1,1,2\n")
    table = ov.read_table("t.csv", transpose=True, header=True, skip_rows=0)
    assert table.iloc[0].to_dict() == {"sample": "A", "G1": 1.5, "state": "a", "G2": 4, "G3": 1}


def test_new_rows_are_read_as_the_old_were(command, rng):
    rows = [
        f"{rng.choice(['1.10', '2.5', 'A7'])};{at % 7},{at:02};{'ab'[at % 2]}" for at in range(60)
    ]
    Path("old.csv").write_text("\n".join(["a;b;c", "1;2;3", "code;x;y", *rows]))
    Path("new.csv").write_text("a;b;c\n1;2;3\ncode;x;y\n1.10;1,250;a\n2.5;3,000;b\n")
    command(f"map old.csv --skip-rows 2 --target y --save m --out o.csv {QUICK}")
    assert json.loads(command("apply m new.csv --out o.csv --json").stdout)["warnings"] == []
    expected = ov.load("m").transform(pd.DataFrame({"code": ["1.10", "2.5"], "x": [1.25, 3]}))
    np.testing.assert_array_equal(points("o.csv"), expected)


@pytest.mark.filterwarnings("ignore:.*different codes")
def test_a_written_csv_keeps_what_was_typed_and_is_read_back(command, rng):
    columns = {
        "-log10(p)": [f"{one:.2f}" for one in rng.random(40) + 0.111],
        "strand": ["-", "+", "'=", "=1"] * 10,
        "section": ["1.1", "1.10", "1.2", "1.20"] * 10,
        "phone": [f"+9990000000{at}" for at in range(10, 50)],
        "serial": ["", *(str(10**14 + 7 * at) for at in range(39))],
        "length": [f"{at % 9} mm" for at in range(40)],
    }
    pd.DataFrame(columns).to_csv("t.csv", index=False)
    assert (
        json.loads(command(f"map t.csv --target section --save m --out o.csv {QUICK}").stdout)[
            "classes"
        ]
        == 4
    )
    typed = pd.read_csv("o.csv", dtype=str, keep_default_na=False)
    assert [typed[name].tolist() for name in list(columns)[2:]] == list(columns.values())[2:]
    command("apply m t.csv --out first.csv")
    command("apply m o.csv --out second.csv")
    np.testing.assert_array_equal(points("second.csv")[:, -2:], points("first.csv"))


def test_written_parquet_keeps_its_types(command, rng):
    def some(value, kind):
        return pa.array([value, None] * 15, kind)

    table = pa.table(
        {
            "big": pa.array([None, *range(2**60, 2**60 + 29)]),
            "small": some(3, pa.int8()),
            "flag": some(True, pa.bool_()),
            "price": some(decimal.Decimal("1.10"), pa.decimal128(12, 2)),
            "until": some(datetime.date(9999, 12, 31), pa.date32()),
            "word": some("a", pa.large_string()),
            "pairs": some([("k", 1)], pa.map_(pa.string(), pa.int64())),
            "x": pa.array(rng.normal(size=30), pa.float32()),
            "y": rng.normal(size=30),
        }
    )
    parquet.write_table(table, "t.parquet")
    command(f"map t.parquet --target y --out o.parquet --out o.csv --out o.html {QUICK}")
    assert parquet.read_table("o.parquet", columns=table.column_names).equals(
        parquet.read_table("t.parquet")
    )
    assert len(pd.read_parquet("o.parquet")) == 30
