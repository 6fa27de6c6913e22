"""The summary, the page and `ov.explain` give one count of wrong labels."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from tests.pages import content_of


@pytest.fixture
def table(rng):
    table = pd.DataFrame(rng.normal(size=(500, 3)), columns=list("abc"))
    table["a"] += np.sign(table["a"])
    table["kind"] = np.where((table["a"] > 0) ^ (np.arange(500) % 25 == 0), "up", "down")
    return table


def test_every_output_has_the_same_count(command, table):
    table.to_csv("t.csv", index=False)
    said = json.loads(command("map t.csv --target kind --out a.html --save m --json").stdout)
    found = ov.explain(ov.load("m"), pd.read_csv("t.csv").drop(columns="kind"))
    assert said["wrong_labels"] == found.wrong_labels == pytest.approx(20, abs=2)
    assert said["labels_judged"] == 500
    listed = found.doubtful_rows.index.tolist()
    assert [doubt["row"] - 1 for doubt in said["doubtful_rows"]] == listed[:20]
    page = content_of(Path("a.html").read_text("utf-8"))
    assert [row for row, _ in page["suspects"]] == listed
    assert page["suspectsNote"] == found.doubtful_rows.attrs["summary"]
    assert page["suspectsNote"][1:-1] in command("map t.csv --target kind --out a.csv").stdout


def test_apply_counts_the_wrong_labels_of_new_rows(command, table):
    table[:300].to_csv("old.csv", index=False)
    table[300:].to_csv("new.csv", index=False)
    command("map old.csv --target kind --out a.csv --save m")
    said = json.loads(command("apply m new.csv --out b.html --json").stdout)
    page = content_of(Path("b.html").read_text("utf-8"))
    assert sorted(row for row, _ in page["suspects"]) == list(range(0, 200, 25))
    assert page["suspectsNote"].startswith("About 8 of 200 labels")
    assert (said["wrong_labels"], said["labels_judged"]) == (8, 200)
    assert [one["row"] - 1 for one in said["doubtful_rows"]] == [row for row, _ in page["suspects"]]


def test_a_hidden_target_has_no_count(command, table):
    table.to_csv("t.csv", index=False)
    said = json.loads(command("map t.csv --target kind --hide kind --out a.html --json").stdout)
    assert said["wrong_labels"] is None and said["doubtful_rows"] == []
    assert not content_of(Path("a.html").read_text("utf-8"))["suspectsNote"]
