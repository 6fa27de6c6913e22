import numpy as np
import pytest

import overstory as ov
from overstory.explorer.payload import content
from tests.pages import content_of
from tests.segments import SUBREGION_NAMES, halve_the_first_region, two_groups


@pytest.fixture
def table(rng):
    return two_groups(rng)


@pytest.fixture
def model(table):
    return ov.MDS().fit(table[["spend", "depth"]])


def test_subregions_are_named_on_zooming_in_and_can_be_chosen(visit, model, table, monkeypatch):
    labels = halve_the_first_region(monkeypatch, table)
    explorer = visit(ov.explore(model, table, target="left"))
    assert explorer.find("[data-region]").count() and not explorer.find("[data-subregion]").count()
    explorer.page.mouse.move(*explorer.on_screen(model.embedding_)[:180].mean(axis=0))
    explorer.page.mouse.wheel(0, -300)
    explorer.find("[data-subregion='0']").first.click()
    lines = explorer.find("[data-subregion='0']").all_text_contents()
    assert lines == ["plan in (basic, family, student, senior)", "depth < 0"]
    saved = explorer.selected()
    assert saved["row"].tolist() == (np.flatnonzero(labels == 0) + 1).tolist()
    assert set(saved["Subregion"]) == {SUBREGION_NAMES[0]}
    assert "Part of a continuum, not stable" in explorer.find("#selection").inner_text()
    explorer.find("#parent").click()
    assert len(explorer.selected()) == 180
    assert explorer.find("#parts .name").all_inner_texts() == SUBREGION_NAMES

    explorer.press("Fit")
    explorer.page.get_by_label("Colour by").select_option(label="Subregion")
    explorer.settle()
    assert set(explorer.find("#legend .name").all_inner_texts()) == {
        *SUBREGION_NAMES,
        "no subregion",
    }
    assert explorer.find("[data-subregion]").count()
    explorer.find("#regions summary").click()
    explorer.find("#regions .subregions .item").last.click()
    assert len(explorer.selected()) == np.sum(labels == 1)


def test_a_region_has_its_baselines_and_examples_that_can_be_clicked(visit, model, table):
    explorer = visit(ov.explore(model, table, target="left"))
    explorer.press("Rules")
    item = explorer.find("#regions .item").first
    for words in ("180 rows (60%), ", "stable", "67% left = no (all rows: 40%)", "baseline 60%"):
        assert words in item.inner_text()
    assert "asked for" not in explorer.find("#regions").inner_text()
    item.click()
    rows = np.array(ov.explain(model, table, target="left").regions["examples"][0]) + 1
    assert explorer.find("#examples strong").all_inner_texts() == [f"Row {row}" for row in rows]
    explorer.find("#examples .item").last.click()
    assert explorer.selected()["row"].tolist() == [rows[-1]]


def test_cuts_are_called_cuts(visit, model, table):
    explorer = visit(ov.explore(model, table, n_regions=3))
    assert "3 cuts that you asked for" in explorer.find("#regions").inner_text()
    explorer.find("#regions .item").first.click()
    assert "need not be a natural group" in explorer.find("#selection").inner_text()


def test_a_sampled_page_shows_the_examples_that_it_holds(visit, model, table, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 200)
    explorer = visit(ov.explore(model, table))
    held = set(explorer.selected()["row"])
    explorer.find("#regions > div > div > .item").last.click()
    rows = np.array(ov.explain(model, table).regions["examples"].iloc[-1]) + 1
    wanted = [f"Row {row}" for row in rows if row in held]
    assert len(held) == 200
    assert explorer.find("#examples strong").all_inner_texts() == wanted != []


def test_a_hidden_target_has_no_rate_in_the_page(model, table, monkeypatch):
    halve_the_first_region(monkeypatch, table)
    held = content_of(ov.explore(model, table, target="left", leave_out=["left"]))
    assert [region["mixes"] for region in held["regions"] + held["subregions"]] == [[]] * 4
