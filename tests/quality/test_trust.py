"""The plain verdict, on tables whose true answer is known."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from tests.pages import content_of

pytestmark = pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(400, 4))).add_prefix("x")


def verdict(model, X, y=None, **options):
    trust = content_of(ov.explore(model.fit(X, y), X, **options))["trust"]
    return trust["level"], " ".join([trust["headline"], *trust["reasons"]])


@pytest.mark.parametrize("is_class", [True, False])
@pytest.mark.parametrize(("signal", "level"), [(0, "poor"), (0.6, "fair"), (3, "good")])
def test_the_level_follows_the_signal(X, rng, is_class, signal, level):
    y = signal * (X["x0"] + X["x1"]) + rng.normal(size=400)
    assert verdict(ov.RFPHATE(n_estimators=60), X, y > 0 if is_class else y)[0] == level


def test_a_high_accuracy_from_one_common_class_is_not_trusted(X, rng):
    assert verdict(ov.RFPHATE(n_estimators=60), X, rng.random(400) < 0.04)[0] == "poor"


def test_a_map_with_a_leak_is_not_called_good(X, rng):
    y = rng.random(400) < 0.5
    level, words = verdict(ov.RFPHATE(n_estimators=60), X.assign(copy=y), y)
    assert level == "fair" and "Read the warning first" in words


def test_a_map_that_saw_its_own_labels_is_untested(X):
    level, words = verdict(ov.RFPHATE(n_estimators=60, proximity="all"), X, X["x0"] + X["x1"] > 0)
    assert level == "unknown" and "may flatter" in words


def test_a_target_that_does_not_show_is_named(X, rng):
    y = pd.DataFrame({"real": X["x0"] + X["x1"], "random": rng.normal(size=400)})
    level, words = verdict(ov.RFPHATE(n_estimators=60), X, y)
    assert level == "fair" and "nothing of random" in words


def test_groups_are_trusted_only_if_the_table_has_them(X, rng):
    level, words = verdict(ov.IsolationTSNE(), X)
    assert level == "fair" and "clumps may be chance" in words
    assert "regions" not in verdict(ov.IsolationTSNE(), X, n_regions=3)[1]
    level, words = verdict(ov.IsolationTSNE(), X.add(8 * (np.arange(400) % 3), axis=0))
    assert level == "good" and "stable regions" in words


def test_coordinates_that_have_nothing_to_do_with_the_table_are_not_trusted(X, rng):
    assert content_of(ov.explore(rng.normal(size=(400, 2)), X))["trust"]["level"] == "poor"
