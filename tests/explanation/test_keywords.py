"""The keywords and example texts of regions."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from sklearn.metrics import adjusted_mutual_info_score

import overstory as ov
from overstory.explanation.regions.idle_texts import words_go_together
from overstory.explanation.regions.words import Words, is_prose
from overstory.views.maps.result import draw_result
from tests.texts_by_topic import TOPICS, messages, overlapping_topics, random_words


def test_regions_of_text_are_named_by_keywords_and_quote_their_examples(rng):
    table = messages(rng)
    found = ov.explain(ov.IsolationTSNE(random_state=0).fit(table), table)
    regions = found.regions
    assert sorted(words[0] for words in regions["keywords"]) == sorted(TOPICS)
    for region in regions.itertuples():
        assert region.name == ", ".join(region.keywords[:3])
        assert region.example_texts == table["message"][region.examples].tolist()
        assert len(set(region.example_texts)) == 5
    assert "such as" in str(found) and "message[" not in str(found)


def test_a_hidden_text_gives_no_keywords_or_texts(rng):
    table = messages(rng)
    found = ov.explain(ov.IsolationTSNE(random_state=0).fit(table), table, leave_out=["message"])
    assert len(found.regions) == 3
    assert not any(found.regions["keywords"]) and not any(found.regions["example_texts"])
    assert not any(topic in f"{found} {found.regions.to_csv()}" for topic in TOPICS)


@pytest.mark.parametrize("n_words", [100, 2000])
def test_texts_of_random_words_have_no_regions(rng, n_words):
    table = random_words(rng, 800, n_words)
    assert ov.explain(ov.IsolationTSNE(random_state=0).fit(table), table).regions.empty


def regions_beside_twelve_clear_topics(rng, texts):
    clear = [overlapping_topics(rng, 1, 60, 10) for _ in range(12)]
    table = pd.concat([texts, *clear], ignore_index=True)
    found = ov.explain(ov.IsolationTSNE().fit(table), table)
    return found.rows["region"][: len(texts)].fillna(-1)


def test_topics_that_share_words_are_not_swallowed_by_one_region(rng):
    regions = regions_beside_twelve_clear_topics(rng, overlapping_topics(rng, 30, 1800, 100))
    assert regions.value_counts().max() < 1200
    assert adjusted_mutual_info_score(np.arange(1800) % 30, regions) > 0.2


def test_texts_with_no_topic_stay_one_region_beside_many_topics(rng):
    assert regions_beside_twelve_clear_topics(rng, random_words(rng, 1800)).nunique() == 1


def test_words_go_together_only_until_they_are_shuffled(rng):
    texts = messages(rng)["message"]
    assert words_go_together(texts)
    words = rng.permutation(" ".join(texts).split())
    assert not words_go_together(pd.Series(map(" ".join, np.array_split(words, 300))))
    # One word in each text is enough, since the topics' words avoid each other.
    filler = random_words(rng, 600)["message"]
    assert not words_go_together(filler)
    assert words_go_together(filler + np.take([" refund", " parcel", " login"], np.arange(600) % 3))


def test_random_words_beside_numbers_leave_the_regions_to_the_numbers(rng):
    table = random_words(rng, 600, 100).assign(spend=np.arange(600) % 2 * 12 + rng.normal(size=600))
    regions = ov.explain(ov.IsolationTSNE(random_state=0).fit(table), table).regions
    assert len(regions) == 2 and not any(regions["keywords"])


@pytest.mark.parametrize(
    ("letters", "word"),
    [
        ("天地人山水火木金土日月风云雨雪花草", "银行卡"),
        ("あいうえおかきくけこ", "パスワード"),
        ("กขคงจฉชซญดตถทน", "รหัส"),
    ],
)
def test_a_script_with_no_spaces_has_whole_keywords(rng, letters, word):
    inside = np.arange(300) % 3 == 0
    texts = pd.Series(
        [
            (word if has_word else "").join("".join(rng.choice(list(letters), 6)) for _ in range(2))
            for has_word in inside
        ]
    )
    assert is_prose(texts)
    assert [phrase.text for phrase in Words("text", texts).telling(inside, inside | True)] == [word]


def test_the_picture_is_not_coloured_by_free_text(rng):
    table = messages(rng)
    analysis = ov.explain(ov.IsolationTSNE(random_state=0).fit(table), table)._analysis
    figure = draw_result("messages", analysis)
    said = [text.get_text() for text in figure.findobj(Text)]
    assert "Regions" in said and "message" not in said
