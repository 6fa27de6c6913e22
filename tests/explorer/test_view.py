"""The view lives in the address, works with Back, and can be saved as a page."""

import numpy as np
import pytest

import overstory as ov
from tests.pages import decoded


@pytest.fixture
def table(people):
    return people.drop(columns=["row", "planet"])


@pytest.fixture
def model(table):
    return ov.RFPHATE(n_estimators=30).fit(table[["town", "age", "height"]], table["outcome"])


@pytest.fixture
def explorer(visit, model, table):
    return visit(ov.explore(model, table, leave_out=["name"]))


def seen(explorer):
    """Return all that a person would notice of the view."""
    explorer.settle()
    return {
        "selection": explorer.find("#selection:visible").all_inner_texts(),
        "search": explorer.page.get_by_label("Search").input_value(),
        "colour": explorer.find("#maps option:checked").inner_text(),
        "theme": explorer.find("html").get_attribute("data-theme"),
        "forest": explorer.find("#forest").is_visible(),
        "picture": explorer.find("canvas").first.evaluate("canvas => canvas.toDataURL()"),
    }


def lasso(explorer):
    box = explorer.find(".pane .stage").bounding_box()
    corners = np.array([[0.01, 0.01], [0.6, 0.01], [0.6, 0.99], [0.01, 0.99]])
    explorer.drag([box["x"], box["y"]] + corners * [box["width"], box["height"]])


def scroll_in(explorer):
    before = explorer.page.url
    explorer.page.mouse.move(300, 300)
    explorer.page.evaluate(
        """() => { for (let turn = 0; turn < 5; turn++)
            document.querySelector(".pane .stage").dispatchEvent(
                new WheelEvent("wheel", {deltaY: -40, clientX: 300, clientY: 300}));
        }"""
    )
    explorer.page.wait_for_url(lambda url: url != before)


STEPS = [
    lambda explorer: explorer.search("age > 40 & town != 'Ayr'"),
    lambda explorer: explorer.page.get_by_label("Colour by").select_option(label="height"),
    lasso,
    scroll_in,
    lambda explorer: explorer.press("Dark"),
    lambda explorer: explorer.find("#regions .item").first.click(),
    lambda explorer: explorer.press("Forest"),
    lambda explorer: explorer.page.keyboard.press("Escape"),
]


def test_each_step_survives_a_reload_and_is_undone_by_back(explorer):
    views = [seen(explorer)]
    for step in STEPS:
        step(explorer)
        views.append(seen(explorer))
        assert views[-1] != views[-2]
        explorer.reload()
        assert seen(explorer) == views[-1]
    for view in views[-2::-1]:
        explorer.page.go_back()
        assert seen(explorer) == view
    for view in views[1:]:
        explorer.page.go_forward()
        assert seen(explorer) == view
    assert not explorer.find("#notice").count()


def test_a_saved_view_opens_just_so_and_holds_no_more(explorer, visit, tmp_path):
    for step in STEPS[1:5]:
        step(explorer)
    copy = tmp_path / "sent.html"
    copy.write_bytes(explorer.saved("Save this view"))
    opened = visit(copy)
    assert seen(opened) == seen(explorer)
    assert opened.selected().equals(explorer.selected())
    text = copy.read_text("utf-8")
    assert b"Cork" in decoded(text) and b"person 1" not in decoded(text)
    assert "person 1" not in text and str(tmp_path) not in text

    # The copy can be worked in, gone back in, and saved in its turn.
    opened.page.keyboard.press("Escape")
    cleared = seen(opened)
    opened.reload()
    assert seen(opened) == cleared != seen(explorer)
    again = tmp_path / "again.html"
    again.write_bytes(opened.saved("Save this view"))
    assert seen(visit(again)) == cleared
    opened.page.go_back()
    assert seen(opened) == seen(explorer)


def test_an_address_for_another_page_selects_nothing_and_says_so(explorer, model, table, tmp_path):
    for step in STEPS[1:3]:
        step(explorer)
    address = explorer.page.url
    (path,) = tmp_path.glob("*.html")
    ov.explore(model, table, n_regions=2).save(path)
    explorer.reload()
    assert "another version of this page" in explorer.find("#notice").inner_text()
    view = seen(explorer)
    assert (view["selection"], view["colour"], explorer.page.url) == ([], "height", address)


@pytest.mark.parametrize(
    ("fragment", "words"),
    [
        ("select=rows:sA!:x", "damaged"),
        ("select=region:99", "does not have"),
        ("select=search:age>>", "not understood"),
        ("color=weight", "no column “weight”"),
        ("zoom=2_x", "damaged"),
    ],
)
def test_a_damaged_address_is_named(explorer, fragment, words):
    at_first = seen(explorer)
    explorer.page.goto(f"{explorer.page.url}#{fragment}")
    explorer.reload()
    assert words in explorer.find("#notice").inner_text()
    explorer.press("Dismiss")
    assert seen(explorer) == at_first


def test_a_search_can_be_typed_into_the_address(explorer, table):
    explorer.page.goto(f"{explorer.page.url}#select=search:town = Bath&color=age")
    assert seen(explorer)["colour"] == "age"
    assert len(explorer.selected()) == sum(table["town"] == "Bath")
