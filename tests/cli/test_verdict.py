"""The summary gives the same verdict as the page."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.pages import content_of

SUPERVISED = "people.csv --target outcome --trees 100"


@pytest.mark.parametrize(
    "arguments",
    ["map people.csv", f"map {SUPERVISED}", f"paths {SUPERVISED}", "apply model people.csv"],
)
def test_the_summary_and_the_json_give_the_verdict_of_the_page(command, arguments):
    if arguments.startswith("apply"):
        command(f"map {SUPERVISED} --save model --out rows.csv")
    printed = command(f"{arguments} --out page.html").stdout
    trust = content_of(Path("page.html").read_text(encoding="utf-8"))["trust"]
    assert f"Verdict        {trust['headline']}\n" in printed
    assert json.loads(command(f"{arguments} --out rows.csv --json").stdout)["trust"] == trust


def test_random_labels_are_not_to_be_trusted(command, people):
    labels = np.random.default_rng(0).permutation(people["outcome"])
    people.assign(outcome=labels).to_csv("people.csv", index=False)
    assert "Verdict        Do not trust" in command(f"map {SUPERVISED} --out rows.csv").stdout


def test_a_leak_is_not_called_good(command, people):
    people.assign(leak=people["outcome"]).to_csv("people.csv", index=False)
    trust = json.loads(command(f"map {SUPERVISED} --out rows.csv --json").stdout)["trust"]
    assert trust["level"] == "fair"
    assert trust["headline"].endswith("Read the warning first.")
