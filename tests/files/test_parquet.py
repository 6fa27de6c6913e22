import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import overstory as ov
from overstory.files.formats.arrow import as_frame
from overstory.files.formats.parquet import pieces

FRAME = pd.DataFrame({"a": np.arange(4) / 4, "year": [2020, 2020, 2021, 2021]})


def both_ways(path):
    """Return the table as one process reads it, and as workers do."""
    parts = [batch for piece in pieces(path, 1) for batch in piece.batches()]
    return ov.read_table(path), as_frame(pa.concat_tables(parts))


def test_a_folder_whose_files_hold_its_keys_too(tmp_path):
    pl.from_pandas(FRAME).write_parquet(tmp_path, partition_by="year")
    for table in both_ways(tmp_path):
        pd.testing.assert_frame_equal(table, FRAME)


def test_a_column_whose_type_differs_by_file(tmp_path):
    FRAME.assign(a=pd.array(range(4), "Int64")).to_parquet(tmp_path / "0.parquet")
    FRAME.to_parquet(tmp_path / "1.parquet")
    for table in both_ways(tmp_path):
        assert table["a"].tolist() == [0, 1, 2, 3, *FRAME["a"]]


@pytest.mark.parametrize("keys", [["007", "07", "7", "a b/c"], [-1, 2, 10, 11]])
def test_the_keys_in_folders_names_keep_their_values(keys, tmp_path):
    FRAME.assign(key=keys).to_parquet(tmp_path, partition_cols=["key"])
    for table in both_ways(tmp_path):
        assert table.sort_values("a")["key"].tolist() == keys


def test_long_whole_numbers_and_far_times_keep_their_values(tmp_path):
    numbers = [2**60 + 1, None]
    times = [datetime.datetime(9999, 12, 31), datetime.datetime(1500, 1, 2)]
    parquet.write_table(
        pa.table({"n": numbers, "t": times}),
        tmp_path / "t.parquet",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    for table in both_ways(tmp_path / "t.parquet"):
        assert (table["n"][0], table["t"].tolist()) == (numbers[0], times)
