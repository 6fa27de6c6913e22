"""Values that were typed, from the file through to what the commands write."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.files.write import write_table
from tests.pages import decoded

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@pytest.fixture
def rows(rng):
    return pd.DataFrame(rng.normal(size=(120, 3)), columns=list("abc"))


def test_durations_go_to_csv_as_durations(tmp_path):
    waits = pd.to_timedelta(["1 days 02:03:04", None, "5min"])
    write_table(pd.DataFrame({"n": [1, 2, 3], "wait": waits}), tmp_path / "out.csv")
    assert ov.read_table(tmp_path / "out.csv")["wait"].tolist() == waits.tolist()


def test_apply_scores_a_target_of_durations(command, rows):
    rows["wait"] = pd.to_timedelta((rows["a"] * 3000 + 90_000).round(), unit="s")
    rows[:90].to_csv("old.csv", index=False)
    rows[90:].to_csv("new.csv", index=False)
    command("map old.csv --target wait --trees 40 --save m.overstory --out a.csv")
    assert json.loads(command("apply m.overstory new.csv --json").stdout)["held_out_score"] > 0.6


def test_a_target_that_cannot_be_read_is_quoted(rows):
    with pytest.raises(ov.InputError, match=r"Target .*\$\d+K\+.*plain numbers"):
        ov.RFPHATE().fit(rows, pd.Series([f"${10 + at}K+" for at in range(120)], name="sales"))


def test_rounded_identifiers_in_a_frame_are_left_out(rows, rng):
    rows["ticket_id"] = rng.integers(710_100, 710_160, 120) * 1e12
    assert "ticket_id" in ov.MDS().fit(rows).schema_.left_out


def test_the_quoted_value_of_a_hidden_column_stays_off_the_page(command, rows):
    rows.assign(pay=[f"${71_000 + at}K+" for at in np.arange(120)]).to_csv("t.csv", index=False)
    assert "K+" in command("map t.csv --method phate --out shown.html").stdout
    command("map t.csv --method phate --hide pay --out hidden.html")
    shown, hidden = (decoded(Path(f"{name}.html").read_text()) for name in ("shown", "hidden"))
    assert (b"$71" in shown, b"$71" in hidden) == (True, False)
