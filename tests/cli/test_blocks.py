"""The command notices rows in time order, and takes blocks of them as groups."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import overstory as ov


@pytest.fixture(autouse=True)
def log(folder, rng):
    table = pd.DataFrame(rng.normal(size=(600, 4)).cumsum(axis=0)).add_prefix("sensor")
    table.assign(state=rng.choice(["idle", "run"], 30).repeat(20)).to_csv("log.csv", index=False)


def test_the_option_that_the_warning_offers_works_and_is_saved(command):
    line = "map log.csv --target state --trees 60 --no-refine --json"
    flattered = command(f"{line} --out rows.csv")
    option, n_blocks = re.search(r"(--group blocks:(\d+))", flattered.stderr).groups()
    honest = command(f"{line} {option} --save model --out page.html")
    found = json.loads(honest.stdout)
    assert "comes in runs" not in honest.stderr
    assert found["groups"] == int(n_blocks) == ov.load("model").kernel_.target_.n_units
    assert found["oob_score"] < 0.65 < 0.85 < json.loads(flattered.stdout)["oob_score"]
    assert Path("page.html").exists()


def test_too_few_blocks_are_refused(command):
    result = command("map log.csv --target state --group blocks:1")
    assert (result.exit_code, "at least 3" in result.stderr) == (2, True)
