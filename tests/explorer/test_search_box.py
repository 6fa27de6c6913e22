"""How the boxes treat a person's work, and what they and a selection's rule say of their limits."""

import re

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explorer.payload import columns
from tests.reviewing import give_name

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@pytest.fixture
def explorer(visit, people):
    return visit(ov.explore(ov.MDS().fit(people[["town", "age"]]), people, color="town"))


def selected_count(explorer):
    return int(explorer.find("#selection:not([hidden]) h2").inner_text().split()[0])


def type_and_wait(explorer, text, words):
    explorer.page.get_by_label("Search").fill(text)
    explorer.find("#search .message", has_text=words).wait_for()


def test_only_enter_on_a_search_that_finds_rows_replaces_picked_ones(explorer, people):
    in_bath, older = (people["town"] == "Bath").sum(), (people["age"] > 70).sum()
    explorer.find("#legend button", has_text="Bath").click()
    type_and_wait(explorer, "age > 70", f"Press Enter to select {older} rows")
    explorer.page.keyboard.press("Escape")
    assert explorer.page.get_by_label("Search").input_value() == ""
    for query in ("age >", "age > 700", ""):
        explorer.search(query)
        assert selected_count(explorer) == in_bath
    explorer.search("age > 70")
    assert selected_count(explorer) == older
    type_and_wait(explorer, "age > 70 and", "The selection is as it was")
    assert selected_count(explorer) == older
    explorer.page.keyboard.press("Enter")
    assert explorer.find("#selection").is_hidden()


def test_a_search_and_its_notes_come_back_after_a_reload(explorer, people):
    explorer.search("bath")
    explorer.page.wait_for_url(re.compile("bath"))
    explorer.page.reload()
    explorer.find("#search .message", has_text="as a whole value in “town”").wait_for()
    assert explorer.page.get_by_label("Search").input_value() == "bath"
    assert selected_count(explorer) == (people["town"] == "Bath").sum()


@pytest.fixture
def genes(rng):
    names = ["CD74", "CD7", "TXNDC15", *(f"G{number}" for number in range(30)), "TXN"]
    return pd.DataFrame(rng.normal(size=(40, len(names))), columns=names)


def find_column(explorer, keys):
    box = explorer.page.get_by_label("Find a column")
    box.fill("")
    box.press_sequentially(keys)
    colour = explorer.page.get_by_label("Colour by").locator("option:checked").inner_text()
    return colour, box.locator("..").locator(".message").text_content()


def test_a_column_that_the_page_lacks_is_not_taken_for_another(visit, genes, monkeypatch):
    monkeypatch.setattr(columns, "MOST_COLUMNS", 33)
    shown = list(genes.columns[:-1])
    explorer = visit(ov.explore(ov.MDS().fit(genes), genes, show=shown))
    assert find_column(explorer, "cd7\n") == ("CD7", "")
    colour, message = find_column(explorer, "TXN\n")
    assert colour == "CD7" and "no column “TXN”. It lacks 1 column" in message
    explorer.page.keyboard.press("ArrowDown")
    explorer.page.keyboard.press("Enter")
    assert find_column(explorer, "") == ("TXNDC15", "")
    explorer.search("TXN > 0")
    assert "It lacks 1 column" in explorer.find("#search .message").inner_text()


def test_a_page_with_every_column_says_which_one_it_took(visit, genes):
    explorer = visit(ov.explore(ov.MDS().fit(genes), genes))
    assert find_column(explorer, "TXN\n") == ("TXN", "")
    colour, message = find_column(explorer, "TXND\n")
    assert colour == "TXNDC15" and "No column is named “TXND”" in message


def test_a_rule_for_held_out_rows_is_measured_on_held_out_rows(visit, people):
    model = ov.MDS().fit(people[["height", "age"]][:160].fillna(170))
    table = people[["height", "age"]].fillna(170)
    explorer = visit(ov.explore(model, table[:160], new=table[160:]))
    explorer.search('age > 50 and `Role in the fit` = "held out"')
    held_out = table[160:]
    matched = held_out.eval(explorer.find("#rule code").inner_text())
    inside = held_out["age"] > 50
    words = explorer.find("#rule p").inner_text()
    figures = np.array(re.findall(r"([\d.]+)%", words), float) / 100
    wanted = inside[matched].mean(), inside.mean(), matched[inside].mean()
    assert np.allclose(figures, wanted, atol=0.0051) and wanted[0] > 0.9
    assert f"on the 80 rows that were held out, of which it matches {matched.sum()}." in words


def test_a_search_for_a_name_that_a_region_has_lost_leaves_the_box(visit, rng):
    blobs = rng.normal(size=(120, 2)) + 20 * (np.arange(120) % 2)[:, None]
    explorer = visit(ov.explore(ov.MDS().fit(blobs), blobs))
    explorer.find("#regions .item").first.click()
    count = selected_count(explorer)
    give_name(explorer.page, "Heartland")
    explorer.search("heartland")
    explorer.press("Restore Heartland")
    assert explorer.page.get_by_label("Search").input_value() == ""
    assert selected_count(explorer) == count
