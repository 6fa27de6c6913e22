"""Amounts and times keep their text in the output, and new rows are read as the first were."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.files.options import Options
from overstory.files.read import read_saved
from overstory.methods.internals import fit_info


@pytest.fixture
def typed():
    steps = np.random.default_rng(0).permutation(60)
    table = pd.DataFrame(
        {
            "views": [f"{at / 10 + 1:.1f} M" if at % 2 else f"{at + 100} K" for at in steps],
            "wait": [f"1h {at}m" if at % 2 else f"{at}m" for at in steps],
            "run": [f"{at % 20 + 15}:{at:02}" if at % 2 else f"1:00:{at:02}" for at in steps],
            "start": [f"{at % 12 + 8}:{at:02}" for at in steps],
            "depth": [f"{at % 7} days" for at in steps],
            "day": [str(pd.Timestamp("2021-01-01") + pd.Timedelta(days=at))[:10] for at in steps],
            "kind": np.where(steps % 2, "odd", "even"),
        }
    )
    table.to_csv("typed.csv", index=False)
    return table


def test_new_rows_are_read_as_the_training_rows_were(command, typed, tmp_path):
    result = command("map typed.csv --target kind --out rows.csv --save model.overstory")
    assert result.exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv")[list(typed)], typed)
    model = ov.load("model.overstory")
    options = Options(remembered=fit_info(model).reading, schema=model.schema_)
    whole = ov.read_table("typed.csv").drop(columns="day")
    # By itself, one row would be in other units: 2.5 M, 10m or 19:05.
    for rows in (typed.query("kind == 'even'")[:1], typed[typed["run"] < "20"].query("run > '15'")):
        rows.to_csv("new.csv", index=False)
        new = read_saved(tmp_path / "new.csv", options).table.drop(columns="day")
        pd.testing.assert_frame_equal(new, whole.loc[rows.index].reset_index(drop=True))

    command("apply model.overstory typed.csv --out dated.csv")
    serials = (pd.to_datetime(typed["day"]) - pd.Timestamp("1899-12-30")).dt.days
    typed.assign(day=serials).to_csv("new.csv", index=False)
    assert "serial numbers" in command("apply model.overstory new.csv --out serials.csv").output
    placed = pd.read_csv("serials.csv")
    assert placed["day"].tolist() == serials.tolist()
    assert placed["map_1"].tolist() == pd.read_csv("dated.csv")["map_1"].tolist()

    typed.assign(depth="2 days 01:00:00").to_csv("new.csv", index=False)
    assert "now holds '2 days 01:00:00'" in command("apply model.overstory new.csv").output
    typed.assign(depth="2 weeks").to_csv("new.csv", index=False)
    assert "in 'day' in training" in command("apply model.overstory new.csv").output


@pytest.mark.parametrize("target", ["views", "wait"])
def test_amounts_and_durations_are_targets_of_numbers(command, typed, target):
    command(f"map typed.csv --target {target} --save model.overstory")
    assert ov.load("model.overstory").task_ == "regression"
