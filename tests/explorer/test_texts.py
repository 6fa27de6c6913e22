"""Free text in the page."""

import pytest

import overstory as ov
from overstory.explorer.payload import columns, findings
from tests.pages import content_of
from tests.texts_by_topic import TOPICS, messages

MARKUP = "<img src=x> <b>bold</b>\n" + "the exchange rate in euros " * 30 + "the end"


@pytest.fixture
def table(rng):
    table = messages(rng)
    table.loc[0, "message"] = MARKUP
    return table


@pytest.fixture
def model(table):
    return ov.IsolationTSNE(random_state=0).fit(table)


def test_a_row_shows_its_whole_text_as_typed(visit, model, table, monkeypatch):
    monkeypatch.setattr(findings, "_MOST_COMPARED", 0)
    explorer = visit(ov.explore(model, table))
    explorer.search("bold")
    assert explorer.find("#selection .prose").text_content() == MARKUP
    assert "By distance on the map" in explorer.find("#similar").inner_text()
    similar = explorer.find("#similar .item").all_inner_texts()
    assert len(similar) == 8 and all("exchange rate" in text for text in similar)


def test_a_selection_shows_its_words_and_each_is_a_search(visit, model, table):
    explorer = visit(ov.explore(model, table))
    explorer.search("wallet")
    word = explorer.find(".words button", has_text="top up")
    assert "100% against" in word.inner_text()
    word.click()
    assert explorer.page.get_by_label("Search").input_value() == 'message contains "top up"'
    assert len(explorer.selected()) == 100


def test_long_texts_are_cut_to_the_budget_and_the_page_says_so(model, table, monkeypatch):
    whole = content_of(ov.explore(model, table))
    assert whole["columns"][0]["prose"] and MARKUP in whole["columns"][0]["levels"]
    assert "message[" not in str(whole) and not whole["cuts"]
    monkeypatch.setattr(columns, "MOST_BYTES", 12_000)
    cut = content_of(ov.explore(model, table))
    column = cut["columns"][0]
    assert 8000 < sum(len(text.rstrip("…")) for text in column["levels"]) <= 9000
    assert f"first {column['cutAt']} letters of each text in message" in cut["cuts"][0]


def test_a_hidden_text_leaves_no_word_in_the_page(model, table):
    page = str(content_of(ov.explore(model, table, leave_out=["message"])))
    assert not any(word in page for word in [*TOPICS, "euros", "wallet"])
