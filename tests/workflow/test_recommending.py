"""The maps here are pairs of the table's columns, so that the worth of each is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier

import overstory as ov
from tests.pages import content_of

KINDS = ["classes", "numbers", "survival"]


def columns(*positions):
    return ColumnTransformer([("kept", "passthrough", list(positions))])


def planted(kind, signals, seed=0, n_rows=300, copies=1, **options):
    """Compare maps "a", "b" and so on, which each hold so much of the target's signal."""
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=n_rows)
    X = rng.normal(size=(n_rows, 2 * len(signals) + 2))
    X[:, :-2:2] += np.outer(risk, signals)
    X[:, -2:] *= 100  # PCA shows these, and so nothing.
    times = rng.exponential(size=n_rows) * np.exp(-3 * risk)
    X, risk, times = (part.repeat(copies, axis=0) for part in (X, risk, times))
    y = {"classes": risk > 0, "rare": risk > 1.5, "numbers": risk}.get(kind)
    y = ov.survival(times.clip(0, 5), times < 5) if y is None else y
    reducers = {"abcd"[at]: columns(2 * at, 2 * at + 1) for at in range(len(signals))}
    return ov.compare(X, y, methods=[], reducers=reducers, scale="none", **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_map_that_is_truly_better_is_named(kind):
    found = planted(kind, [0.4, 10, 0.4], n_rows=500)
    assert (found.winner, found.tied, found.suggested) == ("b", (), "b")
    headline, *lines = repr(found).splitlines()
    assert headline == "Use b: it is the clear winner."
    assert [line.split()[0] for line in lines if line.endswith("  best")] == ["b"]


@pytest.mark.parametrize("kind", KINDS)
def test_equal_maps_are_tied(kind):
    found = planted(kind, [3, 3, 0])
    assert (found.winner, set(found.tied)) == (None, {"a", "b"})
    assert found.suggested == found.table["neighbors_kept"][["a", "b"]].idxmax()
    assert repr(found).startswith(f"There is no clear winner, so start with {found.suggested}.")


@pytest.mark.parametrize("kind", [*KINDS, "rare"])
def test_no_map_is_recommended_for_random_labels(kind):
    found = planted(kind, [0, 0, 0, 0])
    assert (found.winner, found.tied, found.suggested) == (None, (), None)
    assert content_of(found.explore())["trust"]["level"] == "poor"
    assert repr(found).startswith("No map clearly beats chance, so none is recommended.")


@pytest.mark.slow
@pytest.mark.parametrize("copies", [1, 5])
def test_luck_seldom_names_a_winner(copies):
    winners = [planted("classes", [1.5, 1.5], seed, 100, copies).winner for seed in range(40)]
    assert winners.count(None) >= 37


def test_the_margin_is_that_of_the_held_out_rows_guesses(rng):
    X = rng.normal(size=(300, 3))
    y = X[:, 0] + 2 * rng.normal(size=300) > 0
    found = ov.compare(X, y, methods=["pca"])
    points, held = found.maps["pca"], found.held_out
    right = KNeighborsClassifier().fit(points[~held], y[~held]).predict(points[held]) == y[held]
    margin = stats.t.ppf(0.975, held.sum() - 1) * stats.sem(right)
    assert found.margins.loc["pca", "held_out_score"] == pytest.approx(margin)
    assert f"{right.mean():.1%} ±{margin:.1%}" in repr(found)


def test_the_table_keeps_its_columns_and_each_score_has_a_margin():
    found = planted("rare", [3])
    scores = ["held_out_score", "training_score", "held_out_auc", "neighbors_kept"]
    scores.append("distance_rank_correlation")
    assert list(found.table) == ["uses_labels", *scores, "seconds"]
    assert list(found.margins) == scores
    assert (found.margins > 0).all(axis=None)


@pytest.mark.parametrize("kind", KINDS)
def test_copies_do_not_narrow_the_margins(kind):
    alone, copied = (planted(kind, [1], copies=n).margins["held_out_score"] for n in (1, 6))
    assert (copied > 0.7 * alone).all()


def test_one_held_out_group_gives_no_winner():
    found = planted("classes", [10, 0], groups="blocks:5")
    assert found.winner is None and found.margins["held_out_score"].isna().all()
    assert found.suggested == "a"
    assert "too few to give a margin" in " ".join(repr(found).split()) and "±?" in repr(found)


def test_a_rare_class_is_judged_by_auc_if_accuracy_shows_nothing():
    found = planted("rare", [0, 1.2], n_rows=2000)
    assert found.table["held_out_score"].max() < found.chance_score + 0.02
    assert found.winner == "b"
    assert "AUC decides" in " ".join(repr(found).split())


def test_held_out_rows_with_no_score_give_no_recommendation(rng):
    y = np.zeros(100)
    y[-1] = 1.5
    found = ov.compare(rng.normal(size=(100, 3)), y, methods=[], task="regression")
    assert found.suggested is None
    assert repr(found).startswith("The maps could not be scored")


def test_with_no_target_neighbours_decide_and_distances_are_mentioned(rng):
    X = rng.normal(size=(400, 4)) * [3, 2, 1.5, 1.5]
    found = ov.compare(X, methods=["tsne"], scale="none")
    assert found.winner == "tsne"
    assert "If long distances matter more, use pca" in " ".join(repr(found).split())


def test_a_tie_suggests_the_default_method(people):
    twin = {"twin": ov.RFPHATE(n_estimators=50, random_state=1)}
    found = ov.compare(
        people[["town", "age"]], people["outcome"], methods=["rf-phate"], reducers=twin
    )
    assert found.winner is None and {"twin", "rf-phate"} <= set(found.tied)
    assert found.suggested == "rf-phate"


def test_a_map_with_more_axes_is_said_to_be_flattered(rng):
    found = ov.compare(rng.normal(size=(200, 5)), methods=[], reducers={"wide": PCA(4)})
    assert "Note that wide was scored on 4 axes, which may flatter it." in " ".join(
        repr(found).split()
    )


def test_a_notebook_shows_the_recommendation_and_no_markup_of_the_users(rng):
    X = rng.normal(size=(100, 3))
    y = pd.Series(X[:, 0] > 0, name="<i>")
    shown = ov.compare(X, y, methods=[], reducers={"<b>": columns(0, 0)})._repr_html_()
    assert "&lt;b&gt;" in shown and "±" in shown
    assert "<b>" not in shown and "<i>" not in shown


def test_a_wide_tables_page_holds_the_columns_that_its_map_shows_and_those_asked_for(rng):
    X = pd.DataFrame(rng.normal(size=(120, 400))).add_prefix("g")
    X.iloc[:, -20:] += 3 * rng.normal(size=(120, 2)).repeat(10, axis=1)
    found = ov.compare(X, methods=[], scale="none")

    def held(page):
        return {column["name"] for column in content_of(page)["columns"]}

    assert set(X.columns[-20:]) <= held(found.explore())
    first, second, *_ = sorted(set(X.columns) - held(found.explore()))
    asked = ov.compare(X, methods=[], scale="none", show=[first])
    assert {first, second} <= held(asked.explore(show=second))
    with pytest.raises(ov.InputError, match="no column 'g400' to show"):
        ov.compare(X, show="g400")
