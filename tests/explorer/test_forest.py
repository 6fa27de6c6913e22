import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explorer.payload import columns as page_columns
from overstory.explorer.payload import tree_tops
from tests.pages import content_of


@pytest.fixture
def X(people):
    return people[["town", "age", "height", "joined"]]


@pytest.fixture
def model(X, people):
    return ov.RFPHATE(n_estimators=40).fit(X, people["outcome"])


@pytest.fixture
def explorer(visit, model, X):
    return visit(ov.explore(model, X)).open_forest()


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
    blocks = visit(ov.explore(model, X)).open_forest().marks("block")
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


def text_of(explorer, selector):
    return explorer.find(selector).inner_text()


def choose_class(explorer, label):
    explorer.page.get_by_label("Class", exact=True).select_option(label=label)


def test_the_sentence_gives_a_share_of_paths_and_names_the_class(explorer, model):
    choose_class(explorer, "to yes")
    paths = ov.forest_paths(model).of_class("yes")
    _, feature, count = paths.blocks.query("rank == 1").nlargest(1, "count").iloc[0]
    assert text_of(explorer, "#forest .gist").startswith(
        "The paths to outcome = yes in the 40 trees most often ask first about "
        f"{feature} ({count / paths.total:.0%} of those paths)"
    )


def test_a_sample_of_routes_is_never_passed_off_as_the_table(visit, model, X, monkeypatch):
    monkeypatch.setattr(tree_tops, "MOST_ROUTES", 40 * 100)
    routed = tree_tops.subsample_rows(240, 100)
    explorer = visit(ov.explore(model, X)).open_forest()
    paths = ov.forest_paths(model)
    explorer.click_mark("town → age, from root")
    takers = routed[paths.rows_through(X.iloc[routed], 1, "town", "age") > 0]
    assert f"Taken by {len(takers)} of a random 100 rows" in text_of(explorer, "#details")
    explorer.press(f"Select these {len(takers)}")
    assert "among a random 100 rows" in text_of(explorer, "#selection")
    assert explorer.selected()["row"].tolist() == (takers + 1).tolist()

    explorer.search(f"row = {np.setdiff1d(np.arange(240), routed)[0] + 1}")
    assert "a random 100 of its 240 rows" in text_of(explorer, "#forest .stage")
    assert "this row is not among them" in text_of(explorer, "#forest .stage")
    assert text_of(explorer, "#forest .gist") == ""
    explorer.search(f"row = {routed[0] + 1}")
    assert_shows(explorer, paths.weighted_by(X.iloc[routed[:1]]))
    explorer.search("age > 60")
    followed = X.iloc[routed].query("age > 60")
    counts = f"{len(followed)} of the {(X['age'] > 60).sum()} selected"
    assert counts in text_of(explorer, "#forest .gist")
    assert_shows(explorer, paths.weighted_by(followed))


def test_a_links_curves_are_those_of_the_selection_and_the_class(explorer, model, X):
    explorer.search("town = Bath")
    explorer.click_mark("town → age, from root")
    explorer.press("Swap")
    chosen = X[X["town"] == "Bath"]
    n_curves = chosen.index.isin(np.random.default_rng(0).permutation(240)[:160]).sum()
    whose = f"for a random {n_curves} of the {len(chosen)} selected rows"
    assert f"of outcome = yes as age varies, {whose}" in text_of(explorer, "#details")
    assert explorer.find(".curves path").count() == n_curves

    def rise():
        """How far the mean curve climbs, in pixels. In Bath, only the old say yes."""
        line = explorer.find("#details .curves + path").get_attribute("d")
        heights = [float(y) for y in re.findall(r",([\d.]+)", line)]
        return heights[0] - heights[-1]

    assert rise() > 50
    choose_class(explorer, "to no")
    explorer.press("Swap")
    assert "probability of outcome = no as age varies" in text_of(explorer, "#details")
    assert rise() < -50


