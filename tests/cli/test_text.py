"""The commands read free text, and say so."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.texts import messages, random_words


@pytest.fixture(autouse=True)
def tickets(folder):
    messages(300).assign(Other=random_words(300)).to_csv("tickets.csv", index=False)


def summary(command, arguments):
    return json.loads(command(f"{arguments} --json").stdout)


def test_a_map_of_text_is_saved_and_applied(command):
    fields = summary(command, "map tickets.csv --target topic --save m.overstory --out a.csv")
    assert fields["text_columns"] == ["message", "Other"]
    assert fields["columns_used"] == ["message", "age", "Other"]
    assert next(iter(fields["top_variables"])) == "message"
    assert "message[" not in json.dumps(fields)
    fresh = messages(50, seed=1).assign(Other="never seen before")
    fresh.to_csv("fresh.csv", index=False)
    command("apply m.overstory fresh.csv --explain --out b.csv")
    assert np.mean(pd.read_csv("b.csv")["prediction"] == fresh["topic"]) > 0.95


@pytest.mark.parametrize("name", ["map --out a.csv", "paths --out a.csv", "compare --method tsne"])
def test_the_columns_of_text_can_be_chosen(command, name):
    fields = summary(command, f"{name} tickets.csv --target topic --text other")
    assert fields["text_columns"] == ["Other"] and "message" in fields["left_out"]


def test_text_can_be_left_out_but_not_also_named(command):
    assert not summary(command, "map tickets.csv --no-text --out a.csv")["text_columns"]
    assert "cannot go with" in command("map tickets.csv --no-text --text message").stderr
    assert "Did you mean 'message'" in command("map tickets.csv --text mesage").stderr


def test_rows_beyond_the_sample_are_placed_by_their_words(command):
    command("map tickets.csv --target topic --sample 150 --explain --out a.csv")
    rows = pd.read_csv("a.csv")
    assert np.mean(rows["prediction"] == rows["topic"]) > 0.95
