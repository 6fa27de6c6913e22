import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from sklearn.datasets import load_digits, load_iris, make_classification, make_friedman1
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor, kneighbors_graph

import overstory as ov
from overstory.methods import internals
from overstory.quality import variable_preservation
from overstory.reports.map_result import MapResult
from overstory.reports.report import report_on
from overstory.tables.frames import Columns
from tests.awkward import AWKWARD

X, y = load_digits(return_X_y=True)
known, new = slice(0, None, 2), slice(1, None, 2)


def shape_kept(model, X, y):
    paper = ov.RFPHATE(**model.get_params(deep=False) | {"refine": False}).fit(X, y)
    assert not paper.refined_
    return spearmanr(pdist(model.embedding_), pdist(paper.embedding_))[0]


@pytest.fixture(scope="module")
def digits():
    return ov.RFPHATE(n_estimators=100, n_landmarks=300).fit(X[known], y[known])


def test_the_map_knows_what_the_forest_does_and_keeps_its_shape(digits):
    vote = KNeighborsClassifier().fit(digits.embedding_, y[known])
    held_out = vote.score(digits.transform(X[new]), y[new])
    forest = digits.forest_.score(X[new][:, digits.schema_.positions], y[new])
    assert digits.refined_
    assert held_out > forest - 0.015
    assert 1 - variable_preservation(digits.embedding_, y[known], n_neighbors=5) < held_out + 0.03
    assert shape_kept(digits, X[known], y[known]) > 0.89


def test_a_new_rows_place_is_its_own(digits, tmp_path):
    placed = digits.transform(X[new])
    np.testing.assert_array_equal(digits.transform(X[new][::-1])[::-1], placed)
    np.testing.assert_array_equal(digits.transform(X[1:2]), placed[:1])
    np.testing.assert_array_equal(internals.placer(digits)(X[new]), placed)
    ov.save(digits, tmp_path / "model")
    loaded = ov.load(tmp_path / "model")
    assert loaded.refined_
    np.testing.assert_array_equal(loaded.transform(X[new]), placed)


def test_the_page_says_which_map_was_drawn(digits):
    paper = ov.RFPHATE(n_estimators=30, refine=False, n_landmarks=50).fit(X[known], y[known])
    said = []
    for model in (digits, paper):
        rows, none = X[known], np.zeros(len(X[known]), bool)
        report = report_on(
            MapResult(
                model, rows, Columns(rows), model.embedding_, None, none, np.arange(len(rows))
            )
        )
        said.append((report.title, "no refinement" in dict(report.verdicts)["Drawn as"]))
    assert said == [("Refined RF-PHATE", False), ("RF-PHATE", True)]


def test_rows_with_no_label_join_their_class():
    hidden = np.arange(900) % 3 == 0
    model = ov.RFPHATE(n_estimators=60, n_landmarks=200)
    points = model.fit_transform(X[:900], np.where(hidden, np.nan, y[:900]))
    vote = KNeighborsClassifier().fit(points[~hidden], y[:900][~hidden])
    assert model.refined_
    assert vote.score(points[hidden], y[:900][hidden]) > 0.93


def test_a_smooth_number_gives_one_smooth_map():
    X, y = make_friedman1(2400, random_state=0)
    model = ov.RFPHATE(n_estimators=60, n_landmarks=200).fit(X[known], y[known])
    vote = KNeighborsRegressor().fit(model.embedding_, y[known])
    assert model.refined_
    assert vote.score(model.transform(X[new]), y[new]) > model.oob_score_ - 0.05
    assert connected_components(kneighbors_graph(model.embedding_, 10))[0] == 1
    assert shape_kept(model, X[known], y[known]) > 0.89


@pytest.mark.parametrize("numeric", [False, True])
def test_a_random_target_is_left_alone_and_stays_at_chance_even_if_refined(rng, numeric):
    noise = rng.normal(size=(800, 20))
    target = rng.normal(size=800) if numeric else rng.integers(3, size=800)
    settings = {"n_estimators": 100, "n_landmarks": 200}
    assert not ov.RFPHATE(**settings).fit(noise, target).refined_
    points = ov.RFPHATE(refine=True, **settings).fit_transform(noise, target)
    assert variable_preservation(points, target) > (0.97 * target.std() if numeric else 0.6)
    # A disc has a quarter of its rows within half its radius, and a ring has none.
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert np.mean(radii < np.quantile(radii, 0.95) / 2) > 0.15


