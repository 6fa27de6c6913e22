"""Run the later stages of a map on a few made-up rows, so that their loops are compiled and cached.

`startup.compiling_ahead` runs this module while the command compiles the loops that grow trees.
"""

from overstory.cli.startup import defer_statistics

_ROWS = 40


def rehearse() -> None:
    _lay_out()
    _walk_trees()


def _lay_out() -> None:
    """The stages go from last to first, to meet the command."""
    import numpy as np

    from overstory.forests.votes import Votes
    from overstory.kernels.leaf_mates import LeafMembers
    from overstory.kernels.search import NeighborIndex
    from overstory.layouts import mds, tsne
    from overstory.methods.rfphate.partners import draw_exemplars, shown_well
    from overstory.support.arrays import from_cells

    points = np.random.default_rng(0).random((_ROWS, 2), np.float32)
    neighbors, _ = NeighborIndex.exact(points).own_neighbors(4)
    P = tsne.joint_probabilities(from_cells(neighbors, np.ones(neighbors.shape), _ROWS))
    tsne.optimise(P, points, n_steps=5, exact=False, seed=0, anchor=0.01)

    votes = Votes(points, points, 1.0)
    draw_exemplars(points, votes, shown_well(neighbors, [votes]), 0)
    members = LeafMembers.of(neighbors, _ROWS, None)
    members.draw(neighbors, np.zeros(neighbors.shape, np.uint8), 4)
    mds.guttman_step(points @ points.T, points[:, 0].copy(), points, points)


def _walk_trees() -> None:
    """Walk a stump in each way that a page does, with a split on categories and with none."""
    import numpy as np

    from overstory.forests import flat, packed

    rows = np.zeros((_ROWS, 2), np.float32)
    children = np.array([[1, 2], [-1, -1], [-1, -1]])
    zeros = np.zeros(3, np.float32)
    for sets in ({0: np.array([1])}, None):
        stump = flat.join(np.array([3]), children, zeros.astype(int), zeros, zeros, sets)
        leaves = flat.find_leaves(stump, rows)
        packed.find_leaves(stump[:7], rows, np.arange(_ROWS), leaves, None)


if __name__ == "__main__":
    defer_statistics()
    rehearse()
