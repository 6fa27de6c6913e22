import numpy as np
import pytest
from scipy.spatial.distance import cdist

from overstory.diffusion.manhattan import manhattan


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (50, 33), (101, 130)])
def test_equals_scipy_and_is_zero_between_equal_rows(rng, shape):
    rows = rng.random(shape, np.float32)
    rows[-1] = rows[0]
    found = manhattan(rows)
    np.testing.assert_allclose(found, cdist(rows, rows, "cityblock"), rtol=1e-4)
    assert found[0, -1] == 0
