"""The formats that other libraries read for us, and damage to any kind of file."""

import gzip
import io
import json
import tarfile
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather
from scipy import sparse
from scipy.io import mmwrite

import overstory as ov
from overstory.errors import silenced
from overstory.files.options import Options
from overstory.files.read import read_saved
from tests.extras import require

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"len": RNG.integers(1, 99, 12) / 8, "n": RNG.integers(9, size=12), "kind": ["a", "é"] * 6}
)
TABLE.loc[3, "len"] = np.nan
COUNTS = sparse.coo_array(RNG.poisson(0.5, (4, 6)))


def written(write):
    def content(path):
        write(path)
        return path.read_bytes()

    return content


def tarred(files):
    with tarfile.open(fileobj=(whole := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return whole.getvalue()


def streamed(path):
    table = pa.table(TABLE)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table)


def market(matrix):
    mmwrite(content := io.BytesIO(), matrix)
    return content.getvalue()


CSV = TABLE.to_csv(index=False).encode()
ARFF = (
    "% note\n@relation r\n@attribute len numeric\n@attribute n integer\n@attribute kind "
    "{a,é}\n@data\n"
)
LAYOUTS = ["records", "columns", "index", "split", "table"]
FILES = {
    "feather": written(TABLE.to_feather),
    "arrow stream": written(streamed),
    "stata": written(
        lambda path: TABLE.astype({"kind": "category"}).to_stata(
            path, write_index=False, version=118
        )
    ),
    "old stata": written(lambda path: TABLE.to_stata(path, write_index=False)),
    "sas transport": written(
        lambda path: require("pyreadstat").write_xport(TABLE, str(path), file_format_version=5)
    ),
    "spss": written(
        lambda path: require("pyreadstat").write_sav(
            TABLE.assign(kind=[1, 2] * 6),
            str(path),
            variable_value_labels={"kind": {1: "a", 2: "é"}, "n": {8: "many"}},
        )
    ),
    "arff": lambda path: (ARFF + TABLE.to_csv(index=False, header=False, na_rep="?")).encode(),
    "zstandard": lambda path: pa.compress(CSV, "zstd", asbytes=True),
    "tar": lambda path: gzip.compress(tarred({"a/t.csv": CSV}), mtime=0),
    "wrapped": lambda path: json.dumps(
        {"n": 12, "data": json.loads(TABLE.to_json(orient="records"))}, indent=1
    ).encode(),
    "lists": lambda path: json.dumps(TABLE.to_dict("list")).encode(),
    "lines": lambda path: TABLE.to_json(orient="records", lines=True).encode(),
    **{
        layout: lambda path, layout=layout: TABLE.to_json(
            orient=layout, **{"index": False} if layout == "table" else {}
        ).encode()
        for layout in LAYOUTS
    },
    "csv": lambda path: CSV,
    "parquet": written(TABLE.to_parquet),
    "workbook": lambda path: written(lambda xlsx: TABLE.to_excel(xlsx, index=False))(
        path.with_suffix(".xlsx")
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_table(read, kind, tmp_path):
    table = read(FILES[kind](tmp_path / "file")).astype({"kind": object})
    pd.testing.assert_frame_equal(table, TABLE.astype({"kind": object}), check_dtype=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("kind", [*FILES, "market"])
def test_a_damaged_file_gives_a_table_or_an_input_error(read, kind, tmp_path):
    whole = market(COUNTS) if kind == "market" else FILES[kind](tmp_path / "file")
    rng = np.random.default_rng(0)
    n_refused = 0
    for turn in range(5 if kind == "spss" else 40):
        content = bytearray(whole)
        at = rng.integers(len(whole))
        content[at : at + (0, 1, 1, 9, 10**6)[turn % 5]] = rng.choice(
            list(b'",\n\t 19.-[{\\#\x00\xff'), turn % 3
        ).tolist()
        n_refused += 1
        with suppress(ov.InputError), silenced():
            assert isinstance(read(bytes(content)), pd.DataFrame)
            n_refused -= 1
    assert n_refused > 0


@pytest.mark.parametrize("packed", [False, True])
def test_a_10x_folder_has_a_row_for_each_barcode(tmp_path, packed):
    files = {
        "matrix.mtx": market(COUNTS),
        "barcodes.tsv": b"A\nB\nC\nD\nE\nF\n",
        "features.tsv": b"".join(b"E%d\tG%d\tGene Expression\n" % (at, at) for at in range(4)),
    }
    files = {f"{name}.gz": gzip.compress(content) for name, content in files.items()}
    for name, content in {"all.tar": tarred(files)}.items() if packed else files.items():
        (tmp_path / name).write_bytes(content)
    path = tmp_path / "all.tar" if packed else tmp_path
    assert list(ov.read_table(path)) == ["barcode", "G0", "G1", "G2", "G3"]
    np.testing.assert_array_equal(read_saved(path, Options()).matrix.toarray(), COUNTS.T.toarray())


def test_matrix_market_either_way_round(read):
    np.testing.assert_array_equal(read(market(COUNTS)), COUNTS.toarray())
    np.testing.assert_array_equal(read(market(COUNTS), transpose=True), COUNTS.T.toarray())


def test_a_geo_series_has_a_row_for_each_sample(read):
    table = read(
        '!Series_title\t"x"\n!Sample_characteristics_ch1\t"state: a"\t"state: b"\n'
        "!series_matrix_table_begin\n"
        '"ID_REF"\t"GSM0"\t"GSM1"\n"p0"\t1.5\t2.5\n"p1"\t3.5\tnull\n!series_matrix_table_end\n'
    )
    assert table.fillna(0).to_dict("list") == {
        "sample": ["GSM0", "GSM1"],
        "state": ["a", "b"],
        "p0": [1.5, 2.5],
        "p1": [3.5, 0],
    }


def word_document():
    with zipfile.ZipFile(whole := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", "")
    return whole.getvalue()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: b"FCS3.1    58", "flow cytometry"),
        (lambda: gzip.compress(b"X\n\0\0\0\3"), "R data"),
        (lambda: b"SQLite format 3\0", "SQLite"),
        (lambda: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (lambda: bytes(12) + b"\xc2\xea\x81\x60" + bytes(400), "SAS file is damaged"),
        (word_document, "Word document"),
    ],
)
def test_other_known_formats_are_named(read, make, name):
    with pytest.raises(ov.InputError, match=name):
        read(make())


def test_a_value_that_pandas_cannot_hold_is_named(tmp_path):
    far = pa.StructArray.from_arrays(
        [pa.array([1608822900000000000], pa.timestamp("us", "UTC"))], ["when"]
    )
    feather.write_feather(pa.table({"s": far}), tmp_path / "t")
    with pytest.raises(ov.InputError, match="column 's' holds a value"):
        ov.read_table(tmp_path / "t")
