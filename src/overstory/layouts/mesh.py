"""t-SNE's repulsion on a flat map, from a mesh (the smooth particle mesh of Essmann et al. 1995).

The push on a point, `sum_j q^2 (y - y_j)`, is minus half the gradient of the field `sum_j q`. So
one convolution gives both the push and Z. Points are spread onto the mesh by cubic B-splines, the
mesh is convolved with q by FFT, and the same splines read the field back. The cost follows the
map's area, so on a crowded map it is a fraction of a tree's.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from overstory.runtime import lanes
from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

#: The widest spacing at which the push is as exact as the tree's.
_SPACING = 0.5
#: A small map gets a finer mesh, with at least this many nodes along its longer side.
_FEWEST_NODES = 24
#: The nodes that splines need beyond the points, on the two sides together.
_BORDER = 6
#: A tree is quicker than a mesh with more nodes than this for each point.
_MOST_NODES_A_POINT = 3
#: On fewer points than this, the tree takes less time than Python needs to call the FFT.
_FEWEST_POINTS = 3000
#: A spline covers four nodes. These are their weights, as a cubic in the point's offset from the
#: second, with a row for each power from the third down. `_SLOPES` is its derivative.
_WEIGHTS = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]], np.float32) / 6
_SLOPES = _WEIGHTS[:3] * np.array([[3], [2], [1]], np.float32)


class Mesh(NamedTuple):
    """The node `field[i, j]` is at `(x + i / scale, y + j / scale)`.

    The field is held less `floor`. On a tiny map, float32 would otherwise lose its variation.
    """

    field: Array
    x: np.float32
    y: np.float32
    scale: np.float32
    floor: float

    @classmethod
    def suits(cls, points: Array, allowance: float = 1) -> bool:
        """Tell whether a mesh over float32 points costs less than `allowance` trees."""
        if points.shape[1] != 2 or len(points) < _FEWEST_POINTS:
            return False
        low_x, low_y, high_x, high_y = _bounds(points)
        n_nodes = ((high_x - low_x) / _SPACING + _BORDER) * ((high_y - low_y) / _SPACING + _BORDER)
        return n_nodes < allowance * _MOST_NODES_A_POINT * len(points)

    @classmethod
    def over(cls, points: Array, margin: float = 0) -> "Mesh":
        """Return the field of some points, which can be read up to `margin` beyond them."""
        low_x, low_y, high_x, high_y = _bounds(points)
        sides = high_x - low_x + 2 * margin, high_y - low_y + 2 * margin
        # Spacings and sizes go in steps, so that the kernel's transform is seldom computed again.
        spacing = min(2 ** np.floor(np.log2(max(*sides, 1e-6) / _FEWEST_NODES)), _SPACING)
        n_x, n_y = (_quick_size(int(side / spacing) + _BORDER) for side in sides)
        kernel, least = _kernel(n_x, n_y, spacing)
        x, y = (np.float32(low - margin - 2 * spacing) for low in (low_x, low_y))
        mesh = cls(np.zeros((n_x, n_y), np.float32), x, y, np.float32(1 / spacing), 0.0)
        _spread(points, mesh)
        # Padding to twice the size keeps the far side of the map from wrapping round.
        fft = scipy.fft  # SciPy imports it now, which a small table never needs.
        modes = fft.fft(fft.rfft(mesh.field, 2 * n_y), 2 * n_x, axis=0, overwrite_x=True)
        modes *= kernel
        field = fft.irfft(fft.ifft(modes, axis=0, overwrite_x=True)[:n_x], overwrite_x=True)
        return mesh._replace(field=np.ascontiguousarray(field[:, :n_y]), floor=least * len(points))

    def push(self, points: Array, out: Array) -> float:
        """Fill `out` with the push on each point, and return the sum of the field at them all."""
        return _push(points, self, out) + self.floor * len(points)


def _quick_size(least: int) -> int:
    """Return a size of at least `least` that has small factors, and is 4 to 7 times 2^k."""
    unit = 1 << max(least.bit_length() - 3, 0)
    count = -(-least // unit)
    return unit * (8 if count == 7 else count)


@lru_cache(2)
def _kernel(n_x: int, n_y: int, spacing: float) -> tuple[Array, float]:
    """Return the transform of q less its least value on the mesh, and that value."""
    squares_x, squares_y = (np.square(spacing * np.arange(n + 1)) for n in (n_x, n_y))
    q = 1 / (1 + squares_x[:, None] + squares_y)
    # q is even along both axes, so its transform is a cosine transform of one quarter.
    modes = scipy.fft.dctn(q - q[-1, -1], type=1)
    # Spreading and reading each blur by a spline, whose transform this is.
    blur_x, blur_y = ((2 + np.cos(np.pi * np.arange(n + 1) / n)) / 3 for n in (n_x, n_y))
    modes /= np.square(blur_x[:, None] * blur_y)
    return np.vstack([modes, modes[-2:0:-1]]).astype(np.complex64), float(q[-1, -1])


@compiled
def _bounds(points: Array) -> tuple[float, float, float, float]:
    low_x = high_x = points[0, 0]
    low_y = high_y = points[0, 1]
    for row in range(len(points)):
        low_x, high_x = min(low_x, points[row, 0]), max(high_x, points[row, 0])
        low_y, high_y = min(low_y, points[row, 1]), max(high_y, points[row, 1])
    return low_x, low_y, high_x, high_y


@inlined
def _locate(mesh: Mesh, x: float, y: float) -> tuple[int, float, float]:
    """Return the first of a location's 4 x 4 nodes, and its two offsets from the second."""
    along_x, along_y = (x - mesh.x) * mesh.scale, (y - mesh.y) * mesh.scale
    n_x, n_y = mesh.field.shape
    i, j = min(max(int(along_x), 1), n_x - 3), min(max(int(along_y), 1), n_y - 3)
    first = (i - 1) * n_y + j - 1
    return first, along_x - np.float32(i), along_y - np.float32(j)  # type: ignore[return-value]


