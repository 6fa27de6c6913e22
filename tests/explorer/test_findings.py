import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.path import Path as Outline

import overstory as ov
from overstory.explorer.payload import findings
from tests.extras import require
from tests.pages import content_of


@pytest.fixture
def table(people):
    people.loc[people.query("town == 'Ayr'").index[3], "outcome"] = "no"
    return people.drop(columns=["row", "planet"])


@pytest.fixture
def model(table):
    return ov.RFPHATE(n_estimators=60).fit(
        table[["town", "age", "height", "joined"]], table["outcome"]
    )


@pytest.fixture
def explorer(visit, model, table):
    return visit(ov.explore(model, table))


def rows_listed(explorer, panel):
    headings = explorer.find(f"#{panel} .item strong").all_inner_texts()
    return [int(heading.split()[1]) - 1 for heading in headings]


def test_a_regions_name_selects_it_and_its_rule_can_be_pasted(explorer, model, table):
    explanation = ov.explain(model, table)
    assert (
        explorer.find("#regions strong").all_inner_texts() == explanation.regions["name"].tolist()
    )
    explorer.find(".pane [data-region='1']").first.click()
    saved = explorer.selected()
    rule = explanation.regions["rule"][1]
    region_rows = np.flatnonzero(explanation.rows["region"].fillna(-1) == 1)
    assert saved["row"].tolist() == (region_rows + 1).tolist()
    predictions = explanation.rows["prediction"].iloc[saved["row"] - 1]
    assert saved["Prediction"].tolist() == predictions.tolist()
    assert explorer.find("#rule code").inner_text() == rule.text
    explorer.search(rule.text)
    assert len(explorer.selected()) == rule.matches(table).sum()


def test_a_lassos_rule_has_the_precision_and_recall_that_pandas_finds(explorer, model, table):
    spots = explorer.on_screen(model.embedding_)
    low = spots.min(axis=0) - 10
    span = np.ptp(spots, axis=0) + 20
    corners = np.round(low + span * [[0, 0], [0.6, 0], [0.6, 0.7], [0, 0.7]])
    explorer.drag(corners)
    inside = Outline(corners).contains_points(spots)
    explorer.page.evaluate(
        "navigator.clipboard.writeText = async text => { window.copied = text }; 0"
    )
    explorer.press("Copy pandas query")
    matched = table.eval(explorer.page.evaluate("copied"), engine="python")
    percentages = re.findall(r"([\d.]+)%", explorer.find("#rule p").inner_text())
    wanted = inside[matched].mean(), inside.mean(), matched[inside].mean()
    assert np.allclose(np.array(percentages, float) / 100, wanted, atol=0.0051)
    assert min(wanted[0], wanted[2]) > 0.7
    shares = table["outcome"][inside].value_counts(normalize=True)
    lead = shares.index[0]
    mix = explorer.find("#mix").inner_text()
    percentages = np.array(re.findall(r"([\d.]+)%", mix), float)
    wanted = shares[lead], np.mean(table["outcome"] == lead)
    assert f"outcome = {lead}" in mix and np.allclose(percentages / 100, wanted, atol=0.0051)


def test_the_rule_found_selects_the_rows_that_a_rule_selected(explorer):
    for query in (
        "town in (Ayr, Bath) and age > 40",
        "town != Cork",
        "height is missing",
        "age > 30 and age < 50",
        "joined > 2021-06-01",
    ):
        explorer.search(query)
        rule = explorer.find("#rule code").inner_text()
        count = explorer.find("#selection h2").inner_text()
        explorer.search(f"({rule}) and ({query})")
        assert explorer.find("#selection h2").inner_text() == count
        explorer.search(rule)
        assert explorer.find("#selection h2").inner_text() == count
        assert rule.count(" and ") == query.count(" and ")


def test_the_page_finds_the_rule_that_python_finds(explorer, model, table):
    explanation = ov.explain(model, table)
    for query in ("age > 50 and height < 172", "age < 30 or town = Ayr", "row < 60 and age > 40"):
        explorer.search(query)
        rule = explanation.rule(explorer.selected()["row"].to_numpy() - 1)
        assert explorer.find("#rule code").inner_text() == rule.text
        assert (explorer.find("#rule h3").inner_text() == "A rule for them") == rule.fits


