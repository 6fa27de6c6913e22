import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy.spatial.distance import cdist

import overstory as ov


@pytest.mark.parametrize("on_a_line", [False, True])
def test_each_place_is_shaded_by_the_nearest_class_mean(rng, on_a_line):
    labels = np.arange(90) % 3
    points = rng.normal(size=(90, 2)) + 5 * np.eye(3, 2)[labels]
    points = points[:, [0, 0]] + labels[:, None] if on_a_line else points
    training, held_out = ov.plots.voronoi(points[:60], labels[:60], points[60:], labels[60:]).axes
    assert [len(axes.collections[0].get_offsets()) for axes in (training, held_out)] == [60, 30]
    means = [points[:60][labels[:60] == label].mean(axis=0) for label in range(3)]
    colours = [line.get_color().lower() for line in held_out.get_legend().get_lines()]
    for point, nearest in zip(points, cdist(points, means).argmin(axis=1), strict=True):
        (cell,) = (one for one in held_out.patches if one.get_path().contains_point(point))
        assert to_hex(cell.get_facecolor()) == colours[nearest]


def test_variance_by_dimension_follows_the_singular_values(rng):
    X = rng.normal(size=(50, 6)) * np.arange(1, 7)
    squares = np.linalg.svd(X - X.mean(axis=0), compute_uv=False) ** 2
    expected = squares.cumsum() / squares.sum()
    np.testing.assert_allclose(ov.quality.variance_by_dimension(X), expected, rtol=1e-5)
    (line,) = ov.plots.variance({"_x": X}, 3).axes[0].lines
    np.testing.assert_allclose(line.get_ydata(), expected[:3], rtol=1e-5)
