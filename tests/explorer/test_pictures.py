"""A saved picture says all that the screen does, and no name hides its group."""

from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.transforms import Bbox

import overstory as ov
from overstory.explorer.payload import content
from tests.clumps import clumps

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

BOXES = """texts => texts.map(text => {
    const {left, top, right, bottom} = text.getBoundingClientRect();
    return [text.textContent, [[left, top + 2], [right, bottom - 2]]];
})"""


def texts_of(explorer, name="map"):
    drawing = ElementTree.fromstring(explorer.saved(f"Save the {name} as SVG"))
    return [text.text for text in drawing.iterfind(".//{*}text")]


def boxes_of(texts):
    return [(text, Bbox(corners)) for text, corners in texts.evaluate_all(BOXES)]


def assert_legible(explorer, name="map"):
    """Open the saved picture. No text may cross another, or the picture's edge."""
    page = explorer.page.context.new_page()
    saved = explorer.saved(f"Save the {name} as SVG").decode()
    page.set_content(f"<body style='margin:0'>{saved}")
    frame = page.locator("svg").first.bounding_box()
    boxes = boxes_of(page.locator("text"))
    page.close()
    assert boxes
    assert [
        (a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.overlaps(second)
    ] == []
    for text, box in boxes:
        assert box.x0 >= 0 and box.x1 <= frame["width"] and box.y1 <= frame["height"], text


def colour_by(explorer, name):
    explorer.page.get_by_label("Colour by").select_option(label=name)
    explorer.settle()


@pytest.fixture
def explorer(visit, people):
    X, y = people.drop(columns="outcome"), people["outcome"].mask(people.index < 7)
    X = X.rename(columns={"town": "WWW TOWN OF THE MEMBER, AS WRITTEN"})
    model = ov.RFPHATE(n_estimators=20).fit(X[:200], y[:200])
    return visit(ov.explore(model, X[:200], new=(X[200:], y[200:])))


def test_the_picture_has_the_title_and_every_step_key_and_count_of_the_legend(explorer):
    colour_by(explorer, "age")
    texts = texts_of(explorer)
    assert texts[0] == explorer.find("h1").inner_text()
    steps = explorer.find("#legend .step > span").all_text_contents()
    assert len(steps) > 6
    start = texts.index("age") + 1
    assert texts[start : start + len(steps)] == steps
    assert texts[start + len(steps) :][:4] == ["○ held out", "(40)", "\u00d7 no label", "(7)"]
    assert_legible(explorer)


def test_faded_rows_have_a_key_and_the_picture_says_what_was_selected(explorer, people):
    assert not any("faded" in text for text in texts_of(explorer))
    explorer.search("height > 175")
    n_tall = (people["height"] > 175).sum()
    texts = texts_of(explorer)
    assert texts[texts.index("faded: not selected") + 1] == f"({240 - n_tall})"
    assert f"{n_tall} rows selected. Search: height > 175" in texts


def test_the_forests_picture_has_a_title_and_its_names_do_not_overprint(explorer):
    explorer.open_forest()
    explorer.search("height > 175")
    texts = texts_of(explorer, "paths")
    assert texts[:2] == [explorer.find("h1").inner_text(), "The forest's paths"]
    assert "Search: height > 175" in " ".join(texts) and "Click" not in " ".join(texts)
    assert_legible(explorer, "paths")
    explorer.find("[data-mark=link]").first.dispatch_event("click")
    assert "The forest's link from" in " ".join(texts_of(explorer))


def test_a_sample_and_a_zoom_are_announced(visit, rng, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 200)
    table = pd.DataFrame(rng.normal(size=(300, 3)), columns=["x", "y", "z"])
    explorer = visit(ov.explore(table.to_numpy()[:, :2], table))
    texts = texts_of(explorer)
    assert "The map shows a sample of 200 rows." in texts
    assert not any(text.startswith("In view") for text in texts)
    for key in "++++":
        explorer.find(".pane .stage").press(key)
    texts = texts_of(explorer)
    explorer.find(".pane .stage").press("Enter")
    assert f"In view: {len(explorer.selected())} of 200 rows." in texts


@pytest.mark.parametrize("width", [1280, 390])
def test_long_names_and_capitals_are_whole_and_never_overprint(visit, rng, width):
    names = [f"WHOLESALE MEMBERSHIP WAREHOUSE, MIDWEST {code}" for code in range(6)]
    names += [f"little fillet in its tin, till it is filled {code}" for code in range(3)]
    codes = np.arange(450) % 9
    points = 10 * np.column_stack([codes % 3, codes // 3]) + rng.normal(size=(450, 2))
    table = pd.DataFrame(points, columns=["x", "y"]).assign(kind=np.array(names)[codes])
    explorer = visit(ov.explore(points, table))
    explorer.page.set_viewport_size({"width": width, "height": 720})
    colour_by(explorer, "kind")
    texts = " ".join(texts_of(explorer))
    assert all(f"{name} (50)" in texts for name in names) and "…" not in texts
    assert_legible(explorer)


def test_no_name_hides_a_clump_on_the_screen_or_in_the_picture(visit, rng):
    table = clumps(rng)
    points = table[["x", "y"]].to_numpy()
    explorer = visit(ov.explore(points, table))
    colour_by(explorer, "kind")
    boxes = boxes_of(explorer.find(".pane text"))
    assert {text for text, _ in boxes} == set(table["kind"])
    places = explorer.on_screen(points)
    for text, box in boxes:
        for rows in table.groupby("clump").indices.values():
            assert box.count_contains(places[rows]) <= 0.1 * len(rows), text
    drawing = ElementTree.fromstring(explorer.saved("Save the map as SVG"))
    saved = [
        (text.text, text.get("x"), text.get("y")) for text in drawing.iterfind(".//{*}svg//{*}text")
    ]
    assert saved == [
        (text.text_content(), text.get_attribute("x"), text.get_attribute("y"))
        for text in explorer.find(".pane text").all()
    ]
    assert len(drawing.findall(".//{*}line")) == explorer.find(".pane line").count() > 0


def test_compared_maps_keep_their_scores(visit, people):
    X = people[["town", "age", "height"]]
    explorer = visit(ov.compare(X, people["outcome"], methods=["phate"]).explore())
    texts = " ".join(" ".join(texts_of(explorer)).split())
    scores = explorer.find(".pane .scores dd").all_text_contents()
    assert scores and all(" ".join(score.split()) in texts for score in scores)
    assert_legible(explorer)


def test_the_map_for_a_report_is_light_on_a_dark_page(explorer, tmp_path):
    explorer.press("Dark")
    (page,) = tmp_path.glob("*.html")
    drawn = explorer.page.evaluate(
        """async source => {
            const {wholeMap} = await import("overstory/map/poster.js");
            const {unpack} = await import("overstory/core/payload.js");
            const page = new DOMParser().parseFromString(source, "text/html");
            const data = await unpack(page.getElementById("payload").textContent);
            const drawing = wholeMap({data}, {width: 340, height: 300});
            return new XMLSerializer().serializeToString(drawing);
        }""",
        page.read_text("utf-8"),
    )
    drawing = ElementTree.fromstring(drawn)
    assert (drawing.get("width"), drawing[0].get("fill")) == ("340", "#ffffff")
    assert len(drawing.findall(".//{*}svg//*[@opacity]")) >= 240
    assert explorer.find("html").get_attribute("data-theme") == "dark"