@inlined
def _weights(offset: float) -> lanes.Lanes:
    weights = lanes.load(_WEIGHTS, 0, 4)
    for power in range(1, 4):
        weights = weights * offset + lanes.load(_WEIGHTS, 4 * power, 4)
    return weights


@inlined
def _slopes(offset: float) -> lanes.Lanes:
    slopes = lanes.load(_SLOPES, 0, 4)
    for power in range(1, 3):
        slopes = slopes * offset + lanes.load(_SLOPES, 4 * power, 4)
    return slopes


@compiled
def _spread(points: Array, mesh: Mesh) -> None:
    field = mesh.field
    for row in range(len(points)):
        first, offset_x, offset_y = _locate(mesh, points[row, 0], points[row, 1])
        weights_x, weights_y = _weights(offset_x), _weights(offset_y)
        for i in range(4):
            at = first + i * field.shape[1]
            lanes.store(field, at, lanes.load(field, at, 4) + weights_y * lanes.lane(weights_x, i))


@inlined
def read(mesh: Mesh, x: float, y: float) -> tuple[float, float, float]:
    """Return the field at a location, less the floor, then the push along each axis."""
    first, offset_x, offset_y = _locate(mesh, x, y)
    weights_x, slopes_x = _weights(offset_x), _slopes(offset_x)
    values = rises = lanes.zeros(4)
    for i in range(4):
        nodes = lanes.load(mesh.field, first + i * mesh.field.shape[1], 4)
        values += nodes * lanes.lane(weights_x, i)
        rises += nodes * lanes.lane(slopes_x, i)
    weights_y = _weights(offset_y)
    rate = np.float32(-0.5) * mesh.scale
    return (
        lanes.total(values * weights_y),
        rate * lanes.total(rises * weights_y),
        rate * lanes.total(values * _slopes(offset_y)),
    )


@compiled
def _push(points: Array, mesh: Mesh, out: Array) -> float:
    total = 0.0
    for row in range(len(points)):
        value, out[row, 0], out[row, 1] = read(mesh, points[row, 0], points[row, 1])
        total += value
    return total
