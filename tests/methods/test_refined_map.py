import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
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
        said.append((report.title, "as in its paper" in dict(report.verdicts)["Drawn as"]))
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
