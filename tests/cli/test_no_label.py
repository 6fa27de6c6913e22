"""What the command and the page say of the columns behind a map with no label."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine

import overstory as ov
from tests.pages import content_of


@pytest.fixture
def wine(rng):
    table = load_wine(as_frame=True).data.assign(luck=rng.normal(size=178), whim=rng.random(178))
    table.to_csv("wine.csv", index=False)
    return pd.read_csv("wine.csv", float_precision="round_trip")


def test_the_summary_and_the_page_name_the_columns_that_were_set_aside(command, wine):
    printed = command("map wine.csv --out map.html").stdout
    page = json.dumps(content_of(Path("map.html").read_text()))
    for text in (printed, page):
        assert "Made the map" in text
        assert "luck, whim (they hardly count" in text


def test_the_command_and_python_have_one_default(command, wine):
    summary = json.loads(command("map wine.csv --out map.csv --json").stdout)
    model = ov.IsolationTSNE().fit(wine)
    assert summary["set_aside"] == ["luck", "whim"]
    assert summary["column_weights"] == pytest.approx(model.column_weights_.to_dict())
    np.testing.assert_allclose(pd.read_csv("map.csv").iloc[:, -2:], model.embedding_, atol=1e-4)


@pytest.mark.parametrize("method", ["isolation-tsne", "phate", "diffusion-geodesic"])
def test_equal_weights_turn_the_weights_off(command, wine, method):
    printed = command(f"map wine.csv --method {method} --equal-weights --out map.csv").stdout
    assert "all 15 columns, with equal weights" in printed
    assert "Set aside" not in printed


def test_a_hidden_columns_code_stays_out_of_the_page(command, wine):
    wine.assign(ash=wine["ash"].mask(wine.index < 5, -9999)).to_csv("coded.csv", index=False)
    for hide, is_quoted in (("", True), ("--hide ash", False)):
        command(f"map coded.csv --out map{is_quoted}.html {hide}")
        content = content_of(Path(f"map{is_quoted}.html").read_text())
        assert ("-9999" in " ".join(content["warnings"])) == is_quoted
