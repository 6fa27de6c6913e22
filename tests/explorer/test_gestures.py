import numpy as np
import pytest

import overstory as ov
from tests.clumps import clumps


@pytest.fixture
def table(rng):
    return clumps(rng)


@pytest.fixture
def explorer(visit, table):
    explorer = visit(ov.explore(table[["x", "y"]].to_numpy(), table))
    explorer.press("Names")
    return explorer


def at(explorer, table, *locations):
    """Where some of the map's locations are on the screen."""
    points = np.vstack([table[["x", "y"]], locations])
    return explorer.on_screen(points)[len(table) :].round()


def touch(explorer, *moments):
    """Each moment has the positions of the fingers that are down."""
    session = explorer.page.context.new_cdp_session(explorer.page)
    n_down = 0
    for fingers in (*moments, []):
        kind = "touchStart" if len(fingers) > n_down else "touchMove" if fingers else "touchEnd"
        points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        n_down = len(fingers)
        explorer.settle()


def count(explorer):
    return explorer.find("#selection h2").inner_text()


def test_a_pinch_keeps_the_rows_under_the_fingers_and_selects_none(explorer, table):
    first, second = at(explorer, table, (30, 30), (70, 30))
    moved = [first + np.array([-60, 40]), second + np.array([110, 40])]
    # The first finger has begun a lasso by the time that the second lands.
    touch(explorer, [first + 40], [first - [40, -40]], [first], [first, second], moved)
    assert explorer.find("#selection").is_hidden()
    for position, kind in zip(moved, ("HEMMED IN", "WWWWWW"), strict=True):
        explorer.page.mouse.click(*position)
        assert explorer.selected()["kind"].tolist() == [kind]


def test_one_finger_draws_a_lasso(explorer, table):
    corners = at(explorer, table, (85, 5), (95, 5), (95, 15), (85, 15))
    touch(explorer, *([corner] for corner in corners))
    assert set(explorer.selected()["kind"]) == {"F9"}


def test_a_lasso_round_nothing_and_a_click_on_nothing_keep_the_selection(explorer, table):
    explorer.search("kind = islands")
    corners = at(explorer, table, (70, 5), (80, 5), (80, 15))
    explorer.drag(corners)
    assert count(explorer) == "120 rows selected"
    assert "No row is inside that lasso" in explorer.find(".toast").inner_text()
    explorer.page.mouse.click(*corners[0])
    assert count(explorer) == "120 rows selected"
    explorer.press("Clear it")
    assert explorer.find("#selection").is_hidden()


def test_a_stray_click_on_a_point_can_be_undone(explorer, table):
    explorer.search("kind = islands")
    explorer.page.mouse.click(*at(explorer, table, (90, 10))[0])
    assert len(explorer.selected()) == 1
    explorer.press("Undo")
    assert count(explorer) == "120 rows selected"
    assert explorer.find(".toast").inner_text() == ""


def test_escape_gives_up_a_lasso_and_keeps_the_selection(explorer, table):
    explorer.search("kind = islands")
    first, *rest = at(explorer, table, (85, 5), (95, 5), (95, 15), (85, 15))
    mouse = explorer.page.mouse
    mouse.move(*first)
    mouse.down()
    for corner in rest:
        mouse.move(*corner)
    explorer.page.keyboard.press("Escape")
    mouse.up()
    assert count(explorer) == "120 rows selected"


def test_names_follow_a_drag_and_are_placed_afresh_at_its_end(explorer, table):
    explorer.page.get_by_label("Colour by").select_option(label="kind")
    for button in ("Names", "Move"):
        explorer.press(button)
    name = explorer.find(".pane text", has_text="F9")
    before = name.bounding_box()
    mouse = explorer.page.mouse
    mouse.move(100, 300)
    mouse.down()
    mouse.move(600, 320)
    explorer.settle()
    during = name.bounding_box()
    assert [during[axis] - before[axis] for axis in "xy"] == pytest.approx([500, 20], abs=0.5)
    mouse.up()
    explorer.settle()
    assert explorer.find(".pane text").all_text_contents() == ["wide", "HEMMED IN"]
