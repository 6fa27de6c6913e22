from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app


@pytest.fixture
def X(people):
    return people[["town", "age", "height", "joined"]]


@pytest.fixture
def model(X, people):
    return ov.RFPHATE(n_estimators=40).fit(X, people["outcome"])


@pytest.fixture
def explorer(visit, model, X):
    return visit(ov.explore(model, X))


def rank_name(rank):
    return "root" if rank == 1 else f"rank {rank}"


def assert_shows(explorer, paths, ranks=4, least=0):
    blocks, links = paths.blocks.fillna("leaf"), paths.links.fillna("leaf")
    assert explorer.marks("block") == {
        f"{feature}, {rank_name(rank)}": count
        for rank, feature, count in blocks[blocks["rank"] <= ranks].to_numpy()
    }
    assert explorer.marks("link") == {
        f"{source} → {target}, from {rank_name(rank)}": count
        for rank, source, target, count in links[links["rank"] < ranks].to_numpy()
        if count >= least * paths.total
    }


def test_the_counts_are_pythons_under_every_control(explorer, model):
    paths = ov.forest_paths(model)
    choose = explorer.page.get_by_label
    assert_shows(explorer, paths)
    choose("Ranks").select_option(label="6 ranks")
    assert_shows(explorer, paths, 6)
    choose("Class", exact=True).select_option(label="to yes")
    assert_shows(explorer, paths.of_class("yes"), 6)
    explorer.press("Parallel")
    choose("Threshold").select_option(label="links from 2%")
    assert_shows(explorer, paths.of_class("yes"), 6, 0.02)


def test_a_selection_weights_the_paths_by_its_rows(explorer, model, X):
    explorer.search("age > 60")
    assert_shows(explorer, ov.forest_paths(model).weighted_by(X[X["age"] > 60]))


def test_a_block_shows_its_thresholds_and_colours_the_map(explorer, model):
    explorer.click_mark("age, root")
    assert explorer.find("#maps option:checked").inner_text() == "age"
    assert explorer.find("#importance [aria-pressed=true]").get_attribute("title") == "age"
    paths = ov.forest_paths(model)
    roots = [paths.of_tree(tree).thresholds(1, "age")["threshold"] for tree in range(40)]
    cuts = np.concatenate(roots)
    summary = f"{len(cuts)} splits, with a median threshold of {np.median(cuts):.3g}:"
    assert explorer.find("#details p").inner_text() == summary


def test_a_link_shows_curves_and_the_rows_that_take_it(explorer, model, X):
    before = explorer.pixels()
    explorer.click_mark("town → age, from root")
    takers = ov.forest_paths(model).rows_through(X, 1, "town", "age") > 0
    assert f"Taken by {takers.sum()} rows" in explorer.find("#details").inner_text()
    assert explorer.find(".curves path").count() == 80
    assert np.abs(explorer.pixels() - before).max() > 0.2
    explorer.press("Swap")
    assert "as age varies" in explorer.find("#details").inner_text()
    explorer.press("Select these rows")
    assert list(explorer.selected()["row"]) == list(np.flatnonzero(takers) + 1)


def test_the_diagram_works_by_keyboard_and_is_saved(explorer):
    explorer.find("[data-mark][tabindex='0']").focus()
    for key in ("ArrowDown", "Enter"):
        explorer.page.keyboard.press(key)
    second = explorer.find("[data-mark=block]").nth(1).get_attribute("aria-label")
    assert explorer.find("#details h2").inner_text() == second
    assert explorer.find(":focus").get_attribute("aria-label") == second
    drawing = ElementTree.fromstring(explorer.saved("Save the paths as SVG"))
    assert {"root", "town", "age"} <= set(drawing.itertext())


def test_many_features_fold_and_the_flow_is_kept(visit, rng):
    X = pd.DataFrame(rng.normal(size=(200, 150))).add_prefix("gene ")
    model = ov.RFPHATE(n_estimators=60).fit(X, X["gene 0"] + X["gene 1"])
    blocks = visit(ov.explore(model, X)).marks("block")
    second = {name: count for name, count in blocks.items() if name.endswith("rank 2")}
    assert len(second) < 17
    assert any("others" in name for name in second)
    assert sum(second.values()) == ov.forest_paths(model).total


def test_the_paths_command_gives_this_view_alone(visit, people, tmp_path):
    people.to_csv(file := tmp_path / "people.csv", index=False)
    out = ["--out", str(tmp_path / "x.html"), "--out", str(tmp_path / "x.csv")]
    CliRunner().invoke(app, ["paths", str(file), "--target", "outcome", "--trees", "20", *out])
    explorer = visit(tmp_path / "x.html")
    assert explorer.find("canvas").count() == 0
    links = pd.read_csv(tmp_path / "x.csv").query("rank < 5")
    assert sorted(explorer.marks("link").values()) == sorted(links["count"])
    explorer.click_mark("town, root")
    assert "Cork" in explorer.find("#details").inner_text()


def test_the_options_of_paths_set_the_first_view(visit, model, X, people, tmp_path):
    X.assign(outcome=people["outcome"]).to_parquet(tmp_path / "t.parquet")
    options = "--target outcome --trees 40 --ranks 3 --min-share 0.03 --by-class --by-rows"
    CliRunner().invoke(app, f"paths {tmp_path}/t.parquet {options} --out {tmp_path}/p.html")
    paths = ov.forest_paths(model).weighted_by(X).of_class("no")
    assert_shows(visit(tmp_path / "p.html"), paths, 3, 0.03)
