import numpy as np
import pytest
from scipy.stats import entropy

from overstory.diffusion.time_scale import entropy_curve, knee, spectrum


def test_entropy_is_that_of_the_eigenvalues_of_the_powers(rng):
    K = rng.uniform(size=(30, 30)) ** 8
    K += K.T
    P = K / K.sum(axis=1, keepdims=True)
    teleporting = 0.9 * P + 0.1 / 30
    expected = [
        entropy(np.abs(np.linalg.eigvals(np.linalg.matrix_power(teleporting, t))))
        for t in (1, 2, 3)
    ]
    found = entropy_curve(spectrum(P, K.sum(axis=1)), 0.1)[:3]
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("corner", [3, 8, 20])
def test_the_knee_of_two_lines_is_their_corner(corner):
    assert knee(np.interp(np.arange(1, 31), [1, corner, 30], [5, 1, 0.9])) == corner


def test_the_knee_moves_smoothly_between_two_corners():
    steps = np.arange(1, 31)
    early, late = (np.interp(steps, [1, corner, 30], [1, 0, 0]) for corner in (3, 18))
    knees = [knee(share * late + (1 - share) * early) for share in np.linspace(0, 1, 101)]
    assert (knees[0], knees[-1]) == (3, 18)
    assert np.abs(np.diff(knees)).max() == 1
