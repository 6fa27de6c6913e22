import numpy as np
import pytest
from scipy.spatial.distance import cdist

from overstory.diffusion.manhattan import ManhattanSum


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (50, 33), (101, 130)])
def test_equals_scipy_and_is_zero_between_equal_rows(rng, shape):
    first, second = rng.random((2, *shape), np.float32)
    first[-1], second[-1] = first[0], second[0]
    total = ManhattanSum(shape[0])
    total.add(first, 2.0, 1.0)
    total.add(second, 3.0, 0.25)
    expected = cdist(first, first, "cityblock") / 2 + 3 * cdist(second, second, "cityblock")
    np.testing.assert_allclose(total.distances(), expected, rtol=1e-4)
    assert total.distances()[0, -1] == 0
