"""Matrix Market files, alone and in 10x Genomics' folders."""

import gzip
import io
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import overstory as ov
from overstory.files.options import Options
from overstory.files.read import read_saved
from tests.files.test_formats import tarred


def of(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}"


@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_what_scipy_writes(read, layout, dtype, symmetry):
    plain = np.random.default_rng(0).poisson(0.8, (5, 5)).astype(dtype)
    matrices = {
        "general": plain[:3],
        "symmetric": plain + plain.T,
        "skew-symmetric": plain - plain.T,
    }
    mmwrite(content := io.BytesIO(), layout(matrices[symmetry]), symmetry=symmetry)
    table = read(content.getvalue()).to_numpy()
    np.testing.assert_array_equal(table, matrices[symmetry])
    assert table.dtype == dtype


@pytest.mark.parametrize(
    "content",
    [
        of("coordinate integer general", "2 2 2\n1 1 1e+05\n2 2 3\n"),
        of("coordinate integer general", "2e0 2 2\n1e+00 1 100000.0\n2 2 +3"),
        of("coordinate real general", "2 2 2\n1 1 1.0D+05\n2 2 .3d1\n"),
        of("Coordinate REAL General", "%a\n\n% b\n 2  2\t2\n\n  1\t1  1E5 \n% c\n2 2 3 % d\n\n"),
        of("coordinate real general", "2 2 2\n1 1 1e5\n2 2 3\n").replace("\n", "\r\n"),
        "\ufeff" + of("coordinate real general", "2 2 2\n1 1 1e5\n2 2 3\n").lower(),
        of("coordinate complex hermitian", "2 2 2\n1 1 1e5 0\n2 2 3 0\n"),
        of("array integer general", "2 2\n1e5\n0\n0\n3\n"),
        of("array real general", "2 2\n1e5\n0\n0\n3\n").encode("utf-16"),
    ],
)
def test_an_entry_is_read_whole(read, content):
    np.testing.assert_array_equal(read(content), [[100_000, 0], [0, 3]])


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("integer general", "1 2 2\n1 1 2.5\n1 2 NA\n", [[2.5, np.nan]]),
        ("pattern symmetric", "2 2 2\n1 1\n2 1\n", [[1, 1], [1, 0]]),
        ("real symmetric", "2 2 1\n1 2 4\n", [[0, 4], [4, 0]]),
        ("real symmetric", "2 2 2\n1 2 4\n2 1 4\n", [[0, 4], [4, 0]]),
        ("real general", "1 2 0\n", [[0, 0]]),
    ],
)
def test_kinds_of_entry(read, kind, body, expected):
    np.testing.assert_array_equal(read(of(f"coordinate {kind}", body)), expected)


def test_repeated_entries_are_added_with_a_warning(read):
    with pytest.warns(ov.OverstoryWarning, match="repeat an earlier row and column.*: 1"):
        assert read(of("coordinate real general", "1 1 2\n1 1 2\n1 1 3\n"))["x0"][0] == 5


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        ("real general", "2 2 2\n1 1 1\n2 2 1,5\n", "line 4, '2 2 1,5'"),
        ("real general", "2 2 1\n1 1 1 7\n", "line 3, '1 1 1 7', is not an entry of 3"),
        ("pattern general", "2 2 1\n1 1 7\n", "not an entry of 2"),
        ("real general", "2 2 3\n1 1 1\n", "has 1 entries, and says that it has 3"),
        ("real general", "2 2 1\n1 1 1\n2 2 1\n", "has 2 entries, and says that it has 1"),
        ("real general", "2 2 1\n0 1 1\n", "row 0, .* from 1 to 2"),
        ("real general", "2 2 1\n1 1.5 1\n", "column 1.5"),
        ("real general", "2 2\n1 1 1\n", "does not give its size"),
        ("real symmetric", "2 3 1\n1 1 1\n", "not square"),
        ("real symmetric", "2 2 2\n1 2 1\n2 1 5\n", "symmetry that its entries lack"),
        ("complex general", "2 2 1\n1 1 1 2\n", "complex numbers"),
        ("quaternion general", "2 2 0\n", "no kind of matrix"),
    ],
)
def test_faults_are_named(read, kind, body, cause):
    with pytest.raises(ov.InputError, match=cause):
        read(of(f"coordinate {kind}", body))