def test_the_suspects_and_their_likes_are_those_of_explain(explorer, model, table):
    explanation = ov.explain(model, table)
    listed = rows_listed(explorer, "suspects")
    assert listed == explanation.rows["suspicion"].nlargest(len(listed)).index.tolist() != []
    assert "outcome is no, but rows like it suggest yes" in explorer.find("#suspects").inner_text()
    explorer.find("#suspects .item").first.click()
    assert rows_listed(explorer, "similar") == explanation.similar(listed[0], 8).index.tolist()


def test_a_long_table_finds_like_rows_by_its_columns(visit, rng, monkeypatch):
    monkeypatch.setattr(findings, "_MOST_COMPARED", 10)
    X = rng.uniform(size=(200, 1))
    explorer = visit(ov.explore(ov.MDS(1).fit(X), X))
    explorer.search("row = 4")
    assert rows_listed(explorer, "similar") == np.abs(X - X[3])[:, 0].argsort()[1:9].tolist()


def test_novel_rows_are_marked(visit, model, table):
    new = table[:60].assign(height=np.where(np.arange(60) < 30, 1.7, 170.5))
    with pytest.warns(ov.OverstoryWarning, match="unlike the training rows.*'height'"):
        explorer = visit(ov.explore(model, table, new=new))
    explorer.find("#legend button", has_text="unlike").click()
    saved = explorer.selected()
    novelty = model.novelty(new)
    assert saved["row"].tolist() == (241 + np.flatnonzero(novelty <= 0.05)).tolist()
    assert np.allclose(saved["Novelty"], novelty[novelty <= 0.05]) and len(saved) >= 30


def test_contours_enclose_their_shares_of_the_rows(visit, rng):
    X = rng.normal(size=(4000, 2))
    model = ov.MDS().fit(X)
    explorer = visit(ov.explore(model, X))
    explorer.press("Contours")
    path = explorer.find("[data-contours]").get_attribute("d")
    ends = np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2)
    points = model.embedding_
    ends = ends * np.ptp(points, axis=0).max() + (points.min(axis=0) + points.max(axis=0)) / 2
    shares = 1 - np.exp(-(ends**2).sum(axis=1) / 2)
    assert np.median(np.abs(shares[:, None] - [0.25, 0.5, 0.75, 0.93]).min(axis=1)) < 0.04


@pytest.mark.parametrize(
    "values", [np.arange(240) % 26, np.arange(240) % 4 * 1.5], ids=["classes", "ordered"]
)
def test_a_class_has_one_colour_in_the_page_and_the_picture(visit, model, table, values):
    table["kind"] = values if values.dtype == float else [f"kind {code}" for code in values]
    key = ov.plots.scatter(model, table, ["town", "kind"]).axes[1].get_legend()
    explorer = visit(ov.explore(model, table, color="kind"))
    swatches = explorer.find("#legend .swatch").evaluate_all(
        "all => all.map(swatch => swatch.getAttribute('style'))"
    )
    in_picture = [to_hex(handle.get_color()) for handle in key.legend_handles]
    assert [style[-7:] for style in swatches] == in_picture


def test_any_gene_of_a_map_made_from_a_layer_can_be_shown(visit, rng):
    adata = require("anndata").AnnData(rng.poisson(2, (80, 500)).astype(np.float32))
    adata.var_names = [f"GENE{number}" for number in range(500)]
    adata.obs["donor"] = pd.Categorical(["a", "b"] * 40)
    adata.obsm["X_pca"] = rng.normal(size=(80, 30))
    model = ov.map_anndata(adata, ov.MDS(), layer="X_pca")
    explorer = visit(ov.explore(model, adata, color="donor", show=["GENE412"]))
    explorer.page.get_by_label("Find a column").press_sequentially("gene412\n")
    assert explorer.find("#maps option:checked").inner_text() == "GENE412"
    assert explorer.selected()["GENE412"].tolist() == adata.X[:, 412].tolist()
    bare = ov.MDS().fit(adata.obsm["X_pca"])
    assert content_of(ov.explore(bare, adata, layer="X_pca"))["size"] == 80
    with pytest.raises(ov.InputError, match="layer="):
        ov.explore(bare, adata)
