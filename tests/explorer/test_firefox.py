"""The main journey, in the system's Firefox, from a file on disk."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from matplotlib.path import Path as Outline

import overstory as ov
from tests.browser import on_stage
from tests.firefox import running_firefox

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Left out")]


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with running_firefox(tmp_path_factory.mktemp("firefox")) as firefox:
        yield firefox


@pytest.fixture
def model(people):
    return ov.RFPHATE(n_estimators=30).fit(people[["town", "age", "height"]], people["outcome"])


@pytest.fixture
def explorer(firefox, model, people, tmp_path):
    """An open page. The test fails if it logs a fault."""
    ov.explore(model, people, title="People").save(tmp_path / "people.html")
    firefox.open(tmp_path / "people.html")
    yield firefox
    assert firefox.faults() == []


def seen(explorer):
    explorer.settle()
    return explorer.run(
        """const find = selector => document.querySelector(selector);
        return {
            selection: !find("#selection").hidden && find("#selection h2").textContent,
            search: find("[aria-label=Search]").value,
            colour: find("#maps option:checked").textContent,
            picture: find("canvas").toDataURL(),
        };"""
    )


def test_an_error_in_a_page_is_noticed(firefox, tmp_path):
    (tmp_path / "broken.html").write_text("<script type=module>missing()</script>")
    firefox.open(tmp_path / "broken.html")
    assert firefox.until(firefox.faults) == ["ReferenceError: missing is not defined"]


def test_a_lasso_a_search_and_the_legend_select_what_pandas_does(explorer, model, people):
    places = on_stage(explorer.find(".pane .stage").rect, model.embedding_)
    low, span = places.min(axis=0) - 10, np.ptp(places, axis=0) + 20
    corners = np.round(low + span * [[0, 0], [1, 0.1], [0.45, 0.5], [1, 0.9], [0, 1]])
    inside = Outline(corners).contains_points(places)
    assert 20 < inside.sum() < 220
    explorer.drag(corners)
    saved = explorer.selected(parse_dates=["joined"])
    expected = people[inside].reset_index(drop=True)
    pd.testing.assert_frame_equal(saved[people.columns], expected, check_dtype=False)

    explorer.enter("Search", "joined >= 2021-06-01 and town != Ayr")
    expected = people.query("joined >= '2021-06-01' and town != 'Ayr'")
    assert explorer.selected()["name"].tolist() == expected["name"].tolist()

    explorer.colour_by("town")
    explorer.click('//*[@id = "legend"]//button[contains(., "Bath")]')
    assert explorer.selected()["name"].tolist() == people.query("town == 'Bath'")["name"].tolist()


def test_the_view_survives_a_reload_and_back(explorer):
    def scroll_in():
        explorer.scroll(300, 300, -300)
        explorer.until(lambda: "zoom" in explorer.driver.get_url())

    views = [seen(explorer)]
    for step in (
        lambda: explorer.enter("Search", "age > 40"),
        lambda: explorer.colour_by("height"),
        scroll_in,
    ):
        step()
        views.append(seen(explorer))
        assert views[-1] != views[-2]
    explorer.driver.refresh()
    assert seen(explorer) == views[-1]
    for view in views[-2::-1]:
        explorer.driver.go_back()
        assert seen(explorer) == view


def test_a_named_selection_is_kept_in_a_saved_view_and_its_table(explorer, people, tmp_path):
    explorer.enter("Search", "age > 40")
    explorer.press("Name it")
    explorer.enter("Name", "Elders")
    explorer.press("Zoom in")
    (tmp_path / "sent.html").write_bytes(explorer.saved("Save this view"))
    view = seen(explorer)
    explorer.open(tmp_path / "sent.html")
    assert seen(explorer) == view
    explorer.press("Clear")
    assert explorer.selected()["Elders"].tolist() == (people["age"] > 40).tolist()


def test_the_pictures_and_the_forest(explorer, people):
    drawing = ElementTree.fromstring(explorer.saved("Save the map as SVG"))
    assert len(drawing.findall(".//{*}circle[@opacity]")) == len(people)
    assert {"People", "outcome", "yes", "no"} <= set(drawing.itertext())
    pixels = imread(io.BytesIO(explorer.saved("Save the map as PNG")))
    assert pixels.shape[1] == 2 * int(drawing.get("width")) and pixels[..., :3].std() > 0.02

    explorer.press("Forest")
    explorer.find('[aria-label="age, root"] > rect').click()
    assert explorer.find("#details h2").text == "age, root"
    assert seen(explorer)["colour"] == "age"
    drawing = ElementTree.fromstring(explorer.saved("Save the paths as SVG"))
    assert {"People", "root", "town", "age"} <= set(drawing.itertext())