def test_auto_leaves_the_papers_map_where_it_would_not_help():
    iris = load_iris(return_X_y=True)
    for dims, (rows, labels) in ((2, iris), (4, (X[:600], y[:600]))):
        auto, paper = (
            ov.RFPHATE(dims, n_estimators=60, refine=refine).fit(rows, labels)
            for refine in ("auto", False)
        )
        assert not auto.refined_
        np.testing.assert_array_equal(auto.embedding_, paper.embedding_)
    with pytest.raises(ov.InputError, match="at most 3 dimensions"):
        ov.RFPHATE(4, refine=True).fit(*iris)


@pytest.mark.slow
@pytest.mark.parametrize("dims", [1, 3])
def test_one_axis_or_three(dims):
    model = ov.RFPHATE(dims, n_estimators=60, n_landmarks=200, refine=True).fit(X[known], y[known])
    vote = KNeighborsClassifier().fit(model.embedding_, y[known])
    assert vote.score(model.transform(X[new]), y[new]) > {1: 0.75, 3: 0.93}[dims]


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_tables_keep_their_classes(case):
    rows, labels = AWKWARD[case]
    model = ov.RFPHATE(n_estimators=40, refine=True).fit(rows, labels)
    assert variable_preservation(model.embedding_, labels) < 0.1
    assert variable_preservation(model.transform(rows), labels) < 0.1


@pytest.mark.parametrize("n_rows", [3, 4, 10])
@pytest.mark.parametrize("numeric", [False, True])
def test_a_handful_of_rows(rng, n_rows, numeric):
    rows = rng.normal(size=(n_rows, 3))
    target = 1e300 * rng.normal(size=n_rows) if numeric else np.arange(n_rows) % 2
    model = ov.RFPHATE(n_estimators=40, refine=True).fit(rows, target)
    assert np.isfinite([model.embedding_, model.transform(rows)]).all()


def test_a_users_forest_with_text_classes_in_another_order():
    labels = np.array(list("jihgfedcba"))[y]
    forest = RandomForestClassifier(60, random_state=0).fit(X[known], labels[known])
    model = ov.RFPHATE(forest=forest, n_landmarks=200).fit(X[known], labels[known])
    assert model.refined_
    assert variable_preservation(model.embedding_, labels[known], n_neighbors=5) < 0.06


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:proximity=")
@pytest.mark.parametrize("refine", [False, "auto"])
def test_a_boosters_map_does_not_get_worse_with_more_trees(refine, tmp_path):
    X, y = make_classification(2400, n_informative=6, n_classes=3, flip_y=0.1, random_state=0)
    scores = []
    for n_trees in (20, 200):
        booster = HistGradientBoostingClassifier(max_iter=n_trees, early_stopping=False)
        model = ov.RFPHATE(forest=booster, refine=refine, n_landmarks=200).fit(X[known], y[known])
        placed = model.transform(X[new])
        scores.append(KNeighborsClassifier().fit(model.embedding_, y[known]).score(placed, y[new]))
    assert scores[1] > scores[0] - 0.02
    assert not refine or scores[1] > model.forest_.score(X[new], y[new]) - 0.03
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(ov.load(tmp_path / "model").transform(X[new]), placed)


def noisy_classes(n_rows, seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(n_rows, 6))
    return rows, (rows[:, 0] + rows[:, 1] + 1.2 * rng.normal(size=n_rows) > 0).astype(int)


@pytest.fixture(scope="module")
def noisy():
    rows, labels = noisy_classes(400, 0)
    return ov.RFPHATE(n_estimators=150).fit(rows, labels), labels


def test_a_small_noisy_table_is_refined_and_new_rows_read_as_the_forest_says(noisy):
    model, labels = noisy
    rows, truth = noisy_classes(2000, 1)
    placed = model.transform(rows)
    forest = np.mean(model.predict(rows) == truth)
    assert model.refined_
    for k in (3, 5, 10):
        vote = KNeighborsClassifier(k).fit(model.embedding_, labels)
        assert np.mean(vote.predict(placed) == model.predict(rows)) > 0.92
        assert vote.score(placed, truth) > forest - 0.015
        assert np.mean(vote.predict(None) == labels) < forest + 0.03


def test_new_rows_settle_only_a_short_way_and_not_on_a_map_stored_without_labels(noisy):
    model, _ = noisy
    rows, _ = noisy_classes(500, 1)
    (guide,) = model._map.guides
    older = replace(
        model._map, guides=(), predictions=guide.predictions, vote_table=guide.vote_table
    )
    before = older.place(model.kernel_, model.kernel_.leaves(model.ensemble().encode(rows)))
    moves = np.linalg.norm(model.transform(rows) - before, axis=1)
    assert 0.05 < np.mean(moves > 0) < 0.5
    assert (moves <= KDTree(model.embedding_).query(before, 16)[0][:, -1]).all()


