import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import overstory as ov
from overstory.errors import silenced
from overstory.tables import limits


def zipped(content):
    with zipfile.ZipFile(whole := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return whole.getvalue()


PACKINGS = [bytes, gzip.compress, bz2.compress, lzma.compress, zipped]


def in_parts(table, path):
    path.mkdir()
    table[:100].to_parquet(path / "part-2.parquet", index=False)
    table[100:].to_parquet(path / "part-10.parquet", index=False)


WRITERS = {
    "workbook": lambda table, path: table.to_excel(path, index=False, engine="openpyxl"),
    "titled workbook": lambda table, path: table.to_excel(
        path, index=False, startrow=3, startcol=1, engine="openpyxl"
    ),
    "json lines": lambda table, path: table.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
    "json": lambda table, path: table.to_json(path, orient="records", date_format="iso"),
    "parquet parts": in_parts,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_each_kind_gives_the_same_table_whatever_its_name(people, tmp_path, kind):
    WRITERS[kind](people, tmp_path / "table.xlsx")
    read = ov.read_table(tmp_path / "table.xlsx")
    pd.testing.assert_frame_equal(read, people, check_dtype=False)


def test_the_largest_sheet_is_read_and_the_choice_is_announced(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for line in (["a", "b"], [1, "x"], ["#N/A", "y"], [3.5, "z"]):
        sheet.append(line)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.warns(ov.OverstoryWarning, match="Data"):
        np.testing.assert_array_equal(ov.read_table(path)["a"], [1, np.nan, 3.5])
    with pytest.raises(ov.InputError, match="Data"):
        ov.read_table(path, sheet="Results")


def test_numpy_files(rng, tmp_path):
    X, y = rng.normal(size=(5, 2)), np.arange(5)
    np.save(tmp_path / "a.npy", X)
    np.savez(tmp_path / "b.npz", X=X, y=y)
    np.save(tmp_path / "c.npy", np.array([{}], object))
    np.testing.assert_array_equal(ov.read_table(tmp_path / "a.npy"), X)
    assert ov.read_table(tmp_path / "b.npz").to_dict("list") == {
        "X0": list(X[:, 0]),
        "X1": list(X[:, 1]),
        "y": list(y),
    }
    with pytest.raises(ov.InputError, match="could run code"):
        ov.read_table(tmp_path / "c.npy")


def test_a_file_with_no_header_loses_no_row(rng, tmp_path):
    X = rng.normal(size=(20, 3))
    np.savetxt(tmp_path / "plain.txt", X)
    with pytest.warns(ov.OverstoryWarning, match="looks like data"):
        np.testing.assert_array_equal(ov.read_table(tmp_path / "plain.txt"), X)


WORDS = st.text("ab é漢,;|\t\"'\n#", max_size=6).map(lambda inside: f"w{inside}w")


@given(
    rows=st.lists(
        st.tuples(WORDS, st.integers(-(10**9), 10**9), st.none() | st.floats(-1e9, 1e9)),
        min_size=2,
        max_size=12,
    ),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    gap=st.sampled_from(["", "NA", "?", "null", "#N/A"]),
    pack=st.sampled_from(PACKINGS),
)
def test_a_random_table_in_a_random_dialect_reads_back(
    tmp_path_factory, rows, dialect, ending, quoting, encoding, gap, pack
):
    table = pd.DataFrame([("first", 1, 0.25), *rows], columns=["word", "count", "amount"])
    text = table.to_csv(
        index=False,
        sep=dialect[0],
        decimal=dialect[1],
        lineterminator="\r\n",
        quoting=quoting,
        na_rep=gap,
    )
    path = tmp_path_factory.mktemp("dialect") / "table"
    path.write_bytes(pack(text.replace("\r\n", ending).encode(encoding)))
    pd.testing.assert_frame_equal(ov.read_table(path), table, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("pack", PACKINGS[1:])
def test_a_cut_archive_is_refused(people, tmp_path, pack):
    (tmp_path / "cut").write_bytes(pack(people.to_csv().encode())[:-40])
    with pytest.raises(ov.InputError, match="cut short"):
        ov.read_table(tmp_path / "cut")


@pytest.mark.parametrize("pack", PACKINGS)
def test_the_limit_on_unpacked_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "machine_memory", lambda: 300_000)
    (tmp_path / "large").write_bytes(pack(b"a,b\n" + b"1,2\n" * 50_000))
    with pytest.raises(ov.InputError, match="a third of this machine's memory"):
        ov.read_table(tmp_path / "large")


@pytest.mark.parametrize("kind", ["csv", "parquet", "json lines", "workbook"])
@pytest.mark.parametrize(("limit", "cause"), [("ROWS", "rows"), ("COLUMNS", "columns")])
def test_the_limits_on_shape(people, tmp_path, monkeypatch, kind, limit, cause):
    monkeypatch.setattr(limits, limit, 5)
    write = WRITERS.get(kind) or getattr(pd.DataFrame, f"to_{kind}")
    write(people, tmp_path / "table.xlsx")
    with pytest.raises(ov.InputError, match=f"{cause}, and the limit is 5"):
        ov.read_table(tmp_path / "table.xlsx")


def test_the_limit_on_a_cell(tmp_path):
    (tmp_path / "long").write_text(
        "a,b\n" + "1,x\n" * 500 + f"2,{'y' * (limits.FIELD_BYTES + 1)}\n"
    )
    with pytest.raises(ov.InputError, match="longer than the limit"):
        ov.read_table(tmp_path / "long")


@pytest.mark.parametrize("limit", ["LEVELS", "CLASSES"])
def test_the_limits_on_categories(people, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ov.InputError, match=r"'town'.*limit is 3"):
        ov.RFPHATE().fit(people[["town", "age"]], people["town"])


@given(
    seed=st.integers(0, 10**6),
    n_rows=st.integers(6, 40),
    dialect=st.sampled_from([",.", ",,", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    day=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y"]),
    above=st.sampled_from(["", "A title\n\n", "# one, two; three\n# four\n"]),
    below=st.sampled_from(["", "\n\n", "\nSource: an office\n"]),
    missing=st.sampled_from(["NA", ":", "..", "?"]),
)
def test_a_random_export_reads_back(
    tmp_path_factory, seed, n_rows, dialect, day, above, below, missing
):
    rng = np.random.default_rng(seed)
    columns = {
        "amount": np.where(rng.random(n_rows) < 0.2, np.nan, rng.normal(0, 900, n_rows).round(2)),
        "count": rng.integers(-5, 5000, n_rows),
        "kind": rng.choice(["red", "dark blue", "é"], n_rows),
        "day": pd.Timestamp("2020-01-13")
        + pd.to_timedelta(np.r_[0, rng.integers(900, size=n_rows - 1)], "D"),
    }
    table = pd.DataFrame(columns)[rng.permutation(list(columns))[: rng.integers(2, 5)]]
    text = table.to_csv(
        index=False, sep=dialect[0], decimal=dialect[1], date_format=day, na_rep=missing
    )
    path = tmp_path_factory.mktemp("export") / "table"
    path.write_text(above + text + below, "utf-8")
    with silenced():
        pd.testing.assert_frame_equal(ov.read_table(path), table, check_dtype=False)
