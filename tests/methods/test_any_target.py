"""A forest learns from several targets, from weights, and from skewed numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

import overstory as ov
from overstory.tables.targets.easing import Easing, easing_for
from tests.texts import messages


def forest(**options):
    return ov.RFPHATE(n_estimators=80, **options)


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(600, 5))).add_prefix("x")


@pytest.fixture
def targets(X, rng):
    kind = np.where(X.x0 + rng.normal(0, 0.2, 600) > 0, "up", "down")
    return pd.DataFrame({"kind": kind, "size": X.x1 + rng.normal(0, 0.2, 600)})


def test_each_of_several_targets_reads_from_one_map(X, targets, tmp_path):
    y = targets[:450].copy()
    y.loc[:49, "kind"] = y.loc[50:99, "size"] = None
    model = forest().fit(X[:450], y)
    assert model.oob_scores_.index.tolist() == ["kind", "size"] and model.oob_scores_.min() > 0.85
    assert set(model.feature_importances_.argsort()[-2:]) == {0, 1}
    placed = model.transform(X[450:])
    for name, reader in (("kind", KNeighborsClassifier), ("size", KNeighborsRegressor)):
        known = y[name].notna()
        neighbors = reader(10).fit(model.embedding_[known], y[name][known])
        assert neighbors.score(placed, targets[name][450:]) > 0.8
    predictions = model.predict(X[450:])
    assert np.mean(predictions["kind"].to_numpy() == targets["kind"][450:]) > 0.85
    ov.save(model, tmp_path / "model.overstory")
    for copy in (ov.load(tmp_path / "model.overstory"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(copy.transform(X[450:]), placed)
        pd.testing.assert_frame_equal(copy.predict(X[450:]), predictions)
    rows = ov.explain(model, X[:450]).rows
    assert rows["prediction_size"].corr(targets["size"]) > 0.9


def test_several_random_targets_stay_at_chance(X, rng):
    y = pd.DataFrame({"a": rng.integers(3, size=600), "b": rng.normal(size=600)})
    with pytest.warns(ov.OverstoryWarning, match="no better than chance") as warned:
        model = forest().fit(X, y)
    assert len(warned) == 2 and ov.explain(model, X).regions.empty
    neighbors = KNeighborsRegressor(10).fit(model.embedding_[:400], y["b"][:400])
    assert neighbors.score(model.embedding_[400:], y["b"][400:]) < 0.03


def test_a_text_learns_from_each_target():
    table = messages(400)
    y = pd.DataFrame({"topic": table["topic"], "polite": table["message"].str.contains("please")})
    assert forest().fit(table[["message"]], y).oob_scores_.min() > 0.95


def test_what_cannot_learn_such_a_target_says_so(X, targets, rng):
    with pytest.raises(ov.InputError, match="A forest of your own takes one target"):
        ov.RFPHATE(forest=RandomForestClassifier()).fit(X, targets)
    with pytest.raises(ov.InputError, match="name of its own"):
        forest().fit(X, targets[["kind", "kind"]])
    with pytest.warns(ov.OverstoryWarning, match="sample_weight had no effect"):
        ov.MDS().fit(X[:50], sample_weight=rng.random(50))


def test_weights_decide_between_rows_that_disagree(X, rng):
    is_trusted = rng.random(600) < 0.4
    y = (X.x0 > 0) == is_trusted
    fresh = pd.DataFrame(rng.normal(size=X.shape), columns=X.columns)
    assert np.mean(forest().fit(X, y).predict(fresh) == (fresh.x0 > 0)) < 0.5
    model = forest().fit(X, y, sample_weight=np.where(is_trusted, 30, 1))
    assert np.mean(model.predict(fresh) == (fresh.x0 > 0)) > 0.85
    assert model.oob_score_ > 0.85


def test_the_baseline_is_weighted_too(X, rng):
    y = rng.random(600) < 0.5
    with pytest.warns(ov.OverstoryWarning, match="no better than chance"):
        model = forest().fit(X, y, sample_weight=np.where(y, 9, 1))
    assert model.chance_score_ == pytest.approx(9 * y.sum() / (8 * y.sum() + 600))


def test_a_weight_of_zero_hides_a_label_and_equal_weights_change_nothing(X, targets):
    y = targets["size"]
    plain = forest().fit(X, y).embedding_
    np.testing.assert_array_equal(forest().fit(X, y, sample_weight=[3] * 600).embedding_, plain)
    weights = np.arange(600) % 2
    first, second = (
        forest().fit(X, y.where(weights > 0, other), sample_weight=weights) for other in (0, 1)
    )
    np.testing.assert_array_equal(first.embedding_, second.embedding_)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1] * 599, "shape"), ([-1] + [1] * 599, "row 1 is '-1'"), ([np.nan] * 600, "'nan'")],
)
def test_bad_weights_are_refused(X, targets, weights, cause):
    with pytest.raises(ov.InputError, match=cause):
        forest().fit(X, targets["size"], sample_weight=weights)


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_numbers_keep_their_scale_and_long_tails_do_not(seed):
    rng = np.random.default_rng(seed)
    for values in (rng.normal(size=500), rng.poisson(2, 500) * 1.0, rng.lognormal(0, 0.3, 500)):
        assert easing_for(values) == Easing()
    for values in (rng.lognormal(0, 1.5, 500), rng.standard_cauchy(2000)):
        assert easing_for(values).knee is not None


@pytest.mark.parametrize("factor", [100, -100])
def test_one_wild_value_is_named_and_hides_nothing(X, rng, factor):
    y = (200 + 50 * X.x0 + rng.normal(0, 10, 600)).rename("price")
    y[5] *= factor
    with pytest.warns(ov.OverstoryWarning, match="in 1 of its rows"):
        model = forest().fit(X, y)
        suspicion = ov.explain(model, X).rows["suspicion"]
    assert model.oob_score_ > 0.85 and suspicion.idxmax() == 5
    assert model.predict(X).clip(0, 400).tolist() == model.predict(X).tolist()


def test_a_skewed_target_is_scored_by_ratios_and_predicted_in_its_own_units(X, rng):
    y = np.exp(2 * X.x0 + rng.normal(0, 0.5, 600))
    model = forest().fit(X, y)
    assert model.oob_score_ > 0.8
    assert model.predict(X).mean() == pytest.approx(y.mean(), rel=0.1)
    np.testing.assert_allclose(model.forest_.predict(X.to_numpy()), model.predict(X), rtol=1e-5)
    neighbors = KNeighborsRegressor(10).fit(model.embedding_[:400], np.log(y[:400]))
    assert neighbors.score(model.embedding_[400:], np.log(y[400:])) > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_skewed_noise_scores_nothing(X, seed):
    y = np.random.default_rng(seed).lognormal(0, 2.5, 600)
    assert forest(refine=False).fit(X, y).oob_score_ < 0.03
