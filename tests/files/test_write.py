import csv
import errno

import numpy as np
import pandas as pd
import pytest

from overstory.errors import InputError
from overstory.files.write import replacing, with_map, write_table


def test_an_input_column_called_map_1_is_kept():
    table = with_map(pd.DataFrame({"map_1": [7]}), np.array([[1.0, 2.0]]))
    assert table.to_dict("list") == {"map_1 (2)": [7], "map_1": [1], "map_2": [2]}


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=head": ["=1+1", "@x", "-a", "-1.5", "+2", "ok"], "n": -1.5})
    write_table(table, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == ["'=head", "'=1+1", "'@x", "'-a", "-1.5", "+2", "ok"]
    assert rows[1][1] == "-1.5"


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
