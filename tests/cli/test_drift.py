import json
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from overstory.cli import app


def test_drift_names_the_column_and_writes_what_is_asked(command, people):
    people.assign(height=people["height"] / 100).to_csv("metres.csv", index=False)
    run = command("drift people.csv metres.csv --hide town --json --out a.html --out a.csv")
    fields = json.loads(run.stdout)
    assert fields["drifted"] and fields["columns"][0]["column"] == "height"
    assert "town" not in run.stdout and Path("a.html").exists()
    assert pd.read_csv("a.csv")["column"][0] == "height"


def test_fail_exits_with_1_on_drift_alone(command, people):
    people.assign(height=0).to_csv("stuck.csv", index=False)
    line = "drift people.csv stuck.csv --fail --out a.csv"
    assert CliRunner().invoke(app, line).exit_code == 1
    assert CliRunner().invoke(app, f"{line} --drop height").exit_code == 0


def test_apply_and_drift_test_new_rows_against_a_saved_model(command, people):
    command("map people.csv --target outcome --out a.csv --save m")
    people.assign(age=None).to_csv("blank.csv", index=False)
    run = command("apply m blank.csv --json --out b.csv")
    fields = json.loads(run.stdout)
    assert "'age' (missing in 100%" in run.stderr and fields["drift"]["drifted"]
    assert abs(sum(region["after"] for region in fields["region_shares"]) - 1) < 1e-6
    assert "age: missing in 100%" in command("drift m blank.csv --out c.csv").stdout

    people[:8].to_csv("few.csv", index=False)
    assert "too few rows to tell" in command("apply m few.csv --out b.csv").stdout
