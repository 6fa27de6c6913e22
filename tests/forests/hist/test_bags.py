import numpy as np
import pytest

from overstory.forests.hist.bagging import Settings, grow_forest
from overstory.forests.hist.bags import draw_bag


def bags(units, weights, n_bags=400):
    return np.column_stack([draw_bag(units, weights, seed) for seed in range(n_bags)])


def test_equal_weights_change_nothing():
    units = np.arange(-1, 99)
    weights = np.where(units < 0, np.nan, 0.3)
    np.testing.assert_array_equal(bags(units, weights, 20), bags(units, None, 20))


@pytest.mark.parametrize("heaviest", [20, 1e9])
def test_a_heavy_row_is_left_out_as_often_as_any(heaviest):
    weights = np.where(np.arange(200) < 5, heaviest, 1.0)
    left_out = bags(np.arange(200), weights) == 0
    assert left_out[:5].mean() == pytest.approx(0.37, abs=0.03)
    assert left_out[5:].mean() == pytest.approx(0.37, abs=0.01)


def test_a_group_is_in_or_out_as_a_whole(rng):
    inside = bags(np.arange(300) // 3, rng.lognormal(0, 4, 300), 50).reshape(100, 3, 50) > 0
    np.testing.assert_array_equal(inside.all(axis=1), inside.any(axis=1))


@pytest.mark.parametrize("weights", [(1, 1.5, 7), (1, 800, 2000)])
@pytest.mark.parametrize("n_classes", [None, 3])
def test_leaves_hold_weighted_means_and_shares(weights, n_classes):
    y = np.arange(900) % 3
    X = np.zeros((900, 1), np.float32)
    grown = grow_forest(
        X, y, n_classes, np.arange(900), Settings(200, 1, 2), 0, weights=np.array(weights)[y]
    )
    shares = np.array(weights) / sum(weights)
    wanted = shares if n_classes else [shares @ np.arange(3)]
    np.testing.assert_allclose(grown.leaf_values.toarray().mean(axis=0), wanted, rtol=0.1)
    np.testing.assert_allclose(grown.leaf_values.toarray().mean(axis=0), wanted, atol=0.01)
