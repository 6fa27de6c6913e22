"""Rules that name the words of a text."""

import json
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.explanation.rules.terms import Term
from overstory.explanation.rules.words import STOP_WORDS, can_be_named, pieces_of
from overstory.explorer.payload.columns import describe
from overstory.tables.columns.text import TextColumn
from overstory.tables.schema import fit_schema
from overstory.tables.texts.choice import TextChoice

WORDS = ["Refund", "refunded", "ΟΔΟΣ", "İstanbul", "Straße", "cafe\u0301", "返金して", "คืนเงิน"]
SYNTAX = [" and ", " or ", "not ", " ", " ", "nan", "None", ".*", "@x", *"\"'`\\“\u2019()#&|\n\t\f"]
PIECES = [*WORDS, *SYNTAX, "वापसी", "😀", "<br />", "&amp;", "www.a.org/b", "x2", "½"]
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed.")


def awkward_texts(rng, n):
    return ["".join(rng.choice(PIECES, rng.integers(12))) for _ in range(n)]


def on_the_page(columns=(), searches=(), texts=()):
    script = Path(__file__).parents[1] / "javascript" / "search_rows.js"
    asked = json.dumps({"columns": columns, "searches": searches, "texts": texts})
    ran = subprocess.run(["node", script], input=asked, capture_output=True, encoding="utf-8")
    assert not ran.returncode, ran.stderr
    return json.loads(ran.stdout)


@needs_node
@pytest.mark.parametrize("dtype", ["object", "string[python]", "string[pyarrow]", "category"])
def test_matches_and_pandas_and_the_page_choose_the_same_rows(dtype):
    rng = np.random.default_rng(0)
    names = ["review", "what is wrong, or not?"]
    table = pd.DataFrame({name: awkward_texts(rng, 80) for name in names})
    table = table.mask(rng.random(table.shape) < 0.15).astype(dtype)

    def random_term():
        sign = str(rng.choice(["contains", "not contains"]))
        n_words = rng.integers(1, 4) if sign == "contains" else 1
        words = ["".join(rng.choice(PIECES, rng.choice([1, 1, 1, 2]))) for _ in range(n_words)]
        column = TextColumn(str(rng.choice(names)), 0)
        return Term(column, sign, words=tuple(word.lower() for word in words))

    rules = [Rule((random_term(), random_term())[: 1 + at % 2], 1, 1) for at in range(80)]
    columns = [describe(name, values) for name, values in table.items()]
    columns = [column | {"values": column["values"].tolist()} for column in columns]
    searches = [rule.text for rule in rules] + [rule.query for rule in rules]
    searched = on_the_page(columns, searches)["rows"]
    assert sum(0 < len(rows) < len(table) for rows in searched) > len(rules)
    for at, rule in enumerate(rules):
        rows = np.flatnonzero(rule.matches(table)).tolist()
        assert table.query(rule.query).index.tolist() == rows, rule.query
        assert searched[at] == searched[len(rules) + at] == rows, rule.text


@needs_node
def test_the_page_finds_the_same_words():
    texts = awkward_texts(np.random.default_rng(1), 500)
    answer = on_the_page([{"name": "x", "values": [0]}], texts=texts)
    assert set(answer["stopWords"]) == STOP_WORDS
    for text, words in zip(texts, answer["words"], strict=True):
        assert set(words) == set(filter(can_be_named, pieces_of(text.lower()))), text


def test_stop_words_and_markup_and_digits_are_not_words():
    text = "the <span class='big'>parcel</span> b2b 2024 &quot;isn't https://shop.org/cart 已退款"
    assert set(filter(can_be_named, pieces_of(text))) == {"parcel", "已退", "退款"}


@pytest.fixture(scope="module")
def reviews():
    """Random words, of which a few are common and most are rare."""
    rng = np.random.default_rng(2)
    words = ["".join(rng.choice(list("bcdfghklmp"), 7)) for _ in range(1500)]
    shares = 1 / np.arange(1, len(words) + 1)
    texts = map(" ".join, rng.choice(words, (900, 25), p=shares / shares.sum()))
    extras = rng.choice(["", " Refund", " chargeback", " 我要退款"], 900)
    table = pd.DataFrame({"review": np.char.add(list(texts), extras), "age": rng.random(900)})
    return table, fit_schema(table, text=TextChoice(("review",)))[0]


def binned(reviews, hidden=()):
    table, schema = reviews
    return Binned(schema, table, hidden, np.ones(len(table)))


def test_a_text_is_one_column_and_is_not_encoded(reviews, monkeypatch):
    monkeypatch.delattr(TextColumn, "elements")
    table = binned(reviews)
    assert [column.name for column in table.columns] == ["age"]
    assert [texts.column.name for texts in table.texts] == ["review"]


def test_words_make_a_rule_unless_their_column_is_hidden(reviews):
    table = reviews[0]
    selected = table["review"].str.contains("Refund|chargeback").to_numpy()
    rule = find_rule(binned(reviews, ["age"]), selected)
    assert set(rule.terms[0].words) == {"refund", "chargeback"}
    assert rule.f1 == 1
    assert np.array_equal(pickle.loads(pickle.dumps(rule)).matches(table), selected)
    assert not rule.matches(pd.DataFrame({"review": [np.nan]})).any()
    assert find_rule(binned(reviews, ["review"]), selected).text == ""


@pytest.mark.parametrize("share", [0.01, 0.03, 0.1, 0.5, 0.97])
def test_random_texts_give_no_rule(reviews, share):
    table = binned(reviews, ["age"])
    selections = np.random.default_rng(3).random((20, 900)) < share
    assert not any(find_rule(table, selected).text for selected in selections)
