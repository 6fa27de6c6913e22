"""Free text is recognised, read as numbers, and never sees its own label."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsClassifier

import overstory as ov
from overstory.methods.registry import METHODS, make
from overstory.tables.columns.recognising import recognise
from overstory.tables.columns.text import TextColumn
from overstory.tables.texts.scores import ridge
from overstory.tables.texts.vocabulary import Vocabulary, _phrases
from overstory.tables.texts.words import words_of
from tests.extras import require_for
from tests.texts import messages, random_words

FIRST = ["Anna", "Ben", "Carla", "Dev", "Elif", "Femi", "Gus", "Hana", "Ivo", "Jun", "Kai", "Lena"]
LAST = [
    "Adam",
    "Berg",
    "Costa",
    "Diaz",
    "Eze",
    "Fox",
    "Gupta",
    "Hill",
    "Ito",
    "Jones",
    "Kim",
    "Lee",
]
HANZI = list("天地人山水火木金土日月星云风雨雪花草树鸟鱼虫马牛羊")
NOT_TEXT = {
    "names": lambda rng: f"{rng.choice(FIRST)} {rng.choice(LAST)}",
    "titled names": lambda rng: "{}, Mrs. {} ({} {})".format(*rng.choice(FIRST + LAST, 4)),
    "small names": lambda rng: " ".join(rng.choice(FIRST + LAST, 3)).lower(),
    "addresses": lambda rng: "{} {} Street, Flat 2, {} on Sea, North {}shire".format(
        rng.integers(999), *rng.choice(LAST, 3)
    ),
    "chinese names": lambda rng: "".join(rng.choice(HANZI, 3)),
    "chinese addresses": lambda rng: "{}{}市{}{}区{}{}路12号".format(*rng.choice(HANZI, 6)),
    "links": lambda rng: f"https://example.org/a/b/{rng.integers(1e9)}",
    "codes": lambda rng: " ".join(f"A{number}" for number in rng.integers(999, size=6)),
    "keys": lambda rng: rng.bytes(16).hex(),
}


def is_text(values, name="x", **options):
    return isinstance(recognise(name, 0, pd.Series(values), **options), TextColumn)


def accuracy_on_the_map(model, table, fresh):
    neighbours = KNeighborsClassifier(10).fit(model.embedding_, table["topic"])
    return neighbours.score(model.transform(fresh), fresh["topic"])


@pytest.mark.parametrize("kind", NOT_TEXT)
def test_names_addresses_and_identifiers_are_not_text(kind, rng):
    assert not is_text([NOT_TEXT[kind](rng) for _ in range(150)])


def test_prose_is_text_however_it_is_written(rng):
    texts = messages(150)["message"]
    assert is_text(texts) and is_text(texts.str.upper()) and is_text(texts.astype("string"))
    assert is_text("<p>" + texts + "</p>") and is_text(texts.where(rng.random(150) < 0.3))
    assert is_text(texts.sample(2000, replace=True, random_state=0))
    assert is_text(["".join(rng.choice(HANZI, 14)) for _ in range(150)])
    assert not is_text(texts[:8].sample(500, replace=True, random_state=0))


def test_keeping_a_column_of_phrases_does_not_code_it_alphabetically(rng):
    assert is_text([NOT_TEXT["titled names"](rng) for _ in range(150)], keep=True)
    assert not is_text([NOT_TEXT["keys"](rng) for _ in range(150)], keep=True)


def test_words_are_found_in_markup_and_in_any_script():
    page = "<style>p {top: 0}</style><p>Don&#39;t BUY<br/>it, 1 < 2! See https://example.org/a</p>"
    assert words_of(page) == ["dont", "buy", "it", "1", "2", "!", "see"]
    assert words_of("Café 退款ok नमस्ते") == ["café", "退", "款", "ok", "नमस्ते"]


def test_the_weights_are_tf_idf():
    texts = [*messages(60)["message"], ""]
    vocabulary = Vocabulary.of(texts, "phrases", 10_000)
    plain = TfidfVectorizer(
        analyzer=lambda text: _phrases(words_of(text)), min_df=2, sublinear_tf=True
    )
    expected = plain.fit_transform(texts)[:, [plain.vocabulary_[t] for t in vocabulary.terms]]
    assert len(vocabulary.terms) == len(plain.vocabulary_)
    np.testing.assert_allclose(vocabulary.matrix(texts).toarray(), expected.toarray(), atol=1e-6)


def test_the_ridge_is_scikit_learns(rng):
    terms = sparse.random_array((80, 30), density=0.2, rng=rng, format="csr")
    vectors, outputs, weights = rng.random((80, 3)), rng.random((80, 4)), 1 + rng.random(80)
    X = np.hstack([terms.toarray(), vectors])
    coefficients, intercepts = ridge(terms, vectors, outputs, weights)
    expected = Ridge().fit(X, outputs, weights).predict(X)
    np.testing.assert_allclose(X @ coefficients + intercepts, expected, atol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_maps_a_table_of_text_alone(method):
    require_for(method)
    table, fresh = messages(200), messages(60, seed=1)
    model = make(method).fit(table[["message"]], table["topic"])
    assert accuracy_on_the_map(model, table, fresh) > 0.9


def test_a_language_without_spaces_is_mapped_by_topic(rng):
    topics = rng.integers(3, size=260)
    texts = [
        "".join([*rng.choice(HANZI[5 * topic : 5 * topic + 5], 5), *rng.choice(HANZI[15:], 6)])
        for topic in topics
    ]
    table = pd.DataFrame({"x": texts, "topic": topics})
    model = ov.IsolationTSNE().fit(table[["x"]][:200])
    assert accuracy_on_the_map(model, table[:200], table[200:]) > 0.9


def test_empty_and_long_texts_are_read(rng):
    table = messages(200)
    table.loc[:39, "message"] = [None, "", "  ", "<br>"] * 10
    table.loc[40, "message"] *= 30_000
    model = ov.RFPHATE().fit(table[["message"]], table["topic"])
    assert model.predict(table[40:41])[0] == table["topic"][40]
    assert np.isfinite(model.transform(pd.DataFrame({"message": [np.nan, np.nan]}))).all()


@pytest.mark.parametrize("labels", ["two", "many", "numbers"])
def test_random_labels_stay_at_chance(labels, rng):
    y = {"two": rng.integers(2, size=600), "many": rng.integers(12, size=600)}
    y = y.get(labels, rng.normal(size=600))
    model = ov.RFPHATE().fit(random_words(600).to_frame(), y)
    assert model.oob_score_ < model.chance_score_ + 0.05


@pytest.mark.parametrize("has_common_text", [False, True])
def test_a_groups_words_do_not_vouch_for_its_label(has_common_text, rng):
    subjects = np.repeat(np.arange(150), 4)
    texts = random_words(150)[subjects].reset_index(drop=True) + " " + random_words(600, seed=1)
    if has_common_text:
        texts[::4] = "nothing more to add"
    X, y = pd.DataFrame({"message": texts, "x": rng.random(600)}), rng.integers(2, size=150)
    assert ov.RFPHATE().fit(X, y[subjects]).oob_score_ > 0.8
    assert ov.RFPHATE().fit(X, y[subjects], groups=subjects).oob_score_ < 0.62


def test_copies_do_not_vouch_for_each_other(rng):
    rows = np.repeat(np.arange(200), 3)
    X = random_words(200)[rows].to_frame()
    assert ov.RFPHATE().fit(X, rng.integers(2, size=200)[rows]).oob_score_ < 0.62


def test_a_training_text_is_encoded_again_without_its_own_label(rng):
    X, y = random_words(400).to_frame(), rng.integers(2, size=400)
    scores = ov.RFPHATE().fit(X, y).schema_.encode(X)[:, -1]
    assert abs(np.corrcoef(scores, y)[0, 1]) < 0.15


@pytest.mark.parametrize("scale", ["auto", "range", "standard"])
def test_a_text_counts_as_one_column_in_the_distances(scale, rng):
    table = messages(300).drop(columns="topic").assign(height=rng.normal(size=300))
    model = ov.TSNE(scale=scale, column_weights=None).fit(table)
    space = model._fit_info().preprocessor
    variances = space.points(model.schema_.encode(table)).var(axis=0)
    assert 0.5 < variances[:-2].sum() / variances[-1] < 2.5
    assert model.column_weights_.index.tolist() == ["message", "age", "height"]


def test_the_user_may_choose_the_columns_of_text():
    table = messages(120).assign(other=random_words(120))

    def texts(**options):
        return [column.name for column in ov.MDS(**options).fit(table).schema_.texts]

    assert texts() == ["message", "other"]
    with pytest.warns(ov.OverstoryWarning, match="Left out.*'other'"):
        assert texts(text=["message"]) == ["message"]
    with pytest.warns(ov.OverstoryWarning, match="Left out.*'message', 'other'"):
        assert texts(text=None) == []
    with pytest.raises(ov.InputError, match="text names 'mesage'"):
        texts(text=["mesage"])
    with pytest.warns(ov.OverstoryWarning, match="had no effect"):
        ov.MDS(text_model="any").fit(table[["age", "topic"]])


def test_a_text_beside_only_an_embedding_is_left_out(rng):
    table = messages(60)[["message"]].assign(vector=list(rng.normal(size=(60, 8))))
    with pytest.warns(ov.OverstoryWarning, match="Left out"):
        assert "embedding" in ov.MDS().fit(table).schema_.left_out["message"]


@pytest.mark.parametrize("method", [ov.RFPHATE, ov.IsolationTSNE])
def test_a_stored_model_places_new_texts_as_the_original_does(method, tmp_path):
    table, fresh = messages(200), messages(30, seed=1)
    fresh["message"] += " " + random_words(30)
    model = method().fit(table.drop(columns="topic"), table["topic"])
    ov.save(model, tmp_path / "model.overstory")
    points = model.transform(fresh)
    for copy in (ov.load(tmp_path / "model.overstory"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(copy.transform(fresh), points)
    np.testing.assert_array_equal(model.transform(fresh[7:8]), points[7:8])
