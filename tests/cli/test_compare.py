import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from tests.pages import content_of
from tests.patients import patients


def test_the_summary_json_and_table_agree_on_the_recommendation(command):
    arguments = "compare people.csv --target outcome --method rf-phate --method pca --out a.csv"
    printed = command(arguments).stdout
    found = json.loads(command(f"{arguments} --json").stdout)
    assert (found["suggested"], found["decided_by"]) == ("rf-phate", "held_out_score")
    assert found["recommendation"] in " ".join(printed.split())
    table = pd.read_csv("a.csv", index_col="method")
    assert list(table.index) == ["rf-phate", "pca"]
    best = found["methods"]["rf-phate"]
    assert table.loc["rf-phate", "standing"] == best["standing"] != ""
    assert table["held_out_score_margin"].iloc[0] == pytest.approx(best["held_out_score_margin"])
    assert f"{best['held_out_score']:.1%} ±{best['held_out_score_margin']:.1%}" in printed


def test_pca_alone_is_not_called_a_winner(command):
    found = json.loads(command("compare people.csv --method pca --out a.csv --json").stdout)
    assert (list(found["methods"]), found["winner"]) == (["pca"], None)
    assert "the only map" in found["recommendation"]


@pytest.mark.parametrize(
    "target", ["--target cohort", "--target age", "--time days --event died", ""]
)
def test_a_picture_has_the_maps_their_scores_and_the_recommendation(command, target):
    patients(120).to_csv("t.csv", index=False)
    said = command(f"compare t.csv {target} --method phate --out a.svg --out a.png --json")
    found = json.loads(said.stdout)
    drawn = Path("a.svg").read_text("utf-8")
    assert found["recommendation"][:20] in drawn
    for scores in found["methods"].values():
        assert f"{scores['neighbors_kept']:.1%} ±{scores['neighbors_kept_margin']:.1%}" in drawn
    assert imread("a.png").std() > 0.02


def test_a_picture_is_not_coloured_by_a_hidden_column(command):
    command("compare people.csv --target town --method pca --out a.svg")
    assert "Derby" in Path("a.svg").read_text("utf-8")
    command("compare people.csv --target town --hide town --method pca --out b.svg")
    assert "Derby" not in Path("b.svg").read_text("utf-8")


def test_show_adds_a_column_to_a_wide_tables_page(command, rng):
    table = pd.DataFrame(rng.normal(size=(60, 350))).add_prefix("g")
    table.to_csv("wide.csv", index=False)

    def held(options=""):
        command(f"compare wide.csv --method pca --out a.html {options}")
        return [column["name"] for column in content_of(Path("a.html").read_text())["columns"]]

    lacking = np.setdiff1d(table.columns, held())[0]
    assert lacking in held(f"--show {lacking}")
