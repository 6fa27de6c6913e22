import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from tests.extras import require
from tests.pages import content_of

ADDED = ["region", "region_name", "outlier", "prediction", "confidence", "suspicion"]


def test_the_summary_and_the_rows_tell_one_story(command, people):
    people.loc[people.query("town == 'Ayr'").index[3], "outcome"] = "no"
    people.to_csv("people.csv", index=False)
    run = command("map people.csv --target outcome --explain --out a.csv --save m --json")
    said, rows = json.loads(run.stdout), pd.read_csv("a.csv")
    assert list(rows) == [*people, "map_1", "map_2", *ADDED]
    assert {one["name"]: one["size"] for one in said["regions"]} == dict(
        rows["region_name"].value_counts()
    )
    worst = said["doubtful_rows"][0]
    assert (
        worst["row"] == people.query("town == 'Ayr'").index[3] + 1 == rows["suspicion"].argmax() + 1
    )
    assert (worst["label"], worst["prediction"]) == ("no", "yes")

    command("apply m people.csv --explain --out b.csv")
    placed = pd.read_csv("b.csv")
    assert list(placed) == [*rows, "novelty"]
    assert np.mean(placed["region_name"] == rows["region_name"]) > 0.95
    command("apply m people.csv --out c.csv")
    assert list(pd.read_csv("c.csv")) == [*people, "map_1", "map_2"]
    command("apply m people.csv --explain --hide town --out d.csv")
    assert not pd.read_csv("d.csv")["region_name"].str.contains("town|Ayr|Bath|Cork|Derby").any()


@pytest.mark.parametrize("method", [ov.RFPHATE, ov.TSNE])
def test_a_model_saved_from_python_has_the_regions_of_explain(command, people, method):
    people["rent"] = people["town"].map({"Ayr": 4, "Bath": 9, "Cork": 4, "Derby": 9})
    people.to_csv("people.csv", index=False)
    X = people[["town", "rent", "age", "height", "joined"]]
    ov.save(model := method().fit(X, people["outcome"]), "m")
    command("apply m people.csv --explain --out a.csv")
    found = ov.explain(model, X)
    assert set(pd.read_csv("a.csv")["region_name"].dropna()) == set(found.regions["name"]) != set()


def test_a_users_own_column_keeps_its_name(command, people):
    people.rename(columns={"town": "region"}).to_csv("people.csv", index=False)
    run = command("map people.csv --target age --explain --out a.csv")
    rows = pd.read_csv("a.csv")
    assert (
        rows["region"].equals(people["town"])
        and "region (2)" in rows
        and "its own 'region'" in run.stderr
    )


def test_hidden_columns_are_not_in_the_summary_or_the_picture(command, people):
    run = command("map people.csv --target outcome --hide town --hide name --out a.svg")
    said = run.stdout + Path("a.svg").read_text("utf-8")
    assert "Regions" in said and not any(
        word in said for word in [*people["town"].unique(), "person"]
    )


def test_apply_names_the_column_in_other_units(command, people):
    command("map people.csv --target outcome --out a.csv --save m")
    assert "unlike" not in command("apply m people.csv").stderr
    people.assign(height=people["height"] / 100).to_csv("metres.csv", index=False)
    run = command("apply m metres.csv --json")
    assert "'height' (median 1.7" in run.stderr and "'age'" not in run.stderr
    assert json.loads(run.stdout)["novel_share"] > 0.9


def test_anndata_gets_the_columns_once(command):
    anndata = require("anndata")
    command("map people.csv --target outcome --explain --out a.h5ad")
    assert set(ADDED) <= set(anndata.read_h5ad("a.h5ad").obs)
    adata = anndata.AnnData(
        np.random.default_rng(0).normal(size=(90, 4)) + 9 * (np.arange(90) % 2)[:, None]
    )
    for _ in range(2):
        ov.map_anndata(adata, explain=True)
    assert list(adata.obs) == ADDED[:3] and adata.obs["region"].nunique() == 2


def test_rows_that_are_placed_are_judged_by_all_the_trees(command, people):
    command("map people.csv --target outcome --sample 150 --refine --explain --out a.csv --save m")
    model = ov.load("m")
    rest = pd.read_csv("a.csv").drop(index=model.sample_)
    chances = model.predict_proba(people.drop(index=model.sample_))
    assert np.allclose(rest["confidence"], chances.max(axis=1))
    assert np.allclose(
        rest["suspicion"],
        (chances[:, 0] - chances[:, 1]) * np.where(rest["outcome"] == "yes", 1, -1),
    )


def test_color_leads_the_picture_and_the_page(command):
    command("map people.csv --target outcome --color joined --out a.svg --out a.html --save m")
    command("apply m people.csv --colour joined --out b.svg --out b.html")
    for name in "ab":
        content = content_of(Path(f"{name}.html").read_text("utf-8"))
        assert content["columns"][content["colour"]]["name"] == "joined"
        assert ">joined<" in Path(f"{name}.svg").read_text("utf-8")
    assert "Did you mean 'age'" in command("map people.csv --color agee").stderr


def test_an_explained_h5ad_file_is_not_described_by_its_earlier_regions(command):
    values = np.random.default_rng(0).normal(size=(90, 4)) + 9 * (np.arange(90) % 2)[:, None]
    require("anndata").AnnData(values).write_h5ad("a.h5ad")
    first = command("map a.h5ad --explain --out b.h5ad --json")
    second = command("map b.h5ad --out b.csv --json")
    regions = [json.loads(run.stdout)["regions"] for run in (first, second)]
    assert len(regions[0]) == 2 and regions[1] == regions[0]
