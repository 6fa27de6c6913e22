"""The pickles in pickles-0.2 were written by commit 27fbf0c. Never write them again.

Their models are those of the files in format-2, where training.csv has the rows that they learnt.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn

import overstory as ov
from tests.store.test_released_formats import FORMAT_2, new_rows

PICKLES = Path(__file__).parent / "pickles-0.2"
NAMES = sorted(file.name.removesuffix(".pickle.gz") for file in PICKLES.iterdir())
NOT_MAPS = {"comparison", "explanation", "forest-kernel", "forest-paths", "rule", "unfitted"}
#: These hold scikit-learn's own objects, which only the version that pickled them promises to read.
WITH_SKLEARN = {"rf-phate-booster", "rf-phate-own-forest", "rf-phate-pipeline"}
SKLEARN_VERSION = "1.9."
COLUMNS = ["town", "age", "height", "joined"]


def unpickled(name):
    if name in WITH_SKLEARN and not sklearn.__version__.startswith(SKLEARN_VERSION):
        pytest.skip("the pickle holds objects of another version of scikit-learn")
    with gzip.open(PICKLES / f"{name}.pickle.gz") as file:
        return pickle.load(file)


@pytest.fixture(scope="module")
def training():
    table = pd.read_csv(FORMAT_2 / "training.csv", parse_dates=["joined"])
    return table.astype({"town": "category"})


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", [name for name in NAMES if name not in NOT_MAPS])
def test_a_released_pickle_places_rows_where_it_did_also_once_pickled_again(name):
    rows, expected = new_rows(FORMAT_2 / f"{name}.overstory")
    model = unpickled(name)
    placed = model.transform(rows)
    np.testing.assert_allclose(placed, expected, atol=1e-3 * np.ptp(expected))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).transform(rows), placed)


@pytest.mark.parametrize("name", ["rf-phate-refined", "rf-phate-numbers"])
def test_a_released_pickle_is_whole(name, training, tmp_path):
    model = unpickled(name)
    from_file = ov.load(FORMAT_2 / f"{name}.overstory")
    rows = training[COLUMNS]
    np.testing.assert_allclose(model.feature_importances_, from_file.feature_importances_)
    np.testing.assert_array_equal(model.predict(rows), from_file.predict(rows))
    np.testing.assert_array_equal(model.novelty(rows), from_file.novelty(rows))
    assert len(model.forest_.estimators_) == 20
    pd.testing.assert_frame_equal(ov.explain(model, rows).rows, ov.explain(from_file, rows).rows)
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(ov.load(tmp_path / "model").embedding_, model.embedding_)


def test_released_pickles_of_results_still_answer(training):
    rows = training[COLUMNS]
    in_ayr = (training["town"] == "Ayr") & (training["age"] > 40)
    rule = unpickled("rule")
    assert rule.text == "town = Ayr and age > 40"
    np.testing.assert_array_equal(rule.matches(rows), in_ayr)
    np.testing.assert_array_equal(rows.eval(rule.query), in_ayr)

    explanation = unpickled("explanation")
    assert explanation.regions["size"].tolist() == [56, 18, 16]
    assert len(explanation.rows) == len(rows)
    assert explanation.rule(in_ayr) == rule
    assert len(explanation.similar(0, k=3)) == 3

    assert unpickled("forest-paths").weighted_by(rows).total == 20 * len(rows)
    assert unpickled("forest-kernel").similarities(rows[:2]).shape == (2, len(rows))
    comparison = unpickled("comparison")
    assert "tsne" in repr(comparison) and "<html" in comparison.explore().html
    assert unpickled("unfitted").fit_transform(rows).shape == (len(rows), 2)