def test_a_link_counts_only_the_rows_on_their_way_to_the_class(explorer, model, X):
    explorer.click_mark("town → age, from root")
    choose_class(explorer, "to no")
    explorer.press("Select these rows")
    flow = explorer.marks("link")["town → age, from root"]
    assert len(explorer.selected()) < 240
    everyone = ov.forest_paths(model).weighted_by(X).of_class("no").links
    link = everyone.query("rank == 1 and source == 'town' and target == 'age'")
    assert flow == link["count"].item()
    explorer.search("town = Bath and age < 40")
    explorer.click_mark("town → age, from root")
    assert "on the way to outcome = no" in text_of(explorer, "#details")


def test_curves_that_are_not_the_selections_say_so(visit, model, X, monkeypatch):
    monkeypatch.setattr(tree_tops, "_MOST_CURVE_ROWS", 5)
    explorer = visit(ov.explore(model, X)).open_forest()
    with_curves = np.random.default_rng(0).permutation(240)[:5] + 1
    explorer.search(f"row not in ({', '.join(map(str, with_curves))})")
    explorer.click_mark("town → age, from root")
    assert "for a random 5 of the 240 rows. These are not the selection's" in text_of(
        explorer, "#details"
    )


def test_a_block_of_others_lists_its_features_and_what_does_nothing_is_no_button(visit, rng):
    X = pd.DataFrame(rng.normal(size=(200, 30))).add_prefix("gene ")
    model = ov.RFPHATE(n_estimators=40).fit(X, X["gene 0"] + X["gene 1"])
    explorer = visit(ov.explore(model, X)).open_forest()
    third = [name.removesuffix(", rank 3") for name in explorer.marks("block") if "rank 3" in name]
    (others,) = (name for name in third if "others" in name)
    explorer.click_mark(f"{others}, rank 3")
    paths = ov.forest_paths(model)
    folded = paths.blocks.dropna().query("rank == 3 and feature not in @third")
    listed = explorer.find("#details .ranked").all_inner_texts()
    shares = {name: float(share[:-1]) for name, share in map(str.splitlines, listed)}
    expected = dict(zip(folded["feature"], 100 * folded["count"] / paths.total, strict=True))
    assert shares == pytest.approx(expected, abs=0.051) and others == f"{len(shares)} others"
    explorer.page.reload()
    explorer.find("#details .ranked").first.click()
    assert text_of(explorer, "#details h2") == f"{next(iter(shares))}, rank 3"
    buttons = explorer.find("[data-mark=link][role=button]")
    names = buttons.evaluate_all("all => all.map(mark => mark.ariaLabel)")
    assert names and not any("others" in name or name.startswith("leaf") for name in names)


def test_the_forests_choices_survive_a_reload_and_go_back(explorer, model):
    page = explorer.page
    page.get_by_label("Ranks").select_option(label="3 ranks")
    choose_class(explorer, "to no")
    page.get_by_label("Threshold").select_option(label="links from 2%")
    explorer.search("age > 30")
    explorer.click_mark("town → age, from root")
    page.wait_for_url(re.compile("focus="))
    explorer.press("Parallel")
    page.wait_for_url(re.compile("layout="))
    before = explorer.marks("link"), text_of(explorer, "#details")
    page.reload()
    page.wait_for_selector("#forest circle")
    assert (explorer.marks("link"), text_of(explorer, "#details")) == before
    assert explorer.find("#forest option:checked").all_inner_texts() == [
        "3 ranks",
        "to no",
        "links from 2%",
    ]
    page.go_back()
    page.wait_for_selector("#forest rect")
    assert text_of(explorer, "#forest [aria-pressed=true]") == "Sankey"
    page.go_back()
    page.wait_for_selector("#details", state="hidden")


def test_paths_holds_a_column_that_it_is_told_to_show(people, tmp_path, monkeypatch):
    monkeypatch.setattr(page_columns, "MOST_COLUMNS", 2)
    people.to_csv(file := tmp_path / "people.csv", index=False)
    options = f"--target outcome --trees 10 --show planet --out {tmp_path}/p.html"
    CliRunner().invoke(app, f"paths {file} {options}", catch_exceptions=False)
    content = content_of((tmp_path / "p.html").read_text())
    assert [column["name"] for column in content["columns"]] == ["planet", "outcome"]
    assert "this forest" in content["trust"]["headline"]
