"""A few far rows do not squeeze the others into a corner."""

import numpy as np
import pytest

import overstory as ov
from overstory.views.framing import frame_of
from overstory.views.maps.figure import as_drawn
from tests.pages import content_of


@pytest.fixture
def points(rng):
    return np.vstack([rng.normal(size=(497, 2)), [[900, 0], [905, 3], [0, -400]]])


def test_far_rows_are_drawn_at_the_edge_and_counted(points):
    drawn, _, note = as_drawn(points)
    np.testing.assert_array_equal(drawn[:497], points[:497])
    assert (np.ptp(drawn[:497], axis=0) > 0.8 * np.ptp(drawn, axis=0)).all()
    assert drawn[497, 0] > drawn[:497, 0].max()
    assert "3 far rows are drawn at the edge" in note


def test_a_cloud_and_a_far_group_of_some_size_are_shown_whole(rng):
    cloud = rng.normal(size=(5000, 2))
    for points in (cloud, np.vstack([cloud, 100 + cloud[:150]])):
        low, high, n_far = frame_of(points)
        assert n_far == 0
        np.testing.assert_array_equal([low, high], [points.min(axis=0), points.max(axis=0)])


def test_the_page_opens_on_the_near_rows(points):
    page = ov.explore(ov.MDS(scale="none").fit(points), points)
    (described,) = content_of(page)["maps"]
    assert "3 far rows" in described["note"]
    assert np.ptp(described["frame"], axis=1).max() < 10
