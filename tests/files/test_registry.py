"""The table of formats: what each entry recognises, and which options it takes."""

import gzip
import io
import warnings
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import overstory as ov
from overstory.files.formats import registry
from overstory.files.formats.registry import FORMATS, Format, format_of
from overstory.files.options import FORMAT_OPTIONS, Options, Saved
from overstory.files.source import Source
from tests.extras import require
from tests.files.test_formats import COUNTS, CSV, FILES, market, tarred

TENX = {
    "matrix.mtx": market(COUNTS),
    "barcodes.tsv": b"A\nB\nC\nD\nE\nF\n",
    "genes.tsv": b"a\nb\nc\nd\n",
}
SERIES = (
    b'!Series_title\t"x"\n!series_matrix_table_begin\n'
    b"ID_REF\tGSM0\tGSM1\np0\t1.5\t2.5\np1\t3.5\t4.5\n!series_matrix_table_end\n"
)


def saved_by(save, array):
    content = io.BytesIO()
    save(content, array)
    return content.getvalue()


def tenx_folder(path):
    path.mkdir()
    for name, content in TENX.items():
        (path / name).write_bytes(content)
    return path


def anndata_file(path):
    anndata = require("anndata")
    with anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(np.eye(3)).write_h5ad(path.with_suffix(".h5ad"))
    return path.with_suffix(".h5ad").read_bytes()


TEXT = "encoding delimiter decimal header skip_rows"
#: For each readable format, a maker of an example and the options that it takes without a word.
EXAMPLES = {
    "workbook": (FILES["workbook"], "sheet decimal header skip_rows"),
    "10x archive": (lambda path: tarred(TENX), "layer"),
    "archive": (lambda path: tarred({"t.csv": CSV}), TEXT),
    "AnnData": (anndata_file, "layer"),
    "10x folder": (tenx_folder, "layer"),
    "Parquet": (FILES["parquet"], ""),
    "Arrow": (FILES["feather"], ""),
    "Matrix Market": (lambda path: market(COUNTS), ""),
    "SciPy sparse": (lambda path: saved_by(sparse.save_npz, COUNTS), ""),
    "NumPy": (lambda path: saved_by(np.savez, np.eye(3)), ""),
    "Stata": (FILES["stata"], "encoding"),
    "SAS transport": (FILES["sas transport"], "encoding"),
    "SPSS": (FILES["spss"], "encoding"),
    "ARFF": (FILES["arff"], "encoding"),
    "GEO series": (lambda path: SERIES, "encoding decimal"),
    "JSON": (FILES["lines"], "encoding decimal skip_rows"),
    "delimited text": (FILES["csv"], TEXT),
}
#: The formats of which only the first bytes can be made here.
FIRST_BYTES = {"known but unsupported": b"%PDF", "SAS": bytes(12) + b"\xc2\xea\x81\x60"}


def test_every_entry_has_an_example_and_names_real_options():
    assert sorted(entry.name for entry in FORMATS) == sorted([*EXAMPLES, *FIRST_BYTES])
    assert set(FORMAT_OPTIONS) <= {field.name for field in fields(Options)}
    for entry in FORMATS:
        assert set(entry.options) <= set(FORMAT_OPTIONS)


@pytest.mark.parametrize("name", [*EXAMPLES, *FIRST_BYTES])
def test_no_earlier_entry_claims_a_formats_files(name, tmp_path):
    data = FIRST_BYTES.get(name) or EXAMPLES[name][0](tmp_path / "file")
    assert format_of(Source(data, Options())).name == name


@pytest.mark.parametrize("name", EXAMPLES)
def test_options_that_a_format_does_not_take_are_reported(name, tmp_path):
    make, taken = EXAMPLES[name]
    path = tmp_path / "file"
    if isinstance(content := make(path), bytes):
        path.write_bytes(content)

    harmless = {"encoding": "utf-8", "decimal": ".", "header": True, "skip_rows": 0}
    if name != "JSON":  # with a delimiter, it would be read as delimited text
        harmless["delimiter"] = ","
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ov.read_table(path, **harmless)
    assert sorted(str(w.message) for w in caught if w.category is ov.OverstoryWarning) == [
        f"--{option.replace('_', '-')} had no effect on this kind of file."
        for option in sorted(harmless)
        if option not in taken.split()
    ]

    layer = "all" if name.startswith("10x") else "X"
    parts = [("sheet", "Sheet1", "workbooks"), ("layer", layer, ".h5ad files")]
    for option, value, files in parts:
        if option in taken.split():
            assert len(ov.read_table(path, **{option: value})) > 0
        else:
            with pytest.raises(ov.InputError, match=f"--{option} is for {files}, and this is not"):
                ov.read_table(path, **{option: value})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0 and no more", "--layer is for"),
        (bytes(range(256)), "--layer is for"),
        (b"PAR1 and no more", "cut short"),
    ],
)
def test_which_comes_first_of_a_wrong_option_and_damage(read, content, cause):
    with pytest.raises(ov.InputError, match=cause):
        read(content, layer="X")


def test_a_new_entry_is_all_that_a_format_needs(read, monkeypatch):
    def read_digits(source):
        return Saved(pd.DataFrame({"digit": [float(byte) for byte in source.content[4:]]}))

    entry = Format("digits", lambda source: source.starts_with(b"DIG\0"), read_digits, ("header",))
    content = b"DIG\0\1\2\3"
    with pytest.raises(ov.InputError, match="not text"):
        read(content)

    monkeypatch.setattr(registry, "FORMATS", [entry, *FORMATS])
    for packed in (content, gzip.compress(content), tarred({"a": content})):
        assert read(packed, header=True)["digit"].tolist() == [1, 2, 3]
    assert read(content, transpose=True).to_numpy().tolist() == [["digit", 1, 2, 3]]
    with pytest.warns(ov.OverstoryWarning, match="--skip-rows had no effect"):
        read(content, skip_rows=1)
    with pytest.raises(ov.InputError, match="--sheet is for workbooks"):
        read(content, sheet="a")
