"""Place a new row on a fixed t-SNE map, where the pull of its partners balances the push."""

import numpy as np
from scipy import sparse

from overstory.layouts import mesh
from overstory.layouts.attraction import Edges, attract, fetch, third_axis
from overstory.layouts.barnes_hut import THETA, X_AXIS, Y_AXIS, Z_AXIS, Tree, list_sources, repel
from overstory.runtime import parallel
from overstory.runtime.parallel import compiled
from overstory.support.arrays import Array, Sparse

_STEPS = 40
#: How far a new row may move from where it starts. Its list of sources holds for that box.
REACH = 3.0
#: A new row starts on one of this many of its strongest partners.
_STARTS_TRIED = 32
_STARTS_TRIED_ON_A_MESH = 8
#: On a mesh, a row stops once its step is shorter than this. The forces act over a distance of 1.
_LEAST_STEP = 0.002
#: The share of a Newton step that is taken.
_DAMPING = 0.7
#: A row's partners are padded to a multiple of this, so that a sum over them has no remainder.
_LANES = 32

# `attract` and `repel` return a sum of weights, then the force along each axis.
_TOTAL = 0
_FORCE = 1


def place_by_tree(affinities: Sparse, points: Array, Z: float) -> Array:
    """Return where new rows settle among fixed points, given rows of affinities that sum to 1."""
    affinities = _strongest_first(affinities)
    tree = Tree.over(points)
    placed = np.zeros((affinities.shape[0], 3), np.float32)

    def settle(rows: slice) -> None:
        edges = (affinities.indptr[rows.start :], affinities.indices, affinities.data)
        box = np.empty((2, 3), np.float32)
        _settle_by_tree(
            edges,
            points,
            tree,
            len(points) / Z,
            third_axis(points),
            tree.scratch(),
            tree.scratch(),
            box,
            placed[rows],
        )

    parallel.over_blocks(settle, len(placed), 1024, "Placing rows")
    return placed[:, : points.shape[1]]


def place_by_mesh(affinities: Sparse, points: Array, field: mesh.Mesh, Z: float) -> Array:
    """As `place_by_tree`, given the points' mesh with a margin of `REACH`, and any affinities."""
    placed = np.zeros((affinities.shape[0], 2), np.float32)
    room = np.diff(affinities.indptr).max() + _LANES

    def settle(rows: slice) -> None:
        edges = (affinities.indptr[rows.start :], affinities.indices, affinities.data)
        partners = np.zeros((2, room), np.float32)
        p, untried = np.empty((2, room), np.float32)
        _settle_by_mesh(edges, points, field, len(points) / Z, partners, p, untried, placed[rows])

    parallel.over_blocks(settle, len(placed), 2048, "Placing rows")
    return placed


def _strongest_first(matrix: Sparse) -> Sparse:
    """Return the matrix with each row's entries stored in falling order of value."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    order = np.lexsort((-matrix.data, rows))
    return sparse.csr_array(
        (matrix.data[order], matrix.indices[order], matrix.indptr), matrix.shape
    )


@compiled
def _settle_by_tree(
    edges: Edges,
    points: Array,
    tree: Tree,
    strength: float,
    is_3d: bool | None,
    partners: Array,
    sources: Array,
    box: Array,
    placed: Array,
) -> None:
    """Move each new row to where its forces balance, and write that to `placed` (rows x 3).

    `partners` and `sources` are scratch. So is `box`, for the two corners of a row's reach.
    """
    starts, columns, values = edges
    dims = points.shape[1]
    low, high = box[0], box[1]
    for row in range(len(placed)):
        fetch(columns[starts[row] : starts[row + 1]], points, is_3d, partners)
        p = values[starts[row] : starts[row + 1]]
        position = placed[row]
        if len(p) == 0:
            continue
        # Start on the partner with the most affinity around it: a mean could fall between clusters.
        most_affinity = np.float32(-1)
        for at in range(min(len(p), _STARTS_TRIED)):
            x, y, z = partners[X_AXIS, at], partners[Y_AXIS, at], partners[Z_AXIS, at]
            affinity = attract(partners, p, x, y, z, is_3d)[_TOTAL]
            if affinity > most_affinity:
                most_affinity = affinity
                for axis in range(dims):
                    position[axis] = partners[axis, at]
        for axis in range(3):
            low[axis] = position[axis] - REACH
            high[axis] = position[axis] + REACH
        length = list_sources(tree, low, high, THETA, dims, sources)
        for _ in range(_STEPS):
            x, y, z = position[X_AXIS], position[Y_AXIS], position[Z_AXIS]
            pull = attract(partners, p, x, y, z, is_3d)
            push = repel(sources, length, x, y, z, is_3d)
            for axis in range(dims):
                force = strength * push[_FORCE + axis] - pull[_FORCE + axis]
                # Dividing by the sum of `p q` makes this a Newton step for the pull.
                moved = position[axis] + _DAMPING * force / pull[_TOTAL]
                position[axis] = min(max(moved, low[axis]), high[axis])


@compiled
def _settle_by_mesh(
    edges: Edges,
    points: Array,
    field: mesh.Mesh,
    strength: float,
    partners: Array,
    shares: Array,
    untried: Array,
    placed: Array,
) -> None:
    """As `_settle_by_tree`. `partners`, `shares` and `untried` are scratch for one row."""
    starts, columns, values = edges
    zero = np.float32(0)
    # The keys of numbers of 0 or more sort as they do, and the greatest key is quicker to find.
    keys = untried.view(np.int32)
    for row in range(len(placed)):
        affinities = values[starts[row] : starts[row + 1]]
        count = len(affinities)
        if count == 0:
            continue
        fetch(columns[starts[row] : starts[row + 1]], points, None, partners)
        p = shares[: count + -count % _LANES]
        total = zero
        for at in range(count):
            total += affinities[at]
        for at in range(len(p)):
            p[at] = untried[at] = affinities[at] / total if at < count else zero

        most_affinity = np.float32(-1)
        start_x = start_y = zero
        for _ in range(min(count, _STARTS_TRIED_ON_A_MESH)):
            greatest = np.int32(0)
            for at in range(len(p)):
                greatest = max(greatest, keys[at])
            strongest = 0
            while keys[strongest] < greatest:
                strongest += 1
            keys[strongest] = -1
            x, y = partners[X_AXIS, strongest], partners[Y_AXIS, strongest]
            affinity = attract(partners, p, x, y, zero, None)[_TOTAL]
            if affinity > most_affinity:
                most_affinity, start_x, start_y = affinity, x, y

        x, y = start_x, start_y
        reach = np.float32(REACH)
        for _ in range(_STEPS):
            weight, pull_x, pull_y, _ = attract(partners, p, x, y, zero, None)
            _, push_x, push_y = mesh.read(field, x, y)
            step_x = np.float32(_DAMPING * (strength * push_x - pull_x) / weight)
            step_y = np.float32(_DAMPING * (strength * push_y - pull_y) / weight)
            x = min(max(x + step_x, start_x - reach), start_x + reach)
            y = min(max(y + step_y, start_y - reach), start_y + reach)
            if abs(step_x) + abs(step_y) < _LEAST_STEP:
                break
        placed[row, X_AXIS], placed[row, Y_AXIS] = x, y
