"""Every output reads one table of per-row measures, so they cannot disagree."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

import overstory as ov
from overstory.explanation.analysis import Analysis
from overstory.explanation.rows import judging
from overstory.explanation.rows.new_rows import NewRows, territory_of
from overstory.explorer.payload.single import content_of
from overstory.workflow.revisiting import revisit
from tests.extras import require_for


@pytest.fixture
def noisy(rng):
    """A target that a model can learn by heart, and that trees which never saw a row often miss."""
    X = pd.DataFrame(rng.normal(size=(300, 4))).add_prefix("x")
    return X, X["x0"] + rng.normal(size=300)


MODELS = {
    "booster of classes": ov.RFPHATE(forest=HistGradientBoostingClassifier(max_iter=30)),
    "booster of numbers": ov.RFPHATE(forest=HistGradientBoostingRegressor(max_iter=30)),
    "network of classes": ov.CentroidEncoder(epochs=10),
    "network of numbers": ov.CentroidEncoder(epochs=10),
}


@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_prediction_is_the_models_own_everywhere(name, noisy):
    require_for(MODELS[name])
    X, y = noisy
    has_classes = name.endswith("classes")
    y = np.where(y > 0, "up", "down") if has_classes else y
    model = MODELS[name].fit(X, y)
    analysis = Analysis(revisit(model, X, None, None))
    new_rows = NewRows(model, territory_of(model), X, model.transform(X), None)
    outputs = [
        ov.explain(model, X).rows["prediction"],
        content_of(analysis).derived["Prediction"],
        new_rows["prediction"],
    ]
    for predictions in outputs:
        assert predictions.tolist() == pytest.approx(model.predict(X).tolist())
    if has_classes:
        expected = model.predict_proba(X).max(axis=1)
        np.testing.assert_allclose(ov.explain(model, X).rows["confidence"], expected)
    # Doubts still come from trees that never saw the row.
    assert (analysis.measures["suggestion"] != analysis.measures["prediction"]).sum() > 10


def test_a_bagged_forests_prediction_is_out_of_bag(noisy):
    X, y = noisy
    model = ov.RFPHATE(n_estimators=50).fit(X, y)
    predictions = ov.explain(model, X).rows["prediction"]
    assert 1 - np.mean((predictions - y) ** 2) / np.var(y) == pytest.approx(model.oob_score_)


def test_a_map_with_a_forest_kernel_judges_new_rows(noisy):
    X, y = noisy
    labels = pd.Series(np.where(y > 0, "up", "down"))
    model = ov.TSNE(kernel=ov.kernels.ForestKernel(50), max_iter=30).fit(X, labels)
    written = NewRows(model, territory_of(model), X, model.transform(X), labels).written()
    assert (written["prediction"] == labels).mean() > 0.9
    assert ((written["suspicion"] > 0) <= (written["prediction"] != labels)).all()


def test_each_measure_is_computed_once_for_all_the_outputs(noisy, monkeypatch):
    X, y = noisy
    analysis = Analysis(revisit(ov.RFPHATE(n_estimators=50).fit(X, y), X, None, None))
    calls = []
    judged = judging.Judge.judged
    monkeypatch.setattr(judging.Judge, "judged", lambda *given: calls.append(1) or judged(*given))
    written = analysis.measures.written()
    page = content_of(analysis)
    assert len(calls) == 1
    np.testing.assert_array_equal(page.derived["Prediction"], written["prediction"])
