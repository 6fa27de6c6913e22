"""The files in format-1 and format-2 stand for what users have stored. Never write them again.

Those in format-1/every-type were written by commit 9547bfb, and those in format-2 by 27fbf0c.
Beside each set, rows.csv holds new rows, and where the code that wrote a file placed them.
"""

import json
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.store import records, values

OLD = Path(__file__).parent / "format-1"
FORMAT_2 = Path(__file__).parent / "format-2"
FILES = sorted(Path(__file__).parent.glob("format-*/**/*.overstory"))


def new_rows(file):
    """Return rows for a file's model, and where it placed them when it was written."""
    rows = pd.read_csv(file.parent / "rows.csv")
    expected = rows[[f"{file.stem} 1", f"{file.stem} 2"]].to_numpy()
    if "precomputed" in file.stem:
        return np.loadtxt(file.parent / "similarities.csv", delimiter=","), expected
    if "joined" in rows:
        rows["joined"] = pd.to_datetime(rows["joined"])
    return rows.astype({"town": "category"}), expected


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_a_released_file_places_rows_where_it_did_also_once_saved_again(file, tmp_path):
    rows, expected = new_rows(file)
    model = ov.load(file)
    placed = model.transform(rows)
    np.testing.assert_allclose(placed, expected, atol=1e-3 * np.ptp(expected))
    ov.save(model, tmp_path / "again")
    again = ov.load(tmp_path / "again")
    np.testing.assert_array_equal(again.transform(rows), placed)
    np.testing.assert_array_equal(again.embedding_, model.embedding_)


@pytest.mark.parametrize(
    ("folder", "written", "n_types"), [(OLD / "every-type", 1, 39), (FORMAT_2, 2, 49)]
)
def test_the_files_hold_every_type_of_their_format(folder, written, n_types):
    types = set()
    for file in folder.glob("*.overstory"):
        with zipfile.ZipFile(file) as archive:
            index = json.loads(archive.read("model.json"))
        assert index["format"] == written
        types |= {record["type"] for record in index["records"]}
    assert len(types) == n_types


def test_a_renamed_attribute_keeps_its_stored_name(monkeypatch):
    class Renamed(NamedTuple):
        totals: int

    monkeypatch.setitem(records.RECORDS, "StepMean", records.Record(Renamed, {"sums": "totals"}))
    monkeypatch.setitem(records.NAMES, Renamed, "StepMean")
    writer, reader = values.Writer(), values.Reader(None)
    writer(Renamed(3))
    assert writer.records == [{"type": "StepMean", "fields": {"sums": 3}}]
    reader.build(writer.records[0])
    assert reader.built == [Renamed(totals=3)]


def test_a_map_of_format_1_is_neither_refined_nor_anchored():
    forest, isolation = (
        ov.load(OLD / f"{name}.overstory") for name in ("rf-phate", "isolation-tsne")
    )
    assert (forest.refine, forest.refined_) == (False, False)
    assert (isolation.anchor, isolation.anchor_, isolation.kernel_.hubs_) == (0, 0, False)
