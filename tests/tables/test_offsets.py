import pandas as pd
import pytest

from overstory.files.values.interpreting import date_formats, interpret
from overstory.tables.columns import dates
from overstory.tables.columns.offsets import offsets_of, with_offsets
from overstory.tables.frames import Columns

WRITTEN = ["2024-03-01T09:00:00+09:00", "2024-03-01T00:00:00Z", None, "2024-03-02T00:00:00-0330"]


@pytest.mark.parametrize(
    ("rows", "hours"),
    [([0, 1, 2, 3], [9, 0, 0, -3.5]), ([3, 2], [-3.5, 0]), ([3, 0], [0, 0])],
    ids=["all rows", "some rows", "an instant with two offsets stays in UTC"],
)
def test_times_that_were_read_into_utc_recall_their_offsets(rows, hours):
    saved = pd.DataFrame({"when": WRITTEN})
    formats = date_formats(saved, None)
    table = with_offsets(interpret(saved, formats), saved, formats)
    values = Columns(table.iloc[rows])["when"]
    assert (offsets_of(values, dates.parse(values, None), "UTC") / 3600).tolist() == hours
