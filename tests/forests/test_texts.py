"""A column of free text counts as one variable, and opens into its words."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explorer.payload.single import content_of
from overstory.forests.fitting import grow
from overstory.novelty.reference import Reference
from overstory.tables.training import TrainingTable
from overstory.workflow.applying import check_novelty

PRAISE = ["delicious", "wonderful", "fresh", "lovely"]
BLAME = ["disappointing", "terrible", "stale", "refund"]
FILLER = [a + b + c for a in "bdgkm" for b in ("ar", "el", "on", "us") for c in ("t", "p", "ning")]


def reviews(n_rows=500, seed=0, honesty=0.9):
    rng = np.random.default_rng(seed)
    is_good = rng.random(n_rows) < 0.5

    def text(good):
        telling = [rng.choice(PRAISE if good == (rng.random() < honesty) else BLAME) for _ in "abc"]
        return "It was the " + " ".join(rng.permutation([*rng.choice(FILLER, 9), *telling])) + "."

    table = pd.DataFrame(
        {
            "price": is_good + rng.normal(size=n_rows),
            "review": [text(good) for good in is_good],
            "weight": rng.normal(size=n_rows),
        }
    )
    return table, pd.Series(np.where(is_good, "good", "bad"), name="verdict")


def forest_of(table, y):
    training = TrainingTable(table)
    return grow(training, y, None, "auto", 40, "auto", 0), training


@pytest.fixture(scope="module")
def fitted():
    table, y = reviews()
    return ov.RFPHATE(n_estimators=60, random_state=0).fit(table, y), table, y


def test_a_text_is_one_variable_in_every_table_of_paths(fitted):
    model, table, _ = fitted
    paths = ov.forest_paths(model)
    assert paths.features == list(table)
    assert paths.importances.index[0] == "review"
    assert set(paths.blocks["feature"].dropna()) == set(paths.interactions()) == set(table)
    assert not paths.links.duplicated(["rank", "source", "target"]).any()
    assert paths.chains(4).empty
    assert list(paths.prototypes(table)) == ["price", "weight"]
    link = paths.weighted_by(table).links.query("rank == 1 and source == target == 'review'")
    assert paths.rows_through(table, 1, "review", "review").sum() == link["count"].item()
    assert sorted(ov.explain(model, table).importance.index) == list(table)


def test_a_text_is_shuffled_whole(fitted):
    model, table, y = fitted
    forest = model.kernel_.fitted_
    ensemble = forest.ensemble
    shuffled = table.assign(review=np.random.default_rng(0).permutation(table["review"]))
    losses = []
    for rows in (table, shuffled):
        leaves = np.concatenate(list(ensemble.leaves(ensemble.encode(rows))))
        is_wrong = ensemble.classes[ensemble.leaf_classes[leaves]] != y.to_numpy(str)[:, None]
        losses.append(is_wrong[forest.counts == 0].mean())
    assert model.feature_importances_[1] == pytest.approx(losses[1] - losses[0], abs=0.04)
    assert np.count_nonzero(forest.importances) == 3


def test_views_refuse_or_skip_a_text_that_has_no_values(fitted):
    model, table, _ = fitted
    paths = ov.forest_paths(model)
    for refused in (
        lambda: paths.thresholds(1, "review"),
        lambda: paths.partial_dependence(table, "review"),
        lambda: ov.plots.ice(paths, table, "price", "review"),
    ):
        with pytest.raises(ov.InputError, match="'review' is free text"):
            refused()
    panels = ov.plots.partial_dependence(paths, table).axes
    assert [axes.get_xlabel() for axes in panels] == ["price", "weight"]
    labels = ov.plots.prototypes(paths, table).axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["price", "weight"]
    assert "review" in {text.get_text() for text in ov.plots.dendrogram(paths).axes[0].texts}


def test_words_are_whole_and_push_the_right_way(fitted, tmp_path):
    model, table, _ = fitted
    words = ov.explain(model, table).words
    assert list(words) == ["column", "word", "towards", "weight"]
    strongest = words.groupby("towards").head(4).groupby("towards")["word"].agg(set)
    assert strongest.to_dict() == {"good": set(PRAISE), "bad": set(BLAME)}
    assert set(" ".join(words["word"]).split()) <= {*PRAISE, *BLAME, *FILLER, "the"}
    ov.save(model, tmp_path / "model")
    assert ov.explain(ov.load(tmp_path / "model"), table).words.equals(words)


def test_words_of_a_number_push_high_and_low():
    table, y = reviews()
    number = (y == "good") + np.random.default_rng(0).normal(0, 0.3, len(y))
    words = forest_of(table, number)[0].ensemble.words
    towards = {word: towards for _, word, towards, _ in words}
    assert (towards["delicious"], towards["stale"]) == ("high", "low")


@pytest.mark.parametrize("n_classes", [2, 4, 12])
def test_a_text_that_predicts_nothing_has_no_words(n_classes):
    labels = np.random.default_rng(n_classes).integers(n_classes, size=500).astype(str)
    assert forest_of(reviews()[0], labels)[0].ensemble.words == ()


@pytest.mark.parametrize("hidden", ["review", "verdict"])
def test_hiding_the_text_or_the_target_hides_the_words(fitted, hidden):
    model, table, y = fitted
    explanation = ov.explain(model, table.assign(verdict=y), leave_out=[hidden])
    assert explanation.words.empty
    payload = content_of(explanation._analysis)._payload({hidden})
    written = json.dumps([payload["forest"], payload["verdicts"]], default=str)
    assert not any(word in written for word in [*PRAISE, *BLAME, "review["])


def test_the_page_has_one_feature_for_a_text_with_words_and_no_cuts(fitted):
    model, table, _ = fitted
    payload = content_of(ov.explain(model, table)._analysis)._payload(set())
    (text,) = [entry for entry in payload["forest"]["features"] if entry["kind"] == "text"]
    assert (text["name"], text["cuts"], text["curves"]) == ("review", None, None)
    assert [entry["towards"] for entry in text["words"]] == ["good", "bad"]
    assert "Words" in dict(payload["verdicts"])


def test_only_a_text_that_states_its_label_is_a_leak():
    table, y = reviews(honesty=1)
    forest, training = forest_of(table, y)
    assert forest.score > 0.99
    with warnings.catch_warnings(action="error"):
        forest.warn_of_doubts(training)
    table, y = reviews()
    forest, training = forest_of(table.assign(review=table["review"] + " Rated " + y), y)
    with pytest.warns(ov.OverstoryWarning, match="words of 'review' give 'verdict' away") as caught:
        forest.warn_of_doubts(training)
    assert len(caught) == 1


def test_novelty_is_calibrated_and_a_text_does_not_drown_the_numbers():
    table = reviews(1000)[0]
    table[list("abcdefgh")] = np.random.default_rng(1).normal(size=(1000, 8))
    schema, matrix = TrainingTable(table[:600]).encoded
    reference = Reference(schema, matrix, np.arange(600), None, 0)
    new = schema.encode(table[600:])
    assert (reference.p_values(new) <= 0.05).mean() < 0.09
    new[:, [column.kind == "text" for column in schema.columns]] = 1
    assert reference.known.surprises(new).sum(axis=1).mean() < 10
    assert (reference.p_values(schema.encode(table[600:].assign(a=9.0))) <= 0.05).mean() > 0.95


def test_drift_names_a_text_once(fitted):
    model, table, _ = fitted
    with pytest.warns(ov.OverstoryWarning, match=r"moved: 'review' \(the same text[^']*$"):
        check_novelty(model, table.assign(review="ganz andere Sprache"))


def test_a_map_with_no_label_ranks_a_text_once_and_judges_labels_by_its_words():
    table, y = reviews()
    model = ov.PHATE(random_state=0).fit(table)
    explanation = ov.explain(model, table[["weight", "review", "price"]], target=y)
    assert sorted(explanation.importance.index) == list(table)
    assert explanation.words.empty
    analysis = explanation._analysis
    assert analysis.judge.forest.schema.texts[0].scores is not None
    assert analysis.judge.forest.score > 0.9
