import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from matplotlib.path import Path as Outline
from sklearn.decomposition import TruncatedSVD

import overstory as ov

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@pytest.fixture
def model(people):
    return ov.TSNE(max_iter=300).fit(people[["town", "age", "height"]])


@pytest.fixture
def explorer(visit, model, people):
    return visit(ov.explore(model, people, target="outcome"))


def test_hovering_shows_the_rows_values(explorer, model, people):
    places = explorer.on_screen(model.embedding_)
    row = np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1].argmax()
    explorer.page.mouse.move(*places[row])
    heading, facts = explorer.tooltip()
    assert heading == f"Row {row + 1}"
    assert facts["name"] == people["name"][row]
    assert float(facts["age"]) == people["age"][row]
    assert facts["joined"] == str(people["joined"][row].date())


def test_a_lasso_selects_what_lies_inside_it(explorer, model, people):
    places = explorer.on_screen(model.embedding_)
    low = places.min(axis=0) - 10
    span = np.ptp(places, axis=0) + 20
    corners = np.round(low + span * [[0, 0], [1, 0.1], [0.45, 0.5], [1, 0.9], [0, 1]])
    inside = Outline(corners).contains_points(places)
    assert 20 < inside.sum() < 220
    explorer.drag(corners)
    assert explorer.find("#selection h2").inner_text() == f"{inside.sum()} rows selected"
    saved = explorer.selected(parse_dates=["joined"])
    assert list(saved.iloc[:, 0]) == list(np.flatnonzero(inside) + 1)
    expected = people[inside].reset_index(drop=True)
    pd.testing.assert_frame_equal(saved[people.columns], expected, check_dtype=False)
    np.testing.assert_allclose(saved[["map_1", "map_2"]], model.embedding_[inside], rtol=1e-6)
    explorer.page.keyboard.press("Escape")
    assert explorer.find("#selection").is_hidden()


def test_a_selection_is_explained_by_the_column_that_made_it(explorer, people):
    explorer.search("HEIGHT > 175")
    tall = people["height"] > 175
    first = explorer.find(".difference").first
    assert first.locator("h3").inner_text() == "height"
    means = people["height"].groupby(tall).mean()
    assert (
        first.locator("p")
        .inner_text()
        .startswith(f"mean {means[True]:.0f} against {means[False]:.0f}")
    )
    assert explorer.find("#rows td").first.inner_text() == str(tall.idxmax() + 1)
    first.click()
    assert explorer.find("#maps option:checked").inner_text() == "height"


@pytest.mark.parametrize(
    ("query", "meaning"),
    [
        ("cork", "town == 'Cork'"),
        ("town != ayr", "town != 'Ayr'"),
        ("person 23", "name == 'person 23'"),
        ("erson 23", "name.str.contains('person 23')"),
        ("joined >= 2021-06-01", "joined >= '2021-06-01'"),
        ("age<=30", "age <= 30"),
    ],
)
def test_search(explorer, people, query, meaning):
    explorer.search(query)
    assert list(explorer.selected()["name"]) == list(people.query(meaning)["name"])


def test_the_legend_selects_and_the_map_names_the_classes(explorer, people):
    explorer.page.get_by_label("Colour by").select_option(label="town")
    explorer.settle()
    assert set(explorer.find(".pane text").all_text_contents()) == set(people["town"])
    explorer.find("#legend button", has_text="Bath").click()
    explorer.find("#legend button", has_text="Ayr").click(modifiers=["Shift"])
    assert len(explorer.selected()) == people["town"].isin(["Ayr", "Bath"]).sum()


def test_moving_and_zooming_by_pointer_and_by_keys(explorer, model):
    before = explorer.pixels()
    stage = explorer.find(".pane .stage")
    centre = explorer.on_screen(model.embedding_).mean(axis=0).round()
    explorer.press("Move")
    explorer.drag([centre, centre + np.array([40, 0])])
    moved = explorer.pixels()
    assert np.abs(moved[:, 80:-40] - before[:, 40:-80]).mean() < np.abs(moved - before).mean() / 10
    explorer.page.mouse.wheel(0, -400)
    explorer.settle()
    stage.press("Enter")
    assert 0 < len(explorer.selected()) < 240
    for key in ("0", "Enter"):
        stage.press(key)
    assert len(explorer.selected()) == 240


def test_a_solid_map_turns(visit, people):
    explorer = visit(ov.explore(ov.MDS(3).fit(people[["town", "age", "height"]]), people))
    before = explorer.pixels()
    explorer.press("Turn")
    explorer.drag([(300, 300), (380, 330)])
    assert np.abs(explorer.pixels() - before).max() > 0.5
    explorer.press("Fit")
    explorer.page.mouse.move(0, 0)
    np.testing.assert_array_equal(explorer.pixels(), before)


def test_pictures_are_saved_and_the_theme_changes(explorer):
    drawing = ElementTree.fromstring(explorer.saved("Save the map as SVG"))
    assert len(drawing.findall(".//{*}circle")) == 240 + 2
    assert {"outcome", "yes", "no"} <= set(drawing.itertext())
    assert imread(io.BytesIO(explorer.saved("Save the map as PNG"))).std() > 0.02
    assert np.median(explorer.pixels()) == 1
    explorer.press("Dark")
    assert np.median(explorer.pixels()) < 0.2


def test_held_out_and_unlabelled_rows_are_told_apart(visit, people):
    X, y = people.drop(columns="outcome"), people["outcome"].mask(people.index < 7)
    model = ov.RFPHATE(n_estimators=30).fit(X[:200], y[:200])
    explorer = visit(ov.explore(model, X[:200], new=(X[200:], y[200:])))
    drawing = ElementTree.fromstring(explorer.saved("Save the map as SVG"))
    assert len(drawing.findall(".//{*}circle[@fill='none']")) == 40
    assert len(drawing.findall(".//{*}path")) == 7
    explorer.find("#legend button", has_text="held out").click()
    assert list(explorer.selected()["name"]) == list(X["name"][200:])
    assert f"{model.oob_score_:.1%}" in explorer.find("#trust").inner_text()


def test_compared_maps_share_one_selection(visit, people):
    X = people[["town", "age", "height"]]
    comparison = ov.compare(
        X, people["outcome"], methods=["phate"], reducers={"svd": TruncatedSVD()}
    )
    explorer = visit(comparison.explore())
    assert explorer.find(".caption strong").all_text_contents() == ["phate", "pca", "svd"]
    before = explorer.pixels()
    box = explorer.find(".pane .stage").nth(1).bounding_box()
    corners = np.round(
        [box["x"] + 2, box["y"] + 2]
        + np.array([[0, 0], [0.5, 0], [0.5, 0.98], [0, 0.98]]) * [box["width"], box["height"]]
    )
    explorer.drag(corners)
    inside = Outline(corners).contains_points(explorer.on_screen(comparison.maps["pca"], 1))
    saved = explorer.selected()
    np.testing.assert_allclose(
        saved[["phate_1", "phate_2"]], comparison.maps["phate"][inside], 1e-6
    )
    assert np.abs(explorer.pixels() - before).max() > 0.3


def test_a_notebook_shows_the_page(visit, model, people, tmp_path):
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f"<meta charset=utf-8>{ov.explore(model, people)._repr_html_()}", "utf-8")
    frame = visit(notebook).page.frame_locator("iframe")
    frame.get_by_label("Search").fill("Bath")
    assert (
        frame.locator("#selection h2").inner_text().startswith(str(sum(people["town"] == "Bath")))
    )