MATRIX = of("coordinate integer general", "3 2 3\n1 1 1\n2 2 2\n3 1 900\n").encode()
GENES = {"matrix.mtx": MATRIX, "barcodes.tsv": b"A\nB\n", "features.tsv": b"E1\ta\nE2\tb\nE3\tc\n"}
MIXED = GENES | {
    "features.tsv": b"E1\ta\tGene Expression\nP\tp\tAntibody Capture\nE3\tc\tGene Expression\n"
}


def zipped(files):
    with zipfile.ZipFile(whole := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"run\\{name}", content)
    return whole.getvalue()


@pytest.fixture(params=["folder", tarred, zipped])
def tenx(request, tmp_path):
    def save(files):
        if request.param != "folder":
            files = {"all": request.param(files)}
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        return tmp_path if request.param == "folder" else tmp_path / "all"

    return save


@pytest.mark.parametrize(
    "files",
    [
        GENES | {"._matrix.mtx": b"\0\5\x16\7", "._barcodes.tsv": b"\0", "README.txt": b"hello"},
        GENES | {"matrix.mtx.gz": gzip.compress(MATRIX), "genes.tsv": b"x\n"},
        GENES | {"old_barcodes.tsv": b"Z\n", "matrix.mtx.md5": b"0"},
        GENES | {"barcodes.tsv": b'"A"\r\n"B"\r\n\r\n', "features.tsv": b"a\nE2\tb\nc\t\n"},
        {f"GSM1_{name.title()}": content for name, content in GENES.items()},
    ],
)
def test_stray_files_and_other_spellings(tenx, files):
    table = ov.read_table(tenx(files))
    assert table.to_dict("list") == {"barcode": ["A", "B"], "a": [1, 0], "b": [0, 2], "c": [900, 0]}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (GENES | {"raw_matrix.mtx": MATRIX}, "several 10x matrices.*raw_matrix"),
        (GENES | {"barcodes.tsv.gz": gzip.compress(b"B\nA\n")}, "differ"),
        ({"matrix.mtx": MATRIX, "genes.tsv": b"a\n"}, "needs one each"),
    ],
)
def test_unclear_folders_are_refused(tenx, files, cause):
    with pytest.raises(ov.InputError, match=cause):
        ov.read_table(tenx(files))


def test_features_of_one_type_are_read(tenx):
    path = tenx(MIXED)
    with pytest.warns(ov.OverstoryWarning, match="1 of 'Antibody Capture'.*--layer"):
        table = ov.read_table(path)
    assert table.to_dict("list") == {"barcode": ["A", "B"], "a": [1, 0], "c": [900, 0]}
    assert ov.read_table(path, layer="antibody capture")["p"].tolist() == [0, 2]
    assert list(ov.read_table(path, layer="all")) == ["barcode", "a", "p", "c"]
    with pytest.raises(ov.InputError, match="one of 'Gene Expression', 'Antibody Capture', 'all'"):
        ov.read_table(path, layer="Peaks")


def test_new_rows_have_the_features_that_the_model_had(tenx):
    path = tenx(MIXED)
    reading = read_saved(path, Options(layer="Antibody Capture")).reading
    assert read_saved(path, Options(remembered=reading)).matrix.shape == (2, 1)
    schema = SimpleNamespace(names=["a", "p", "c"])
    assert read_saved(path, Options(schema=schema)).matrix.shape == (2, 3)


def test_transposing_a_10x_folder_is_warned_of(tenx):
    with pytest.warns(ov.OverstoryWarning, match="--transpose had no effect"):
        assert ov.read_table(tenx(GENES), transpose=True)["barcode"].tolist() == ["A", "B"]


def test_an_archive_of_a_matrix_alone_is_that_matrix(read):
    assert read(zipped({"matrix.mtx": MATRIX, "Thumbs.db": b"\0"})).shape == (3, 2)
