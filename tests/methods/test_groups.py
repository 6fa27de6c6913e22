"""Labels that only a row's own subject, or its own copies, can tell."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier

import overstory as ov
from overstory.quality import variable_preservation
from overstory.reports.report import report_on
from tests.extras import require


@pytest.fixture
def visits(rng):
    subjects = np.arange(600) // 5
    X = rng.normal(size=(120, 8))[subjects] + rng.normal(size=(600, 8)) / 10
    return X, rng.integers(3, size=120)[subjects], subjects


def test_a_subjects_rows_share_their_bags_and_do_not_vouch_for_each_other(visits, tmp_path):
    X, y, subjects = visits
    with pytest.warns(ov.OverstoryWarning, match="name the subjects"):
        assert ov.RFPHATE(n_estimators=60, refine=False).fit(X, y).oob_score_ > 0.95
    model = ov.RFPHATE(n_estimators=60)
    points = model.fit_transform(X, y, groups=[f"mouse {one}" for one in subjects])
    for drawn in model.forest_.estimators_samples_:
        assert not np.ptp(np.bincount(drawn, minlength=600).reshape(120, 5), axis=1).any()
    assert (model.oob_score_ < 0.45, model.refined_) == (True, False)
    assert variable_preservation(points, y, groups=subjects) > 0.52
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(ov.load(tmp_path / "model").kernel_.target_.groups, subjects)


def test_an_oversampled_class_with_random_labels_stays_at_chance(rng):
    X, y = rng.normal(size=(500, 8)), rng.random(500) < 0.1
    rows = np.append(np.arange(500), rng.choice(np.flatnonzero(y), 400))
    model = ov.RFPHATE(n_estimators=100).fit(X[rows], y[rows])
    assert model.oob_score_ < model.chance_score_ + 0.05
    assert variable_preservation(model.embedding_, y[rows], groups=rows) > 0.35
    with pytest.warns(ov.OverstoryWarning, match="exact copies"):
        ov.RFPHATE(forest=RandomForestClassifier(40), refine=False).fit(X[rows], y[rows])


def test_groups_that_cannot_be_kept_are_refused(visits):
    X, y, subjects = visits
    with pytest.raises(ov.InputError, match="row by row"):
        ov.RFPHATE(forest=RandomForestClassifier(20)).fit(X, y, subjects)
    with pytest.raises(ov.InputError, match="at least 3 groups"):
        ov.RFPHATE().fit(X, y, subjects % 2)


def test_compare_holds_out_whole_groups(visits):
    X, y, subjects = visits
    found = ov.compare(X, y, groups=subjects, methods=["rf-phate", "tsne"])
    assert set(np.bincount(subjects, found.held_out)) == {0, 5}
    assert (found.table[["held_out_score", "training_score"]] < 0.55).all(axis=None)


def test_the_centroid_encoder_validates_on_whole_groups(visits):
    require("torch")
    X, y, subjects = visits
    model = ov.CentroidEncoder(hidden=(64,), epochs=60, validation_fraction=0.2, noise=0)
    with pytest.warns(ov.OverstoryWarning, match="name the subjects"):
        flattered = model.fit(X, y).loss_history_["validation_loss"].min()
    assert flattered < 0.8 * model.fit(X, y, subjects).loss_history_["validation_loss"].min()


def test_the_page_finds_copies_by_the_models_own_columns(rng, monkeypatch):
    X = pd.DataFrame(np.repeat(rng.normal(size=(40, 4)), 3, axis=0)).add_prefix("x")
    model = ov.RFPHATE(n_estimators=40).fit(X, np.arange(120) // 3 % 2)
    reports = []
    monkeypatch.setattr(
        "overstory.explanation.analysis.report_on",
        lambda *given: reports.append(report_on(*given)) or reports[0],
    )
    with pytest.warns(ov.OverstoryWarning, match="no better than chance"):
        ov.explore(model, X.assign(unused=np.append(np.arange(119.0), np.inf)))
    assert reports[0].scores["groups"] == 40
