import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explorer.payload.content import Content

RUN = "failures scored.csv --target truth --prediction guess --jobs 1"


@pytest.fixture
def scored():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(600, 2)).round(4), columns=["a", "b"])
    table["shop"] = rng.choice(["north", "south", "east", "west"], 600)
    table["owner"] = rng.integers(200, size=600)
    table["truth"] = rng.integers(2, size=600)
    is_wrong = rng.random(600) < np.where(table["shop"] == "east", 0.7, 0.05)
    table["guess"] = (table["truth"] ^ is_wrong).astype(bool)
    table.loc[:9, "truth"] = np.nan
    table.to_csv("scored.csv", index=False)
    return table


def test_the_command_agrees_with_python(command, scored):
    result = command(f"{RUN} --group owner --json --out slices.csv")
    summary = json.loads(result.stdout)
    report = ov.failures("guess", scored, "truth", groups="owner", n_jobs=1)
    assert summary["slices"] == report.slices.to_dict("records")
    assert (summary["score"], summary["rows_scored"]) == (report.score, 590)
    assert summary["columns_used"] == ["a", "b", "shop"]
    assert list(pd.read_csv("slices.csv")["rule"]) == ["shop = east"]


@pytest.mark.parametrize("flag", ["--hide", "--drop"])
def test_a_column_can_be_kept_out_of_the_rules(command, scored, flag):
    assert "none found" in command(f"{RUN} {flag} shop --out a.csv --out a.parquet").stdout
    assert pd.read_csv("a.csv").empty and "rule" in pd.read_parquet("a.parquet")


def test_the_page_holds_the_scored_rows_and_no_hidden_column(command, scored, monkeypatch):
    payloads = []
    payload_of = Content._payload
    monkeypatch.setattr(
        Content, "_payload", lambda *given: payloads.append(payload_of(*given)) or payloads[0]
    )
    assert command(f"{RUN} --hide b --hide truth --out a.html --out a.png").exit_code == 0
    (payload,) = payloads
    names = [column["name"] for column in payload["columns"]]
    assert names == ["Error", "a", "shop", "owner", "Region"]
    assert list(payload["rowNumbers"]) == list(range(11, 601))
    assert Path("a.png").exists()


def test_the_target_cannot_be_the_prediction(command, scored):
    result = command("failures scored.csv --target truth --prediction truth")
    assert result.exit_code and "cannot also be the prediction" in result.output