@pytest.mark.parametrize("numeric", [False, True])
def test_settling_finds_nothing_in_random_labels(rng, numeric):
    rows = rng.normal(size=(2000, 10))
    labels = rng.normal(size=2000) if numeric else rng.integers(2, size=2000)
    model = ov.RFPHATE(n_estimators=100, refine=True).fit(rows[:500], labels[:500])
    vote = (KNeighborsRegressor if numeric else KNeighborsClassifier)()
    vote.fit(model.embedding_, labels[:500])
    assert vote.score(model.transform(rows[500:]), labels[500:]) < (0 if numeric else 0.54)


def test_hundreds_of_classes_are_each_in_one_piece(rng):
    labels = rng.integers(200, size=3000)
    rows = 2 * rng.normal(size=(200, 16))[labels] + rng.normal(size=(3000, 16))
    model = ov.RFPHATE(n_estimators=100, n_landmarks=300, task="classification")
    vote = KNeighborsClassifier().fit(
        model.fit_transform(rows[:2500], labels[:2500]), labels[:2500]
    )
    forest = np.mean(model.predict(rows[2500:]) == labels[2500:])
    assert model.refined_
    assert vote.score(model.transform(rows[2500:]), labels[2500:]) > forest - 0.03
    assert np.mean(vote.predict(None) == labels[:2500]) == pytest.approx(model.oob_score_, abs=0.03)


def test_several_targets_each_read_from_one_map(rng, tmp_path):
    rows = rng.normal(size=(1400, 6))
    truth = pd.DataFrame(
        {
            "noise": rng.normal(size=1400),
            "kind": np.array(list("abc"))[np.digitize(rows[:, 0], [-0.5, 0.5])],
            "size": rows[:, 1] + 0.2 * rng.normal(size=1400),
        }
    )
    given = truth[:1000].mask(rng.random((1000, 3)) < 0.3)
    model = ov.RFPHATE(n_estimators=80, n_landmarks=200).fit(rows[:1000], given)
    placed = model.transform(rows[1000:])
    scores = {}
    for name, labels in given.items():
        vote = KNeighborsClassifier() if name == "kind" else KNeighborsRegressor()
        vote.fit(model.embedding_[labels.notna()], labels.dropna())
        scores[name] = vote.score(placed, truth[name][1000:])
    assert [guide.forest for guide in model._map.guides] == [1, 2]
    assert scores["noise"] < 0.02
    assert scores["kind"] > model.oob_scores_["kind"] - 0.03
    assert scores["size"] > model.oob_scores_["size"] - 0.04
    ov.save(model, tmp_path / "model")
    for copy in (ov.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(copy.transform(rows[1000:][::-1])[::-1], placed)
    np.testing.assert_array_equal(internals.placer(model)(rows[1000:]), placed)


def test_several_random_targets_are_left_alone(rng):
    targets = pd.DataFrame({"a": rng.normal(size=400), "b": rng.choice(list("xyz"), 400)})
    assert not ov.RFPHATE(n_estimators=60).fit(rng.normal(size=(400, 8)), targets).refined_


def test_a_skewed_number_reads_on_its_log_scale(rng):
    rows = rng.normal(size=(1200, 6))
    logarithms = 2 * rows[:, 0] + rows[:, 1] + 0.3 * rng.normal(size=1200)
    model = ov.RFPHATE(n_estimators=80, refine=True, n_landmarks=200)
    points = model.fit_transform(rows[:800], np.exp(logarithms[:800]))
    vote = KNeighborsRegressor().fit(points, logarithms[:800])
    assert vote.score(model.transform(rows[800:]), logarithms[800:]) > 0.93


def test_new_rows_settle_by_the_weighted_labels():
    rows, labels = noisy_classes(600, 0)
    weights = np.where(labels, 5.0, 1.0)
    model = ov.RFPHATE(n_estimators=100, refine=True).fit(rows, labels, sample_weight=weights)
    others, _ = noisy_classes(600, 1)
    near = KDTree(model.embedding_).query(model.transform(others), 5)[1]
    read = np.average(labels[near], axis=1, weights=weights[near]) > 0.5
    assert np.mean(read == model.predict(others)) > 0.88


def test_a_long_table_has_fewer_landmarks_and_keeps_its_shape(monkeypatch):
    monkeypatch.setattr("overstory.kernels.forest._MOST_ROWS_WITH_ALL_LANDMARKS", 500)
    model = ov.RFPHATE(n_estimators=100).fit(X[known], y[known])
    vote = KNeighborsClassifier().fit(model.embedding_, y[known])
    forest = np.mean(model.predict(X[new]) == y[new])
    assert model.refined_
    assert 200 < model.n_landmarks_ <= 256
    assert vote.score(model.transform(X[new]), y[new]) > forest - 0.015
    assert shape_kept(model, X[known], y[known]) > 0.89
