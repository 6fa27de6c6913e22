import numpy as np

from overstory.diffusion.potential import _log1p


def test_the_quick_logarithm_is_as_exact_near_0_as_numpys():
    sizes = np.logspace(-12, 0, 500, dtype=np.float32)
    values = np.concatenate([sizes, 1e4 * sizes, -sizes[:-1], np.float32([0, -1 + 2**-24])])
    np.testing.assert_allclose(_log1p(values.copy()), np.log1p(values.astype(float)), rtol=5e-7)
