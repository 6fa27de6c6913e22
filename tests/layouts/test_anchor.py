import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr

from overstory.layouts.anchor import Anchor, GroupAnchor, ShapeGauge


def test_the_pull_is_the_gradient_of_the_misfit_to_the_best_fitting_copy(rng):
    shape, weights = rng.normal(size=(20, 2)) + 3, rng.uniform(0.5, 1.5, 20)
    weights /= weights.mean()
    points = (4 * shape + rng.normal(size=shape.shape)).astype(np.float32)

    def misfit(flat):
        terms = np.column_stack([shape.ravel(), np.tile(np.eye(2), (20, 1))])
        root = np.repeat(weights, 2) ** 0.5
        return 0.1 / 20 * np.linalg.lstsq(terms * root[:, None], flat * root)[1][0] / 2

    pull = np.zeros_like(points)
    Anchor.of(shape, 0.1, weights).add_pull(points, pull)
    np.testing.assert_allclose(
        pull.ravel(), approx_fprime(points.ravel().astype(float), misfit, 1e-6), atol=1e-6
    )


def test_the_gauge_reads_the_rank_correlation_of_distances(rng):
    shape = rng.normal(size=(400, 2))
    points = shape + rng.normal(size=shape.shape) / 3
    expected = spearmanr(pdist(shape), pdist(points))[0]
    assert ShapeGauge(shape, 0)(points) == pytest.approx(expected, abs=0.015)


def test_a_group_is_pulled_as_one_body_toward_its_mean_location(rng):
    groups = np.arange(400) % 20
    points = 100 * rng.normal(size=(20, 2))[groups] + rng.normal(size=(400, 2)) / 100
    points = points.astype(np.float32)
    shape = points / 7 + rng.normal(size=points.shape) + 3 * rng.normal(size=(20, 2))[groups]
    anchor = GroupAnchor(Anchor.of(shape, 0.02), points, seed=0)
    pull = np.zeros_like(points)
    anchor.add_pull(points, pull)

    def group_means(values):
        return pd.DataFrame(values).groupby(anchor._groups).transform("mean").to_numpy(values.dtype)

    expected = np.zeros_like(points)
    Anchor.of(group_means(shape), 0.02).add_pull(group_means(points), expected)
    assert len(set(anchor._groups)) > 10
    np.testing.assert_allclose(pull, expected, atol=1e-6)
