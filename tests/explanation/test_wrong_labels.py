"""Labels are doubted where they are wrong, and not where they are rare, large or hard to tell."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import average_precision_score

import overstory as ov
from overstory.explanation.doubts.slips import Votes, slip_chances
from overstory.explanation.rows.new_rows import NewRows, territory_of

pytestmark = pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
N = 1200


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(N, 4)), columns=list("abcd"))


def fitted(X, y, **options):
    return ov.RFPHATE(refine=False, n_landmarks=100, **options).fit(X, y)


def explained(X, y):
    return ov.explain(fitted(X, y), X)


def placed(model, X, y):
    return NewRows(model, territory_of(model), X, model.transform(X), pd.Series(y))


CLEAN = {
    "overlapping classes": lambda X, noise: X.a + noise > 0,
    "three classes": lambda X, noise: np.digitize(X.a + noise / 2, [-0.5, 0.5]),
    "a rare class": lambda X, noise: X.a + noise > 2.6,
    "uneven noise": lambda X, noise: 3 * X.a + noise * np.exp(X.b / 2),
    "a long tail": lambda X, noise: np.exp(8 + 1.5 * X.a + noise / 5),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_right_labels_are_not_listed(kind, X, rng):
    found = explained(X, CLEAN[kind](X, rng.normal(size=N)))
    assert found.wrong_labels == 0 and found.doubtful_rows.empty
    assert found.doubtful_rows.attrs["summary"].startswith("None of 1,200")


def test_an_exact_target_is_doubted_only_where_trees_cannot_reach(X):
    listed = explained(X, 2 * X.a - X.b).doubtful_rows.index
    assert len(listed) <= 2 and (X.loc[listed, ["a", "b"]].abs().max(axis=1) > 2.5).all()


@pytest.mark.parametrize("boundary", [0, 1.6])
def test_flipped_labels_are_counted_and_listed(boundary, X, rng):
    wrong = rng.random(N) < 0.05
    X.index = X.index + 5000
    found = explained(X, (X.a + rng.normal(0, 0.1, N) > boundary) ^ wrong)
    assert found.wrong_labels == pytest.approx(wrong.sum(), rel=0.25)
    listed = found.doubtful_rows
    assert wrong[listed.index - 5000].mean() > 0.8 and len(listed) > 0.7 * wrong.sum()
    assert listed["suspicion"].is_monotonic_decreasing
    assert listed["suspicion"].tolist() == found.rows["suspicion"][listed.index].tolist()


def test_a_rare_class_does_not_hide_its_rows_that_lost_their_label(X, rng):
    y = (X.a + X.b + X.c + rng.normal(0, 0.2, N) > 2.8).to_numpy().copy()
    wrong = np.isin(np.arange(N), rng.choice(np.flatnonzero(y), 15, replace=False))
    rows = explained(X, y ^ wrong).rows
    margins = np.where(rows["prediction"] == (y ^ wrong), -1, 1) * (2 * rows["confidence"] - 1)
    unweighted = average_precision_score(wrong, margins)
    assert average_precision_score(wrong, rows["suspicion"]) > 1.3 * unweighted


def test_overlap_between_common_classes_hides_no_slip_of_a_rare_one(X, rng):
    y = np.where(X.a + rng.normal(size=N) > 0, "up", "down")
    X.loc[:49, ["b", "c"]] += 8
    y[2:50] = "rare"
    assert sorted(explained(X, y).doubtful_rows.index) == [0, 1]


def test_one_slip_between_clear_classes_is_listed(X):
    y = (X.a > 0).to_numpy().copy()
    X["a"] += y
    y[7] = ~y[7]
    found = explained(X, y)
    assert found.wrong_labels == 1 and found.doubtful_rows.index.tolist() == [7]


@pytest.mark.parametrize("spread", [0.4, 1.5])
@pytest.mark.parametrize("factor", [0.01, 100])
def test_values_typed_in_other_units_are_listed(spread, factor, X, rng):
    y = np.exp(7 + spread * X.a + rng.normal(0, 0.2, N))
    y[:10] *= factor
    assert sorted(explained(X, y).doubtful_rows.index) == list(range(10))


@pytest.mark.parametrize("share", [0.5, 0.03])
def test_trees_that_know_nothing_accuse_no_row_old_or_new(share, X, rng):
    y = rng.random(N) < share
    model = fitted(X[:800], y[:800])
    found = ov.explain(model, X[:800])
    assert not found.wrong_labels and found.doubtful_rows.empty
    doubts = placed(model, X[800:], y[800:]).doubts()
    assert doubts is None or doubts.rows.empty


def test_a_booster_that_knows_nothing_accuses_no_new_row(X, rng):
    y = rng.random(N) < 0.05
    model = fitted(X[:600], y[:600], forest=HistGradientBoostingClassifier(max_iter=30))
    assert placed(model, X[600:], y[600:]).doubts().rows.empty


@pytest.mark.parametrize("has_classes", [True, False])
def test_new_rows_are_held_to_the_training_rows_standard(has_classes, X, rng):
    X["a"] += np.sign(X.a)
    y = (X.a > 0 if has_classes else X.a + rng.normal(0, 0.1, N)).to_numpy().copy()
    y[1003] = ~y[1003] if has_classes else y[1003] + 5
    model = fitted(X[:1000], y[:1000])
    few, many = (placed(model, X[1000:end], y[1000:end]) for end in (1005, N))
    assert few.doubts().rows.index.tolist() == many.doubts().rows.index.tolist() == [3]
    np.testing.assert_allclose(few["suspicion"], many["suspicion"][:5])


def test_a_hidden_target_is_not_judged(X, rng):
    y = ((X.a > 0) ^ (rng.random(N) < 0.05)).rename("kind")
    found = ov.explain(fitted(X, y), X, leave_out=["kind"])
    assert found.wrong_labels is None and found.doubtful_rows.empty


def test_one_group_that_is_missed_whole_is_no_proof_of_slips(rng):
    firmness = rng.uniform(0, 4, 4000)
    is_against = rng.random(4000) < 1 / (1 + np.exp(2 * firmness))
    groups = np.arange(4000) // 40
    is_against[groups == 0] = True
    votes = [Votes(firmness, is_against)]
    assert slip_chances(votes, None).any() and not slip_chances(votes, groups).any()
