"""A value is shown as its table has it, and a saved CSV reads back to the same values."""

import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explorer.payload import columns, content
from tests.mixed_table import FORMULAS, mixed_table, on_their_clocks

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

POINTS = pd.DataFrame(np.indices((20, 20)).reshape(2, -1).T + 0.5, columns=["a", "b"])
ZONED = ["tokyo", "paris", "offsets"]


@pytest.fixture(scope="module")
def model():
    return ov.MDS().fit(POINTS)


def assert_same_times(texts, times):
    """The texts have one format, and give the same instants on the same clocks."""
    assert texts.dropna().map(lambda text: re.sub(r"[-+\d]", "0", text)).nunique() == 1
    assert pd.to_datetime(texts, utc=True).tolist() == pd.to_datetime(times, utc=True).tolist()
    assert on_their_clocks(texts.map(pd.Timestamp)).tolist() == on_their_clocks(times).tolist()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_saved_csv_reads_back_to_the_same_values(visit, model, seed):
    table = mixed_table(seed)
    saved = visit(ov.explore(model, POINTS.join(table))).selected(float_precision="round_trip")
    for name, values in table.items():
        if values.dtype.kind == "M" or name in ZONED:
            assert_same_times(saved[name], values)
        elif values.dtype.kind == "m":
            assert pd.to_timedelta(saved[name]).tolist() == values.tolist()
        elif values.dtype.kind in "if":
            np.testing.assert_array_equal(saved[name].astype(values.dtype), values)
        else:
            guarded = values.replace({formula: f"'{formula}" for formula in FORMULAS})
            pd.testing.assert_series_equal(saved[name], guarded, check_dtype=False)


def test_the_card_and_the_tooltip_tell_apart_the_hour_that_comes_twice(visit, model):
    times = pd.Series(pd.date_range("2024-10-27 00:30Z", periods=400, freq="h"))
    written = ["2024-03-01T00:30:00+09:00", "2024-03-01T00:00:00-05:00"] * 200
    table = POINTS.assign(paris=times.dt.tz_convert("Europe/Paris"), utc=times, written=written)
    explorer = visit(ov.explore(model, table))
    shown = [
        ["2024-10-27 02:30 +02:00", "2024-10-27 00:30 UTC", "2024-03-01 00:30 +09:00"],
        ["2024-10-27 02:30 +01:00", "2024-10-27 01:30 UTC", "2024-03-01 00:00 -05:00"],
    ]
    for row, texts in enumerate(shown):
        explorer.page.mouse.move(*explorer.on_screen(model.embedding_)[row])
        assert set(texts) <= set(explorer.tooltip()[1].values())
        explorer.search(f"row = {row + 1}")
        assert all(text in explorer.find("#selection").inner_text() for text in texts)


def test_the_command_keeps_the_offsets_that_its_file_wrote(visit, tmp_path):
    table = POINTS.join(mixed_table(0)[ZONED])
    # One instant, written in two ways.
    table.loc[:1, "offsets"] = [
        pd.Timestamp(f"2024-03-01 {at}") for at in ("09:00+09:00", "00:00Z")
    ]
    table.to_csv(tmp_path / "times.csv", index=False)
    arguments = [
        "map",
        tmp_path / "times.csv",
        "--method",
        "phate",
        "--out",
        tmp_path / "times.html",
    ]
    assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
    saved = visit(tmp_path / "times.html").selected()
    for name in ZONED:
        assert_same_times(saved[name], table[name])


def test_save_csv_says_what_it_leaves_out(visit, model, monkeypatch):
    table = POINTS.join(mixed_table(0))
    assert "Save CSV writes only" not in visit(ov.explore(model, table)).find("#rows").inner_text()
    monkeypatch.setattr(content, "MOST_ROWS", 100)
    monkeypatch.setattr(columns, "MOST_COLUMNS", 4)
    assert (
        "Save CSV writes only rows from the page's sample of 100, and only the page's 4 columns."
        in visit(ov.explore(model, table)).find("#rows").inner_text()
    )
