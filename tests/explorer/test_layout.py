"""What is in view on a laptop, and on a phone."""

import pytest

import overstory as ov


@pytest.fixture
def explorer(visit, people):
    model = ov.RFPHATE(n_estimators=60).fit(people[["town", "age", "height"]], people["outcome"])
    explorer = visit(ov.explore(model, people))
    explorer.page.set_viewport_size({"width": 1280, "height": 720})
    explorer.settle()
    return explorer


def is_in_view(locator):
    """Tell whether both the top and the foot of an element show, and lie under nothing."""
    return locator.evaluate(
        """element => {
            const {left, top, width, bottom} = element.getBoundingClientRect();
            return [top + 2, bottom - 2].every(
                y => element.contains(document.elementFromPoint(left + width / 2, y)));
        }"""
    )


def test_the_verdict_comes_first_and_then_the_regions(explorer):
    assert explorer.find("#side section:visible").evaluate_all(
        "sections => sections.slice(0, 2).map(section => section.id)"
    ) == ["verdict", "regions"]
    assert (
        "You can trust what this map shows about outcome" in explorer.find("#verdict").inner_text()
    )
    regions = explorer.find("#regions > div > div > .item").all()[:3]
    assert len(regions) > 1 and all(map(is_in_view, [explorer.find("#verdict"), *regions]))
    assert all("(all rows: " in region.inner_text() for region in regions)


def test_a_selections_answer_and_the_keyboards_focus_are_in_view(explorer):
    region = explorer.find("#regions > div > div > .item").last
    region.focus()
    explorer.page.keyboard.press("Enter")
    assert all(is_in_view(explorer.find(part)) for part in ("#selection h2", "#mix", "#rule"))
    explorer.page.keyboard.press("Tab")
    assert is_in_view(explorer.find(":focus"))
    explorer.page.keyboard.press("Escape")
    assert region.evaluate("item => item === document.activeElement") and is_in_view(region)


def test_a_link_goes_to_each_part_of_the_findings(explorer):
    assert not is_in_view(explorer.find("#about h2"))
    explorer.press("Go to About")
    assert is_in_view(explorer.find("#about h2"))


def test_the_map_has_the_room_until_the_forest_is_asked_for(explorer):
    def width():
        explorer.settle()
        return explorer.find("#maps").bounding_box()["width"]

    before = width()
    assert before > 0.65 * 1280 and explorer.find("#forest").is_hidden()
    explorer.press("Forest")
    stage = explorer.find("#forest .stage").bounding_box()
    assert min(stage["width"], stage["height"]) > 400 and width() > 330
    assert "town" in explorer.find("#forest .gist").inner_text()
    explorer.press("Forest")
    bar = explorer.page.get_by_label("Resize the panels").bounding_box()
    explorer.drag([(bar["x"] + 4, 300), (bar["x"] - 196, 300)])
    assert abs(width() - before + 200) < 12
    explorer.press("Fold the findings")
    assert width() > before


def test_nothing_is_wider_than_a_phone(explorer):
    explorer.page.set_viewport_size({"width": 390, "height": 800})
    explorer.open_forest().search("age > 40")
    assert explorer.find("#maps").bounding_box()["width"] > 360
    assert explorer.page.evaluate("document.documentElement.scrollWidth") <= 390


def test_on_a_phone_a_button_leads_down_to_the_answer(explorer):
    explorer.page.set_viewport_size({"width": 390, "height": 700})
    explorer.search("row <= 30")
    assert not is_in_view(explorer.find("#mix"))
    explorer.press("See the 30 selected rows")
    assert is_in_view(explorer.find("#mix"))
    explorer.find("#way-down").wait_for(state="hidden")
